/* The slowest rates of R, by the block Arnoldi process on its shifted inverse. */
#ifndef SOLVE_TRIDIAGONAL_MODES_H
#define SOLVE_TRIDIAGONAL_MODES_H

#include "solve/eigen/eigen.h"
#include "solve/tridiagonal/tridiagonal.h"

typedef struct {
    const level_matrix *matrix;
    /* For each level, the root of the next one's steady probability over its own. Under detailed
     * balance, R is symmetric once it is scaled by those. */
    const double *ratios;
    size_t wanted;    /* rates, with repeats, that are solved to the tolerance */
    size_t room;      /* for rates; those after the wanted ones may be rough */
    double tolerance; /* relative */
    double guess;     /* the slowest rate, within a factor of 100; or 0 */
    double *vectors;  /* under detailed balance, gets the scaled vector of each rate; or NULL */
} mode_problem;

/* By rising rate, without the eigenvalue 0. The errors are estimates. Call cf_blas_prepare first.
 */
cf_status cf_levels_slowest(cf_context *context, const mode_problem *problem, eigenvalue *values,
                            size_t *found);

#endif
