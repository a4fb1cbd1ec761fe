/* A sequence of trial spaces with more and more monomials, within an allowance of work. */
#ifndef RITZ_POLYNOMIAL_REFINEMENT_H
#define RITZ_POLYNOMIAL_REFINEMENT_H

#include "ritz/polynomial/galerkin.h"

typedef struct {
    arena *memory;
    class_table classes;
    poisson_law law;
    double *scales;
    sum_family sums;
    double survey_penalty; /* it keeps out of the sums whatever the classes hardly see */
    int level;             /* on the last rung; 0 before the first, which has the constant alone */
    double left;           /* work */
} trial_ladder;

cf_status cf_ladder_create(arena *owner, const coarse_space *space, const double *rough_times,
                           double seconds, trial_ladder *ladder);

/* What a rung would cost its user; infinity, if it does not fit in memory. */
typedef double rung_cost(const void *data, const polynomial_trial *trial);

/* The next trial, with no coefficients yet; or a smaller one, if only that can be afforded. With
 * none, `found` is false. */
cf_status cf_ladder_climb(arena *owner, trial_ladder *ladder, rung_cost *cost, const void *data,
                          polynomial_trial *trial, bool *found);

#endif
