/* A state space in the order of its matrix. States that are not kept lose their rows. */
#include "space/state_space.h"

static void walk(const state_space *space, size_t piece, size_t pieces, placed_visitor *show,
                 void *data) {
    const uint64_t rows = space->chain.rows;
    for (chain_cursor at = {&space->chain, rows * piece / pieces, rows * (piece + 1) / pieces};
         cf_chain_next(&at);) {
        show(data, at.row, &at.state);
    }
}

static size_t locate(const state_space *space, const chain_state *state) {
    return cf_chain_row(&space->chain, state) - space->chain.first; /* an earlier row wraps round */
}

void cf_kept_compact(const bool *keep, size_t rows, double *values) {
    for (size_t row = 0, kept = 0; keep != NULL && row < rows; row++) {
        values[kept] = values[row];
        kept += keep[row];
    }
}

static void compact(const state_space *space, const bool *keep, double *values) {
    cf_kept_compact(keep, space->length, values);
}

static void expand(const state_space *space, const bool *keep, double filler, double *values) {
    if (keep == NULL) {
        return;
    }
    size_t kept = 0;
    for (size_t row = 0; row < space->length; row++) {
        kept += keep[row];
    }
    for (size_t row = space->length; row-- > 0;) {
        values[row] = keep[row] ? values[--kept] : filler;
    }
}

static cf_status weigh(const generator *self, double *weights) {
    return cf_weights_fill(self->memory->context, self->data, weights);
}

/* Only a whole chain has weights. */
static cf_status make_generator(state_space *space, const bool *keep, generator **made) {
    SCRATCH(scratch, space->memory->context);
    sparse_chain *whole = NEW(space->memory, sparse_chain, 1);
    TRY(space->memory->status);
    TRY(cf_chain_assemble(keep != NULL ? &scratch : space->memory, &space->chain, whole));
    if (keep != NULL) {
        return cf_generator_of_part(space->memory, whole, keep, made);
    }
    TRY(cf_generator_of_matrix(space->memory, whole, made));
    (*made)->balanced = model_is_balanced(space->chain.model);
    (*made)->weigh = weigh;
    (*made)->data = &space->chain;
    return CF_OK;
}

typedef struct {
    const double *values;
    int cap;
} census_request;

static void add_state(const void *data, const visited_state *at) {
    const census_request *work = data;
    const partition *parts = &at->state->rest;
    const double weight = work->values[at->place];
    compensated_add(&at->sums[cf_partition_clusters(parts) - 1], weight);
    compensated_add(&at->sums[parts->total + work->cap + parts->runs[0].size - 1], weight);
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        compensated_add(&at->sums[parts->total + run->size - 1], weight * run->count);
    }
}

static cf_status census(const state_space *space, const double *values, double *sums) {
    const size_t count = census_size(&space->chain.rates);
    SCRATCH(scratch, space->memory->context);
    double_double *totals = NEW(&scratch, double_double, count);
    TRY(scratch.status);
    TRY(cf_space_sum(space, "counting clusters", add_state,
                     &(census_request){values, space->chain.rates.max_size}, count, totals));
    for (size_t which = 0; which < count; which++) {
        sums[which] = to_double(totals[which]);
    }
    return CF_OK;
}

state_space cf_space_stored(arena *owner, const cf_chain *chain) {
    static const space_operations operations = {walk,    locate, make_generator,
                                                compact, expand, census};
    return (state_space){&operations, owner, *chain, chain->rows};
}
