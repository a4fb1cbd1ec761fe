/* Exponential tilting. For any t, the numbers c_n exp(n t), divided by their sum, are a probability
 * distribution. So a coefficient of a product of series is a known factor times the probability
 * that independent variables have a given sum. At the saddle point, the t at which that sum is
 * their mean, the probability is large, and plain doubles hold every term that matters. */
#ifndef NUMERIC_TILT_H
#define NUMERIC_TILT_H

#include "numeric/root.h"
#include "numeric/series.h"

/* The logarithms of a series' coefficients, from its lowest term to its highest. */
typedef struct {
    int first, last; /* last < first if it has none */
    const double *logs;
} log_series;

cf_status cf_log_series(arena *owner, const series *of, log_series *made);

typedef struct {
    double log_total; /* of the sum of c_n exp(n t) */
    double excess;    /* the mean of n - first */
} tilted_moments;

tilted_moments cf_tilt(const log_series *of, double t);

/* A t at which an increasing function is within about 1e-4 of 0. */
cf_status cf_tilt_solve(root_function *function, void *data, double *t);

/* tilted_powers.c */

typedef struct {
    const series *factor, *base; /* in each, the nonzero terms are consecutive */
    int degree;
    int first, last;
} power_range;

/* coefficients[K - first] = [z^degree] factor base^K, for K = first ... last. Each is a sum of
 * positive doubles. `found` is false if no tilt brings one of them into the range of a double. */
cf_status cf_tilted_powers(cf_context *context, const power_range *wanted, wide *coefficients,
                           bool *found);

#endif
