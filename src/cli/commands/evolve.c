#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/sampling.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_CHANGES = 100,
    NUMBER_LENGTH = 64
};

typedef struct {
    size_t count;
    double times[MOST_CHANGES], strengths[MOST_CHANGES];
} change_list;

static bool parse_changes(const char *text, change_list *list, complaint *problem) {
    for (list->count = 0; text != NULL; list->count++) {
        char words[2][NUMBER_LENGTH];
        int length = 0;
        if (list->count == MOST_CHANGES) {
            return complain(problem, "--change may list at most %d changes", MOST_CHANGES);
        }
        if (sscanf(text, " %63[^:,]:%63[^:,]%n", words[0], words[1], &length) != 2 ||
            text[length] == ':') {
            return complain(
                problem, "--change: '%.60s' is no time and strength; write them as in 0.5:2,1:0.1",
                text);
        }
        if (!parse_number(words[0], &list->times[list->count], problem) ||
            !parse_number(words[1], &list->strengths[list->count], problem)) {
            return complain(problem, "--change: %s", problem->text);
        }
        text = text[length] == ',' ? text + length + 1 : NULL;
    }
    return true;
}

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_sampling sampling = sampling_of(run->options);
    change_list list;
    cf_model *models[MOST_CHANGES] = {NULL};
    cf_change changes[MOST_CHANGES];
    cf_status status =
        parse_changes(of[OPTION_CHANGE].text, &list, &run->problem) ? CF_OK : CF_ERROR_INPUT;
    for (size_t which = 0; status == CF_OK && which < list.count; which++) {
        cf_model_spec spec = run->spec;
        spec.a = list.strengths[which];
        status = cf_model_create(run->context, &spec, &models[which]);
        changes[which] = (cf_change){list.times[which], models[which]};
        if (status != CF_OK) {
            (void)complain(&run->problem, "--change: %s", cf_context_message(run->context));
        }
    }
    const cf_evolve_request request = {
        .size = sizeof request,
        .from = of[OPTION_PASSAGE_FROM].text,
        .at = of[OPTION_AT].list.values,
        .at_count = of[OPTION_AT].list.count,
        .changes = changes,
        .change_count = list.count,
        .configurations = given(run->options, OPTION_CONFIGURATIONS),
        .method = (cf_method)of[OPTION_RUN_METHOD].integer,
        .sampling = &sampling,
        .sensitivity = of[OPTION_SENSITIVITY].text,
        .mass_action = given(run->options, OPTION_MASS_ACTION),
    };
    status = status == CF_OK ? cf_evolve(run->context, run->model, &request, result) : status;
    for (size_t which = 0; which < MOST_CHANGES; which++) {
        cf_model_destroy(models[which]);
    }
    return status;
}

static void draw_history(const session *run, const cf_result *result, const char *label,
                         const char *name, value_scale scale) {
    panel *axes = figure_panel(run->picture, IN_TIME("time"), label, scale);
    const cf_field *times = cf_result_field(result, "changes.time");
    char deterministic[64];
    (void)snprintf(deterministic, sizeof deterministic, "mass_action.%s", name);
    const bool compared = cf_result_field(result, deterministic) != NULL;
    sampling_plot_curve(run, result, axes, name, compared ? "stochastic" : "");
    plot_array(run, result, axes, "at", deterministic, "mass action", STYLE_CURVE);
    for (size_t which = 0; times != NULL && which < times->rows; which++) {
        char text[32];
        (void)snprintf(text, sizeof text, "a = %.3g",
                       cf_result_field(result, "changes.a")->values[which]);
        figure_mark(axes, times->values[which], text);
    }
}

static void draw_row(const session *run, panel *axes, const char *label, curve_style style,
                     const cf_field *laws, size_t row, size_t columns) {
    for (size_t column = 0; laws != NULL && column < columns; column++) {
        figure_add(run->picture, axes, label, style, (double)column + 1,
                   laws->values[row * laws->columns + column]);
    }
}

/* The first columns of the laws, and of those from mass action, which may be NULL. */
static void draw_laws(const session *run, const cf_field *times, panel *axes, const cf_field *laws,
                      const cf_field *deterministic, size_t columns) {
    const size_t most_laws = 5;
    const size_t shown = laws->rows < most_laws ? laws->rows : most_laws;
    for (size_t which = 1; which <= shown; which++) {
        /* Most of the change comes early, so the times are picked more densely there. */
        const size_t row =
            which - 1 + (laws->rows - shown) * which * which * which / (shown * shown * shown);
        char label[48];
        (void)snprintf(label, sizeof label, "t = %.4g", times->values[row]);
        draw_row(run, axes, label, deterministic != NULL ? STYLE_POINTS : STYLE_LINE, laws, row,
                 columns);
        (void)snprintf(label, sizeof label, "mass action, t = %.4g", times->values[row]);
        draw_row(run, axes, label, STYLE_FITTED, deterministic, row, columns);
    }
}

static cf_status draw(session *run, const cf_result *result) {
    figure *picture = run->picture;
    const cf_field *times = cf_result_field(result, "at");
    const cf_field *deterministic = cf_result_field(result, "mass_action.sizes");
    const bool capped = cf_result_field(result, "yield") != NULL;
    draw_history(run, result, "P2", "p2", SCALE_AUTOMATIC);
    draw_history(run, result, "mean number of clusters", "mean_clusters", SCALE_AUTOMATIC);
    if (strcmp(cf_result_field(result, "method")->texts[0], "reduced") != 0) {
        draw_history(run, result, "mean largest size", "mean_largest", SCALE_AUTOMATIC);
    }
    if (capped) {
        draw_history(run, result, "yield", "yield", SCALE_LINEAR);
    }
    if (!run->sweep) {
        draw_laws(run, times,
                  figure_panel(picture, "number of clusters K", "probability of K", SCALE_LAW),
                  cf_result_field(result, "clusters"), NULL, (size_t)run->spec.particles);
        draw_laws(run, times,
                  figure_panel(picture,
                               deterministic != NULL ? "size (particles); lines are mass action"
                                                     : "size (particles)",
                               "mean count", SCALE_TAIL),
                  cf_result_field(result, "sizes"), deterministic,
                  (size_t)(capped ? run->spec.max_size : run->spec.particles));
    }
    return CF_OK;
}

static const char TITLE[] =
    "Over time (--format csv or json adds the laws of K, of the sizes and of the largest)";

/* A figure and its error, of which `suffix` is the kind. */
#define PAIR(field, suffix, ...)                                                                   \
    {field, __VA_ARGS__}, {                                                                        \
        field suffix, __VA_ARGS__                                                                  \
    }
#define BY_SIZE .matrix = true, .capped = true

#define MASS_ACTION_TABLE                                                                          \
    {                                                                                              \
        "By mass action", "time", "time", "at",                                                    \
            LIST(report_column, {"mass_action.mean_clusters", "clusters", .late = true},           \
                 {"mass_action.mean_clusters_error", .late = true},                                \
                 {"mass_action.yield", "yield", .late = true},                                     \
                 {"mass_action.yield_error", .late = true},                                        \
                 PAIR("mass_action.sizes", "_error", BY_SIZE, .late = true)),                      \
            OPTION_AT                                                                              \
    }

/* The parts of the whole that --table picks. Text leaves them out. */
#define PART(table, ...)                                                                           \
    { NULL, "time", "time", "at", LIST(report_column, __VA_ARGS__), .name = (table) }
#define PARTS(suffix)                                                                              \
    PART("means", PAIR("p2", suffix, NULL), PAIR("mean_clusters", suffix, NULL),                   \
         PAIR("variance_clusters", suffix, NULL), PAIR("mean_largest", suffix, NULL),              \
         PAIR("yield", suffix, NULL), PAIR("mass_action.mean_clusters", "_error", NULL),           \
         PAIR("mass_action.yield", "_error", NULL)),                                               \
        PART("clusters", PAIR("clusters", suffix, .matrix = true)),                                \
        PART("sizes", PAIR("sizes", suffix, BY_SIZE),                                              \
             PAIR("mass_action.sizes", "_error", BY_SIZE)),                                        \
        PART("largest", PAIR("largest", suffix, BY_SIZE))

static const report_table TABLES[] = {
    {TITLE, "time", "time", "at",
     LIST(report_column, {"p2", "P2"}, {"p2_error"}, {"mean_clusters", "clusters"},
          {"clusters", NULL, true}, {"sizes", NULL, true}, {"mean_clusters_error", .late = true},
          {"clusters_error", .matrix = true, .late = true},
          {"sizes_error", .matrix = true, .late = true},
          {"variance_clusters", "their variance", .late = true},
          {"variance_clusters_error", .late = true}, {"largest", .matrix = true, .late = true},
          {"largest_error", .matrix = true, .late = true},
          {"mean_largest", "largest", .late = true}, {"mean_largest_error", .late = true},
          {"yield", "yield", .late = true}, {"yield_error", .late = true}),
     OPTION_AT},
    MASS_ACTION_TABLE,
    PARTS("_error"),
    {0},
};

static const report_layout SAMPLED = {
    .lines = LIST(report_line, {"from", "from"}, {"method", "method", "+/- is a standard error"},
                  {"runs", "runs"}, {"seed", "seed"}),
    .tables =
        LIST(report_table,
             {TITLE, "time", "time", "at",
              LIST(report_column, SAMPLED_COLUMN("p2", "P2"),
                   SAMPLED_COLUMN("mean_clusters", "clusters"),
                   SAMPLED_COLUMN("variance_clusters", "their variance"),
                   SAMPLED_MATRIX("clusters"), SAMPLED_MATRIX("sizes"), SAMPLED_MATRIX("largest")),
              OPTION_AT},
             {"The largest cluster", "time", "time", "at",
              LIST(report_column, {"mean_largest", "mean size", .late = true},
                   {"mean_largest_stderr", "+/-", .late = true}, {"yield", "yield", .late = true},
                   {"yield_stderr", "+/-", .late = true}),
              OPTION_AT},
             MASS_ACTION_TABLE, PARTS("_stderr")),
    .hidden = TEXTS("probabilities"),
    .listing_option = OPTION_CONFIGURATIONS,
    .listing = report_configurations,
};

static cf_status prepare(session *run) {
    change_list list;
    const cf_status status =
        parse_changes(run->options->of[OPTION_CHANGE].text, &list, &run->problem)
            ? sampling_prepare(run, OPTION_RUN_METHOD, &SAMPLED)
            : CF_ERROR_INPUT;
    run->spec.simulation_only &= !given(run->options, OPTION_MASS_ACTION);
    return status;
}

const command EVOLVE_COMMAND = {
    .name = "evolve",
    .summary = "the master equation: clusters and sizes against time",
    .description = "Solves the master equation from a start, and gives at each time P2, the mean "
                   "count of each size, and the laws of the number of "
                   "clusters and of the largest; under a cap, also the yield. The strength may "
                   "change at given times. --method "
                   "reduced takes any N. So does --method simulate, which gives standard errors.",
    .examples = TEXTS("-N 32 -a 0.3 --at 0:1:0.1",
                      "-N 20 -a 0.1 --from equilibrium --change 0.5:5 --at 0:2:0.25",
                      "-N 18 -M 4 -k becker-doring -a 3 --at 0:2:0.25 --mass-action",
                      "-N 1000 -a 0 --at 0.1,1 --method simulate --runs 1000"),
    .options = OPTION_LIST(OPTION_PASSAGE_FROM, OPTION_AT, OPTION_CHANGE, OPTION_MASS_ACTION,
                           OPTION_CONFIGURATIONS, OPTION_RUN_METHOD, OPTION_RUNS, OPTION_SEED,
                           OPTION_RUN_WARMUP, MODEL_OPTIONS, OPTION_SENSITIVITY, WORK_OPTIONS,
                           OPTION_TABLE, PLOT_OPTIONS, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .layout = {.lines = LIST(report_line, {"from", "from"}, {"states", "states"}, METHOD_LINES),
               .last_columns = TEXTS("method", REDUCED_COLUMNS),
               .tables = TABLES,
               .hidden = TEXTS("probabilities"),
               .listing_option = OPTION_CONFIGURATIONS,
               .listing = report_configurations},
};
