#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/sampling.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_sampling sampling = sampling_of(run->options);
    const cf_stationary_request request = {
        .size = sizeof request,
        .method = (cf_method)of[OPTION_STATIONARY_METHOD].integer,
        .solver = (cf_solver)of[OPTION_SOLVER].integer,
        .from = of[OPTION_LIMIT_FROM].text,
        .given_clusters = of[OPTION_GIVEN_CLUSTERS].integer,
        .together = of[OPTION_TOGETHER].integer,
        .moments = of[OPTION_MOMENTS].integer,
        .covariance = given(run->options, OPTION_COVARIANCE),
        .distributions = given(run->options, OPTION_DISTRIBUTIONS),
        .asymptotic = given(run->options, OPTION_ASYMPTOTIC),
        .configurations = given(run->options, OPTION_CONFIGURATIONS),
        .sampling = &sampling,
        .sensitivity = of[OPTION_SENSITIVITY].text,
    };
    return cf_stationary(run->context, run->model, &request, result);
}

/* A short sweep shows each point's laws, and a long one the means along it. */
static cf_status draw(session *run, const cf_result *result) {
    const double most_laws = 6;
    figure *picture = run->picture;
    if (run->grid.point_count > most_laws) {
        plot_number(run, result, "P2", "p2", "");
        plot_number(run, result, "mean number of clusters", "clusters.mean", "");
        plot_number(run, result, "mean size of the largest", "largest.mean", "");
        return CF_OK;
    }
    plot_array(run, result,
               figure_panel(picture, "number of clusters K", "probability of K", SCALE_LAW), NULL,
               "clusters.distribution", "", STYLE_BARS);
    plot_array(run, result,
               figure_panel(picture, "size (particles)", "mean number of clusters", SCALE_LAW),
               NULL, "sizes.mean", "", STYLE_BARS);
    plot_array(
        run, result,
        figure_panel(picture, "size of the largest cluster (particles)", "probability", SCALE_LAW),
        NULL, "largest.distribution", "", STYLE_BARS);
    return CF_OK;
}

static const report_line LINES[] = {
    {"given_clusters", "given clusters", "everything but the rates is conditioned on it"},
    {"p2", "P2", "chance that two given particles are together", .figure = true},
    {"together", "together", "the same for the --together particles", .figure = true},
    {"clusters.mean", "clusters", "mean number", .figure = true},
    {"clusters.variance", "their variance", .figure = true},
    {"largest.mean", "largest cluster", "mean size", .figure = true},
    {"reversible", "detailed balance"},
    {"method", "method"},
    {"solver", "solver"},
    {"states", "states"},
    {"relative_error"},
    REDUCED_LINES,
    {"p2_error"},
    {"clusters.mean_error"},
    {NULL, "Detailed balance, checked on the solved vector"},
    {"balance.violation", "flows", "largest relative gap along an edge"},
    {"balance.formula_error", "product formula", "largest relative gap in a state"},
    {0},
};

static const report_table TABLES[] = {
    {"Number of clusters", "n", "K", NULL,
     LIST(report_column, {"clusters.distribution", "probability"},
          {"clusters.separation_rate", "split rate"}, {"clusters.formation_rate", "merge rate"},
          {"clusters.normaliser", "C(N,K)"}, {"clusters.log_normaliser"},
          {"clusters.distribution_error", .late = true})},
    {"Clusters of each size", "n", "size", NULL,
     LIST(report_column, {"sizes.mean", "mean count"}, {"sizes.variance", "variance"},
          {"largest.distribution", "P(largest)"}, {"sizes.mean_error", .late = true})},
    {"Covariance of the counts", "n", "size", NULL,
     LIST(report_column, {"sizes.covariance", "size", true})},
    {"Mean counts for large N", "n", "size", NULL,
     LIST(report_column, {"asymptotic.sizes.exact", "exact"},
          {"asymptotic.sizes.approximation", "approximation"},
          {"asymptotic.sizes.relative_error", "rel. error"})},
    {"Approximations", "approximation", "", NULL,
     LIST(report_column, {"asymptotic.quantity", "quantity"},
          {"asymptotic.approximation", "approximation"}, {"asymptotic.exact", "exact"},
          {"asymptotic.relative_error", "rel. error"}),
     OPTION_ASYMPTOTIC},
    {"Moments of the number of clusters", "order", "order", NULL,
     LIST(report_column, {"clusters.moments", "moment"})},
    {0},
};

static const report_layout SAMPLED = {
    .lines = LIST(
        report_line,
        {"given_clusters", "given clusters", "everything but the rates is conditioned on it"},
        SAMPLED_LINE("p2", "P2", "chance that two given particles are together"),
        SAMPLED_LINE("together", "together", "the same for the --together particles"),
        SAMPLED_LINE("clusters.mean", "clusters", "mean number"),
        SAMPLED_LINE("clusters.variance", "their variance", NULL),
        SAMPLED_LINE("largest.mean", "largest cluster", "mean size"),
        {"reversible", "detailed balance"}, {"method", "method", "+/- is a standard error"},
        {"events", "events"}, {"warmup", "warm-up", "events, in each chain"}, {"seed", "seed"}),
    .tables =
        LIST(report_table,
             {"Number of clusters", "n", "K", NULL,
              LIST(report_column, SAMPLED_COLUMN("clusters.distribution", "probability"),
                   {"clusters.separation_rate", "split rate"}, {"clusters.separation_rate_stderr"},
                   {"clusters.formation_rate", "merge rate"}, {"clusters.formation_rate_stderr"})},
             {"Clusters of each size", "n", "size", NULL,
              LIST(report_column, SAMPLED_COLUMN("sizes.mean", "mean count"),
                   {"sizes.variance", "variance"}, {"sizes.variance_stderr"},
                   SAMPLED_COLUMN("largest.distribution", "P(largest)"))},
             {"Covariance of the counts", "n", "size", NULL,
              LIST(report_column, {"sizes.covariance", "size", true},
                   {"sizes.covariance_stderr", NULL, true})},
             {"Moments of the number of clusters", "order", "order", NULL,
              LIST(report_column, SAMPLED_COLUMN("clusters.moments", "moment"))}),
    .summary = LIST(report_column, SAMPLED_COLUMN("p2", "P2"),
                    SAMPLED_COLUMN("clusters.mean", "clusters")),
    .hidden = TEXTS("probabilities"),
    .listing_option = OPTION_CONFIGURATIONS,
    .listing = report_configurations,
};

static cf_status prepare(session *run) {
    return sampling_prepare(run, OPTION_STATIONARY_METHOD, &SAMPLED);
}

const command STATIONARY_COMMAND = {
    .name = "stationary",
    .summary = "the steady state: cluster counts and sizes, and detailed balance",
    .description = "Gives the steady state: the law of the number of clusters, the counts of each "
                   "size, and the "
                   "largest cluster. 'formula' needs detailed balance, reaches any N, and is the "
                   "default where it applies. "
                   "'matrix' solves the configuration chain of any kernel, and checks detailed "
                   "balance on every edge of it. 'reduced' takes any kernel and N, with estimated "
                   "errors. 'simulate' takes any kernel and N, and gives "
                   "standard errors.",
    .examples = TEXTS("-N 32 -a 0.3", "-N 32 -a 0.3 --method matrix",
                      "-N 9 -M 4 -a 0.5 --configurations", "-N 1000 --asymptotic"),
    .options = OPTION_LIST(OPTION_STATIONARY_METHOD, OPTION_CONFIGURATIONS, OPTION_GIVEN_CLUSTERS,
                           OPTION_COVARIANCE, OPTION_TOGETHER, OPTION_MOMENTS, OPTION_DISTRIBUTIONS,
                           OPTION_ASYMPTOTIC, OPTION_LIMIT_FROM, OPTION_EVENTS, OPTION_WARMUP,
                           OPTION_SEED, MODEL_OPTIONS, OPTION_SENSITIVITY, OPTION_SOLVER,
                           WORK_OPTIONS, OPTION_TABLE, PLOT_OPTIONS, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .layout =
        {
            .lines = LINES,
            .tables = TABLES,
            .summary = LIST(report_column, {"p2", "P2"}, {"clusters.mean", "clusters"},
                            {"clusters.variance", "their variance"}, {"largest.mean", "largest"}),
            .last_columns = TEXTS(REDUCED_COLUMNS, "p2_error", "clusters.mean_error"),
            .hidden = TEXTS("probabilities"),
            .listing_option = OPTION_CONFIGURATIONS,
            .listing = report_configurations,
        },
};
