#include "space/state_space.h"

#include "space/backend.h"

#include <omp.h>
#include <string.h>

enum {
    /* Each piece of a visit has sums of its own. */
    MOST_PIECES = 512,
    MOST_PIECE_SUMS = 1 << 19,
    LEAST_PIECE = 1024, /* states */
    VISIT_NANOSECONDS = 100
};

bool cf_space_prefers_operator(const cf_context *context, double states) {
    return context->communicator != NULL ? !backend_stores(context)
                                         : states >= (double)context->thresholds.least_matrix_free;
}

static cf_status open_operator(state_space *space) {
    arena *owner = space->memory;
    const backend *ranks = backend_of(owner->context);
    const cf_chain *chain = &space->chain;
    block_plan plan;
    TRY(cf_blocks_plan(owner->context, chain->model, chain->kind, MANY_PRODUCTS, &plan));
    TRY(cf_blocks_create(owner, chain->model, chain->kind, plan.cut, 1, &space->blocks));
    space->product = &space->blocks->interface;
    TRY(ranks != NULL ? ranks->share_operator(owner, space->blocks, &space->product) : CF_OK);
    space->length = bipartite_length(space->product);
    space->is_state = NEW(owner, bool, space->length);
    TRY(owner->status);
    for (int side = 0; side < 2; side++) {
        memset(space->is_state + bipartite_offset(space->product, side), true,
               space->product->size[side]);
    }
    return cf_block_states_create(owner, space->blocks, &space->states);
}

cf_status cf_space_open(arena *owner, const cf_model *model, cf_chain_kind kind, bool matrix_free,
                        state_space **space) {
    state_space *made = *space = NEW(owner, state_space, 1);
    TRY(owner->status);
    made->memory = owner;
    TRY(cf_chain_build(owner, model, kind, &made->chain));
    if (matrix_free && cf_space_prefers_operator(owner->context, (double)made->chain.count)) {
        return open_operator(made);
    }
    cf_chain_distribute(owner->context, &made->chain);
    made->length = made->chain.rows;
    return CF_OK;
}

typedef struct {
    space_visitor *visit;
    const void *data;
    visited_state at;
} piece_walk;

static void show(void *data, size_t place, const chain_state *state) {
    piece_walk *walk = data;
    walk->at.place = place;
    walk->at.state = state;
    walk->visit(walk->data, &walk->at);
}

/* A piece is a run of the operator's tasks, or of the rows. */
static void walk_piece(const state_space *space, size_t piece, size_t pieces, piece_walk *walk) {
    cf_context *context = space->memory->context;
    if (space->blocks != NULL) {
        const size_t tasks = space->blocks->interface.tasks;
        for (size_t task = tasks * piece / pieces;
             task < tasks * (piece + 1) / pieces && !cf_context_interrupted(context); task++) {
            cf_block_states_visit(&space->states, task, show, walk);
        }
        return;
    }
    const uint64_t rows = space->chain.rows;
    for (chain_cursor at = {&space->chain, rows * piece / pieces, rows * (piece + 1) / pieces};
         cf_chain_next(&at);) {
        show(walk, at.row, &at.state);
    }
}

cf_status cf_space_sum(const state_space *space, const char *stage, space_visitor *visit,
                       const void *data, size_t count, double_double *totals) {
    cf_context *context = space->memory->context;
    const int threads = cf_context_threads_for(context, VISIT_NANOSECONDS * (double)space->length);
    const size_t pitch = count > 0 ? count + 4 : 0; /* so that no two pieces share a cache line */
    const size_t pieces = (size_t)fmin(fmin(MOST_PIECES, (double)space->length / LEAST_PIECE + 1),
                                       fmax(MOST_PIECE_SUMS / ((double)pitch + 1), 1));
    const size_t most = cf_events_most(&space->chain.rates);
    SCRATCH(scratch, context);
    event *events = NEW(&scratch, event, (size_t)threads * most);
    double_double *sums = NEW(&scratch, double_double, pieces * pitch);
    TRY(scratch.status);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (size_t piece = 0; piece < pieces; piece++) {
        if (!context->cancelled &&
            cf_context_progress(context, stage, (double)piece / (double)pieces) == CF_OK) {
            event_list list = {.events = events + (size_t)omp_get_thread_num() * most};
            piece_walk walk = {visit, data, {.list = &list, .sums = sums + piece * pitch}};
            walk_piece(space, piece, pieces, &walk);
        }
    }
    for (size_t which = 0; which < count; which++) {
        totals[which] = sums[which];
        for (size_t piece = 1; piece < pieces; piece++) {
            totals[which] = double_double_add(totals[which], sums[piece * pitch + which]);
        }
    }
    allreduce_double_doubles(context, totals, count);
    return cf_context_poll(context);
}

void cf_space_set(const state_space *space, const chain_state *state, double value,
                  double *vector) {
    const struct communicator *ranks = space->memory->context->communicator;
    if (space->blocks == NULL) {
        const uint64_t row = cf_chain_row(&space->chain, state) - space->chain.first;
        if (row < space->chain.rows) {
            vector[row] = value;
        }
        return;
    }
    const block_address address = cf_blocks_locate(space->blocks, state);
    if (ranks == NULL || address.rank == ranks->rank) {
        vector[address.place] = value;
    }
}

typedef struct {
    const cf_chain *chain;
    const double *vector;
    double *by_row;
} reordering;

static void move_to_row(const void *data, const visited_state *at) {
    const reordering *work = data;
    work->by_row[cf_chain_row(work->chain, at->state)] = work->vector[at->place];
}

cf_status cf_space_by_row(const state_space *space, const double *vector, double *by_row) {
    if (space->blocks != NULL) {
        TRY(space_visit(space, "ordering states", move_to_row,
                        &(reordering){&space->chain, vector, by_row}));
    } else {
        memcpy(by_row + space->chain.first, vector, space->length * sizeof *vector);
    }
    allreduce_sum(space->memory->context, by_row, space->chain.count);
    return CF_OK;
}
