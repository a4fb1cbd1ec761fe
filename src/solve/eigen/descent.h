/* One mode of an operator in detailed balance, by conjugate gradients on the Rayleigh quotient,
 * after Bradbury and Fletcher. A step costs one product, and no solve. The preconditioner is
 * Jacobi's plus the coarse modes, which take away the neighbours of the rate that is sought. The
 * fast states of side 1 are eliminated.
 *
 * Vectors are in the symmetric form, times the roots of the weights, so no state is too rare. */
#ifndef SOLVE_EIGEN_DESCENT_H
#define SOLVE_EIGEN_DESCENT_H

#include "solve/eigen/eigen.h"

typedef struct {
    double rate;
    double left; /* the residual, over the rate */
} mode_estimate;

typedef struct {
    const eigen_problem *problem;
    cf_context *context;
    size_t length;
    size_t count;
    double **modes;           /* orthonormal; the first is that of the rate 0 */
    mode_estimate *estimates; /* by mode */
    double *holding;          /* the mean time that a state is held, 1 / d */
    double *residual, *direction, *image;
    double *overlaps;     /* room for a number for each mode */
    double *coefficients; /* and for two for each coarse mode */
    double mean_exit;
} mode_set;

/* Sets `overlaps` to the inner products of a vector with the modes. */
void cf_modes_overlap(const mode_set *set, const double *vector);

/* Sets `residual` to A x - rate x. */
cf_status cf_modes_residual(const mode_set *set, const double *mode, double rate);

/* Lowers the quotient of one mode, which stays orthogonal to the others, until its residual is
 * under the aim, or it stalls. With a rate of 0, the mode starts at random. `progress` has the
 * share of the work before this, and of this. */
cf_status cf_descend(const mode_set *set, size_t which, double aim, const double progress[2]);

/* Completes a direction that kept this share of the last one, and sets `image` to (A - rate) times
 * it, both on side 1. That takes half a product. In elimination.c. */
cf_status cf_direction_eliminate(const mode_set *set, double rate, double keep);

/* The relative distance within which a rate surely has an eigenvalue, from its mode's residual. It
 * works no further for one under `enough`. In mode_bound.c. */
cf_status cf_mode_bound(const mode_set *set, const double *mode, double rate, double enough,
                        double *bound);

#endif
