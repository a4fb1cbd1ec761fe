/* The two means behind a bracket, over all the states, with a proven bound on every error.
 *
 * Each class's share is a coefficient of a power series; see poisson.h. The trapezoid rule on the
 * unit circle gives it, plus the later coefficients that alias it. The same series for the
 * majorant has no negative term, and bounds everything that is lost:
 *
 *     aliasing                by its value on a larger circle;
 *     sizes left out          by the fall in its value at 1 when they are left out of it too;
 *     nodes left out          by its value at 1, times the modulus of the exponential there;
 *     rounding                by the same, times the roundings that a term can meet (Higham 2002).
 */
#ifndef RITZ_CONTOUR_CONTOUR_H
#define RITZ_CONTOUR_CONTOUR_H

#include "ritz/contour/mecke.h"

typedef struct {
    const polynomial_trial *trial;
    poisson_request law;
    const double *resistances; /* by class: about what its r^2 adds to the bracket, for each unit */
    double most_work;          /* the aim gives way to this, */
    double useless;            /* but no node is taken for an error past this */
} contour_request;

typedef struct {
    double value, value_error; /* <f (1 + r)> */
    double *squares;           /* by class, at least its share of <r^2> */
    double rounding;           /* what that adds to the bracket, roughly, */
    double magnification;      /* with this much of it due to the circle */
    double work;
} residual_means;

/* Errors that cannot be bounded come out as infinite, or as NaN. */
cf_status cf_contour_integrate(arena *owner, const contour_request *request, residual_means *means);

/* The least that it can cost, and its memory, under about this law. */
double cf_contour_least_work(const polynomial_trial *trial, const poisson_law *law,
                             const double *scales);
double cf_contour_bytes(const polynomial_trial *trial, const poisson_law *law);

#endif
