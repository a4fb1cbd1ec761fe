/* A state space in the order of its Kronecker operator. States that are not kept keep their places,
 * which hold 0. */
#include "markov/vectors.h"
#include "space/backend.h"
#include "space/groups.h"

#include <string.h>

/* A piece is a run of the operator's tasks. */
static void walk(const state_space *space, size_t piece, size_t pieces, placed_visitor *show,
                 void *data) {
    cf_context *context = space->memory->context;
    const size_t tasks = space->blocks->interface.tasks;
    for (size_t task = tasks * piece / pieces;
         task < tasks * (piece + 1) / pieces && !cf_context_interrupted(context); task++) {
        cf_block_states_visit(&space->states, task, show, data);
    }
}

static size_t locate(const state_space *space, const chain_state *state) {
    const block_address address = cf_blocks_locate(space->blocks, state);
    return address.rank == own_rank(space->memory->context) ? address.place : SIZE_MAX;
}

/* An entry that is already right is not written, so that untouched pages take no memory. */
static void expand(const state_space *space, const bool *keep, double filler, double *values) {
    for (size_t place = 0; keep != NULL && place < space->length; place++) {
        if (!keep[place] && space->is_state[place] && values[place] != filler) {
            values[place] = filler;
        }
    }
}

static void compact(const state_space *space, const bool *keep, double *values) {
    expand(space, keep, 0, values);
}

static cf_status census(const state_space *space, const double *values, double *sums) {
    return cf_block_census(&space->states, values, sums);
}

typedef struct {
    const double *breaking; /* by size */
    double *rates;
} split_listing;

static void sum_splits(const void *data, const visited_state *at) {
    const split_listing *work = data;
    const chain_state *state = at->state;
    double rate = work->breaking[state->tagged[0]] + work->breaking[state->tagged[1]];
    for (int run = 0; run < state->rest.distinct; run++) {
        rate += state->rest.runs[run].count * work->breaking[state->rest.runs[run].size];
    }
    work->rates[at->place] = rate;
}

/* A state's level is its number of clusters, so the moves up are the splits. */
static cf_status rising(const generator *chain, double *rates) {
    const state_space *space = chain->data;
    split_listing work = {space->chain.rates.breaking};
    work.rates = rates;
    return space_visit(space, "walking the states", sum_splits, &work);
}

static cf_status assemble(const generator *chain, sparse_chain *matrix, size_t **place) {
    const state_space *space = chain->data;
    const size_t rows = space->chain.count;
    SCRATCH(scratch, chain->memory->context);
    bool *keep = NEW(&scratch, bool, rows);
    TRY(scratch.status);
    TRY(cf_blocks_places(chain->memory, space->blocks, &space->chain, place));
    size_t kept = 0;
    for (size_t row = 0; row < rows; row++) {
        keep[row] = chain->live[(*place)[row]];
        (*place)[kept] = (*place)[row];
        kept += keep[row];
    }
    if (kept == rows) {
        return cf_chain_assemble(chain->memory, &space->chain, matrix);
    }
    sparse_chain whole;
    TRY(cf_chain_assemble(&scratch, &space->chain, &whole));
    return cf_sparse_restrict(chain->memory, &whole, keep, NULL, matrix);
}

static cf_status weigh(const generator *chain, double *weights) {
    const state_space *space = chain->data;
    if (space->weights != NULL) {
        vector_copy(chain->memory->context, space->length, space->weights, weights);
    } else {
        TRY(cf_bipartite_describe(space->product, NULL, NULL, weights));
    }
    return cf_generator_mask(chain, weights);
}

static cf_status make_generator(state_space *space, const bool *keep, generator **made) {
    static const generator_structure structure = {assemble, cf_groups_find, cf_groups_add_moves,
                                                  rising};
    TRY(cf_generator_of_bipartite(space->memory, space->product,
                                  keep != NULL ? keep : space->is_state, &structure, made));
    (*made)->balanced = model_is_balanced(space->chain.model);
    (*made)->weigh = weigh;
    (*made)->data = space;
    return CF_OK;
}

cf_status cf_space_matrix_free(arena *owner, const cf_chain *chain, state_space *space) {
    static const space_operations operations = {walk,   locate, make_generator, compact,
                                                expand, census, CENSUS_ROUNDING};
    const backend *ranks = backend_of(owner->context);
    block_plan plan;
    *space = (state_space){&operations, owner, *chain};
    TRY(cf_blocks_plan(owner->context, chain->model, chain->kind, MANY_PRODUCTS, &plan));
    TRY(cf_blocks_create(owner, chain->model, chain->kind, plan.cut, 1, &space->blocks));
    space->product = &space->blocks->interface;
    TRY(ranks != NULL ? ranks->share_operator(owner, space->blocks, &space->product) : CF_OK);
    space->length = bipartite_length(space->product);
    space->is_state = NEW(owner, bool, space->length);
    TRY(owner->status);
    for (int parity = 0; parity < 2; parity++) {
        memset(space->is_state + bipartite_offset(space->product, parity), true,
               space->product->size[parity]);
    }
    return cf_block_states_create(owner, space->blocks, &space->states);
}
