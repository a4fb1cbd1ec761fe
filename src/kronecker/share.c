/* Shares the tiles among ranks, and a rank's tiles among tasks. */
#include "kronecker/blocks.h"
#include "markov/communicator.h"

#include <string.h>

static double columns_of(const block_chain *blocks, const block_tile *tile) {
    const int heads = blocks_head_group(blocks, 0, tile->group);
    return (double)factor_group_size(&blocks->heads, heads) +
           factor_group_size(&blocks->heads, heads ^ 1);
}

typedef double tile_cost(const block_chain *blocks, const block_tile *tile);

/* A tile's work on a thread, in columns. Finding its source rows costs about 64 columns. */
static double thread_cost(const block_chain *blocks, const block_tile *tile) {
    return columns_of(blocks, tile) + 4.0 * TILE_ROWS;
}

/* Its cost to a rank, in states: a compromise between memory and time. A block's edges take memory,
 * and starting a row takes time. */
static double rank_cost(const block_chain *blocks, const block_tile *tile) {
    const double edges = tile->first == blocks->tails.first[tile->group] ? 2 : 0;
    return columns_of(blocks, tile) * (tile->rows + edges) + 16.0 * tile->rows;
}

static double total_cost(const block_chain *blocks, size_t tiles, tile_cost *cost) {
    double total = 0;
    for (size_t tile = 0; tile < tiles; tile++) {
        total += cost(blocks, &blocks->tiles[tile]);
    }
    return total;
}

/* Gives each rank consecutive tiles of about equal cost, perhaps none, and drops the other ranks'
 * tiles. */
static cf_status keep_own_tiles(arena *owner, size_t *tiles, block_chain *blocks) {
    const int ranks = rank_count(owner->context);
    const int own = ranks > 1 ? owner->context->communicator->rank : 0;
    const double share = total_cost(blocks, *tiles, rank_cost) / ranks;
    size_t *first = NEW(owner, size_t, ranks + 1);
    blocks->rank_start[0] = NEW(owner, size_t, ranks + 1);
    blocks->rank_start[1] = NEW(owner, size_t, ranks + 1);
    TRY(owner->status);
    double filled = 0;
    for (int rank = 1; rank <= ranks; rank++) {
        size_t next = first[rank - 1];
        for (; next < *tiles && (filled < rank * share || rank == ranks); next++) {
            filled += rank_cost(blocks, &blocks->tiles[next]);
        }
        first[rank] = next;
        for (int parity = 0; parity < 2; parity++) {
            blocks->rank_start[parity][rank] =
                next < *tiles ? blocks_row_start(blocks, parity, blocks->tiles[next].group,
                                                 blocks->tiles[next].first)
                              : blocks->interface.size[parity];
        }
    }
    for (int parity = 0; parity < 2; parity++) {
        blocks->own_start[parity] = blocks->rank_start[parity][own];
        blocks->interface.size[parity] =
            blocks->rank_start[parity][own + 1] - blocks->own_start[parity];
    }
    *tiles = first[own + 1] - first[own];
    if (*tiles > 0) {
        memmove(blocks->tiles, blocks->tiles + first[own], *tiles * sizeof *blocks->tiles);
        blocks->own_tails[0] = blocks->tiles[0].first;
        blocks->own_tails[1] =
            blocks->tiles[*tiles - 1].first + (uint32_t)blocks->tiles[*tiles - 1].rows;
    }
    return CF_OK;
}

cf_status cf_blocks_share_out(arena *owner, size_t tiles, block_chain *blocks) {
    bipartite_chain *self = &blocks->interface;
    TRY(keep_own_tiles(owner, &tiles, blocks));
    const double overhead = 500 + (double)self->classes; /* to start a task and add up its sums */
    const double share = fmax(total_cost(blocks, tiles, thread_cost) / (MOST_TASKS - 1), overhead);
    blocks->task_start = NEW(owner, size_t, MOST_TASKS + 2);
    TRY(owner->status);
    double filled = 0;
    for (size_t tile = 0; tile < tiles; tile++) {
        blocks->tiles[tile].task = (uint32_t)self->tasks;
        filled += thread_cost(blocks, &blocks->tiles[tile]);
        if (filled >= share || tile + 1 == tiles) {
            blocks->task_start[++self->tasks] = tile + 1;
            filled = 0;
        }
    }
    const double product_cost = 5 * (double)(self->size[0] + self->size[1]); /* nanoseconds */
    self->threads = cf_context_threads_for(owner->context, product_cost);
    blocks->task_sums = NEW(owner, bipartite_sums, self->tasks);
    blocks->task_class_sums = NEW(owner, double, self->tasks * self->classes);
    blocks->workspace =
        NEW(owner, double, (size_t)self->threads *blocks_workspace_doubles(blocks->most_columns));
    return owner->status;
}

/* Returns false if the tail lacks a part that the move takes. */
static bool move_tail(const block_chain *blocks, const tail_move *move, uint32_t *tail) {
    for (int which = 0; which < 2 && move->lost[which] > 0; which++) {
        const size_t place = (size_t)(move->lost[which] - 1) * blocks->tail_stride + *tail;
        if (blocks->parts[place] == 0) {
            return false;
        }
        *tail = blocks->without_part[place];
    }
    for (int which = 0; which < 2 && move->gained[which] > 0; which++) {
        *tail = blocks->with_part[(size_t)(move->gained[which] - 1) * blocks->tail_stride + *tail];
    }
    return true;
}

static void visit_term(const block_chain *blocks, const block_tile *tile, const block_term *term,
                       source_visitor *visit, void *data) {
    const int group = blocks_source_group(blocks, term, tile->group);
    if (group < 0 || (blocks->tails.first[group] >= blocks->own_tails[0] &&
                      blocks->tails.first[group + 1] <= blocks->own_tails[1])) {
        return;
    }
    for (const tail_move *move = term->moves; move < term->moves + term->move_count; move++) {
        for (uint32_t row = 0; row < (uint32_t)tile->rows; row++) {
            uint32_t tail = tile->first + row;
            if (move_tail(blocks, move, &tail) && !blocks_owns_tail(blocks, tail)) {
                visit(data, group, tail);
            }
        }
    }
}

void cf_blocks_visit_sources(const block_chain *blocks, size_t task, source_visitor *visit,
                             void *data) {
    for (size_t tile = blocks->task_start[task]; tile < blocks->task_start[task + 1]; tile++) {
        for (int term = 0; term < blocks->term_count; term++) {
            visit_term(blocks, &blocks->tiles[tile], &blocks->terms[term], visit, data);
        }
    }
}
