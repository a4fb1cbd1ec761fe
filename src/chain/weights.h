/* The steady-state weight of a state under detailed balance, up to a constant. */
#ifndef CHAIN_WEIGHTS_H
#define CHAIN_WEIGHTS_H

#include "chain/chain.h"

/* w_i^m / m! for each size i and multiplicity m. */
typedef struct {
    size_t *first;
    wide *powers;
} weight_table;

/* Without detailed balance the weights are only a guide: each w_n is that at which clusters of size
 * n would form as often as they split, or 1 if they do not do both. */
cf_status cf_weights_tabulate(arena *owner, const cf_model *model, weight_table *table);

/* The product formula, times the ways to place the tagged particles. It omits the followed pairs of
 * a lumped chain, so that a state's weight is its head's times its tail's. */
wide cf_weights_product(const weight_table *table, cf_chain_kind kind, const chain_state *state);

/* The same, with the followed pairs. */
wide cf_weights_of_state(const weight_table *table, cf_chain_kind kind, const chain_state *state);

/* The ways to place an ordered pair of particles in a state, given its whole configuration. */
double cf_weights_placings(cf_chain_kind kind, const chain_state *state, const partition *whole);

/* p* for every row (pi for the configuration chain), by the product formula. */
cf_status cf_weights_fill(cf_context *context, const cf_chain *chain, double *weights);

#endif
