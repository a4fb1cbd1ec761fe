#include "cli/report/plot.h"
#include "cli/report/report.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_passage_request request = {
        .size = sizeof request,
        .from = of[OPTION_PASSAGE_FROM].text,
        .until = of[OPTION_UNTIL].text,
        .solver = (cf_solver)of[OPTION_SOLVER].integer,
        .at = of[OPTION_AT].list.values,
        .at_count = of[OPTION_AT].list.count,
        .quantiles = of[OPTION_QUANTILES].list.values,
        .quantile_count = of[OPTION_QUANTILES].list.count,
        .curve_points = plot_curve_points(run),
    };
    return cf_passage(run->context, run->model, &request, result);
}

static cf_status draw(session *run, const cf_result *result) {
    if (cf_result_field(result, "at") != NULL) {
        plot_array(run, result, figure_panel(run->picture, "time", "survival", SCALE_TAIL), "at",
                   "survival", "", STYLE_LINE);
        plot_array(run, result, figure_panel(run->picture, "time", "density", SCALE_LINEAR), "at",
                   "density", "", STYLE_LINE);
    } else {
        plot_number(run, result, "mean time, if reached", "conditional_mean", "");
    }
    return CF_OK;
}

static const report_line LINES[] = {
    {"from", "from"},
    {"until", "until"},
    {"probability", "probability", "of ever getting there"},
    {"mean", "mean", "time until then", true},
    {"mean_error"},
    {"sd", "sd", "its standard deviation"},
    {"conditional_mean", "conditional mean", "given that it gets there"},
    {"conditional_sd", "conditional sd"},
    {"states", "states", "that can come before it"},
    {"solver", "solver"},
    {0},
};

static const report_table TABLES[] = {
    {"Not yet there", "time", "time", "at",
     LIST(report_column, {"survival", "survival"}, {"survival_error"}, {"density", "density"},
          {"density_error", .late = true}),
     OPTION_AT},
    {"Quantiles", "level", "level", "levels",
     LIST(report_column, {"quantiles", "time"}, {"quantiles_error"}), OPTION_QUANTILES,
     .precise = true},
    {0},
};

const command PASSAGE_COMMAND = {
    .name = "passage",
    .summary = "the time until a number of clusters, a size or a configuration",
    .description = "Gives the time from a start until a condition first holds: its mean and "
                   "standard deviation, "
                   "its survival curve and density, and its quantiles. Only the states that can "
                   "come before the target are used.",
    .examples = TEXTS("-N 100 --until 'largest>=6'",
                      "-N 12 --until 'clusters<=2' --at 0.5,2,10 --quantiles 0.5,0.95",
                      "-N 9 -M 4 --from equilibrium --until 3+3+3"),
    .options =
        OPTION_LIST(OPTION_PASSAGE_FROM, OPTION_UNTIL, OPTION_AT, OPTION_QUANTILES, MODEL_OPTIONS,
                    OPTION_SOLVER, WORK_OPTIONS, OPTION_TABLE, OPTION_PLOT, OUTPUT_OPTIONS),
    .compute = compute,
    .draw = draw,
    .layout =
        {
            .lines = LINES,
            .tables = TABLES,
            .summary = LIST(report_column, {"probability", "probability"}, {"mean", "mean"},
                            {"sd", "sd"}, {"conditional_mean", "if reached"}),
            .last_columns = TEXTS("probability_error", "sd_error", "conditional_mean_error",
                                  "conditional_sd_error"),
        },
};
