/* The tables that add a part to a tail and remove one. Every move of U is composed from them. */
#include "kronecker/blocks.h"

enum {
    /* A whole cache line for each group, since threads count in neighbouring ones. */
    COUNTERS = 16
};
_Static_assert((int)MOST_CUT <= (int)COUNTERS, "a counter for each size");

typedef struct {
    const block_chain *blocks;
    uint32_t *seen; /* by group and size - 1: the tails so far that hold such a part */
} indexing;

/* Removing a part keeps the order, so the n-th tail with that part becomes the n-th of the lighter
 * group. */
static void index_tail(void *data, uint32_t member, int mass, int parity,
                       const chain_state *state) {
    const indexing *work = data;
    const block_chain *blocks = work->blocks;
    uint32_t *seen = work->seen + (size_t)factor_group(mass, parity) * COUNTERS;
    for (int run = 0; run < state->rest.distinct; run++) {
        const int size = state->rest.runs[run].size;
        const uint32_t without =
            blocks->tails.first[factor_group(mass - size, !parity)] + seen[size - 1]++;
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
    SCRATCH(scratch, owner->context);
    const size_t groups = (size_t)factor_group(blocks->rates.particles + 1, 0);
    indexing work = {blocks, NEW(&scratch, uint32_t, groups * COUNTERS)};
    TRY(scratch.status);
    return cf_factor_visit(owner->context, &blocks->tails, index_tail, &work);
}
