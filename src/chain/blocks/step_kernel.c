/* One tile of a bipartite_step. Compiled for each precision and each level of instructions. */
#include "base/minmax.h"
#include "chain/blocks/gather.h"

#ifdef KERNEL_FLOAT
#define STEP_KERNEL SIMD_NAME(cf_blocks_step_float)
/* Lighter heads cannot steer the iteration, and would only breed subnormal numbers. */
static const real LEAST_WEIGHT = 1e-18F;
#else
#define STEP_KERNEL SIMD_NAME(cf_blocks_step_double)
static const real LEAST_WEIGHT = 0;
#endif

/* What the tails of a strip, and LANES of its heads, each bring to the exit rate and weight. */
typedef struct {
    real exit[LANES], followed[LANES];
    real parts[LANES][MOST_CUT];
} tail_shares;

typedef struct {
    vector exit, followed, weight;
    vector cross[MOST_CUT];
    lane_mask present;
} head_shares;

typedef struct {
    vector square[LANES], inner[LANES], rate_square[LANES];
    vector peak;
} row_sums;

INLINE void read_tails(const strip *out, tail_shares *tails) {
    const block_chain *blocks = out->blocks;
    for (int row = 0; row < out->rows; row++) {
        const size_t tail = out->first_tail + (size_t)row;
        tails->exit[row] = (real)blocks->exit.tail[tail];
        tails->followed[row] = blocks->scaled_terms > 0 ? (real)blocks->followed.tail[tail] : 1;
        for (int size = 0; size < blocks->cut; size++) {
            tails->parts[row][size] = blocks->parts[(size_t)size * blocks->tail_stride + tail];
        }
    }
}

INLINE void read_heads(const strip *out, size_t column, size_t count, head_shares *heads) {
    const block_chain *blocks = out->blocks;
    const size_t head = out->first_head + column;
    const vector weight = load_doubles(blocks->head_weight + head);
    heads->present = first_lanes(count);
    heads->weight = where(weight > LEAST_WEIGHT, weight);
    heads->exit = load_doubles(blocks->exit.head + head);
    heads->followed =
        blocks->scaled_terms > 0 ? load_doubles(blocks->followed.head + head) : (vector){0};
    for (int size = 0; size < blocks->cut; size++) {
        heads->cross[size] =
            load_doubles(blocks->exit.cross + (size_t)size * blocks->head_stride + head);
    }
}

INLINE void finish_columns(const strip *out, const bipartite_step *step, const tail_shares *tails,
                           size_t column, row_sums *sums) {
    const size_t count = out->columns - column < LANES ? out->columns - column : LANES;
    const real keep = (real)step->keep;
    const real own = (real)step->own;
    const real own_exit = (real)step->own_exit;
    const real gathered = (real)step->gather;
    const real inflow = (real)step->inflow;
    const real constant = (real)step->constant;
    const bool jump = step->jump;
    const int cut = out->blocks->cut;
    const real *others = step->other;
    real *targets = step->target;
    head_shares heads;
    read_heads(out, column, count, &heads);
    heads.exit += (real)step->shift;
    vector *rows = out->sum + column;
    transpose(rows);
    for (int row = 0; row < out->rows; row++) {
        const size_t place = out->start + (size_t)row * out->columns + column;
        vector exit = heads.exit + tails->exit[row];
        for (int size = 0; size < cut; size++) {
            exit += tails->parts[row][size] * heads.cross[size];
        }
        const vector other =
            others != NULL ? where(heads.present, load(others + place)) : (vector){0};
        vector value = gathered * rows[row] + (inflow * other + constant);
        if (jump) {
            value = where(exit != 0, value / exit);
        }
        value += (own + own_exit * exit) * other;
        if (keep != 0) {
            value += keep * load(targets + place);
        }
        value = where(heads.present, value);
        store_first(targets + place, value, count);
        if (sums != NULL) {
            const vector flow = exit * value;
            const vector weighted = heads.weight * (heads.followed + tails->followed[row]) * flow;
            sums->square[row] += weighted * value;
            sums->inner[row] += weighted * other;
            sums->rate_square[row] += weighted * flow;
            sums->peak = greater(sums->peak, magnitude(flow));
        }
    }
}

INLINE void add_rows(const strip *out, const row_sums *rows, bipartite_sums *sums) {
    const block_chain *blocks = out->blocks;
    const double block = blocks->block_weight[out->tail_group / 2];
    vector square = {0};
    vector inner = {0};
    vector rate_square = {0};
    for (int row = 0; row < out->rows; row++) {
        const double exact = blocks->tail_weight[out->first_tail + (size_t)row];
        const real weight = (real)exact > LEAST_WEIGHT ? (real)exact : 0;
        square += weight * rows->square[row];
        inner += weight * rows->inner[row];
        rate_square += weight * rows->rate_square[row];
    }
    for (int lane = 0; lane < LANES; lane++) {
        sums->square += block * (double)square[lane];
        sums->inner += block * (double)inner[lane];
        sums->rate_square += block * (double)rate_square[lane];
        sums->peak = worse(sums->peak, (double)rows->peak[lane]);
    }
}

void STEP_KERNEL(const block_chain *blocks, const block_tile *tile, const bipartite_step *step,
                 void *workspace, bipartite_sums *sums) {
    for (int row = 0; row < tile->rows; row += LANES) {
        const strip out = strip_at(blocks, tile, step->side, row, workspace);
        tail_shares tails;
        row_sums rows = {0};
        gather(&out, step->source, step->transposed);
        read_tails(&out, &tails);
        for (size_t column = 0; column < out.columns; column += LANES) {
            finish_columns(&out, step, &tails, column, sums != NULL ? &rows : NULL);
        }
        if (sums != NULL) {
            add_rows(&out, &rows, sums);
        }
    }
}
