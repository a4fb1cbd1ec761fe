/* The reference laws of the reduced chain: section 1 of docs/methods/reduced.md.
 *
 * On the level of K clusters, the reference is the law of K independent sizes with weights w_x,
 * given that they add up to N. Any positive weights define a reduced chain. The nearer they are to
 * the true law, the fewer functions it needs. */
#ifndef REDUCED_REFERENCE_H
#define REDUCED_REFERENCE_H

#include "model/model.h"
#include "partition/partition.h"

/* K alone is a Markov chain if C(i, j) = base + slope (i + j), and a cluster of size x splits at
 * the rate split (x - 1). */
typedef struct {
    bool holds;
    double base, slope, split;
} markov_rates;

markov_rates cf_markov_rates(const cf_model *model);

typedef struct {
    const cf_model *model;
    const double **logs; /* by K: log w_x, at x = 1 ... M */
    /* A law that is the reference within each level stays so, under this model. */
    bool is_preserved;
    markov_rates markov;
} reference_law;

/* For a process that begins in `start`; or for the steady state, if that is NULL. */
cf_status cf_reference_create(arena *owner, const cf_model *model, const partition *start,
                              reference_law *reference);

/* mass_action.c. Follows the deterministic equations from the start, and gives each level that they
 * pass their counts as its weights. `settled` gets the logarithms of their last counts, unless it
 * is NULL. */
cf_status cf_mass_action_follow(arena *owner, const cf_model *model, const partition *start,
                                const double **logs, const double **settled);

#endif
