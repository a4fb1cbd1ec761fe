/* A step on one tile: equation (12) of docs/methods/kronecker.md. Compiled for each precision and
 * each level of vector instructions. */
#include "base/minmax.h"
#include "kronecker/gather.h"

#ifdef KERNEL_FLOAT
#define STEP_KERNEL SIMD_NAME(cf_blocks_step_float)
/* Smaller weights count as 0. They cannot affect the iteration, and would give slow subnormal
 * numbers. */
static const real LEAST_WEIGHT = 1e-18F;
#else
#define STEP_KERNEL SIMD_NAME(cf_blocks_step_double)
static const real LEAST_WEIGHT = 0;
#endif

/* The parts of (9), (10) and P that come from the tails of a strip, and from LANES of its heads. */
typedef struct {
    real exit[LANES], followed[LANES], weight[LANES];
} tail_shares;

typedef struct {
    vector exit, followed, weight;
    vector cross[MOST_CUT];
    lane_mask present;
} head_shares;

typedef struct {
    vector square, rate_square, peak;
    double *classes; /* or NULL */
} lane_sums;

INLINE void read_tails(const strip *out, tail_shares *tails) {
    const block_chain *blocks = out->blocks;
    for (int row = 0; row < out->rows; row++) {
        const size_t tail = out->first_tail + (size_t)row;
        tails->exit[row] = (real)blocks->exit.tail[tail];
        tails->weight[row] =
            (real)blocks->tail_weight[tail] > LEAST_WEIGHT ? (real)blocks->tail_weight[tail] : 0;
        tails->followed[row] = blocks->scaled_terms > 0 ? (real)blocks->followed.tail[tail] : 1;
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

INLINE vector read_classes(const strip *out, const double *by_class, size_t column) {
    vector values = {0};
    for (size_t lane = 0; by_class != NULL && lane < LANES; lane++) {
        values[lane] = (real)by_class[out->blocks->head_class[out->first_head + column + lane]];
    }
    return values;
}

/* `flows` is the sum of w d target in each column. */
INLINE void add_columns(const strip *out, size_t column, size_t count, const lane_sums *columns,
                        vector flows, vector weight, lane_sums *sums) {
    const double block = out->blocks->block_weight[out->tail_group / 2];
    sums->square += weight * columns->square;
    sums->rate_square += weight * columns->rate_square;
    sums->peak = greater(sums->peak, columns->peak);
    flows *= weight;
    for (size_t lane = 0; sums->classes != NULL && lane < count; lane++) {
        sums->classes[out->blocks->head_class[out->first_head + column + lane]] +=
            block * (double)flows[lane];
    }
}

/* Given R x in the strip's result, applies (12) to LANES columns, and adds them to the sums. */
INLINE void finish_columns(const strip *out, const bipartite_step *step, const tail_shares *tails,
                           size_t column, lane_sums *sums) {
    const size_t count = out->columns - column < LANES ? out->columns - column : LANES;
    const real keep = (real)step->keep;
    const real own = (real)step->own;
    const real own_exit = (real)step->own_exit;
    const real gathered = (real)step->gather;
    const real loaded = (real)step->load;
    const real constant = (real)step->constant;
    const real most_exit = (real)step->most_exit;
    const bool *live = step->live;
    const bool jump = step->jump;
    const int cut = out->blocks->cut;
    const real *others = step->other;
    real *targets = step->target;
    const vector of_class = read_classes(out, step->by_class, column);
    head_shares heads;
    read_heads(out, column, count, &heads);
    lane_sums columns = {{0}, {0}, {0}, NULL};
    vector flows = {0};
    for (int row = 0; row < out->rows; row++) {
        const size_t place = out->start + (size_t)row * out->columns + column;
        vector exit = heads.exit + tails->exit[row];
        for (int size = 0; size < cut; size++) {
            exit += out->parts[size][row] * heads.cross[size];
        }
        const vector other =
            others != NULL ? where(heads.present, load(others + place)) : (vector){0};
        vector value =
            (gathered != 0 ? gathered * load(out->result + (size_t)row * out->stride + column)
                           : (vector){0}) +
            (loaded * other + constant);
        value = (jump ? where(exit != 0, value / exit) : value) +
                ((own + own_exit * exit) * other + of_class);
        value = where(heads.present, keep != 0 ? value + keep * load(targets + place) : value);
        value = live != NULL ? where(load_flags(live + place), value) : value;
        value = most_exit > 0 ? where(exit <= most_exit, value) : value;
        store_first(targets + place, value, count);
        if (sums != NULL) {
            const vector flow = exit * value;
            const vector weighted =
                tails->weight[row] * (heads.followed + tails->followed[row]) * flow;
            flows += weighted;
            columns.square += weighted * value;
            columns.rate_square += weighted * flow;
            columns.peak = greater(columns.peak, magnitude(flow));
        }
    }
    if (sums != NULL) {
        add_columns(out, column, count, &columns, flows, heads.weight, sums);
    }
}

INLINE void add_lanes(const strip *out, const lane_sums *lanes, bipartite_sums *sums) {
    const double block = out->blocks->block_weight[out->tail_group / 2];
    for (int lane = 0; lane < LANES; lane++) {
        sums->square += block * (double)lanes->square[lane];
        sums->rate_square += block * (double)lanes->rate_square[lane];
        sums->peak = worse(sums->peak, (double)lanes->peak[lane]);
    }
}

/* The target and the other vector load while R x is computed. */
INLINE void prefetch_own_rows(const strip *out, const bipartite_step *step) {
    const size_t end = out->start + (size_t)out->rows * out->columns;
    for (size_t place = out->start; place < end; place += CACHE_LINE / sizeof(real)) {
        __builtin_prefetch((real *)step->target + place, 1, 2);
        if (step->other != NULL) {
            __builtin_prefetch((const real *)step->other + place, 0, 2);
        }
    }
}

void STEP_KERNEL(const block_chain *blocks, const block_tile *tile, const bipartite_step *step,
                 void *workspace, bipartite_sums *sums, double *class_sums) {
    const bool gathers = (real)step->gather != 0;
    const strip first = strip_at(blocks, tile, step->parity, 0, workspace);
    term_list terms;
    find_terms(&first, gathers ? step->source : NULL, step->rates, &terms);
    for (int row = 0; row < tile->rows; row += LANES) {
        const strip out = strip_at(blocks, tile, step->parity, row, workspace);
        tail_shares tails;
        lane_sums lanes = {{0}, {0}, {0}, NULL};
        lanes.classes = class_sums;
        if (gathers) {
            prefetch_own_rows(&out, step);
            gather(&out, &terms);
        }
        read_tails(&out, &tails);
        for (size_t column = 0; column < out.columns; column += LANES) {
            finish_columns(&out, step, &tails, column, sums != NULL ? &lanes : NULL);
        }
        if (sums != NULL) {
            add_lanes(&out, &lanes, sums);
        }
    }
}
