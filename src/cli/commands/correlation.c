#include "cli/report/plot.h"
#include "cli/report/report.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_correlation_request request = {
        .size = sizeof request,
        .of = of[OPTION_OF].text,
        .at = of[OPTION_AT].list.values,
        .at_count = of[OPTION_AT].list.count,
        .method = (cf_method)of[OPTION_CHAIN_METHOD].integer,
        .from = of[OPTION_LIMIT_FROM].text,
        .curve_points = plot_curve_points(run),
        .sensitivity = of[OPTION_SENSITIVITY].text,
    };
    return cf_correlation(run->context, run->model, &request, result);
}

static cf_status draw(session *run, const cf_result *result) {
    if (cf_result_field(result, "at") != NULL) {
        plot_array(run, result,
                   figure_panel(run->picture, IN_TIME("lag"), "correlation", SCALE_LINEAR), "at",
                   "correlation", "", STYLE_LINE);
    } else {
        plot_number(run, result, IN_TIME("correlation time"), "correlation_time", "");
    }
    return CF_OK;
}

static const report_line LINES[] = {
    {"of", "of"},
    {"mean", "mean", "in the steady state", .figure = true},
    {"mean_error"},
    {"variance", "variance", .figure = true},
    {"variance_error"},
    {"correlation_time", "correlation time", "the integral of the correlation", true,
     .figure = true},
    {"correlation_time_error"},
    {"states", "states"},
    METHOD_LINES,
    {0},
};

static const report_table TABLES[] = {
    {"Autocorrelation", "time", "lag", "at",
     LIST(report_column, {"correlation", "correlation"}, {"correlation_error"}), OPTION_AT},
    {0},
};

const command CORRELATION_COMMAND = {
    .name = "correlation",
    .summary = "how fast the number of clusters, P2 or a count forgets its value",
    .description = "Gives the mean and the variance of a quantity in the steady state, its "
                   "normalised autocorrelation at the lags of --at, and the integral of that, "
                   "which is its correlation time.",
    .examples = TEXTS("-N 20 -k brownian --at 0.1,0.5,1", "-N 12 -a 0.1,1,10 --of 'count(2)'"),
    .options = OPTION_LIST(OPTION_OF, OPTION_AT, OPTION_CHAIN_METHOD, OPTION_LIMIT_FROM,
                           MODEL_OPTIONS, OPTION_SENSITIVITY, WORK_OPTIONS, OPTION_TABLE,
                           PLOT_OPTIONS, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .compute = compute,
    .draw = draw,
    .layout = {.lines = LINES,
               .tables = TABLES,
               .summary = LIST(report_column, {"mean", "mean"}, {"variance", "variance"},
                               {"correlation_time", "correlation time"})},
};
