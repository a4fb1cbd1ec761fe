/* Lays out the blocks, and runs their tasks on threads. */
#include "kronecker/blocks.h"

#include "base/minmax.h"

#include <omp.h>
#include <string.h>

enum {
    ROUNDINGS_PER_PART = 4,
    ROUNDINGS_PER_RATE = 16
};

static void *thread_workspace(const block_chain *blocks) {
    return blocks->workspace +
           (size_t)omp_get_thread_num() * blocks_workspace_doubles(blocks->most_columns);
}

static bool has_states(const block_chain *blocks, int side, const block_tile *tile) {
    return factor_group_size(&blocks->heads, blocks_head_group(blocks, side, tile->group)) > 0;
}

/* A tile of few rows would leave most lanes of a wide vector idle. */
static simd_level level_for(const cf_context *context, const block_tile *tile, size_t width) {
    const size_t bytes = (size_t)tile->rows * width;
    const simd_level enough = bytes <= 16 ? SIMD_BASELINE : bytes <= 32 ? SIMD_AVX2 : SIMD_AVX512;
    return enough < context->simd ? enough : context->simd;
}

static void clear_tile(const block_chain *blocks, const block_tile *tile,
                       const bipartite_step *step) {
    const size_t width = step->single ? sizeof(float) : sizeof(double);
    const size_t first = blocks_row_start(blocks, step->parity, tile->group, tile->first);
    const size_t end =
        blocks_row_start(blocks, step->parity, tile->group, tile->first + (uint32_t)tile->rows);
    memset((char *)step->target + (first - blocks->own_start[step->parity]) * width, 0,
           (end - first) * width);
}

/* A state's exit rate is at least its tail's share. */
static bool is_left_out(const block_chain *blocks, const block_tile *tile,
                        const bipartite_step *step) {
    bool too_fast = step->most_exit > 0;
    for (int row = 0; too_fast && row < tile->rows; row++) {
        too_fast = blocks->exit.tail[tile->first + (uint32_t)row] > step->most_exit;
    }
    return too_fast || tile->density < step->negligible;
}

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
            level_for(context, tile, step->single ? sizeof(float) : sizeof(double));
        block_step_kernel *kernel = step->compensated
                                        ? SIMD_SELECT(level, cf_blocks_step_compensated)
                                    : step->single ? SIMD_SELECT(level, cf_blocks_step_float)
                                                   : SIMD_SELECT(level, cf_blocks_step_double);
        if (is_left_out(blocks, tile, step)) {
            clear_tile(blocks, tile, step);
        } else if (has_states(blocks, step->parity, tile)) {
            kernel(blocks, tile, step, thread_workspace(blocks), measured ? &sums : NULL,
                   class_sums);
        }
    }
    blocks->task_sums[task] = sums;
}

/* Sums are kept by task and added in order, so the number of threads changes no digit. */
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
                             int side, size_t first, size_t end) {
    cf_context *context = blocks->interface.context;
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic)
    for (size_t task = first; task < end; task++) {
        const bool wanted = inspection->value[side] != NULL && !cf_context_interrupted(context);
        for (const block_tile *tile = blocks->tiles + blocks->task_start[task];
             wanted && tile < blocks->tiles + blocks->task_start[task + 1]; tile++) {
            if (has_states(blocks, side, tile)) {
                SIMD_SELECT(level_for(context, tile, sizeof(double)), cf_blocks_inspect)
                (blocks, tile, side, inspection, thread_workspace(blocks));
            }
        }
    }
}

static cf_status inspect(bipartite_chain *self, const bipartite_inspection *inspection) {
    for (int side = 0; side < 2; side++) {
        cf_blocks_inspect_tasks((const block_chain *)self, inspection, side, 0, self->tasks);
    }
    return cf_context_poll(self->context);
}

static cf_status lay_out(arena *owner, block_chain *blocks) {
    bipartite_chain *self = &blocks->interface;
    const int groups = factor_group(blocks->rates.particles + 1, 0);
    blocks->block_start[0] = NEW(owner, size_t, groups);
    blocks->block_start[1] = NEW(owner, size_t, groups);
    blocks->tiles =
        NEW(owner, block_tile, factor_members(&blocks->tails) / TILE_ROWS + (size_t)groups);
    TRY(owner->status);
    size_t tiles = 0;
    size_t widest = 0;
    for (int group = 0; group < groups; group++) {
        const uint32_t rows = factor_group_size(&blocks->tails, group);
        size_t either_side = 0;
        for (int side = 0; side < 2; side++) {
            const size_t columns =
                factor_group_size(&blocks->heads, blocks_head_group(blocks, side, group));
            blocks->block_start[side][group] = self->size[side];
            self->size[side] += rows * columns;
            widest = columns > widest ? columns : widest;
            either_side += columns;
        }
        for (uint32_t row = 0; row < rows && either_side > 0; row += TILE_ROWS) {
            blocks->tiles[tiles++] = (block_tile){group, blocks->tails.first[group] + row,
                                                  smaller((int)(rows - row), TILE_ROWS)};
        }
    }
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
    /* One rounding for each event, and those of the exit rate and of a rate's factors. */
    const int of_factors = ROUNDINGS_PER_PART * cut + ROUNDINGS_PER_RATE;
    made->interface.roundoff = ((double)cf_events_most(&made->rates) + of_factors) * ROUNDOFF;
    /* Heads lead with their smallest size, so those that hold such a part lie in long runs. Tails
     * lead with their largest, so the rows of a tile agree on which of those they have. */
    made->heads = (factor){particles, cap, kind_of(kind)->tags, cut + 1, 1, cap - cut, NULL, NULL};
    made->tails = (factor){particles, cap, 0, cut, -1, cut, NULL, NULL};
    TRY(cf_factor_count(owner, &made->heads));
    TRY(cf_factor_count(owner, &made->tails));
    made->head_stride = (size_t)factor_members(&made->heads) + TILE_ROWS;
    made->tail_stride = (size_t)factor_members(&made->tails) + TILE_ROWS;
    made->sizes = (tag_space){made->heads.tags, particles, cap};
    made->interface.classes = tags_count(made->sizes);
    cf_blocks_list_terms(made);
    TRY(lay_out(owner, made));
    TRY(cf_blocks_index_tails(owner, made));
    TRY(cf_blocks_link_heads(owner, made));
    return cf_blocks_fill_forms(owner, model, made);
}
