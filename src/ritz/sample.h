/* A fixed sample of the states, for weighted sums over them. */
#ifndef RITZ_SAMPLE_H
#define RITZ_SAMPLE_H

#include "kronecker/blocks.h"

typedef struct {
    int tail_mass;
    uint32_t head, tail;
    double weight; /* in a sum over the sample */
} block_draw;

cf_status cf_blocks_sample(cf_context *context, const block_chain *blocks, size_t count,
                           block_draw *draws);

void cf_blocks_drawn_state(const block_chain *blocks, const block_draw *draw, chain_state *state);

#endif
