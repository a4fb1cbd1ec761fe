#include "analysis/survival.h"

#include <gsl/gsl_sort_double.h>
#include <stdio.h>

enum {
    MOST_TIMES = 100000,
    CURVE_MEANS = 4 /* by then, 2% of an exponential time is left */
};

cf_status cf_span_check_times(const analysis *job, number_span times) {
    if (times.count > MOST_TIMES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "--at may list at most %d times", MOST_TIMES);
    }
    for (size_t which = 0; which < times.count; which++) {
        if (!(times.values[which] >= 0 && times.values[which] < MOST_TIME)) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "--at: %g is no time; give one from 0 up, and under %g",
                        times.values[which], MOST_TIME);
        }
    }
    if (times.count > 0) {
        cf_result_set_vector(job->result, "at", times.values, times.count);
    }
    return job->result->memory.status;
}

cf_status cf_span_choose_times(const analysis *job, double mean, size_t count, number_span *times) {
    if (count < 2 || count > MOST_TIMES) {
        return FAIL(job->context, CF_ERROR_INPUT, "a curve has from 2 to %d points, not %zu",
                    MOST_TIMES, count);
    }
    const double wanted = isfinite(mean) && mean > 0 ? CURVE_MEANS * mean / (double)(count - 1) : 1;
    const double power = pow(10, floor(log10(wanted)));
    const double digit = (double)ceilf(
        (float)(wanted / power)); /* in floats, so that the mean's last digits cannot change it */
    double *values = NEW(job->memory, double, count);
    TRY(job->memory->status);
    for (size_t place = 0; place < count; place++) {
        values[place] = (double)place * digit * power;
    }
    *times = (number_span){values, count};
    return cf_span_check_times(job, *times);
}

cf_status cf_span_order(arena *owner, number_span values, size_t **order) {
    *order = NEW(owner, size_t, values.count);
    TRY(owner->status);
    gsl_sort_index(*order, values.values, 1, values.count);
    return CF_OK;
}

static double *add_curve(const analysis *job, const char *prefix, const char *name, size_t count) {
    field_name full;
    (void)snprintf(full.text, sizeof full.text, "%s%s", prefix, name);
    return cf_result_add_vector(job->result, full.text, count);
}

cf_status cf_survival_add(const analysis *job, const char *prefix, size_t count,
                          survival_arrays *arrays) {
    arrays->survival = add_curve(job, prefix, "survival", count);
    arrays->survival_error = add_curve(job, prefix, "survival_error", count);
    arrays->density = add_curve(job, prefix, "density", count);
    arrays->density_error = add_curve(job, prefix, "density_error", count);
    return job->result->memory.status;
}

cf_status cf_survival_write(const analysis *job, const expm_problem *problem, number_span times,
                            const char *prefix) {
    survival_arrays arrays;
    TRY(cf_survival_add(job, prefix, times.count, &arrays));
    SCRATCH(scratch, job->context);
    size_t *order = NULL;
    expm *flow = NULL;
    TRY(cf_span_order(&scratch, times, &order));
    expm_problem timed = *problem;
    timed.earliest = times.values[order[0]];
    timed.latest = times.values[order[times.count - 1]];
    TRY(cf_expm_create(&scratch, &timed, &flow));
    for (const size_t *next = order; next < order + times.count; next++) {
        expm_point point;
        TRY(cf_analysis_explain(job, "the survival curve", CF_SOLVER_AUTO,
                                cf_expm_at(flow, times.values[*next], &point)));
        arrays.survival[*next] = point.survival.value;
        arrays.survival_error[*next] = point.survival.error;
        arrays.density[*next] = point.density.value;
        arrays.density_error[*next] = point.density.error;
    }
    return CF_OK;
}
