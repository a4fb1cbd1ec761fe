/* The score dL / d log a from values of L alone. A fit takes finite differences nowhere else. */
#include "analysis/fit/likelihood.h"
#include "numeric/derivative.h"

/* Relative. A search for the root of the score needs only its first digits. */
static const double SCORE_TOLERANCE = 1e-4;

/* The variable of the derivative is t, with a = exp(x + STRETCH t). L is smooth over long steps in
 * log a, and long steps magnify its rounding errors least. */
static const double STRETCH = 4;
static const double LONGEST_STEP = 2; /* in log a */

typedef struct {
    const likelihood *data;
    likelihood_point centre;
} score_problem;

/* L(t) - L(0) */
static cf_status rise_to(void *data, double t, bounded *rise, bool *defined) {
    const score_problem *problem = data;
    SCRATCH(scratch, problem->data->context);
    const double x = problem->centre.x + STRETCH * t;
    likelihood_point moved = {x};
    TRY(fabs(STRETCH * t) < LONGEST_STEP && x != problem->centre.x
            ? likelihood_at(&scratch, problem->data, x, &moved)
            : CF_OK);
    *rise = likelihood_difference(problem->data, &problem->centre, &moved);
    /* Rounding x and a changes the step. */
    rise->error += 2 * ROUNDOFF * (2 + fabs(x)) * fabs(rise->value / (STRETCH * t));
    *defined = isfinite(rise->value);
    return CF_OK;
}

cf_status cf_score_by_differences(const likelihood *data, double x, bounded *score) {
    SCRATCH(scratch, data->context);
    score_problem problem = {data};
    const derivative_problem wanted = {rise_to, &problem, 1, 0, &(bounded){0, 0}, SCORE_TOLERANCE};
    bounded slope = {NAN, NAN};
    step_coverage coverage;
    TRY(likelihood_at(&scratch, data, x, &problem.centre));
    TRY(problem.centre.law != NULL ? cf_differentiate(data->context, &wanted, &slope, &coverage)
                                   : CF_OK);
    *score = isnan(slope.value) ? (bounded){0, HUGE_VAL}
                                : (bounded){slope.value / STRETCH, slope.error / STRETCH};
    return CF_OK;
}
