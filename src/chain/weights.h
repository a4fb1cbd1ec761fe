/* The steady-state weight of a state under detailed balance, up to a constant. */
#ifndef CHAIN_WEIGHTS_H
#define CHAIN_WEIGHTS_H

#include "chain/chain.h"

/* w_i^m / m! for each size i and multiplicity m. */
typedef struct {
    size_t *first;
    wide *powers;
} weight_table;

/* Without detailed balance it takes the nearest product law: the w_n at which clusters of each size
 * form as often as they split, or 1 for a size that does not do both. */
cf_status cf_weights_tabulate(arena *owner, const cf_model *model, weight_table *table);

/* The product formula, times the ways to place the tagged particles. It leaves out the followed
 * pairs of a lumped chain, so that the weight of a union of states is the product of theirs. */
wide cf_weights_product(const weight_table *table, cf_chain_kind kind, const chain_state *state);

/* The same, with the followed pairs. */
wide cf_weights_of_state(const weight_table *table, cf_chain_kind kind, const chain_state *state);

/* The ways to place an ordered pair of particles in a state, given its whole configuration. */
double cf_weights_placings(cf_chain_kind kind, const chain_state *state, const partition *whole);

/* p* for every row (pi for the configuration chain), by the product formula. */
cf_status cf_weights_fill(cf_context *context, const cf_chain *chain, double *weights);

#endif
