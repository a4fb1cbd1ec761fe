/* Bounds on the least eigenvalues of a symmetric matrix that are quadratic in the residuals.
 *
 * Take Ritz values s_1 <= ... <= s_m with residuals r_i, and a number b > s_m that is at most
 * eigenvalue m + 1. Lehmann's lower bounds are b less the eigenvalues of a matrix that differs from
 * diag(b - s_i) by a positive semidefinite one, whose trace is
 *
 *     E = sum over i <= m of |r_i|^2 / (b - s_i).                                  (1)
 *
 * So each of the first m eigenvalues lies between its s_i - E and s_i. For m = 1 that is the bound
 * of Kato and Temple.
 *
 * b is the next Ritz value less its residual. Some eigenvalue lies that near it, and it is number
 * m + 1 unless the search has missed one. So the search must have started at random, and that
 * residual must be far under the distance from s_m. */
#ifndef SOLVE_EIGEN_LEHMANN_H
#define SOLVE_EIGEN_LEHMANN_H

#include "solve/eigen/eigen.h"

/* That residual, as a share of that distance, at most; and what a search aims at. */
#define NEXT_RESIDUAL_SHARE 0.02
#define NEXT_RESIDUAL_AIM 0.015

/* A unit vector x, and its residual r = A x - s x as it was computed. */
typedef struct {
    double quotient;  /* s */
    double residual;  /* |r| */
    double mean_exit; /* the sum of d x^2, for the diagonal d */
} measured_mode;

/* Nearly orthonormal vectors, for the symmetric form A = diag(d) - R of a generator. */
typedef struct {
    size_t count;
    const measured_mode *modes;
    double *couplings; /* x_i . r_j, which are overwritten */
    double roundoff;   /* bounds the error in an entry of r, over that of (diag(d) + R) |x| */
    double most_exit;
} measured_modes;

/* Gives the `count` Ritz values in order. The error is infinite where (1) does not apply. */
cf_status cf_lehmann_bounds(cf_context *context, const measured_modes *measured,
                            eigenvalue *values);

/* The residual that each of `count` vectors may have, for (1) to be well under this error, where
 * the next Ritz value is `distance` away. */
static inline double lehmann_aim(size_t count, double distance, double error) {
    const double share = 0.3;
    return sqrt(share * error * fmax(distance, 0) / (double)count);
}

#endif
