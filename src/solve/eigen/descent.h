/* One eigenvector, or mode, of a matrix-free generator in detailed balance. A descent minimises the
 * Rayleigh quotient <x, A x> / <x, x> by nonlinear conjugate gradients (Bradbury and Fletcher
 * 1966), orthogonally to the modes already found. A step costs one product, and no solve.
 *
 * The preconditioner is Jacobi's, and the fast odd states are eliminated; see elimination.c.
 *
 * A is in its symmetric form, so vectors are times the roots of the weights. */
#ifndef SOLVE_EIGEN_DESCENT_H
#define SOLVE_EIGEN_DESCENT_H

#include "solve/eigen/lehmann.h"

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
    double mean_exit, most_exit;
} mode_set;

/* Sets `overlaps` to the inner products of a vector with the modes. */
void cf_modes_overlap(const mode_set *set, const double *vector);

/* Sets `residual` to A x - rate x. */
cf_status cf_modes_residual(const mode_set *set, const double *mode, double rate);

typedef struct {
    double residual; /* relative */
    /* If not 0, a residual will also do that is far under the distance by which the rate exceeds
     * this one, as lehmann.h asks of the next vector. */
    double above;
    double progress[2]; /* the share of all the work that came before this call; its own share */
} descent_aim;

static inline bool descent_meets(mode_estimate mode, descent_aim aim) {
    const double distance = aim.above > 0 ? 1 - aim.above / mode.rate : 0;
    return !(mode.residual > fmax(aim.residual, NEXT_RESIDUAL_AIM * distance));
}

/* Lowers the quotient of one mode, which stays orthogonal to the others, until it meets the aim or
 * stalls. With a rate of 0 it is new, and its vector holds a guess or 0. It starts at random if
 * there is no guess, and mostly at random if `above` is set. */
cf_status cf_descend(const mode_set *set, size_t which, descent_aim aim);

/* Completes the direction and its image on the odd states, in half a product. `keep` is the
 * multiple of the last direction that is in this one. In elimination.c. */
cf_status cf_direction_eliminate(const mode_set *set, double rate, double keep);

/* Gives every mode but the first its bound from lehmann.h, by rising rate. In mode_bound.c. */
cf_status cf_modes_quadratic_bounds(const mode_set *set, eigenvalue *values);

/* Bounds the relative distance from the rate to an eigenvalue. It does not try to improve a bound
 * that is under `enough`. In mode_bound.c. */
cf_status cf_mode_bound(const mode_set *set, const double *mode, double rate, double enough,
                        double *bound);

#endif
