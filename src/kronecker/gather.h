/* R x on one strip: equation (5) of docs/methods/kronecker.md.
 *
 * U combines rows and V combines columns. For the terms with edges the source rows are transposed,
 * so that a column is one SIMD vector and an edge is one multiply-add. The terms with runs work on
 * the rows as they lie. */
#ifndef KRONECKER_GATHER_H
#define KRONECKER_GATHER_H

#include "kronecker/sources.h"

enum {
    CACHE_LINE = 64,
    /* How far ahead to prefetch. Rows are too short and too many for the processor to do it. */
    PREFETCHED = CACHE_LINE / sizeof(real) * 4
};

/* U X, for LANES columns. */
INLINE void combine_rows(const source_term *term, const move_list *moves, size_t column,
                         vector rows[LANES]) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        rows[lane] = (vector){0};
    }
    const real *values = term->values + column;
    const strip_move *end = moves->of + moves->count;
    if (term->followed == NULL) {
        for (const strip_move *move = moves->of; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * load(values + move->offset[lane]);
                __builtin_prefetch(values + move->offset[lane] + PREFETCHED);
            }
        }
    } else {
        const vector of_head = load_doubles(term->followed + column);
        for (const strip_move *move = moves->of; move < end; move++) {
            UNROLL
            for (int lane = 0; lane < LANES; lane++) {
                rows[lane] += move->rate[lane] * (of_head + move->followed[lane]) *
                              load(values + move->offset[lane]);
            }
        }
    }
}

/* buffer = (U X)^T. A term with edges has just one move, so its rates are applied after the
 * transpose, as one vector. */
INLINE void fill_buffer(const source_term *term, strip_move move, vector *buffer) {
    const size_t columns = term->columns;
    const double *followed = term->followed;
    const real *starts[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        starts[lane] = term->values + move.offset[lane];
    }
    for (size_t column = 0; column < columns; column += LANES) {
        vector rows[LANES];
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            rows[lane] = load(starts[lane] + column);
            __builtin_prefetch(starts[lane] + column + PREFETCHED);
        }
        transpose(rows);
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            buffer[column + (size_t)lane] = move.rate * rows[lane];
        }
    }
    for (size_t column = 0; followed != NULL && column < columns; column++) {
        buffer[column] *= move.followed + (real)followed[column];
    }
}

/* into = the transpose of the rows that start at these offsets */
INLINE void transpose_rows(const real *values, const indices *offset, size_t columns,
                           vector *into) {
    for (size_t column = 0; column < columns; column += LANES) {
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            into[column + (size_t)lane] = load(values + (*offset)[lane] + column);
        }
        transpose(into + column);
    }
}

/* The same for the strip's own rows, of a vector of the strip's parity. */
INLINE void transpose_own_rows(const strip *out, const real *values, vector *into) {
    indices rows = {0};
    for (int lane = 0; lane < out->rows; lane++) {
        rows[lane] = (uint32_t)((size_t)lane * out->columns);
    }
    transpose_rows(values + out->start, &rows, out->columns, into);
}

/* edge_head times VECTOR_BYTES, by one rotation and one mask, for the innermost loop. */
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

INLINE void clear_columns(const strip *out, vector *columns) {
    memset(columns, 0, (out->columns + LANES - 1) / LANES * LANES * sizeof *columns);
}

/* sum = (U X V^T)^T, over those of the terms first ... end - 1 that have edges. The merges and
 * splits with shift 0 read the same rows, and share one buffer. */
INLINE void add_edges(const strip *out, const term_list *terms, int first, int end) {
    const block_term *buffered = NULL;
    clear_columns(out, out->sum);
    for (const source_term *term = terms->of + first; term < terms->of + end; term++) {
        const block_term *kind = term->kind;
        move_list moves;
        if (!kind->has_edges || !find_moves(out, term, terms->rates, &moves)) {
            continue;
        }
        if (buffered == NULL || buffered->shift > 0 || kind->shift > 0) {
            fill_buffer(term, moves.of[0], out->buffer);
            buffered = kind;
        }
        if (kind->merge) {
            combine_columns(term, EDGE_BEFORE_MERGE, EDGE_AFTER_MERGE, out->buffer, out->sum);
        } else {
            combine_columns(term, EDGE_AFTER_MERGE, EDGE_BEFORE_MERGE, out->buffer, out->sum);
        }
    }
}

/* rows = columns^T, or rows += columns^T */
INLINE void transpose_columns(const strip *out, const vector *columns, bool adding, real *rows) {
    for (size_t column = 0; column < out->columns; column += LANES) {
        vector square[LANES];
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            square[lane] = columns[column + (size_t)lane];
        }
        transpose(square);
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            real *into = rows + (size_t)lane * out->stride + column;
            store(into, adding ? load(into) + square[lane] : square[lane]);
        }
    }
}

/* result += U X V^T, where V moves runs */
INLINE void add_runs(const strip *out, const source_term *term, const move_list *moves) {
    const bool merge = term->kind->merge;
    for (const head_run *run = term->runs; run < term->runs_end; run++) {
        const real rate = run_rate(term, run);
        const size_t own = merge ? run->before : run->after;
        const size_t source = merge ? run->after : run->before;
        for (size_t done = 0; done < run->length; done += LANES) {
            const lane_mask inside = first_lanes(run->length - done);
            real *into = out->result + own + done;
            vector rows[LANES];
            combine_rows(term, moves, source + done, rows);
            UNROLL
            for (int lane = 0; lane < LANES; lane++, into += out->stride) {
                store(into, load(into) + rate * where(inside, rows[lane]));
            }
        }
    }
}

/* The division by P in (11). */
INLINE void divide_by_followed(const strip *out, real *rows) {
    const block_diagonal *followed = &out->blocks->followed;
    for (size_t column = 0; column < out->columns; column += LANES) {
        const vector of_heads = load_doubles(followed->head + out->first_head + column);
        for (size_t row = 0; row < (size_t)out->rows; row++) {
            const vector pairs = of_heads + (real)followed->tail[out->first_tail + row];
            real *values = rows + row * out->stride + column;
            store(values, where(pairs != 0, load(values) / pairs));
        }
    }
}

/* result = R x. In a lumped chain, the scaled terms are summed and divided before the others. */
static inline void gather(const strip *out, const term_list *terms) {
    const bool lumped = out->blocks->scaled_terms > 0;
    for (int scaled = lumped; scaled >= 0; scaled--) {
        const int first = scaled ? 0 : terms->scaled;
        const int end = scaled ? terms->scaled : terms->count;
        add_edges(out, terms, first, end);
        transpose_columns(out, out->sum, lumped && !scaled, out->result);
        for (const source_term *term = terms->of + first; term < terms->of + end; term++) {
            move_list moves;
            if (!term->kind->has_edges && find_moves(out, term, terms->rates, &moves)) {
                add_runs(out, term, &moves);
            }
        }
        if (scaled) {
            divide_by_followed(out, out->result);
        }
    }
}

#endif
