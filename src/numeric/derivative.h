/* Derivatives of functions that are known only by their values, each within an error.
 *
 * The slopes of secants, s(h) = (f(x + h) - f(x)) / h, are extrapolated to h = 0 by polynomials
 * through a few neighbouring steps (Richardson's method, in Neville's table). Long steps leave an
 * error of truncation, which is estimated from polynomials through fewer steps. Short ones magnify
 * the errors of the values, which are carried through the table. Each function gets the steps that
 * serve it best.
 *
 * The steps alternate in sign. So a corner cannot pass for a smooth curve, and one side suffices
 * where the domain ends at x. */
#ifndef NUMERIC_DERIVATIVE_H
#define NUMERIC_DERIVATIVE_H

#include "base/arena.h"
#include "numeric/bounded.h"

/* Gives all the functions at x. It sets `defined` to false if x lies outside their domain. */
typedef cf_status function_list(void *data, double x, bounded *values, bool *defined);

typedef struct {
    function_list *evaluate;
    void *data;
    size_t count; /* of functions */
    double x;
    const bounded *values; /* at x */
} derivative_problem;

typedef enum {
    STEPS_ON_BOTH_SIDES,
    STEPS_ON_ONE_SIDE,
    STEPS_TOO_FEW /* for any derivative */
} step_coverage;

/* A derivative is NaN where the function is not finite, or has a jump, a corner or an infinite
 * slope at x. Its error is an estimate. */
cf_status cf_differentiate(cf_context *context, const derivative_problem *problem,
                           bounded *derivatives, step_coverage *coverage);

#endif
