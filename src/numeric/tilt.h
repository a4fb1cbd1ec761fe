/* Exponential tilting. For any r = exp(t), the numbers c_i r^i / sum of c_j r^j are a law, so a
 * coefficient of a product of series is a probability times a known factor. At the saddle point
 * that probability is large, and plain doubles hold every term that counts. */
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
    double log_total;
    double excess; /* of the mean, over `first` */
} tilted_moments;

tilted_moments cf_tilt(const log_series *of, double t);

/* The root of a function that rises with t, to a value of about 1e-4. */
cf_status cf_tilt_solve(root_function *function, void *data, double *t);

/* tilted_powers.c */

typedef struct {
    const series *factor, *base; /* the terms of each have no gap */
    int degree;
    int first, last;
} power_range;

/* coefficients[K - first] = that of z^degree in factor base^K. Each is a sum of positive terms in
 * doubles. `found` is false if one lies too far from any saddle point for their range. */
cf_status cf_tilted_powers(cf_context *context, const power_range *wanted, wide *coefficients,
                           bool *found);

#endif
