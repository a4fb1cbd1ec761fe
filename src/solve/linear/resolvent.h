/* P = s (s + A)^-1, or its transpose, for a shift s > 0.
 *
 * P is the chain looked at after an exponential time of mean 1 / s. It maps a rate l to
 * s / (s + l), so it resolves the rates near s however fast the fastest are. */
#ifndef SOLVE_LINEAR_RESOLVENT_H
#define SOLVE_LINEAR_RESOLVENT_H

#include "solve/linear/linear.h"

typedef struct {
    const generator *chain;
    double shift;
    double error; /* the largest so far of any entry, as a share of that entry of P |x| */
    linear_solver *solver;
    double *vectors;
} resolvent;

cf_status cf_resolvent_create(arena *owner, generator *chain, double shift, bool transposed,
                              double tolerance, resolvent *made);

/* y = P x. x may have either sign, and y may be x. `error`, unless NULL, bounds the error of each
 * entry. Places that are not states are left as they are. */
cf_status cf_resolvent_apply(resolvent *self, const double *x, double *y, double *error);

#endif
