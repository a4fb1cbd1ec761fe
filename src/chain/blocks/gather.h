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
    const real *row[LANES];
    real rate[LANES];
    real followed[LANES];
} layer;

/* One term, as it applies to a strip. */
typedef struct {
    const head_edge *edges, *end;
    edge_end own_end, source_end;
    const real *rates;      /* by label */
    size_t columns;         /* of the source block */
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
        .start = blocks->block_start[side][tile->group] +
                 (tail - blocks->tails.first[tile->group]) * columns,
        .sum = workspace,
        .buffer = (vector *)workspace + blocks->most_columns,
    };
}

/* Takes parts from each lane's tail, then gives it parts. The rate counts the ways to take them;
 * transposed, it counts the ways to take the new ones back. Returns whether any lane can move. */
INLINE bool move_tails(const strip *out, const tail_move *move, bool transposed,
                       uint32_t tails[LANES], real rate[LANES]) {
    const block_chain *blocks = out->blocks;
    uint32_t ways[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        tails[lane] = out->first_tail + (uint32_t)lane;
        ways[lane] = lane < out->rows;
    }
    for (int which = 0; which < 2 && move->lost[which] > 0; which++) {
        const size_t table = (size_t)(move->lost[which] - 1) * blocks->tail_stride;
        uint32_t any = 0;
        for (int lane = 0; lane < LANES; lane++) {
            const size_t entry =
                table + (which == 0 ? out->first_tail + (size_t)lane : tails[lane]);
            ways[lane] *= blocks->parts[entry];
            tails[lane] = blocks->without_part[entry];
            any |= ways[lane];
        }
        if (any == 0) {
            return false;
        }
    }
    for (int lane = 0; transposed && lane < LANES; lane++) {
        ways[lane] = ways[lane] > 0;
    }
    for (int which = 0; which < 2 && move->gained[which] > 0; which++) {
        const size_t table = (size_t)(move->gained[which] - 1) * blocks->tail_stride;
        for (int lane = 0; lane < LANES; lane++) {
            tails[lane] = blocks->with_part[table + tails[lane]];
        }
        for (int lane = 0; transposed && lane < LANES; lane++) {
            ways[lane] *= blocks->parts[table + tails[lane]];
        }
    }
    const real unit = (real)(transposed ? move->reverse_rate : move->rate);
    for (int lane = 0; lane < LANES; lane++) {
        rate[lane] = unit * (real)(int32_t)ways[lane];
    }
    return unit > 0;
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
    const int mass = out->tail_group / 2 + (term->merge ? -term->shift : term->shift);
    if (mass < 0 || mass > blocks->rates.particles) {
        return false;
    }
    const int group = factor_group(mass, (out->tail_group & 1) ^ !term->head_flips);
    const int heads = blocks_head_group(blocks, !out->side, group);
    find_edges(out, term, heads, transposed, found);
    if (term->has_edges && found->edges == found->end) {
        return false;
    }
    found->columns = factor_group_size(&blocks->heads, heads);
    found->followed =
        which < blocks->scaled_terms ? blocks->followed.head + blocks->heads.first[heads] : NULL;
    found->layer_count = 0;
    const real *block = source + blocks->block_start[!out->side][group];
    const uint32_t first = blocks->tails.first[group];
    for (int move = 0; move < term->move_count; move++) {
        layer *next = &found->layers[found->layer_count];
        uint32_t tails[LANES];
        if (!move_tails(out, &term->moves[move], transposed, tails, next->rate)) {
            continue;
        }
        /* An idle lane reads the block's first row, at rate 0. */
        for (int lane = 0; lane < LANES; lane++) {
            next->row[lane] =
                block + (next->rate[lane] > 0 ? tails[lane] - first : 0) * found->columns;
        }
        for (int lane = 0; found->followed != NULL && lane < LANES; lane++) {
            next->followed[lane] = (real)blocks->followed.tail[tails[lane]];
        }
        found->layer_count++;
    }
    return found->layer_count > 0;
}

/* U X for LANES columns, transposed. */
INLINE void combine_rows(const source_term *term, size_t column, vector rows[LANES]) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        rows[lane] = (vector){0};
    }
    const layer *end = term->layers + term->layer_count;
    if (term->followed == NULL) {
        for (const layer *move = term->layers; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * load(move->row[lane] + column);
            }
        }
    } else {
        const vector of_head = load_doubles(term->followed + column);
        for (const layer *move = term->layers; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * (of_head + move->followed[lane]) *
                              load(move->row[lane] + column);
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

/* sum += buffer V^T */
INLINE void combine_columns(const source_term *term, edge_end own_end, edge_end source_end,
                            const vector *restrict buffer, vector *restrict sum) {
    const real *rates = term->rates;
    const head_edge *end = term->end;
    for (const head_edge *next = term->edges; next < end; next++) {
        const head_edge edge = *next;
        sum[edge_head(edge, own_end)] +=
            rates[edge_label(edge)] * buffer[edge_head(edge, source_end)];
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
