/* A law in time, law(t) = start exp(R t), by the shift-and-invert Krylov method of van den Eshof
 * and Hochbruck ("Preconditioning Lanczos approximations to the matrix exponential").
 *
 * Time is cut into steps, and each has one Krylov space, which gives the law at any time within
 * it. A step works only on the levels that hold probability, and those near them. */
#ifndef SOLVE_TRIDIAGONAL_FLOW_H
#define SOLVE_TRIDIAGONAL_FLOW_H

#include "solve/tridiagonal/tridiagonal.h"

typedef struct {
    double time;
    double *law;
    double error;  /* an estimate, summed over the coordinates */
    double *peaks; /* by level: the most probability that it has held */
    struct flow_steps *steps;
} level_flow;

/* `tolerance` is the absolute error of one step. Call cf_blas_prepare first. */
cf_status cf_flow_create(arena *owner, const level_matrix *matrix, const double *start,
                         double tolerance, level_flow *flow);

/* Moves to a time, which must not lie before the last mark; there is one at time 0. */
cf_status cf_flow_move(level_flow *flow, double time);

/* Marks the present time as one that later moves will not go back beyond. */
void cf_flow_mark(level_flow *flow);

#endif
