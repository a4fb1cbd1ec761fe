/* The untagged clusters as a Poisson process. With independent counts of means w_x rho^x z^x, the
 * mean of g in a class with n particles left over, times the class's weight, is
 *
 *     scale [z^n] exp(the sum of the means - total) E_z[g].
 *
 * Any rho will do. The one here keeps the scales small, and with them the rounding. */
#ifndef RITZ_BASIS_POISSON_H
#define RITZ_BASIS_POISSON_H

#include "equilibrium/equilibrium.h"

enum {
    OUTER_RADII = 4
};

/* Smaller means and scales are left out, and a crude bound covers what they would add. */
#define NEGLIGIBLE_MEAN 1e-120

typedef struct {
    double *means; /* by size, at z = 1 */
    int reach;     /* the last size that has one */
    double total;
    double magnification; /* of the scales, over the least that they could be */
    wide *tilted;
    wide factor;
    double outer[OUTER_RADII]; /* log z, for the circles that bound the later coefficients */
} poisson_law;

typedef struct {
    const double *tilt; /* unless NULL, multiplies a state's weight by tilt[x] for each cluster x */
    double aim;         /* the error that the integrals may have */
    /* Where every node counts, a smaller circle needs fewer, but magnifies the rounding. */
    double most_magnification;
} poisson_request;

cf_status cf_poisson_law_create(arena *owner, const equilibrium *theory, const double *mass_law,
                                poisson_request request, poisson_law *law);

#endif
