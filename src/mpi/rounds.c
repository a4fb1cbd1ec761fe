#include "mpi/rounds.h"

#include "markov/communicator.h"

#include <stdlib.h>

/* A remote row of the source vector. */
typedef struct {
    uint32_t tail, length;
    size_t start; /* among all the states of its parity */
} remote_row;

typedef struct {
    const block_chain *blocks;
    int source_parity;
    arena *scratch;
    bool *listed; /* by tail, in this round */
    remote_row *rows;
    size_t count, capacity;
    size_t entries;
} collection;

static void note_row(void *data, int group, uint32_t tail) {
    collection *wanted = data;
    const block_chain *blocks = wanted->blocks;
    if (wanted->listed[tail]) {
        return;
    }
    const uint32_t length =
        factor_group_size(&blocks->heads, blocks_head_group(blocks, wanted->source_parity, group));
    wanted->rows = cf_arena_grow(wanted->scratch, wanted->rows, wanted->count + 1,
                                 sizeof *wanted->rows, &wanted->capacity);
    if (length > 0 && wanted->scratch->status == CF_OK) {
        wanted->listed[tail] = true;
        wanted->rows[wanted->count++] = (remote_row){
            tail, length, blocks_row_start(blocks, wanted->source_parity, group, tail)};
        wanted->entries += length;
    }
}

static void forget_from(collection *wanted, size_t count) {
    while (wanted->count > count) {
        const remote_row *row = &wanted->rows[--wanted->count];
        wanted->listed[row->tail] = false;
        wanted->entries -= row->length;
    }
}

/* Takes tasks from the round's first until the next would overfill it. */
static cf_status collect(collection *wanted, size_t most_entries, fetch_round *round) {
    const block_chain *blocks = wanted->blocks;
    forget_from(wanted, 0);
    for (round->end_task = round->first_task; round->end_task < blocks->interface.tasks;
         round->end_task++) {
        const size_t before = wanted->count;
        cf_blocks_visit_sources(blocks, round->end_task, note_row, wanted);
        if (wanted->entries > most_entries && round->end_task > round->first_task &&
            wanted->count > before) {
            forget_from(wanted, before);
            break;
        }
    }
    return wanted->scratch->status;
}

static int by_tail(const void *first, const void *second) {
    const remote_row *a = first;
    const remote_row *b = second;
    return a->tail < b->tail ? -1 : 1;
}

/* In order of the rows, so that the pages of a row lie together. Only counts without `pages`. */
static size_t list_pages(const collection *wanted, PetscSFNode *pages, landing *rows) {
    const size_t *rank_start = wanted->blocks->rank_start[wanted->source_parity];
    PetscSFNode last = {0, -1};
    size_t count = 0;
    for (size_t which = 0; which < wanted->count; which++) {
        const remote_row *row = &wanted->rows[which];
        while (row->start >= rank_start[last.rank + 1]) {
            last = (PetscSFNode){last.rank + 1, -1};
        }
        const size_t start = row->start - rank_start[last.rank];
        const PetscInt first = (PetscInt)(start / PAGE_ENTRIES);
        rows[which] =
            (landing){row->tail, (uint32_t)((count - (last.index == first)) * PAGE_ENTRIES +
                                            start % PAGE_ENTRIES)};
        for (PetscInt page = first + (last.index == first);
             page <= (PetscInt)((start + row->length - 1) / PAGE_ENTRIES); page++, count++) {
            last.index = page;
            if (pages != NULL) {
                pages[count] = last;
            }
        }
    }
    return count;
}

static cf_status lay_out(arena *owner, const collection *wanted, fetch_round *round) {
    if (wanted->count > 0) {
        qsort(wanted->rows, wanted->count, sizeof *wanted->rows, by_tail);
    }
    round->row_count = wanted->count;
    round->rows = NEW(owner, landing, wanted->count);
    TRY(owner->status);
    round->page_count = list_pages(wanted, NULL, round->rows);
    round->pages = NEW(owner, PetscSFNode, round->page_count);
    TRY(owner->status);
    (void)list_pages(wanted, round->pages, round->rows);
    return CF_OK;
}

cf_status rounds_plan(arena *owner, const block_chain *blocks, int parity, size_t most_entries,
                      fetch_plan *plan) {
    SCRATCH(scratch, owner->context);
    collection wanted = {blocks, !parity, &scratch, NEW(&scratch, bool, blocks->tail_stride)};
    size_t capacity = 0;
    TRY(scratch.status);
    *plan = (fetch_plan){0};
    for (size_t next = 0; allreduce_any(owner->context, next < blocks->interface.tasks);
         plan->count++) {
        plan->rounds =
            cf_arena_grow(owner, plan->rounds, plan->count + 1, sizeof *plan->rounds, &capacity);
        TRY(owner->status);
        fetch_round *round = &plan->rounds[plan->count];
        round->first_task = next;
        TRY(collect(&wanted, most_entries, round));
        TRY(lay_out(owner, &wanted, round));
        plan->most_pages =
            round->page_count > plan->most_pages ? round->page_count : plan->most_pages;
        next = round->end_task;
    }
    return CF_OK;
}
