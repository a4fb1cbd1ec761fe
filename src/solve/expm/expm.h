/* The law of a chain at later times, p(t) = p(0) exp(-A t), to an absolute error in the sum.
 *
 * Uniformisation goes first, since it never subtracts; on a large chain a polynomial shortens its
 * long stretches. It stops once the law has settled. Where it
 * would take too many steps, a Chebyshev series in the resolvent leaps to the time instead. */
#ifndef SOLVE_TRANSIENT_H
#define SOLVE_TRANSIENT_H

#include "solve/dual.h"

typedef struct {
    dual_chain *chain;
    double tolerance;
    /* Either may be NULL. They let the end of the transient be recognised. */
    const double *steady;    /* the limit of a chain without absorption */
    const double *mean_time; /* to absorption, from each state */
    double known_error;      /* relative, of whichever is given */
} transient_problem;

typedef struct {
    const double *law;             /* valid until the next call */
    double error;                  /* of the law, summed over the states */
    double mass;                   /* not yet absorbed */
    double density, density_error; /* of absorption */
} transient_point;

typedef struct transient transient;

cf_status cf_transient_create(arena *owner, const transient_problem *problem, const double *start,
                              transient **made);

/* The law at a time not before the last one that was kept. */
cf_status cf_transient_at(transient *self, double time, transient_point *point);

/* Keeps the last time, which saves later calls from covering it again. */
void cf_transient_keep(transient *self);

/* uniformise.c, polynomial.c and leap.c: the methods. Each replaces the law by that a duration
 * later, and adds to the error. */

typedef struct {
    dual_chain *chain;
    double rate; /* at least every rate of exit */
    double *exit;
    sparse_chain inflows;
    size_t length; /* of the vectors */
    double *current, *next, *sum;
    bool *is_state;
    double last_change; /* the sum of |next - current| in the last step */
} uniformiser;

cf_status cf_uniformiser_create(arena *owner, dual_chain *chain, double *absorption,
                                uniformiser *made);
cf_status cf_uniformise(uniformiser *self, double duration, double *law, double *error);

/* Needs the blocks. Sets the error; if that would pass the allowance, it is infinite and the law
 * stays. */
cf_status cf_polynomial_step(uniformiser *self, double duration, double allowance, double *law,
                             double *error);

/* Also gives the density of absorption at the end. */
cf_status cf_leap(dual_chain *chain, double duration, double tolerance, double *law, double *error,
                  double *density);

#endif
