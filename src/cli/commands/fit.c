#include "cli/report/plot.h"

#include <string.h>

static cf_status prepare(session *run) {
    const char *rates = run->options->of[OPTION_RATES].text;
    if (strcmp(run->options->operand, "-") == 0 &&
        (run->sweep || (rates != NULL && strcmp(rates, "-") == 0))) {
        return REFUSE(&run->problem, CF_ERROR_INPUT,
                      "standard input can be read only once; put the counts in a file");
    }
    return CF_OK;
}

static cf_status compute(session *run, cf_result **result) {
    const option_value *of = run->options->of;
    const cf_fit_request request = {
        .size = sizeof request,
        .path = run->options->operand,
        .column = of[OPTION_COLUMN].text,
        .min_visible = of[OPTION_MIN_VISIBLE].integer,
        .separation_time = of[OPTION_SEPARATION_TIME].number,
        .recurrence_time = of[OPTION_RECURRENCE_TIME].number,
    };
    return cf_fit(run->context, &run->spec, &request, result);
}

static cf_status draw(session *run, const cf_result *result) {
    char label[48];
    if (run->sweep) {
        plot_number(run, result, "best a", "a", "");
        plot_number(run, result, "log-likelihood", "log_likelihood", "");
        return CF_OK;
    }
    panel *axes = figure_panel(run->picture, "clusters seen in a cell", "cells", SCALE_LAW);
    (void)snprintf(label, sizeof label, "model, a = %.3g", cf_result_number(result, "a"));
    plot_array(run, result, axes, "histogram.clusters", "histogram.observed", "observed",
               STYLE_BARS);
    plot_array(run, result, axes, "histogram.clusters", "histogram.expected", label, STYLE_LINE);
    return CF_OK;
}

#define RANGED(field, label, meaning)                                                              \
    {field, label, meaning, .ranged = true}, {field "_low"}, {                                     \
        field "_high"                                                                              \
    }

static const report_line LINES[] = {
    {"observations", "cells"},
    {"log_likelihood", "log-likelihood"},
    {"p_value", "p-value", "of Pearson's test; small means a bad fit", .digits = 2},
    {"chi_square"},
    {"degrees_of_freedom"},
    {NULL, "Best values, with 95% intervals"},
    RANGED("a", "a", "fragmentation strength"),
    RANGED("p2", "P2", "chance that two given particles are together"),
    RANGED("separation.mean", "separation (MTS)", "mean spell together"),
    RANGED("recurrence.mean", "recurrence", "mean spell apart"),
    RANGED("rate_scale", "rate scale", "for --rate-scale in other commands"),
    {0},
};

const command FIT_COMMAND = {
    .name = "fit",
    .operand = "FILE",
    .summary = "fit a to counts of clusters, and give the times that follow",
    .description = "Finds the a of greatest likelihood for counts of clusters, with its 95% "
                   "interval, a test of the fit, and "
                   "the P2 and times that follow. FILE has a count for each cell (one bare column, "
                   "or one named 'clusters'), "
                   "or is a histogram with columns 'clusters' and 'count'. '-' is standard input.",
    .examples =
        TEXTS("-N 32 data/foci.csv", "-N 32 data/foci.csv --recurrence-time 600 --plot fit.png",
              "-N 32 data/foci.csv --min-visible 2"),
    .options =
        OPTION_LIST(OPTION_MIN_VISIBLE, OPTION_COLUMN, OPTION_RECURRENCE_TIME,
                    OPTION_SEPARATION_TIME, OPTION_PARTICLES, KERNEL_OPTIONS, OPTION_RATE_SCALE,
                    WORK_OPTIONS, OPTION_TABLE, OPTION_PLOT, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .draw = draw,
    .makes_own_model = true,
    .layout =
        {
            .lines = LINES,
            .tables = LIST(report_table, {"Cells with each number of clusters", "clusters",
                                          "clusters", "histogram.clusters",
                                          LIST(report_column, {"histogram.observed", "observed"},
                                               {"histogram.expected", "expected"})}),
            .summary =
                LIST(report_column, {"log_likelihood", "log-likelihood"}, {"p_value", "p-value"},
                     {"p2", "P2"}, {"separation.mean", "MTS"}, {"recurrence.mean", "recurrence"}),
            .last_columns = TEXTS("a_error", "a_low_error", "a_high_error"),
        },
};
