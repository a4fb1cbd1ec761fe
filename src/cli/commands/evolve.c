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
    };
    status = status == CF_OK ? cf_evolve(run->context, run->model, &request, result) : status;
    for (size_t which = 0; which < MOST_CHANGES; which++) {
        cf_model_destroy(models[which]);
    }
    return status;
}

static void draw_history(const session *run, const cf_result *result, const char *label,
                         const char *name) {
    panel *axes = figure_panel(run->picture, IN_TIME("time"), label, SCALE_AUTOMATIC);
    const cf_field *times = cf_result_field(result, "changes.time");
    sampling_plot_curve(run, result, axes, name, "");
    for (size_t which = 0; times != NULL && which < times->rows; which++) {
        char text[32];
        (void)snprintf(text, sizeof text, "a = %.3g",
                       cf_result_field(result, "changes.a")->values[which]);
        figure_mark(axes, times->values[which], text);
    }
}

static void draw_laws(const session *run, const cf_result *result, panel *axes, const char *name) {
    const size_t most_laws = 5;
    const cf_field *laws = cf_result_field(result, name);
    const size_t shown = laws->rows < most_laws ? laws->rows : most_laws;
    for (size_t which = 1; which <= shown; which++) {
        /* Most of the change comes early, so the times are picked more densely there. */
        const size_t row =
            which - 1 + (laws->rows - shown) * which * which * which / (shown * shown * shown);
        char label[32];
        (void)snprintf(label, sizeof label, "t = %.4g", cf_result_field(result, "at")->values[row]);
        for (size_t column = 0; column < laws->columns; column++) {
            figure_add(run->picture, axes, label, STYLE_LINE, (double)column + 1,
                       laws->values[row * laws->columns + column]);
        }
    }
}

static cf_status draw(session *run, const cf_result *result) {
    figure *picture = run->picture;
    draw_history(run, result, "P2", "p2");
    draw_history(run, result, "mean number of clusters", "mean_clusters");
    if (!run->sweep) {
        draw_laws(run, result,
                  figure_panel(picture, "number of clusters K", "probability of K", SCALE_LAW),
                  "clusters");
        draw_laws(run, result, figure_panel(picture, "size (particles)", "mean count", SCALE_TAIL),
                  "sizes");
    }
    return CF_OK;
}

static const char TITLE[] =
    "Over time (--format csv or json adds the laws of K, of the sizes and of the largest)";

static const report_table TABLES[] = {
    {TITLE, "time", "time", "at",
     LIST(report_column, {"p2", "P2"}, {"p2_error"}, {"mean_clusters", "clusters"},
          {"clusters", NULL, true}, {"sizes", NULL, true}, {"mean_clusters_error", .late = true},
          {"clusters_error", .matrix = true, .late = true},
          {"sizes_error", .matrix = true, .late = true},
          {"variance_clusters", "their variance", .late = true},
          {"variance_clusters_error", .late = true}, {"largest", .matrix = true, .late = true},
          {"largest_error", .matrix = true, .late = true}),
     OPTION_AT},
    {0},
};

static const report_layout SAMPLED = {
    .lines = LIST(report_line, {"from", "from"}, {"method", "method", "+/- is a standard error"},
                  {"runs", "runs"}, {"seed", "seed"}),
    .tables = LIST(report_table, {TITLE, "time", "time", "at",
                                  LIST(report_column, SAMPLED_COLUMN("p2", "P2"),
                                       SAMPLED_COLUMN("mean_clusters", "clusters"),
                                       SAMPLED_COLUMN("variance_clusters", "their variance"),
                                       SAMPLED_MATRIX("clusters"), SAMPLED_MATRIX("sizes"),
                                       SAMPLED_MATRIX("largest")),
                                  OPTION_AT}),
    .hidden = TEXTS("probabilities"),
    .listing_option = OPTION_CONFIGURATIONS,
    .listing = report_configurations,
};

static cf_status prepare(session *run) {
    change_list list;
    return parse_changes(run->options->of[OPTION_CHANGE].text, &list, &run->problem)
               ? sampling_prepare(run, OPTION_RUN_METHOD, &SAMPLED)
               : CF_ERROR_INPUT;
}

const command EVOLVE_COMMAND = {
    .name = "evolve",
    .summary = "the master equation: clusters and sizes against time",
    .description = "Solves the master equation from a start, and gives at each time P2, the mean "
                   "count of each size, and the laws of the number of "
                   "clusters and of the largest. The strength may change at given times. --method "
                   "reduced takes any N. So does --method simulate, which gives standard errors.",
    .examples = TEXTS("-N 32 -a 0.3 --at 0:1:0.1",
                      "-N 20 -a 0.1 --from equilibrium --change 0.5:5 --at 0:2:0.25",
                      "-N 1000 -a 0 --at 0.1,1 --method simulate --runs 1000"),
    .options = OPTION_LIST(OPTION_PASSAGE_FROM, OPTION_AT, OPTION_CHANGE, OPTION_CONFIGURATIONS,
                           OPTION_RUN_METHOD, OPTION_RUNS, OPTION_SEED, OPTION_RUN_WARMUP,
                           MODEL_OPTIONS, OPTION_SENSITIVITY, WORK_OPTIONS, PLOT_OPTIONS,
                           OPTION_TIME_UNIT, OUTPUT_OPTIONS),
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
