/* Dense least squares, min |A x - b|, for a tall matrix whose rows are made on demand and never all
 * stored.
 *
 * It solves the normal equations, which lose half the digits. That is enough for a fit that only
 * starts an iteration. */
#ifndef NUMERIC_LEAST_SQUARES_H
#define NUMERIC_LEAST_SQUARES_H

#include "base/context.h"

/* Fills one entry for each unknown, and then the right side. Runs on several threads. */
typedef void equation_maker(const void *data, size_t equation, double *entries);

typedef struct {
    size_t equations, unknowns;
    equation_maker *make;
    const void *data;
    int threads;
} least_squares_problem;

/* The columns may be dependent. `square` gets |b|^2. The number of threads changes no digit. */
cf_status cf_least_squares(cf_context *context, const least_squares_problem *problem, double *x,
                           double *square);

#endif
