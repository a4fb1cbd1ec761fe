/* A compensated step on one tile: target += R source - d other, in double-double. Compiled for each
 * level of vector instructions, with no fused multiply-add but the explicit one.
 *
 * Combining rows first would round, so each move of the tail is applied separately. A rate is the
 * same double in one state's inflow as in another's exit rate, so probability is conserved
 * exactly. */
#include "kronecker/gather.h"

typedef struct {
    vector high, low;
} compensated_sum;

/* By column, so that each row is a lane. */
typedef struct {
    compensated_sum *inflow, *exit;
} flows;

/* a b - product, exactly. */
INLINE vector product_error(vector a, vector b, vector product) {
#if defined(__AVX512F__)
    return _mm512_fmsub_pd(a, b, product);
#elif defined(__AVX2__)
    return _mm256_fmsub_pd(a, b, product);
#else
    return (vector){fma(a[0], b[0], -product[0]), fma(a[1], b[1], -product[1])};
#endif
}

INLINE void add_term(compensated_sum *sum, vector term, vector term_error) {
    const vector high = sum->high + term;
    const vector from_term = high - sum->high;
    sum->low += ((sum->high - (high - from_term)) + (term - from_term)) + term_error;
    sum->high = high;
}

INLINE void add_product(compensated_sum *sum, vector a, vector b) {
    const vector product = a * b;
    add_term(sum, product, product_error(a, b, product));
}

INLINE vector own_followed(const strip *out, size_t column) {
    const block_diagonal *followed = &out->blocks->followed;
    return load(followed->tail + out->first_tail) + followed->head[out->first_head + column];
}

/* Adds one transition of each lane to the inflow, the exit rate or both, whichever is not NULL. */
INLINE void add_edge(const strip *out, const source_term *term, const strip_move *move, size_t own,
                     size_t source, real head_rate, flows into) {
    vector rate = head_rate * move->rate;
    if (term->followed != NULL) {
        const vector pairs = own_followed(out, own);
        rate = where(pairs != 0, rate * ((move->followed + term->followed[source]) / pairs));
    }
    if (into.inflow != NULL) {
        add_product(&into.inflow[own], rate, out->buffer[source]);
    }
    if (into.exit != NULL) {
        add_term(&into.exit[own], rate, (vector){0});
    }
}

INLINE void add_move(const strip *out, const source_term *term, const strip_move *move,
                     flows into) {
    const block_term *kind = term->kind;
    for (const head_edge *edge = term->edges; kind->has_edges && edge < term->end; edge++) {
        add_edge(out, term, move, edge_head(*edge, term->own_end),
                 edge_head(*edge, term->source_end), term->rates[edge_label(*edge)], into);
    }
    for (const head_run *run = term->runs; !kind->has_edges && run < term->runs_end; run++) {
        for (size_t column = 0; column < run->length; column++) {
            add_edge(out, term, move, (kind->merge ? run->before : run->after) + column,
                     (kind->merge ? run->after : run->before) + column, run_rate(term, run), into);
        }
    }
}

INLINE void add_terms(const strip *out, const real *source, orientation rates, flows into) {
    term_list terms;
    find_terms(out, source, rates, &terms);
    for (const source_term *term = terms.of; term < terms.of + terms.count; term++) {
        move_list moves;
        (void)find_moves(out, term, rates, &moves);
        for (const strip_move *move = moves.of; move < moves.of + moves.count; move++) {
            if (into.inflow != NULL) {
                transpose_rows(term->values, &move->offset, term->columns, out->buffer);
            }
            add_move(out, term, move, into);
        }
    }
}

INLINE vector absorption_of(const strip *out, size_t column) {
    const block_chain *blocks = out->blocks;
    const block_diagonal *diagonal = &blocks->absorption;
    const size_t head = out->first_head + column;
    vector rate = (diagonal->tail != NULL ? load(diagonal->tail + out->first_tail) : (vector){0}) +
                  diagonal->head[head];
    for (size_t size = 0; diagonal->cross != NULL && size < (size_t)blocks->cut; size++) {
        rate += out->parts[size] * diagonal->cross[size * blocks->head_stride + head];
    }
    return blocks->scaled_terms > 0
               ? where(own_followed(out, column) != 0, rate / own_followed(out, column))
               : rate;
}

/* target += inflow - exit other */
static void finish(const strip *out, const bipartite_step *step, flows sums) {
    transpose_own_rows(out, step->other, out->buffer);
    transpose_own_rows(out, step->target, out->sum);
    for (size_t column = 0; column < out->columns; column++) {
        compensated_sum *total = &sums.inflow[column];
        add_term(&sums.exit[column], absorption_of(out, column), (vector){0});
        add_product(total, -sums.exit[column].high, out->buffer[column]);
        add_term(total, out->sum[column], -sums.exit[column].low * out->buffer[column]);
        out->sum[column] = total->high + total->low;
    }
    transpose_columns(out, out->sum, false, out->result);
    for (size_t row = 0; row < (size_t)out->rows; row++) {
        memcpy((real *)step->target + out->start + row * out->columns,
               out->result + row * out->stride, out->columns * sizeof(real));
    }
}

/* The workspace holds the two arrays of sums, and then the strip's arrays. */
void SIMD_NAME(cf_blocks_step_compensated)(const block_chain *blocks, const block_tile *tile,
                                           const bipartite_step *step, void *workspace,
                                           bipartite_sums *sums, double *class_sums) {
    (void)sums, (void)class_sums;
    const size_t stride = strip_at(blocks, tile, step->parity, 0, workspace).stride;
    compensated_sum *inflow = workspace;
    compensated_sum *exit = inflow + stride;
    for (int row = 0; row < tile->rows; row += LANES) {
        const strip out = strip_at(blocks, tile, step->parity, row, exit + stride);
        memset(inflow, 0, out.columns * sizeof *inflow);
        memset(exit, 0, out.columns * sizeof *exit);
        if (step->rates != RATES_FORWARD) {
            add_terms(&out, step->source, step->rates, (flows){inflow, NULL});
            add_terms(&out, step->source, RATES_FORWARD, (flows){NULL, exit});
        } else {
            add_terms(&out, step->source, RATES_FORWARD, (flows){inflow, exit});
        }
        finish(&out, step, (flows){inflow, exit});
    }
}
