#include "cli/sampling.h"

#include "cli/option_table.h"
#include "cli/report/plot.h"

#include <math.h>

cf_status sampling_prepare(session *run, option_id method, const report_layout *layout) {
    static const option_id OWN[] = {OPTION_EVENTS, OPTION_RUN_EVENTS, OPTION_RUNS,   OPTION_SEED,
                                    OPTION_WARMUP, OPTION_RUN_WARMUP, OPTION_SAMPLES};
    const option_value *of = run->options->of;
    const bool simulated = of[method].integer == CF_METHOD_SIMULATE;
    for (size_t which = 0; which < sizeof OWN / sizeof *OWN; which++) {
        const option_id id = OWN[which];
        const bool counts = id == OPTION_EVENTS || id == OPTION_RUN_EVENTS || id == OPTION_RUNS;
        if (given(run->options, id) && (!simulated || (counts && of[id].whole == 0))) {
            return REFUSE(&run->problem, CF_ERROR_INPUT,
                          simulated ? "--%s must be at least 1" : "--%s needs --method simulate",
                          OPTIONS[id].name);
        }
    }
    run->layout = simulated ? layout : run->layout;
    run->spec.simulation_only = simulated;
    return CF_OK;
}

cf_sampling sampling_of(const options *parsed) {
    const option_value *of = parsed->of;
    const option_id warmup = given(parsed, OPTION_WARMUP) ? OPTION_WARMUP : OPTION_RUN_WARMUP;
    return (cf_sampling){
        sizeof(cf_sampling),   of[OPTION_SEED].whole,
        of[OPTION_RUNS].whole, of[OPTION_EVENTS].whole + of[OPTION_RUN_EVENTS].whole,
        of[warmup].whole,      given(parsed, warmup) && of[warmup].whole == 0};
}

void sampling_plot_curve(const session *run, const cf_result *result, panel *axes,
                         const char *field, const char *label) {
    const double normal_point = 1.96;
    char name[64];
    (void)snprintf(name, sizeof name, "%s_stderr", field);
    const cf_field *times = cf_result_field(result, "at");
    const cf_field *values = cf_result_field(result, field);
    const cf_field *errors = cf_result_field(result, name);
    plot_array(run, result, axes, "at", field, label, STYLE_LINE);
    for (size_t row = 0; errors != NULL && row < errors->rows; row++) {
        const double value = values->values[row];
        const double reach = normal_point * errors->values[row];
        if (isfinite(value + reach)) {
            figure_set_band(axes, times->values[row], value - reach, value + reach);
        }
    }
}
