/* The slowest rates of an irreducible chain: the eigenvalues of A nearest 0, by ARPACK. */
#ifndef SOLVE_EIGEN_H
#define SOLVE_EIGEN_H

#include "solve/dual.h"

typedef struct {
    dual_chain *chain;
    /* Positive weights that make A about symmetric. For a closed chain they must be its steady
     * state, whose eigenvalue 0 is passed over. */
    const double *weights;
    bool closed, balanced;
    double tolerance;
} eigen_problem;

typedef struct {
    double rate, frequency; /* the real part, and the imaginary */
    double error;
} eigenvalue;

/* Finds `count`, and one more if the last is half of a pair; or all that there are. `found` has
 * room for count + 1. */
cf_status cf_eigen_slowest(const eigen_problem *problem, size_t count, eigenvalue *values,
                           size_t *found);

#endif
