/* Builds the matrix-free operator of blocks.h, and runs it on threads. Equations are those of
 * docs/methods/kronecker.md.
 *
 * A state is a tail, its untagged clusters up to the size `cut`, and a head, all its other
 * clusters. A vector has one half for each parity of the number of untagged clusters, and every
 * event leads from one half to the other. Each half is a sequence of dense blocks, with a row for
 * each tail and a column for each head.
 *
 * cf_blocks_create, at the end, counts the heads and tails, lays out the blocks, and has the other
 * files fill the tables. Solvers then use the two calls of markov/bipartite.h:
 *
 *     a step           updates one half of a vector from the other, by equation (12);
 *     an inspection    passes A f and a bound on its rounding to a callback, by (13) or (14).
 *
 * Both split their work in the same way. A block's rows are grouped into tiles, consecutive tiles
 * make a task, and threads take tasks. The arithmetic on one tile is in the *_kernel.c files. */
#include "kronecker/blocks.h"

#include "base/minmax.h"

#include <omp.h>
#include <string.h>

/* The 4 b + 16 in nu of (13), where b is the cut: 4 roundings for each size up to b in the exit
 * rate (9), and 16 for forming one rate from its factors. */
enum {
    ROUNDINGS_PER_SIZE = 4,
    ROUNDINGS_PER_RATE = 16
};

static void *thread_workspace(const block_chain *blocks) {
    return blocks->workspace +
           (size_t)omp_get_thread_num() * blocks_workspace_doubles(blocks->most_columns);
}

/* Whether the tile's block has any columns in this parity. It may have some only in the other. */
static bool has_states(const block_chain *blocks, int parity, const block_tile *tile) {
    return factor_group_size(&blocks->heads, blocks_head_group(blocks, parity, tile->group)) > 0;
}

/* The vector instructions for a tile whose numbers are `width` bytes. Each row takes one lane, so a
 * tile of few rows is better served by narrow vectors. */
static simd_level simd_level_for(const cf_context *context, const block_tile *tile, size_t width) {
    const size_t bytes = (size_t)tile->rows * width;
    const simd_level enough = bytes <= 16 ? SIMD_BASELINE : bytes <= 32 ? SIMD_AVX2 : SIMD_AVX512;
    return enough < context->simd ? enough : context->simd;
}

/* Sets the tile's rows of the step's target to 0. */
static void clear_tile(const block_chain *blocks, const block_tile *tile,
                       const bipartite_step *step) {
    const size_t width = step->single ? sizeof(float) : sizeof(double);
    const size_t first = blocks_row_start(blocks, step->parity, tile->group, tile->first);
    const size_t end =
        blocks_row_start(blocks, step->parity, tile->group, tile->first + (uint32_t)tile->rows);
    memset((char *)step->target + (first - blocks->own_start[step->parity]) * width, 0,
           (end - first) * width);
}

/* Whether the step may set the whole tile to 0. It may if every exit rate is above most_exit,
 * judged by the tail's part of (9), which is a lower bound. It may also if the tile's density, its
 * mean weight times the number of all states, is under `negligible`. All such tiles together then
 * weigh less than that. */
static bool is_skipped(const block_chain *blocks, const block_tile *tile,
                       const bipartite_step *step) {
    bool too_fast = step->most_exit > 0;
    for (int row = 0; too_fast && row < tile->rows; row++) {
        too_fast = blocks->exit.tail[tile->first + (uint32_t)row] > step->most_exit;
    }
    return too_fast || tile->density < step->negligible;
}

/* Applies a step to the tiles of one task. Its weighted sums of squares, if `measured`, and its
 * sums by class, if the step wants them, go to the task's own slots. */
static void step_task(const block_chain *blocks, const bipartite_step *step, size_t task,
                      bool measured) {
    cf_context *context = blocks->interface.context;
    const size_t classes = blocks->interface.classes;
    bipartite_sums sums = {0, 0, 0};
    double *class_sums = step->class_sums != NULL ? memset(blocks->task_class_sums + task * classes,
                                                           0, classes * sizeof(double))
                                                  : NULL;
    for (const block_tile *tile = blocks->tiles + blocks->task_start[task];
         tile < blocks->tiles + blocks->task_start[task + 1]; tile++) {
        const simd_level level =
            simd_level_for(context, tile, step->single ? sizeof(float) : sizeof(double));
        block_step_kernel *kernel = step->compensated
                                        ? SIMD_SELECT(level, cf_blocks_step_compensated)
                                    : step->single ? SIMD_SELECT(level, cf_blocks_step_float)
                                                   : SIMD_SELECT(level, cf_blocks_step_double);
        if (is_skipped(blocks, tile, step)) {
            clear_tile(blocks, tile, step);
        } else if (has_states(blocks, step->parity, tile)) {
            kernel(blocks, tile, step, thread_workspace(blocks), measured ? &sums : NULL,
                   class_sums);
        }
    }
    blocks->task_sums[task] = sums;
}

/* Adds up the tasks' sums, in the order of the tasks. Those do not depend on the number of threads,
 * so neither does the result, to the last bit. */
void cf_blocks_add_tasks(const block_chain *blocks, double *class_sums, bipartite_sums *sums) {
    const size_t classes = class_sums != NULL ? blocks->interface.classes : 0;
    *sums = (bipartite_sums){0, 0, 0};
    for (size_t class = 0; class < classes; class ++) {
        class_sums[class] = 0;
    }
    for (size_t task = 0; task < blocks->interface.tasks; task++) {
        sums->square += blocks->task_sums[task].square;
        sums->rate_square += blocks->task_sums[task].rate_square;
        sums->peak = worse(sums->peak, blocks->task_sums[task].peak);
        for (size_t class = 0; class < classes; class ++) {
            class_sums[class] += blocks->task_class_sums[task * classes + class];
        }
    }
}

void cf_blocks_step_tasks(const block_chain *blocks, const bipartite_step *step, bool measured,
                          size_t first, size_t end) {
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic, 2)
    for (size_t task = first; task < end; task++) {
        if (!cf_context_interrupted(blocks->interface.context)) {
            step_task(blocks, step, task, measured);
        }
    }
}

/* The interface is the first member of a block_chain, which makes the cast valid. */
static cf_status take_step(bipartite_chain *self, const bipartite_step *step,
                           bipartite_sums *sums) {
    const block_chain *blocks = (const block_chain *)self;
    cf_blocks_step_tasks(blocks, step, sums != NULL, 0, self->tasks);
    if (sums != NULL) {
        cf_blocks_add_tasks(blocks, step->class_sums, sums);
    }
    return cf_context_poll(self->context);
}

void cf_blocks_inspect_tasks(const block_chain *blocks, const bipartite_inspection *inspection,
                             int parity, size_t first, size_t end) {
    cf_context *context = blocks->interface.context;
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic)
    for (size_t task = first; task < end; task++) {
        /* A `describing` inspection leaves out a parity whose value is NULL. */
        const bool wanted = inspection->value[parity] != NULL && !cf_context_interrupted(context);
        for (const block_tile *tile = blocks->tiles + blocks->task_start[task];
             wanted && tile < blocks->tiles + blocks->task_start[task + 1]; tile++) {
            if (has_states(blocks, parity, tile)) {
                SIMD_SELECT(simd_level_for(context, tile, sizeof(double)), cf_blocks_inspect)
                (blocks, tile, parity, inspection, thread_workspace(blocks));
            }
        }
    }
}

static cf_status inspect(bipartite_chain *self, const bipartite_inspection *inspection) {
    for (int parity = 0; parity < 2; parity++) {
        cf_blocks_inspect_tasks((const block_chain *)self, inspection, parity, 0, self->tasks);
    }
    return cf_context_poll(self->context);
}

/* Equation (4). Gives each block its start, counts the states of each parity, and cuts the blocks
 * into tiles. Then shares the tiles among ranks and tasks. */
static cf_status lay_out_blocks(arena *owner, block_chain *blocks) {
    bipartite_chain *self = &blocks->interface;
    const int groups = factor_group(blocks->rates.particles + 1, 0);
    blocks->block_start[0] = NEW(owner, size_t, groups);
    blocks->block_start[1] = NEW(owner, size_t, groups);
    /* Each group has at most one tile that is not full. */
    blocks->tiles =
        NEW(owner, block_tile, factor_members(&blocks->tails) / TILE_ROWS + (size_t)groups);
    TRY(owner->status);
    size_t tiles = 0;
    size_t widest = 0;
    for (int group = 0; group < groups; group++) {
        const uint32_t rows = factor_group_size(&blocks->tails, group);
        size_t both_parities = 0;
        for (int parity = 0; parity < 2; parity++) {
            const size_t columns =
                factor_group_size(&blocks->heads, blocks_head_group(blocks, parity, group));
            blocks->block_start[parity][group] = self->size[parity];
            self->size[parity] += rows * columns;
            widest = columns > widest ? columns : widest;
            both_parities += columns;
        }
        for (uint32_t row = 0; row < rows && both_parities > 0; row += TILE_ROWS) {
            blocks->tiles[tiles++] = (block_tile){group, blocks->tails.first[group] + row,
                                                  smaller((int)(rows - row), TILE_ROWS)};
        }
    }
    /* TILE_ROWS is also the most lanes in a SIMD vector. This is a multiple of it, with one vector
     * to spare, so that a load may run past the end of a row. */
    blocks->most_columns = (widest / TILE_ROWS + 2) * TILE_ROWS;
    return cf_blocks_share_out(owner, tiles, blocks);
}

cf_status cf_blocks_create(arena *owner, const cf_model *model, cf_chain_kind kind, int cut,
                           double scale, block_chain **blocks) {
    const int particles = model->particles;
    const int cap = model->max_size;
    block_chain *made = *blocks = NEW(owner, block_chain, 1);
    TRY(owner->status);
    made->kind = kind;
    made->cut = cut;
    TRY(cf_rates_tabulate(owner, model, scale, &made->rates));
    made->interface =
        (bipartite_chain){.context = owner->context, .step = take_step, .inspect = inspect};
    /* nu epsilon of (13). nu is one rounding for each event in a row's sum, plus those in its
     * terms. */
    const int of_factors = ROUNDINGS_PER_SIZE * cut + ROUNDINGS_PER_RATE;
    made->interface.roundoff = ((double)cf_events_most(&made->rates) + of_factors) * ROUNDOFF;
    /* Heads are sorted by their counts of the sizes cut + 1, cut + 2, and so on. So adding a part
     * just over the cut maps long ranges of columns to ranges. Tails are sorted by their counts of
     * cut, cut - 1, ..., 1, so the rows of a tile mostly allow the same events. */
    made->heads = (factor){particles,          cap,       .tags = kind_of(kind)->tags,
                           .leading = cut + 1, .step = 1, .size_count = cap - cut};
    made->tails = (factor){particles, cap, .leading = cut, .step = -1, .size_count = cut};
    TRY(cf_factor_count(owner, &made->heads));
    TRY(cf_factor_count(owner, &made->tails));
    /* Padded, since a vector load may start at the last head or tail. */
    made->head_stride = (size_t)factor_members(&made->heads) + TILE_ROWS;
    made->tail_stride = (size_t)factor_members(&made->tails) + TILE_ROWS;
    made->sizes = (tag_space){made->heads.tags, particles, cap};
    /* A class is the states that share their tagged sizes. */
    made->interface.classes = tags_count(made->sizes);
    cf_blocks_list_terms(made);                          /* the terms of (5) */
    TRY(lay_out_blocks(owner, made));                    /* the blocks of (4) */
    TRY(cf_blocks_index_tails(owner, made));             /* the tables that apply U of (6) */
    TRY(cf_blocks_link_heads(owner, made));              /* V of (7) */
    return cf_blocks_fill_diagonals(owner, model, made); /* (9) and (10) */
}
