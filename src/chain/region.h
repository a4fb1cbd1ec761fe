/* The configurations in a box (condition.h) that do not meet a target, as an absorbing chain.
 *
 * They are enumerated directly and looked up by hashing, so a small region is cheap even where the
 * whole chain is too large to rank. The rows are still in the order of the ranks. */
#ifndef CHAIN_REGION_H
#define CHAIN_REGION_H

#include "chain/condition.h"
#include "chain/events.h"
#include "chain/keys.h"
#include "markov/sparse.h"

typedef struct {
    const cf_model *model;
    partition_box box;
    const condition *target;
    size_t size;
    rate_table rates;
    key_table table; /* whose keys go by row; assembly checks that none repeats */
} region;

/* Returns false to stop. */
typedef bool region_visitor(void *data, size_t row, const chain_state *state);

/* Visits the states in order; needs only the model, box and target. */
void cf_region_visit(const region *states, region_visitor *visit, void *data);

/* Sets the size, but stops counting past `most`. */
void cf_region_count(region *states, size_t most);

cf_status cf_region_assemble(arena *owner, region *states, sparse_chain *matrix);

/* Once assembled: the row of a configuration, or SPARSE_NONE. */
uint32_t cf_region_row(const region *states, const partition *parts);

#endif
