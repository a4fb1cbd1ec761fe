/* Lays out the blocks, and shares their tiles among threads. */
#include "chain/blocks/blocks.h"

#include "base/minmax.h"

#include <omp.h>
#include <string.h>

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

/* Sums are kept by tile and added in order, so the number of threads changes no digit. */
static cf_status take_step(bipartite_chain *self, const bipartite_step *step,
                           bipartite_sums *sums) {
    const block_chain *blocks = (const block_chain *)self;
    cf_context *context = self->context;
    #pragma omp parallel for num_threads(self->threads) schedule(dynamic)
    for (size_t task = 0; task < self->tasks; task++) {
        bipartite_sums tile_sums = {0, 0, 0, 0};
        if (has_states(blocks, step->side, &blocks->tiles[task]) &&
            !cf_context_interrupted(context)) {
            const simd_level level = level_for(context, &blocks->tiles[task], step->single ? sizeof(float) : sizeof(double));
 block_step_kernel *kernel = step->single ? SIMD_SELECT(level, cf_blocks_step_float) : SIMD_SELECT(level, cf_blocks_step_double);
 kernel(blocks, &blocks->tiles[task], step, thread_workspace(blocks),
                   sums != NULL ? &tile_sums : NULL);
        }
        blocks->tile_sums[task] = tile_sums;
    }
    if (sums != NULL) {
        *sums = (bipartite_sums){0, 0, 0, 0};
        for (size_t task = 0; task < self->tasks; task++) {
            sums->square += blocks->tile_sums[task].square;
            sums->inner += blocks->tile_sums[task].inner;
            sums->rate_square += blocks->tile_sums[task].rate_square;
            sums->peak = worse(sums->peak, blocks->tile_sums[task].peak);
        }
    }
    return cf_context_poll(context);
}

static cf_status inspect(bipartite_chain *self, const bipartite_inspection *inspection) {
    const block_chain *blocks = (const block_chain *)self;
    cf_context *context = self->context;
    for (int side = 0; side < 2; side++) {
#pragma omp parallel for num_threads(self->threads) schedule(dynamic)
        for (size_t task = 0; task < self->tasks; task++) {
            if (has_states(blocks, side, &blocks->tiles[task]) &&
                !cf_context_interrupted(context)) {
                const simd_level level = level_for(context, &blocks->tiles[task], sizeof(double));
 SIMD_SELECT(level, cf_blocks_inspect)(blocks, &blocks->tiles[task], side, inspection, thread_workspace(blocks));
            }
        }
    }
    return cf_context_poll(context);
}

static cf_status lay_out(arena *owner, block_chain *blocks) {
    bipartite_chain *self = &blocks->interface;
    const int groups = factor_group(blocks->rates.particles + 1, 0);
    const size_t most_tiles = factor_members(&blocks->tails) / TILE_ROWS + (size_t)groups;
    blocks->block_start[0] = NEW(owner, size_t, groups);
    blocks->block_start[1] = NEW(owner, size_t, groups);
    blocks->tiles = NEW(owner, block_tile, most_tiles);
    blocks->tile_sums = NEW(owner, bipartite_sums, most_tiles);
    TRY(owner->status);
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
            blocks->tiles[self->tasks++] = (block_tile){group, blocks->tails.first[group] + row,
                                                        smaller((int)(rows - row), TILE_ROWS)};
        }
    }
    self->threads =
        cf_context_threads_for(owner->context, 5 * (double)(self->size[0] + self->size[1]));
    blocks->most_columns = (widest / TILE_ROWS + 2) * TILE_ROWS;
    blocks->workspace =
        NEW(owner, double, (size_t)self->threads *blocks_workspace_doubles(blocks->most_columns));
    return owner->status;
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
    /* One rounding for each term of a sum, and a few for its factors. */
    made->interface.roundoff = ((double)cf_events_most(&made->rates) + 4 * cut + 16) * ROUNDOFF;
    /* Heads lead with their smallest size, so those that hold such a part lie in long runs. Tails
     * lead with their largest, so the rows of a tile agree on which of those they have. */
    made->heads = (factor){particles, cap, chain_tags(kind), cut + 1, 1, cap - cut, NULL, NULL};
    made->tails = (factor){particles, cap, 0, cut, -1, cut, NULL, NULL};
    TRY(cf_factor_count(owner, &made->heads));
    TRY(cf_factor_count(owner, &made->tails));
    made->head_stride = (size_t)factor_members(&made->heads) + TILE_ROWS;
    made->tail_stride = (size_t)factor_members(&made->tails) + TILE_ROWS;
    cf_blocks_list_terms(made);
    TRY(lay_out(owner, made));
    TRY(cf_blocks_index_tails(owner, made));
    TRY(cf_blocks_link_heads(owner, made));
    return cf_blocks_fill_forms(owner, model, made);
}

void cf_blocks_fill(const block_chain *blocks, int side, const double *by_tags, double *values) {
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic)
    for (int group = 0; group < factor_group(blocks->rates.particles + 1, 0); group++) {
        const int heads = blocks_head_group(blocks, side, group);
        const uint32_t *tags = blocks->head_tags + blocks->heads.first[heads];
        const size_t columns = factor_group_size(&blocks->heads, heads);
        double *next = values + blocks->block_start[side][group];
        for (uint32_t row = 0; row < factor_group_size(&blocks->tails, group); row++) {
            for (size_t column = 0; column < columns; column++) {
                *next++ = by_tags[tags[column]];
            }
        }
    }
}

size_t cf_blocks_place(const block_chain *blocks, const chain_state *state) {
    chain_state head;
    chain_state tail;
    memcpy(head.tagged, state->tagged, sizeof head.tagged);
    tail.tagged[0] = tail.tagged[1] = 0;
    cf_partition_first(0, &head.rest);
    cf_partition_first(0, &tail.rest);
    for (int run = 0; run < state->rest.distinct; run++) {
        const part_run parts = state->rest.runs[run];
        cf_partition_change(parts.size, parts.count,
                            parts.size > blocks->cut ? &head.rest : &tail.rest);
    }
    const int head_parity = cf_partition_clusters(&head.rest) % 2;
    const int tail_parity = cf_partition_clusters(&tail.rest) % 2;
    const int head_mass = blocks->rates.particles - tail.rest.total;
    const int side = head_parity ^ tail_parity;
    const size_t columns = factor_group_size(&blocks->heads, factor_group(head_mass, head_parity));
    return bipartite_offset(&blocks->interface, side) +
           blocks->block_start[side][factor_group(tail.rest.total, tail_parity)] +
           columns * cf_factor_place(&blocks->tails, &tail, tail.rest.total, tail_parity) +
           cf_factor_place(&blocks->heads, &head, head_mass, head_parity);
}

typedef struct {
    const block_chain *blocks;
    size_t *places;
} placing;

static void place_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const placing *work = data;
    (void)list;
    work->places[row] = cf_blocks_place(work->blocks, state);
}

cf_status cf_blocks_places(arena *owner, const block_chain *blocks, const cf_chain *chain,
                           size_t **places) {
    *places = NEW(owner, size_t, chain->count);
    TRY(owner->status);
    return cf_chain_visit(owner->context, chain, "ordering states", true, place_row,
                          &(placing){blocks, *places});
}
