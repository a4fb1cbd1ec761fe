/* One tile of a bipartite_inspection, in doubles. Compiled for each level of instructions. */
#include "chain/blocks/gather.h"

/* For the careful form: the strip's own values, and the sum of rate |f(x) - f(y)|. */
typedef struct {
    vector *own, *variation;
} differences;

static void transpose_rows(const real *values, const indices *offset, size_t columns,
                           vector *into) {
    for (size_t column = 0; column < columns; column += LANES) {
        UNROLL
        for (int lane = 0; lane < LANES; lane++) {
            into[column + (size_t)lane] = load(values + (*offset)[lane] + column);
        }
        transpose(into + column);
    }
}

INLINE void add_difference(const strip *out, const differences *extra, const source_term *term,
                           const layer *move, size_t own, size_t source, real head_rate) {
    vector rate = head_rate * move->rate;
    if (term->followed != NULL) {
        rate *= move->followed + term->followed[source];
    }
    const vector flow = rate * (extra->own[own] - out->buffer[source]);
    out->sum[own] += flow;
    extra->variation[own] += magnitude(flow);
}

/* sum = the sum of rate (f(x) - f(y)). Rows cannot be combined first, so each move goes alone. */
static void gather_differences(const strip *out, const double *const value[2],
                               const differences *extra) {
    const block_chain *blocks = out->blocks;
    indices own_rows = {0};
    for (int lane = 0; lane < out->rows; lane++) {
        own_rows[lane] = (uint32_t)((size_t)lane * out->columns);
    }
    transpose_rows(value[out->side] + out->start, &own_rows, out->columns, extra->own);
    clear_columns(out, out->sum);
    clear_columns(out, extra->variation);
    for (int which = 0; which < blocks->term_count; which++) {
        source_term term;
        const bool adds = find_sources(out, which, value[!out->side], false, &term);
        const bool has_edges = blocks->terms[which].has_edges;
        for (const layer *move = term.layers; adds && move < term.layers + term.layer_count;
             move++) {
            transpose_rows(term.values, &move->offset, term.columns, out->buffer);
            for (size_t column = 0; !has_edges && column < term.columns; column++) {
                add_difference(out, extra, &term, move, column, column, 1);
            }
            for (const head_edge *edge = term.edges; has_edges && edge < term.end; edge++) {
                add_difference(out, extra, &term, move, edge_head(*edge, term.own_end),
                               edge_head(*edge, term.source_end), term.rates[edge_label(*edge)]);
            }
        }
        if (which + 1 == blocks->scaled_terms) {
            divide_by_followed(out, out->sum);
            divide_by_followed(out, extra->variation);
        }
    }
}

INLINE vector evaluate(const strip *out, const block_form *form, size_t tail, size_t column) {
    const block_chain *blocks = out->blocks;
    const size_t head = out->first_head + column;
    vector value = load(form->head + head) + (form->tail != NULL ? form->tail[tail] : 0);
    for (size_t size = 0; form->cross != NULL && size < (size_t)blocks->cut; size++) {
        value += (real)blocks->parts[size * blocks->tail_stride + tail] *
                 load(form->cross + size * blocks->head_stride + head);
    }
    return value;
}

/* Arrays over the columns of one row. */
typedef struct {
    vector *product, *rounding, *exit, *absorption, *weight;
} row_arrays;

static void finish_row(const strip *out, const differences *extra, bool known, const double *value,
                       int row, const row_arrays *arrays) {
    const block_chain *blocks = out->blocks;
    const size_t tail = out->first_tail + (size_t)row;
    const double roundoff = blocks->interface.roundoff;
    const double row_weight = blocks->block_weight[out->tail_group / 2] * blocks->tail_weight[tail];
    for (size_t column = 0, chunk = 0; column < out->columns; column += LANES, chunk++) {
        const vector own = load(value + column);
        const vector exit = evaluate(out, &blocks->exit, tail, column);
        const vector sum = known ? exit * own - 1 : out->sum[column + (size_t)row];
        vector absorption = evaluate(out, &blocks->absorption, tail, column);
        vector weight = row_weight * load(blocks->head_weight + out->first_head + column);
        if (blocks->scaled_terms > 0) {
            const vector followed = evaluate(out, &blocks->followed, tail, column);
            absorption *= reciprocal(followed);
            weight *= followed;
        }
        arrays->exit[chunk] = exit;
        arrays->absorption[chunk] = absorption;
        arrays->weight[chunk] = weight;
        arrays->product[chunk] = extra != NULL ? sum + absorption * own : exit * own - sum;
        arrays->rounding[chunk] =
            roundoff * (extra != NULL
                            ? extra->variation[column + (size_t)row] + absorption * magnitude(own)
                            : 2 * exit * own + magnitude(exit * own - sum));
    }
}

static void inspect_strip(const strip *out, const bipartite_inspection *inspection, size_t task) {
    const size_t room = out->blocks->most_columns;
    const differences extra = {out->buffer + room, out->buffer + 2 * room};
    vector *spare = out->buffer + 3 * room;
    const row_arrays arrays = {out->buffer, spare, spare + room / LANES, spare + 2 * room / LANES,
                               spare + 3 * room / LANES};
    const bool known = bipartite_is_known(inspection, out->side);
    if (inspection->careful) {
        gather_differences(out, inspection->value, &extra);
    } else if (!known) {
        gather(out, inspection->value[!out->side], false);
    }
    for (size_t column = 0; !known && column < out->columns; column += LANES) {
        transpose(out->sum + column);
        if (inspection->careful) {
            transpose(extra.variation + column);
        }
    }
    for (int row = 0; row < out->rows; row++) {
        const size_t first = out->start + (size_t)row * out->columns;
        const double *value = inspection->value[out->side] + first;
        finish_row(out, inspection->careful ? &extra : NULL, known, value, row, &arrays);
        const bipartite_run run = {
            .side = out->side,
            .task = task,
            .first = first,
            .length = out->columns,
            .value = value,
            .product = (const double *)arrays.product,
            .rounding = (const double *)arrays.rounding,
            .exit = (const double *)arrays.exit,
            .absorption = (const double *)arrays.absorption,
            .weight = (const double *)arrays.weight,
        };
        inspection->visit(inspection->data, &run);
    }
}

void SIMD_NAME(cf_blocks_inspect)(const block_chain *blocks, const block_tile *tile, int side,
                                  const bipartite_inspection *inspection, void *workspace) {
    for (int row = 0; row < tile->rows; row += LANES) {
        const strip out = strip_at(blocks, tile, side, row, workspace);
        inspect_strip(&out, inspection, tile->task);
    }
}
