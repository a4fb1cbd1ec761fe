#include "kronecker/heads_with_part.h"

#include "base/minmax.h"

static size_t list_of_part(const head_index *index, int group, int size) {
    return (size_t)group * index->lists_per_group + (size_t)size;
}

static size_t list_of_tags(const head_index *index, int group, const int tagged[2]) {
    return list_of_part(index, group, index->blocks->rates.max_size + 1) +
           tags_place_of(index->blocks->sizes, tagged[0], tagged[1]);
}

static head_list read_list(const head_index *index, size_t list) {
    return (head_list){index->entries + index->start[list],
                       index->start[list + 1] - index->start[list]};
}

head_list cf_heads_with_part(const head_index *index, int group, int size) {
    return read_list(index, list_of_part(index, group, size));
}

head_list cf_heads_with_tags(const head_index *index, int group, int size, int partner) {
    return read_list(index, list_of_tags(index, group, (int[]){size, partner}));
}

/* Stores the length of list k in start[k + 2]. `bare` counts the heads with no tagged clusters. */
static void measure_group(const head_index *index, const factor *bare, int group) {
    const factor *heads = &index->blocks->heads;
    const int mass = group / 2;
    const int parity = group % 2;
    for (int size = heads->leading; size <= smaller(mass, heads->max_size); size++) {
        index->start[list_of_part(index, group, size) + 2] =
            factor_group_size(heads, factor_group(mass - size, !parity));
    }
    for (int tagged[2] = {0, 0};
         tags_next((tag_space){heads->tags, mass, heads->max_size}, tagged);) {
        index->start[list_of_tags(index, group, tagged) + 2] =
            factor_group_size(bare, factor_group(mass - tagged[0] - tagged[1], parity));
    }
}

/* start[k + 1] is the next free entry of list k, so it ends as the start of list k + 1. */
static void enter_head(void *data, uint32_t member, int mass, int parity,
                       const chain_state *state) {
    const head_index *index = data;
    const int group = factor_group(mass, parity);
    const uint32_t place = member - index->blocks->heads.first[group];
    size_t *next = index->start + 1;
    for (const part_run *run = state->rest.runs; run < state->rest.runs + state->rest.distinct;
         run++) {
        index->entries[next[list_of_part(index, group, run->size)]++] =
            (listed_head){place, (uint32_t)run->count};
    }
    if (state->tagged[0] > 0) {
        index->entries[next[list_of_tags(index, group, state->tagged)]++] = (listed_head){place, 1};
    }
}

cf_status cf_head_index_create(arena *owner, const block_chain *blocks, head_index *index) {
    const int groups = factor_group(blocks->rates.particles + 1, 0);
    *index = (head_index){blocks, (size_t)blocks->rates.max_size + 1 + blocks->interface.classes};
    const size_t lists = list_of_part(index, groups, 0);
    factor bare = blocks->heads;
    bare.tags = 0;
    index->start = NEW(owner, size_t, lists + 2);
    TRY(cf_factor_count(owner, &bare));
    for (int group = 0; group < groups; group++) {
        measure_group(index, &bare, group);
    }
    for (size_t list = 1; list < lists + 2; list++) {
        index->start[list] += index->start[list - 1];
    }
    index->entries = NEW(owner, listed_head, index->start[lists + 1]);
    TRY(owner->status);
    return cf_factor_visit(owner->context, &blocks->heads, enter_head, index);
}
