/* Conversions between states and their indices, or places, in a vector of the operator. */
#ifndef KRONECKER_STATES_H
#define KRONECKER_STATES_H

#include "kronecker/blocks.h"

/* A state's place, on the rank that holds it. */
typedef struct {
    int rank;
    size_t place;
} block_address;

block_address cf_blocks_locate(const block_chain *blocks, const chain_state *state);

/* The place of every row of the chain, on one rank. */
cf_status cf_blocks_places(arena *owner, const block_chain *blocks, const cf_chain *chain,
                           size_t **places);

/* Every head as a list of runs, from start[head]. The first run is not one: it holds the two tagged
 * sizes. */
typedef struct {
    const block_chain *blocks;
    size_t *start;
    part_run *runs;
    uint16_t *clusters; /* by head: the number of untagged clusters */
    /* Work arrays for census.c. */
    double *plain_sums;
    double_double *sums;
} block_states;

cf_status cf_block_states_create(arena *owner, const block_chain *blocks, block_states *states);

/* The state at one of this rank's places. */
void cf_block_states_at(const block_states *states, size_t place, chain_state *state);

typedef void placed_visitor(void *data, size_t place, const chain_state *state);

/* Visits the states of one task, in order. */
void cf_block_states_visit(const block_states *states, size_t task, placed_visitor *visit,
                           void *data);

/* ---- census.c: functions of the counts of untagged clusters, in one pass over a vector
 * -------- */

/* What the sums of a census may lose to rounding, as a share of the sums of the magnitudes. */
#define CENSUS_ROUNDING (2200 * ROUNDOFF)

/* A part of cf_block_states_create. */
cf_status cf_block_census_prepare(arena *owner, block_states *states);

static inline size_t census_size(const rate_table *rates) {
    return (size_t)rates->particles + 2 * (size_t)rates->max_size;
}

/* Sums values over all states and ranks, in three ways that follow one another in
 * `sums`: by K, from 1 to N; times the count of each size, from 1 to M; and by the largest size,
 * from 1 to M. */
cf_status cf_block_census(const block_states *states, const double *values, double *sums);

#endif
