/* The tables "add a part" and "remove a part", from which every move of a tail is composed. */
#include "chain/blocks/blocks.h"

static void index_tail(void *data, uint32_t member, int mass, int parity,
                       const chain_state *state) {
    const block_chain *blocks = data;
    const factor *tails = &blocks->tails;
    chain_state less;
    less.tagged[0] = less.tagged[1] = 0;
    for (int run = 0; run < state->rest.distinct; run++) {
        const int size = state->rest.runs[run].size;
        cf_partition_copy(&state->rest, &less.rest);
        cf_partition_change(size, -1, &less.rest);
        const uint32_t without = tails->first[factor_group(mass - size, !parity)] +
                                 cf_factor_place(tails, &less, mass - size, !parity);
        const size_t table = (size_t)(size - 1) * blocks->tail_stride;
        blocks->parts[table + member] = (uint16_t)state->rest.runs[run].count;
        blocks->without_part[table + member] = without;
        blocks->with_part[table + without] = member;
    }
}

cf_status cf_blocks_index_tails(arena *owner, block_chain *blocks) {
    const size_t entries = (size_t)blocks->cut * blocks->tail_stride;
    blocks->with_part = NEW(owner, uint32_t, entries);
    blocks->without_part = NEW(owner, uint32_t, entries);
    blocks->parts = NEW(owner, uint16_t, entries);
    TRY(owner->status);
    return cf_factor_visit(owner->context, &blocks->tails, index_tail, blocks);
}
