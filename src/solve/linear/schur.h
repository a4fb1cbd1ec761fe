/* The corrections and residuals of refine.h, for a matrix-free generator.
 *
 * With the jump matrix T, which is R / d or R^T / d, A x = r is (I - T) x = r / d. Every move
 * changes parity, so the odd states can be eliminated. BiCGStab solves the Schur complement
 *
 *     (I - T T) x_even = r_even / d + T (r_odd / d),
 *
 * preconditioned by coarse_level.h, and then x_odd = r_odd / d + T x_even. */
#ifndef SOLVE_LINEAR_SCHUR_H
#define SOLVE_LINEAR_SCHUR_H

#include "solve/linear/refine.h"

typedef struct {
    int iterations;
    bool too_stiff; /* for any iteration in doubles, as far as the coarse level can tell */
} schur_record;

/* The chain and the record must outlive the system. */
cf_status cf_schur_open(arena *owner, const generator *chain, bool transposed, schur_record *record,
                        refinable_system *system);

/* Its memory for each state, without the vectors of refinement. */
double cf_schur_bytes(void);

#endif
