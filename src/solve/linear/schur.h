/* Refinement on an operator. Every move changes side, so a correction solves the Schur complement
 *
 *     (I - T T) x_0 = r_0 / d + T (r_1 / d),
 *
 * by BiCGStab, with a coarse level as its preconditioner. T is R / d, or R^T / d. */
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

/* For each state, beside the vectors of refinement. */
double cf_schur_bytes(void);

#endif
