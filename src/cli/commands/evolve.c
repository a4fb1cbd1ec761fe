#include "cli/report/plot.h"
#include "cli/report/report.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_evolve_request request = {
        .size = sizeof request,
        .from = of[OPTION_START].text,
        .at = of[OPTION_AT].list.values,
        .at_count = of[OPTION_AT].list.count,
    };
    return cf_evolve(run->context, run->model, &request, result);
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
    plot_array(run, result, figure_panel(picture, "time", "P2", SCALE_AUTOMATIC), "at", "p2", "",
               STYLE_LINE);
    plot_array(run, result,
               figure_panel(picture, "time", "mean number of clusters", SCALE_AUTOMATIC), "at",
               "mean_clusters", "", STYLE_LINE);
    if (!run->sweep) {
        draw_laws(run, result,
                  figure_panel(picture, "number of clusters K", "probability of K", SCALE_LAW),
                  "clusters");
        draw_laws(run, result, figure_panel(picture, "size", "mean count", SCALE_TAIL), "sizes");
    }
    return CF_OK;
}

static const report_table TABLES[] = {
    {"Over time (--format csv or json adds the laws of K and of the sizes)", "time", "time", "at",
     LIST(report_column, {"p2", "P2"}, {"p2_error"}, {"mean_clusters", "clusters"},
          {"clusters", NULL, true}, {"sizes", NULL, true}, {"mean_clusters_error", .late = true},
          {"clusters_error", .matrix = true, .late = true},
          {"sizes_error", .matrix = true, .late = true}),
     OPTION_AT},
    {0},
};

const command EVOLVE_COMMAND = {
    .name = "evolve",
    .summary = "the master equation: clusters and sizes against time",
    .description =
        "Solves the master equation from a start, and gives at each time the law of the number of "
        "clusters, the mean count of each size, and P2.",
    .examples = TEXTS("-N 32 -a 0.3 --at 0:1:0.1",
                      "-N 14 -k linear --from single --at 0.1,1,5 --format json"),
    .options = OPTION_LIST(OPTION_START, OPTION_AT, MODEL_OPTIONS, WORK_OPTIONS, OPTION_PLOT,
                           OUTPUT_OPTIONS),
    .compute = compute,
    .draw = draw,
    .layout = {.lines = LIST(report_line, {"from", "from"}, {"states", "states"}),
               .tables = TABLES},
};
