/* The heart of the kernel: sum = (R X) for a strip of LANES rows, held column by column so that
 * each row is a lane. blocks.h gives the algebra. */
#ifndef CHAIN_BLOCKS_GATHER_H
#define CHAIN_BLOCKS_GATHER_H

#include "chain/blocks/blocks.h"
#include "chain/blocks/vector.h"

typedef struct {
    const block_chain *blocks;
    int side, tail_group, head_group;
    uint32_t first_tail, first_head;
    int rows;
    size_t columns;
    size_t start; /* of its first row, within the side */
    vector *sum, *buffer;
} strip;

/* One move of the tail: for each lane, the source row and its factor of the rate. */
typedef struct {
    indices offset; /* within the source block */
    vector rate;
    vector followed; /* the source tails' share, where the term is scaled */
} layer;

/* One term, as it applies to a strip. */
typedef struct {
    const head_edge *edges, *end;
    edge_end own_end, source_end;
    const real *rates;  /* by label */
    const real *values; /* of the source block */
    size_t columns;
    const double *followed; /* by source column, where the term is scaled */
    int layer_count;
    layer layers[MOST_MOVES];
} source_term;

INLINE strip strip_at(const block_chain *blocks, const block_tile *tile, int side, int row,
                      void *workspace) {
    const int heads = blocks_head_group(blocks, side, tile->group);
    const size_t columns = factor_group_size(&blocks->heads, heads);
    const uint32_t tail = tile->first + (uint32_t)row;
    return (strip){
        .blocks = blocks,
        .side = side,
        .tail_group = tile->group,
        .head_group = heads,
        .first_tail = tail,
        .first_head = blocks->heads.first[heads],
        .rows = tile->rows - row < LANES ? tile->rows - row : LANES,
        .columns = columns,
        .start = blocks_row_start(blocks, side, tile->group, tail) - blocks->own_start[side],
        .sum = workspace,
        .buffer = (vector *)workspace + blocks->most_columns,
    };
}

/* The rows of the block that a term reads. */
typedef struct {
    uint32_t first_tail;
    size_t columns;
    const uint32_t *row_offset; /* by tail, in place of those two; or NULL */
} source_block;

/* Takes `lost` parts from each lane's tail, and then gives it `gained`. The rate counts the ways to
 * take them; transposed, it counts the ways to take the new ones back. An idle lane reads the
 * block's first row, at rate 0. Returns whether any lane can move. */
INLINE bool move_tails(const strip *out, const tail_move *move, int lost, int gained,
                       bool transposed, const source_block *block, layer *into) {
    const block_chain *blocks = out->blocks;
    const size_t stride = blocks->tail_stride;
    const size_t from[2] = {(size_t)(move->lost[0] - 1) * stride,
                            (size_t)(move->lost[1] - 1) * stride};
    const size_t to[2] = {(size_t)(move->gained[0] - 1) * stride,
                          (size_t)(move->gained[1] - 1) * stride};
    vector ways = where(first_lanes((size_t)out->rows), (vector){0} + 1);
    for (int which = 0; which < lost; which++) {
        ways *= load_counts(blocks->parts + from[which] + out->first_tail) -
                (real)(which == 1 && from[0] == from[1]);
    }
    const real unit = (real)(transposed ? move->reverse_rate : move->rate);
    if (!any_lane(ways > 0) || unit == 0) {
        return false;
    }
    vector back = where(ways > 0, (vector){0} + 1);
    for (int which = 0; transposed && which < gained; which++) {
        back *= load_counts(blocks->parts + to[which] + out->first_tail) +
                (real)(1 + (which == 1 && to[0] == to[1]));
    }
    into->rate = unit * (transposed ? back : ways);
    /* An impossible step gives tail 0, which is safe to look up further. */
    indices tails = (indices){EACH_LANE(LANE_NUMBER, 0)} + out->first_tail;
    for (int which = 0; which < lost + gained; which++) {
        const uint32_t *table = which < lost ? blocks->without_part + from[which]
                                             : blocks->with_part + to[which - lost];
        tails = which == 0 ? load_indices(table + out->first_tail) : look_up(table, tails);
    }
    into->offset =
        (indices) __builtin_convertvector(ways > 0, indices) &
        (block->row_offset != NULL ? look_up(block->row_offset, tails)
                                   : (tails - block->first_tail) * (uint32_t)block->columns);
    return true;
}

/* Each shape of move gets a loop of its own. */
INLINE bool find_layer(const strip *out, const tail_move *move, bool transposed,
                       const source_block *block, layer *into) {
    const int lost = (move->lost[0] > 0) + (move->lost[1] > 0);
    const int gained = (move->gained[0] > 0) + (move->gained[1] > 0);
#define SHAPE(lost_parts, gained_parts)                                                            \
    case 3 * (lost_parts) + (gained_parts):                                                        \
        return move_tails(out, move, lost_parts, gained_parts, transposed, block, into)
    switch (3 * lost + gained) {
        SHAPE(0, 1);
        SHAPE(0, 2);
        SHAPE(1, 0);
        SHAPE(1, 2);
        SHAPE(2, 0);
        SHAPE(2, 1);
    default:
        return move_tails(out, move, 0, 0, transposed, block, into);
    }
#undef SHAPE
}

INLINE void find_edges(const strip *out, const block_term *term, int source_heads, bool transposed,
                       source_term *found) {
    const block_chain *blocks = out->blocks;
    const size_t list =
        blocks_edge_list(blocks, term->merge ? out->head_group : source_heads, term->shift);
    found->edges = blocks->edges + blocks->edge_start[list];
    found->end = blocks->edges + blocks->edge_start[list + 1];
    found->own_end = term->merge ? EDGE_BEFORE_MERGE : EDGE_AFTER_MERGE;
    found->source_end = term->merge ? EDGE_AFTER_MERGE : EDGE_BEFORE_MERGE;
#ifdef KERNEL_FLOAT
    found->rates = blocks->single_label_rates[term->merge != transposed];
#else
    found->rates = blocks->label_rates[term->merge != transposed];
#endif
}

/* Returns false if the term adds nothing to the strip. */
INLINE bool find_sources(const strip *out, int which, const real *source, bool transposed,
                         source_term *found) {
    const block_chain *blocks = out->blocks;
    const block_term *term = &blocks->terms[which];
    const int group = blocks_source_group(blocks, term, out->tail_group);
    if (group < 0) {
        return false;
    }
    const int heads = blocks_head_group(blocks, !out->side, group);
    find_edges(out, term, heads, transposed, found);
    if (term->has_edges && found->edges == found->end) {
        return false;
    }
    found->columns = factor_group_size(&blocks->heads, heads);
    found->followed =
        which < blocks->scaled_terms ? blocks->followed.head + blocks->heads.first[heads] : NULL;
    found->layer_count = 0;
    const source_block block = {blocks->tails.first[group], found->columns,
                                blocks->row_offset[!out->side]};
    found->values =
        source + (block.row_offset != NULL ? 0 : blocks->block_start[!out->side][group]);
    for (const tail_move *move = term->moves; move < term->moves + term->move_count; move++) {
        layer *next = &found->layers[found->layer_count];
        found->layer_count += find_layer(out, move, transposed, &block, next);
        if (found->followed != NULL) {
            next->followed =
                load_doubles(blocks->followed.tail + out->first_tail) + (real)move->followed_change;
        }
    }
    return found->layer_count > 0;
}

/* U X for LANES columns, transposed. */
INLINE void combine_rows(const source_term *term, size_t column, vector rows[LANES]) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        rows[lane] = (vector){0};
    }
    const real *values = term->values + column;
    const layer *end = term->layers + term->layer_count;
    if (term->followed == NULL) {
        for (const layer *move = term->layers; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * load(values + move->offset[lane]);
            }
        }
    } else {
        const vector of_head = load_doubles(term->followed + column);
        for (const layer *move = term->layers; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * (of_head + move->followed[lane]) *
                              load(values + move->offset[lane]);
            }
        }
    }
    transpose(rows);
}

INLINE void buffer_columns(const source_term *term, size_t column, vector *buffer) {
    vector rows[LANES];
    combine_rows(term, column, rows);
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        buffer[column + (size_t)lane] = rows[lane];
    }
}

/* A head's place in bytes, by one rotation and one mask: this is the innermost loop. */
INLINE size_t offset_of(head_edge edge, edge_end end) {
    const int scale = __builtin_ctz(VECTOR_BYTES);
    const unsigned turn = (unsigned)((int)end - scale) & 63;
    return (edge >> turn | edge << (64 - turn)) & (((1U << EDGE_HEAD_BITS) - 1) << scale);
}

/* sum += buffer V^T */
INLINE void combine_columns(const source_term *term, edge_end own_end, edge_end source_end,
                            const vector *restrict buffer, vector *restrict sum) {
    const real *rates = term->rates;
    const head_edge *end = term->end;
#pragma GCC unroll 4
    for (const head_edge *next = term->edges; next < end; next++) {
        const head_edge edge = *next;
        *(vector *)((char *)sum + offset_of(edge, own_end)) +=
            rates[edge_label(edge)] *
            *(const vector *)((const char *)buffer + offset_of(edge, source_end));
    }
}

INLINE void add_term(const strip *out, const block_term *kind, const source_term *term) {
    if (!kind->has_edges) {
        for (size_t column = 0; column < term->columns; column += LANES) {
            vector rows[LANES];
            combine_rows(term, column, rows);
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                out->sum[column + (size_t)lane] += rows[lane];
            }
        }
        return;
    }
    if (kind->merge && kind->shift > out->blocks->cut) {
        /* Only the heads that hold the new part are read, and they come in order. */
        size_t ready = 0;
        for (const head_edge *edge = term->edges; edge < term->end; edge++) {
            if (edge_head(*edge, EDGE_AFTER_MERGE) >= ready) {
                const size_t column = edge_head(*edge, EDGE_AFTER_MERGE);
                buffer_columns(term, column, out->buffer);
                ready = column + LANES;
            }
        }
    } else {
        for (size_t column = 0; column < term->columns; column += LANES) {
            buffer_columns(term, column, out->buffer);
        }
    }
    if (kind->merge) {
        combine_columns(term, EDGE_BEFORE_MERGE, EDGE_AFTER_MERGE, out->buffer, out->sum);
    } else {
        combine_columns(term, EDGE_AFTER_MERGE, EDGE_BEFORE_MERGE, out->buffer, out->sum);
    }
}

INLINE void clear_columns(const strip *out, vector *columns) {
    memset(columns, 0, (out->columns + LANES - 1) / LANES * LANES * sizeof *columns);
}

/* The scaled terms of a lumped chain end with a division by the state's own followed pairs. */
INLINE void divide_by_followed(const strip *out, vector *columns) {
    const block_form *followed = &out->blocks->followed;
    const vector of_tails = load_doubles(followed->tail + out->first_tail);
    for (size_t column = 0; column < out->columns; column++) {
        columns[column] *= reciprocal(of_tails + (real)followed->head[out->first_head + column]);
    }
}

static void gather(const strip *out, const real *source, bool transposed) {
    const block_chain *blocks = out->blocks;
    clear_columns(out, out->sum);
    for (int which = 0; which < blocks->term_count; which++) {
        source_term term;
        if (find_sources(out, which, source, transposed, &term)) {
            add_term(out, &blocks->terms[which], &term);
        }
        if (which + 1 == blocks->scaled_terms) {
            divide_by_followed(out, out->sum);
        }
    }
}

#endif
