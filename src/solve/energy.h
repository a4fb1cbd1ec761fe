/* The average time to absorption under detailed balance, by conjugate gradients, with a bound.
 *
 * For any trial f with r = 1 - A f, the average of the true times is L + <r, A^-1 r>, where
 * L = <1, f> + <f, r>; and 0 <= <r, A^-1 r> <= <r^2, g / Ag> for any g > 0 with Ag > 0. It is also
 * at most <r, r> times any bound on the norm of A^-1. */
#ifndef SOLVE_ENERGY_H
#define SOLVE_ENERGY_H

#include "base/arena.h"
#include "base/bipartite.h"
#include "base/twofold.h"
#include "solve/inverse.h"

/* The chain seen on its classes alone: its Galerkin projection. */
typedef struct {
    const double *weight, *time; /* of each class */
    inverse *factors;            /* of the projected matrix; NULL does without corrections */
    double inverse_absorption;   /* about the average of 1 / A1; infinite if A1 can be 0 */
    double inverse_norm;         /* bounds the norm of A^-1; may be infinite */
} coarse_chain;

typedef struct {
    bipartite_chain *chain;
    coarse_chain coarse;
    double tolerance; /* relative */
    bool single;      /* find the corrections to f in floats */
    const char *stage;
} energy_problem;

typedef struct {
    double value, error;
    int iterations;
} energy_solution;

double cf_energy_bytes(double states, bool single);

cf_status cf_energy_solve(const energy_problem *problem, energy_solution *solution);

/* Weighted sums over states. `slack` is |r| plus the bound on its rounding. */
typedef enum {
    SUM_WEIGHT,
    SUM_VALUE,         /* f + f r */
    SUM_ROUNDING,      /* f times the rounding of r */
    SUM_SLACK,         /* slack^2 */
    SUM_BY_ABSORPTION, /* slack^2 / A1 */
    SUM_BY_TRIAL,      /* slack^2 f / Af */
    ENERGY_SUMS
} energy_sum;

typedef struct {
    twofold sums[ENERGY_SUMS];
    double deficit; /* the largest 1 - Af, rounding included */
} energy_tally;

typedef struct {
    energy_tally *tallies; /* by task */
    void *residual;        /* gets scale * r / d on side 0 */
    double scale;
    bool single;
} energy_survey;

/* A bipartite_visitor, for an energy_survey. */
SIMD_DECLARE(bipartite_visitor, cf_energy_visit);

/* trial += step * direction */
typedef struct {
    double step;
    bool last; /* of its round */
    bool single;
    double *trial;
    const void *direction;
} energy_update;

typedef void energy_updater(const energy_update *update, size_t first, size_t end);
SIMD_DECLARE(energy_updater, cf_energy_advance);

#endif
