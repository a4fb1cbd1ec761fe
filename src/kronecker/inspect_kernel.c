/* An inspection of one tile: A f and a bound on its rounding, by equation (13) or (14) of
 * docs/methods/kronecker.md. Compiled for each level of vector instructions. */
#include "kronecker/gather.h"

/* The roundings in one term rate (f(x) - f(y)): of the two factors of its rate, of the difference
 * and the products, and of the steps that finish the sum. */
static const double TERM_ROUNDINGS = 16;

/* For (14): f on the strip, and a running bound on the rounding of the sum, in units of ROUNDOFF.
 * An addition errs by at most ROUNDOFF times its result. */
typedef struct {
    vector *own, *rounding;
    real *rounding_by_row;
} differences;

INLINE void add_difference(const strip *out, const differences *extra, const source_term *term,
                           const strip_move *move, size_t own, size_t source, real head_rate) {
    vector rate = head_rate * move->rate;
    if (term->followed != NULL) {
        rate *= move->followed + term->followed[source];
    }
    const vector flow = rate * (extra->own[own] - out->buffer[source]);
    const vector sum = out->sum[own] += flow;
    extra->rounding[own] += TERM_ROUNDINGS * magnitude(flow) + where(flow != 0, magnitude(sum));
}

/* Each difference needs its own source row, so the moves of the tail are applied separately. */
static void add_differences(const strip *out, const differences *extra, const source_term *term) {
    const block_term *kind = term->kind;
    move_list moves;
    (void)find_moves(out, term, RATES_FORWARD, &moves);
    for (const strip_move *move = moves.of; move < moves.of + moves.count; move++) {
        transpose_rows(term->values, &move->offset, term->columns, out->buffer);
        for (const head_edge *edge = term->edges; kind->has_edges && edge < term->end; edge++) {
            add_difference(out, extra, term, move, edge_head(*edge, term->own_end),
                           edge_head(*edge, term->source_end), term->rates[edge_label(*edge)]);
        }
        for (const head_run *run = term->runs; !kind->has_edges && run < term->runs_end; run++) {
            for (size_t column = 0; column < run->length; column++) {
                add_difference(
                    out, extra, term, move, (kind->merge ? run->before : run->after) + column,
                    (kind->merge ? run->after : run->before) + column, run_rate(term, run));
            }
        }
    }
}

/* result = the sum of rate (f(x) - f(y)) */
static void gather_differences(const strip *out, const term_list *terms, const double *own,
                               const differences *extra) {
    const bool lumped = out->blocks->scaled_terms > 0;
    transpose_own_rows(out, own, extra->own);
    for (int scaled = lumped; scaled >= 0; scaled--) {
        clear_columns(out, out->sum);
        clear_columns(out, extra->rounding);
        for (int which = scaled ? 0 : terms->scaled;
             which < (scaled ? terms->scaled : terms->count); which++) {
            add_differences(out, extra, &terms->of[which]);
        }
        transpose_columns(out, out->sum, lumped && !scaled, out->result);
        transpose_columns(out, extra->rounding, lumped && !scaled, extra->rounding_by_row);
        if (scaled) {
            divide_by_followed(out, out->result);
            divide_by_followed(out, extra->rounding_by_row);
        }
    }
}

/* A diagonal matrix, in the form of (9), at LANES columns of one row. */
INLINE vector evaluate(const strip *out, const block_diagonal *diagonal, size_t tail,
                       size_t column) {
    const block_chain *blocks = out->blocks;
    const size_t head = out->first_head + column;
    vector value =
        load(diagonal->head + head) + (diagonal->tail != NULL ? diagonal->tail[tail] : 0);
    for (size_t size = 0; diagonal->cross != NULL && size < (size_t)blocks->cut; size++) {
        value += (real)blocks->parts[size * blocks->tail_stride + tail] *
                 load(diagonal->cross + size * blocks->head_stride + head);
    }
    return value;
}

/* The states that will next be shown to the callback. */
typedef struct {
    double *product, *rounding, *exit, *absorption, *weight;
    size_t length;
} run_arrays;

/* Appends a row to the run, by (14) if there is a `rounding` and otherwise by (13). If `known`, A f
 * is 1 and no product was taken. */
INLINE void append_row(const strip *out, const real *rounding, bool known, const double *value,
                       size_t row, run_arrays *run) {
    const block_chain *blocks = out->blocks;
    const size_t tail = out->first_tail + row;
    const double roundoff = blocks->interface.roundoff;
    const double row_weight = blocks->block_weight[out->tail_group / 2] * blocks->tail_weight[tail];
    for (size_t column = 0; column < out->columns; column += LANES) {
        const size_t place = run->length + column;
        const vector own = load(value + row * out->columns + column);
        const vector exit = evaluate(out, &blocks->exit, tail, column);
        const vector sum = known ? exit * own - 1 : load(out->result + row * out->stride + column);
        vector absorption = evaluate(out, &blocks->absorption, tail, column);
        vector weight = row_weight * load(blocks->head_weight + out->first_head + column);
        if (blocks->scaled_terms > 0) {
            const vector followed = evaluate(out, &blocks->followed, tail, column);
            absorption = where(followed != 0, absorption / followed);
            weight *= followed;
        }
        const vector product = rounding != NULL ? sum + absorption * own : exit * own - sum;
        /* In (13), R f is at most d f + |A f|. */
        const vector error = rounding != NULL
                                 ? ROUNDOFF * load(rounding + row * out->stride + column) +
                                       roundoff * absorption * magnitude(own)
                                 : roundoff * (2 * exit * own + magnitude(product));
        store(run->exit + place, exit);
        store(run->absorption + place, absorption);
        store(run->weight + place, weight);
        store(run->product + place, product);
        store(run->rounding + place, error);
    }
    run->length += out->columns;
}

/* The workspace holds the run, then the arrays of (14) if needed, then the strip's arrays. */
static void inspect_strip(const block_chain *blocks, const block_tile *tile, int parity,
                          int first_row, const bipartite_inspection *inspection,
                          const term_list *terms, vector *workspace) {
    const size_t stride = strip_at(blocks, tile, parity, first_row, workspace).stride;
    const size_t longest = stride + LEAST_RUN;
    double *spare = (real *)workspace;
    run_arrays run = {spare, spare + longest, spare + 2 * longest, spare + 3 * longest,
                      spare + 4 * longest};
    vector *rest = workspace + 5 * longest / LANES;
    const differences extra = {rest, rest + stride, (real *)(rest + 2 * stride)};
    const strip made =
        strip_at(blocks, tile, parity, first_row, rest + (inspection->careful ? 3 * stride : 0));
    const strip *out = &made;
    const bool known = bipartite_is_known(inspection, out->parity);
    const double *value = inspection->value[out->parity];
    if (inspection->careful) {
        gather_differences(out, terms, value, &extra);
    } else if (!known) {
        gather(out, terms);
    }
    for (size_t row = 0; row < (size_t)out->rows; row++) {
        append_row(out, inspection->careful ? extra.rounding_by_row : NULL, known,
                   value + out->start, row, &run);
        if (run.length >= LEAST_RUN || row + 1 == (size_t)out->rows) {
            const size_t first = out->start + (row + 1) * out->columns - run.length;
            inspection->visit(inspection->data,
                              &(bipartite_run){parity, tile->task, first, run.length, value + first,
                                               run.product, run.rounding, run.exit, run.absorption,
                                               run.weight});
            run.length = 0;
        }
    }
}

void SIMD_NAME(cf_blocks_inspect)(const block_chain *blocks, const block_tile *tile, int parity,
                                  const bipartite_inspection *inspection, void *workspace) {
    const strip first = strip_at(blocks, tile, parity, 0, workspace);
    term_list terms;
    find_terms(&first, inspection->value[!parity], RATES_FORWARD, &terms);
    for (int row = 0; row < tile->rows; row += LANES) {
        inspect_strip(blocks, tile, parity, row, inspection, &terms, workspace);
    }
}
