#include "space/state_space.h"

#include "markov/communicator.h"

#include <omp.h>

enum {
    /* A visit is cut into pieces, each with its own sums, which are added in order. */
    MOST_PIECES = 512,
    MOST_PIECE_SUMS = 1 << 19,
    LEAST_PIECE = 1024, /* states */
    VISIT_NANOSECONDS = 100
};

cf_status cf_space_open(arena *owner, const cf_model *model, cf_chain_kind kind,
                        generator_form form, state_space **space) {
    cf_chain chain;
    *space = NEW(owner, state_space, 1);
    TRY(owner->status);
    TRY(cf_chain_build(owner, model, kind, &chain));
    if (form == FORM_MATRIX_FREE) {
        return cf_space_matrix_free(owner, &chain, *space);
    }
    cf_chain_distribute(owner->context, &chain);
    **space = cf_space_stored(owner, &chain);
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
            space->operations->walk(space, piece, pieces, show, &walk);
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

void cf_space_mark(const state_space *space, const chain_state *state, double *vector) {
    const size_t place = space->operations->locate(space, state);
    if (place < space->length) {
        vector[place] = 1;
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
    TRY(space_visit(space, "ordering states", move_to_row,
                    &(reordering){&space->chain, vector, by_row}));
    allreduce_sum(space->memory->context, by_row, space->chain.count);
    return CF_OK;
}
