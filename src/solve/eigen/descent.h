/* One eigenvector, or mode, of a matrix-free generator in detailed balance. A descent minimises the
 * Rayleigh quotient <x, A x> / <x, x> by nonlinear conjugate gradients (Bradbury and Fletcher
 * 1966), orthogonally to the modes already found. A step costs one product, and no solve.
 *
 * The preconditioner is Jacobi's, plus the exact response of some coarse modes, which removes the
 * neighbours of the rate that is sought. The fast odd states are eliminated; see elimination.c.
 *
 * A is in its symmetric form, so vectors are times the roots of the weights. */
#ifndef SOLVE_EIGEN_DESCENT_H
#define SOLVE_EIGEN_DESCENT_H

#include "solve/eigen/eigen.h"

typedef struct {
    double rate;
    double residual; /* |A x - rate x| / rate */
} mode_estimate;

typedef struct {
    const eigen_problem *problem;
    cf_context *context;
    size_t length;
    size_t count;
    double **modes;                       /* orthonormal; the first is that of the rate 0 */
    mode_estimate *estimates;             /* by mode */
    double *inverse_exit;                 /* 1 / d; 0 where there is no state */
    double *residual, *direction, *image; /* the image is (A - rate) times the direction */
    double *overlaps;                     /* room for a number for each mode */
    double *coefficients;                 /* and for two for each coarse mode */
    double mean_exit;
} mode_set;

/* Sets `overlaps` to the inner products of a vector with the modes. */
void cf_modes_overlap(const mode_set *set, const double *vector);

/* Sets `residual` to A x - rate x. */
cf_status cf_modes_residual(const mode_set *set, const double *mode, double rate);

/* Lowers the quotient of one mode, which stays orthogonal to the others, until its residual is
 * under the aim, or it stalls. With a rate of 0, the mode starts at random. `progress` has the
 * share of all the work that came before this call, and its own share. */
cf_status cf_descend(const mode_set *set, size_t which, double aim, const double progress[2]);

/* Completes the direction and its image on the odd states, in half a product. `keep` is the
 * multiple of the last direction that is in this one. In elimination.c. */
cf_status cf_direction_eliminate(const mode_set *set, double rate, double keep);

/* Bounds the relative distance from the rate to an eigenvalue. It does not try to improve a bound
 * that is under `enough`. In mode_bound.c. */
cf_status cf_mode_bound(const mode_set *set, const double *mode, double rate, double enough,
                        double *bound);

#endif
