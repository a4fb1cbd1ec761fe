#include "kronecker/states.h"

#include <string.h>

block_address cf_blocks_locate(const block_chain *blocks, const chain_state *state) {
    chain_state head;
    chain_state tail;
    memcpy(head.tagged, state->tagged, sizeof head.tagged);
    tail.tagged[0] = tail.tagged[1] = 0;
    cf_partition_first(0, &head.rest);
    cf_partition_first(0, &tail.rest);
    for (int run = 0; run < state->rest.distinct; run++) {
        const part_run parts = state->rest.runs[run];
        cf_partition_change(parts.size, parts.count,
                            parts.size > blocks->cut ? &head.rest : &tail.rest);
    }
    const int head_parity = cf_partition_clusters(&head.rest) % 2;
    const int tail_parity = cf_partition_clusters(&tail.rest) % 2;
    const int head_mass = blocks->rates.particles - tail.rest.total;
    const int parity = head_parity ^ tail_parity;
    const int group = factor_group(tail.rest.total, tail_parity);
    const uint32_t row = cf_factor_place(&blocks->tails, &tail, tail.rest.total, tail_parity);
    const size_t within =
        blocks_row_start(blocks, parity, group, blocks->tails.first[group] + row) +
        cf_factor_place(&blocks->heads, &head, head_mass, head_parity);
    int rank = 0;
    while (within >= blocks->rank_start[parity][rank + 1]) {
        rank++;
    }
    const size_t near = blocks->rank_start[0][rank + 1] - blocks->rank_start[0][rank];
    return (block_address){rank, (parity == 0 ? 0 : near + BIPARTITE_PADDING) + within -
                                     blocks->rank_start[parity][rank]};
}

typedef struct {
    const block_chain *blocks;
    size_t *places;
} placing;

static void place_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const placing *work = data;
    (void)list;
    work->places[row] = cf_blocks_locate(work->blocks, state).place;
}

cf_status cf_blocks_places(arena *owner, const block_chain *blocks, const cf_chain *chain,
                           size_t **places) {
    *places = NEW(owner, size_t, chain->count);
    TRY(owner->status);
    return cf_chain_visit(owner->context, chain, "ordering states", place_row,
                          &(placing){blocks, *places});
}

/* The first pass stores each head's length in start[head + 1]. The second stores its runs. */
static void write_head(void *data, uint32_t member, int mass, int parity,
                       const chain_state *state) {
    const block_states *states = data;
    const size_t distinct = (size_t)state->rest.distinct;
    (void)mass, (void)parity;
    if (states->runs == NULL) {
        states->start[member + 1] = distinct + 1;
        states->clusters[member] = (uint16_t)cf_partition_clusters(&state->rest);
        return;
    }
    part_run *runs = states->runs + states->start[member];
    runs[0] = (part_run){state->tagged[0], state->tagged[1]};
    memcpy(runs + 1, state->rest.runs, distinct * sizeof *runs);
}

cf_status cf_block_states_create(arena *owner, const block_chain *blocks, block_states *states) {
    const size_t heads = factor_members(&blocks->heads);
    *states =
        (block_states){blocks, NEW(owner, size_t, heads + 1), NULL, NEW(owner, uint16_t, heads)};
    TRY(cf_block_census_prepare(owner, states));
    TRY(cf_factor_visit(owner->context, &blocks->heads, write_head, states));
    for (size_t head = 0; head < heads; head++) {
        states->start[head + 1] += states->start[head];
    }
    states->runs = NEW(owner, part_run, states->start[heads]);
    TRY(owner->status);
    return cf_factor_visit(owner->context, &blocks->heads, write_head, states);
}

typedef struct {
    int mass, distinct;
    part_run runs[MOST_CUT];
} tail_parts;

static tail_parts read_tail(const block_chain *blocks, int group, uint32_t tail) {
    tail_parts written = {group / 2};
    for (int size = blocks->cut; size >= 1; size--) {
        const int count = blocks->parts[(size_t)(size - 1) * blocks->tail_stride + tail];
        written.runs[written.distinct] = (part_run){size, count};
        written.distinct += count > 0;
    }
    return written;
}

static void join(const block_states *states, size_t head, const tail_parts *tail,
                 chain_state *state) {
    const part_run *run = states->runs + states->start[head];
    const part_run *end = states->runs + states->start[head + 1];
    part_run *into = state->rest.runs;
    state->tagged[0] = run->size;
    state->tagged[1] = run->count;
    state->rest.total = states->blocks->rates.particles - run->size - run->count;
    while (++run < end) {
        *into++ = *run;
    }
    for (int which = 0; which < tail->distinct; which++) {
        *into++ = tail->runs[which];
    }
    state->rest.distinct = (int)(into - state->rest.runs);
}

void cf_block_states_at(const block_states *states, size_t place, chain_state *state) {
    const block_chain *blocks = states->blocks;
    const int parity = place >= bipartite_offset(&blocks->interface, 1);
    size_t low = 0;
    for (size_t high = blocks->task_start[blocks->interface.tasks]; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(blocks_tile_start(blocks, parity, &blocks->tiles[middle]) <= place ? &low : &high) =
            middle;
    }
    const block_tile *tile = &blocks->tiles[low];
    const int heads = blocks_head_group(blocks, parity, tile->group);
    const size_t columns = factor_group_size(&blocks->heads, heads);
    const size_t within = place - blocks_tile_start(blocks, parity, tile);
    const tail_parts tail =
        read_tail(blocks, tile->group, tile->first + (uint32_t)(within / columns));
    join(states, blocks->heads.first[heads] + within % columns, &tail, state);
}

void cf_block_states_visit(const block_states *states, size_t task, placed_visitor *visit,
                           void *data) {
    const block_chain *blocks = states->blocks;
    chain_state state;
    for (const block_tile *tile = blocks->tiles + blocks->task_start[task];
         tile < blocks->tiles + blocks->task_start[task + 1]; tile++) {
        for (int parity = 0; parity < 2; parity++) {
            const uint32_t *first =
                blocks->heads.first + blocks_head_group(blocks, parity, tile->group);
            size_t place = blocks_tile_start(blocks, parity, tile);
            for (uint32_t row = 0; row < (uint32_t)tile->rows; row++) {
                const tail_parts tail = read_tail(blocks, tile->group, tile->first + row);
                for (uint32_t head = first[0]; head < first[1]; head++) {
                    join(states, head, &tail, &state);
                    visit(data, place++, &state);
                }
            }
        }
    }
}
