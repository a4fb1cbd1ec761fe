#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/sampling.h"

#include <math.h>

/* A run that was cut off has no time, and one that stopped for good has "inf". */
static cf_status write_samples(session *run, const cf_field *samples) {
    FILE *file = run->side_file.file;
    fputs("run,time\n", file);
    for (size_t row = 0; row < samples->rows && !ferror(file); row++) {
        const double time = samples->values[row];
        fprintf(file, "%zu,%s\n", row + 1,
                isnan(time)   ? ""
                : isinf(time) ? "inf"
                              : cf_text_exact(time).text);
    }
    return output_publish(&run->side_file, &run->problem) ? CF_OK : CF_ERROR_SYSTEM;
}

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_sampling sampling = sampling_of(run->options);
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
        .method = (cf_method)of[OPTION_PASSAGE_METHOD].integer,
        .sampling = &sampling,
        .sensitivity = of[OPTION_SENSITIVITY].text,
    };
    const cf_status status = cf_passage(run->context, run->model, &request, result);
    return status == CF_OK && run->side_file.file != NULL
               ? write_samples(run, cf_result_field(*result, "samples"))
               : status;
}

static cf_status draw(session *run, const cf_result *result) {
    if (cf_result_field(result, "at") != NULL) {
        sampling_plot_curve(run, result,
                            figure_panel(run->picture, IN_TIME("time"), "survival", SCALE_TAIL),
                            "survival", "");
        sampling_plot_curve(
            run, result,
            figure_panel(run->picture, IN_TIME("time"), PER_TIME("density"), SCALE_LINEAR),
            "density", "");
    } else {
        plot_number(run, result, IN_TIME("mean time, if reached"), "conditional_mean", "");
    }
    return CF_OK;
}

static const report_line LINES[] = {
    {"from", "from"},
    {"until", "until"},
    {"probability", "probability", "of ever getting there", .figure = true},
    {"mean", "mean", "time until then", true, .figure = true},
    {"mean_error"},
    {"sd", "sd", "its standard deviation", .figure = true},
    {"conditional_mean", "conditional mean", "given that it gets there", .figure = true},
    {"conditional_sd", "conditional sd", .figure = true},
    {"states", "states", "that were solved for"},
    {"solver", "solver"},
    METHOD_LINES,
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

static const report_layout SAMPLED = {
    .lines =
        LIST(report_line, {"from", "from"}, {"until", "until"},
             SAMPLED_LINE("probability", "probability", "the share of the runs that got there"),
             SAMPLED_LINE("mean", "mean", "time until then"),
             SAMPLED_LINE("sd", "sd", "its standard deviation"),
             SAMPLED_LINE("conditional_mean", "conditional mean", "given that it gets there"),
             SAMPLED_LINE("conditional_sd", "conditional sd", NULL), {"unfinished"},
             {"unfinished_stderr"}, {"method", "method", "+/- is a standard error"},
             {"runs", "runs"}, {"seed", "seed"}),
    .tables = LIST(report_table,
                   {"Not yet there", "time", "time", "at",
                    LIST(report_column, SAMPLED_COLUMN("survival", "survival"),
                         SAMPLED_COLUMN("density", "density")),
                    OPTION_AT},
                   {"Quantiles", "level", "level", "levels",
                    LIST(report_column, SAMPLED_COLUMN("quantiles", "time")), OPTION_QUANTILES}),
    .summary = LIST(report_column, {"probability", "probability"},
                    SAMPLED_COLUMN("conditional_mean", "if reached"), {"sd", "sd"}),
    .hidden = TEXTS("samples"),
};

static cf_status prepare(session *run) {
    const cf_status status = sampling_prepare(run, OPTION_PASSAGE_METHOD, &SAMPLED);
    return status == CF_OK ? open_side_file(run, OPTION_SAMPLES, "--samples") : status;
}

const command PASSAGE_COMMAND = {
    .name = "passage",
    .summary = "the time until a number of clusters, a size, a count or a configuration",
    .description =
        "Gives the time from a start until a condition first holds: its mean and "
        "standard deviation, "
        "its survival curve and density, and its quantiles. Only the states that can "
        "come before the target are used. --method reduced takes any N, for a number of clusters. "
        "--method simulate takes any N and any target, and gives standard errors.",
    .examples = TEXTS("-N 100 --until 'largest>=6'",
                      "-N 12 --until 'clusters<=2' --at 0.5,2,10 --quantiles 0.5,0.95",
                      "-N 9 -M 4 --from equilibrium --until 3+3+3"),
    .options = OPTION_LIST(OPTION_PASSAGE_FROM, OPTION_UNTIL, OPTION_AT, OPTION_QUANTILES,
                           OPTION_PASSAGE_METHOD, OPTION_RUNS, OPTION_SEED, OPTION_RUN_EVENTS,
                           OPTION_RUN_WARMUP, OPTION_SAMPLES, MODEL_OPTIONS, OPTION_SENSITIVITY,
                           OPTION_SOLVER, WORK_OPTIONS, OPTION_TABLE, PLOT_OPTIONS,
                           OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .layout =
        {
            .lines = LINES,
            .tables = TABLES,
            .summary = LIST(report_column, {"probability", "probability"}, {"mean", "mean"},
                            {"sd", "sd"}, {"conditional_mean", "if reached"}),
            .last_columns = TEXTS("probability_error", "sd_error", "conditional_mean_error",
                                  "conditional_sd_error", "method", REDUCED_COLUMNS),
        },
};
