#include "cli/report.h"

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

static const report_table TABLES[] = {
    {"Over time (--format csv or json adds the laws of K and of the sizes)", "time", "time", "at",
     LIST(report_column, {"p2", "P2"}, {"p2_error"}, {"mean_clusters", "clusters"},
          {"clusters", NULL, true}, {"sizes", NULL, true}),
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
    .options = OPTION_LIST(OPTION_START, OPTION_AT, MODEL_OPTIONS, WORK_OPTIONS, OUTPUT_OPTIONS),
    .compute = compute,
    .layout = {.lines = LIST(report_line, {"from", "from"}, {"states", "states"}),
               .tables = TABLES},
};
