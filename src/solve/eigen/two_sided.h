/* An eigenvalue of a matrix that is not symmetric, from a right vector x and a left one y.
 *
 * Take the two-sided Rayleigh quotient s = y^T A x / y^T x, and r = A x - s x. Then y^T r = 0, and
 * with the true left eigenvector y + e the eigenvalue is
 *
 *     s + e^T r / (y + e)^T x.                                                     (1)
 *
 * So its error is about |e|^T |r| / |y^T x|, whatever the scale of the matrix. e is estimated by
 * the last change in y, which has since gained a factor of 10 or more. Where another eigenvalue is
 * too near for that, e is taken to be as large as y. */
#ifndef SOLVE_EIGEN_TWO_SIDED_H
#define SOLVE_EIGEN_TWO_SIDED_H

#include "solve/eigen/subspace_iteration.h"

typedef struct {
    const ritz_block *right, *left; /* of the matrix, and of its transpose */
    const ritz_block *earlier;      /* the values and vectors of `left`, before its last rounds */
    const double *magnitudes;       /* (diag(d) + R) |x|, for each of the right vectors */
    double roundoff;                /* times that, bounds the error of a product */
} two_sided_problem;

typedef struct {
    eigenvalue value;
    double rounding;  /* the part of its error that no iteration would remove */
    double condition; /* |y|^T |x| / |y^T x| */
} two_sided_estimate;

two_sided_estimate cf_two_sided_estimate(const two_sided_problem *problem, size_t which);

#endif
