/* P = s (s + A)^-1, or its transpose, for a shift s > 0.
 *
 * P is the chain looked at after an exponential time of mean 1 / s. It maps a rate l to
 * s / (s + l), so it resolves the rates near s however fast the fastest are. */
#ifndef SOLVE_LINEAR_RESOLVENT_H
#define SOLVE_LINEAR_RESOLVENT_H

#include "markov/generator.h"

typedef struct resolvent resolvent;

typedef struct {
    double shift;
    bool transposed;
    /* For a whole chain in detailed balance: the vectors' mean rate of exit, which lets conjugate
     * gradients run without the matrix where the shift is not far below it. Otherwise 0. */
    double balanced_exit;
    double tolerance; /* relative to the size of the vector */
} resolvent_request;

cf_status cf_resolvent_create(arena *owner, generator *chain, const resolvent_request *request,
                              resolvent **made);

/* y = P x. x may have either sign, and y may be x. `error`, unless NULL, gets a bound: entry by
 * entry from a matrix, and in the norm of the weights from conjugate gradients. */
cf_status cf_resolvent_apply(resolvent *self, const double *x, double *y, double *error);

/* With a matrix: the largest error of an entry so far, as a share of that entry of P |x|. */
double cf_resolvent_error(const resolvent *self);

#endif
