/* The equilibrium as independent Poisson counts, with means lambda_x z^x and lambda_x = w_x rho^x.
 * The mean of h among exactly n particles is then a coefficient of a power series:
 *
 *     exp(total) / (Z_n rho^n)  times  [z^n] exp(sum of lambda_x z^x - total) E h.
 *
 * This is equation (20) of docs/methods/bracket.md. Any rho is correct. The one chosen here makes
 * the first factor, the scale, small on average, since rounding is proportional to it. */
#ifndef RITZ_BASIS_POISSON_H
#define RITZ_BASIS_POISSON_H

#include "equilibrium/equilibrium.h"

enum {
    OUTER_RADII = 4
};

/* Smaller means and scales count as 0. The caller must bound what they would add. */
#define NEGLIGIBLE_MEAN 1e-120

typedef struct {
    double *means;             /* lambda_x, times the request's tilt */
    int largest_size;          /* whose mean is not 0 */
    double total;              /* the sum of the means */
    double magnification;      /* of the scales, over those at the saddle point */
    wide *tilted;              /* w_x rho^x */
    wide factor;               /* exp(total) / (Z_N rho^N) */
    double outer[OUTER_RADII]; /* log R, for the circles of equation (36) */
} poisson_law;

typedef struct {
    const double *tilt; /* t_x, by which each w_x is multiplied; or NULL */
    double aim;         /* the error that the integrals may have */
    /* With few clusters no node of the integral is negligible. A smaller rho then needs fewer
     * nodes, but magnifies the scales, by at most this. */
    double most_magnification;
} poisson_request;

/* mass_law[n], for n = 0 ... N, is the weight that the caller will give to means among n
 * particles. */
cf_status cf_poisson_law_create(arena *owner, const equilibrium *theory, const double *mass_law,
                                poisson_request request, poisson_law *law);

#endif
