#include "cli/report/plot.h"
#include "cli/report/report.h"

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_spectrum_request request = {sizeof request, of[OPTION_RATE_COUNT].integer,
                                         of[OPTION_SENSITIVITY].text,
                                         (cf_method)of[OPTION_CHAIN_METHOD].integer};
    return cf_spectrum(run->context, run->model, &request, result);
}

static cf_status draw(session *run, const cf_result *result) {
    if (run->sweep) {
        plot_number(run, result, IN_TIME("relaxation time"), "relaxation_time", "");
    } else {
        plot_array(run, result,
                   figure_panel(run->picture, "mode", PER_TIME("rate"), SCALE_AUTOMATIC), NULL,
                   "rates", "", STYLE_POINTS);
    }
    return CF_OK;
}

static const report_line LINES[] = {
    {"gap", "gap", "the slowest rate of relaxation", true, .figure = true},
    {"gap_error"},
    {"relaxation_time", "relaxation time", "one over the gap", .figure = true},
    {"gap_upper", "gap, at most", "under detailed balance, a proven bound"},
    {"states", "states"},
    METHOD_LINES,
    {0},
};

static const report_table TABLES[] = {
    {"Slowest rates", "mode", "mode", NULL,
     LIST(report_column, {"rates", "rate"}, {"rates_error"}, {"frequencies", "frequency"},
          {"rates_upper", .late = true}),
     OPTION_RATE_COUNT},
    {0},
};

const command SPECTRUM_COMMAND = {
    .name = "spectrum",
    .summary = "the spectral gap, the relaxation time and the next rates",
    .description =
        "Gives the slowest rates at which the configuration chain forgets its start. The first is "
        "the spectral gap. A repeated rate is listed as often as it repeats. --method reduced "
        "takes any N.",
    .examples = TEXTS("-N 32 -a 0.3", "-N 12 -k ewens -a 2.5 --count 6"),
    .options =
        OPTION_LIST(OPTION_RATE_COUNT, OPTION_CHAIN_METHOD, MODEL_OPTIONS, OPTION_SENSITIVITY,
                    WORK_OPTIONS, OPTION_TABLE, PLOT_OPTIONS, OPTION_TIME_UNIT, OUTPUT_OPTIONS),
    .compute = compute,
    .draw = draw,
    .layout = {.lines = LINES,
               .tables = TABLES,
               .summary =
                   LIST(report_column, {"gap", "gap"}, {"relaxation_time", "relaxation time"}),
               .last_columns = TEXTS("gap_upper", "method", REDUCED_COLUMNS)},
};
