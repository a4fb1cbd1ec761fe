#include "analysis/curve.h"

#include "base/root.h"

#include <gsl/gsl_sort_double.h>
#include <stdio.h>

enum {
    MOST_TIMES = 100000
};

cf_status cf_curve_check(const analysis *job, number_span times) {
    if (times.count > MOST_TIMES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "--at may list at most %d times", MOST_TIMES);
    }
    for (size_t which = 0; which < times.count; which++) {
        if (!(times.values[which] >= 0 && times.values[which] < 1e290)) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "--at: %g is no time; give one from 0 up, and under 1e290",
                        times.values[which]);
        }
    }
    if (times.count > 0) {
        cf_result_set_vector(job->result, "at", times.values, times.count);
    }
    return job->result->memory.status;
}

cf_status cf_curve_order(arena *owner, number_span values, size_t **order) {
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

cf_status cf_curve_survival(const analysis *job, const transient_problem *problem,
                            const double *start, number_span times, const char *prefix) {
    double *survival = add_curve(job, prefix, "survival", times.count);
    double *survival_error = add_curve(job, prefix, "survival_error", times.count);
    double *density = add_curve(job, prefix, "density", times.count);
    double *density_error = add_curve(job, prefix, "density_error", times.count);
    TRY(job->result->memory.status);
    SCRATCH(scratch, job->context);
    size_t *order = NULL;
    transient *flow = NULL;
    TRY(cf_curve_order(&scratch, times, &order));
    TRY(cf_transient_create(&scratch, problem, start, &flow));
    for (const size_t *next = order; next < order + times.count; next++) {
        transient_point point;
        TRY(cf_analysis_explain(job, "the survival curve", CF_SOLVER_AUTO,
                                cf_transient_at(flow, times.values[*next], &point)));
        cf_transient_keep(flow);
        survival[*next] = point.mass;
        survival_error[*next] = point.error + (job->context->tolerance - problem->tolerance);
        density[*next] = point.density;
        density_error[*next] =
            point.density_error + (job->context->tolerance - problem->tolerance) * point.density;
    }
    return CF_OK;
}

typedef struct {
    transient *flow;
    double never; /* the share that is never absorbed */
    double goal;  /* the survival that is sought, less that share */
    transient_point point;
} quantile_search;

/* The logarithm makes an exponential tail straight. The left end of the bracket only moves right,
 * so the flow may be kept there. */
static cf_status excess_at(void *data, double time, double *excess) {
    quantile_search *search = data;
    TRY(cf_transient_at(search->flow, time, &search->point));
    *excess = log(fmax(search->point.mass - search->never, 1e-300) / search->goal);
    if (*excess > 0) {
        cf_transient_keep(search->flow);
    }
    return CF_OK;
}

static cf_status find_quantile(quantile_search *search, double guess, double tolerance,
                               double *left, double *time) {
    root_bracket bracket = {{*left, fmax(guess, 1.2 * *left)}, {0, 0}};
    TRY(excess_at(search, bracket.x[0], &bracket.value[0]));
    *time = *left;
    if (bracket.value[0] <= 4 * ROUNDOFF) {
        return CF_OK;
    }
    TRY(excess_at(search, bracket.x[1], &bracket.value[1]));
    while (bracket.value[1] > 0 && bracket.x[1] < 1e280) {
        bracket = (root_bracket){{bracket.x[1], 2 * bracket.x[1]}, {bracket.value[1], 0}};
        TRY(excess_at(search, bracket.x[1], &bracket.value[1]));
    }
    TRY(cf_root_find(excess_at, search, &bracket, 0, tolerance / 100, time));
    *left = bracket.x[0];
    return cf_transient_at(search->flow, *time, &search->point);
}

cf_status cf_curve_quantiles(const analysis *job, const transient_problem *problem,
                             const double *start, number_span levels, double ever, double mean) {
    cf_result_set_vector(job->result, "levels", levels.values, levels.count);
    double *times = cf_result_add_vector(job->result, "quantiles", levels.count);
    double *errors = cf_result_add_vector(job->result, "quantiles_error", levels.count);
    TRY(job->result->memory.status);
    SCRATCH(scratch, job->context);
    size_t *order = NULL;
    quantile_search search = {.never = 1 - ever};
    double left = 0;
    TRY(cf_curve_order(&scratch, levels, &order));
    TRY(cf_transient_create(&scratch, problem, start, &search.flow));
    for (const size_t *next = order; next < order + levels.count; next++) {
        const double level = levels.values[*next];
        search.goal = ever - level;
        if (search.goal <= 10 * job->context->tolerance) {
            times[*next] = search.goal < -10 * job->context->tolerance ? HUGE_VAL : (double)NAN;
            errors[*next] = NAN;
            cf_result_note(job->result, "A quantile has no value unless its level is clearly under "
                                        "the probability of reaching the target.");
            continue;
        }
        TRY(cf_analysis_explain(job, "a quantile", CF_SOLVER_AUTO,
                                find_quantile(&search, -mean * log1p(-level / ever),
                                              problem->tolerance, &left, &times[*next])));
        const double off = fabs(search.point.mass - (1 - level)) + search.point.error +
                           (job->context->tolerance - problem->tolerance);
        errors[*next] = times[*next] > 0 ? off / search.point.density : 0;
    }
    return CF_OK;
}
