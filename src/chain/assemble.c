/* A chain as a sparse matrix. */
#include "base/memory.h"
#include "base/text.h"
#include "chain/chain.h"
#include "chain/count.h"

#include <stdio.h>

typedef struct {
    const cf_chain *chain;
    sparse_chain *matrix;
} assembly;

static void count_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const assembly *work = data;
    cf_events_list(&work->chain->rates, work->chain->kind, state, list);
    work->matrix->start[row + 1] = list->count;
}

static void fill_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const assembly *work = data;
    sparse_chain *matrix = work->matrix;
    cf_events_list(&work->chain->rates, work->chain->kind, state, list);
    for (size_t which = 0; which < list->count; which++) {
        const event *change = &list->events[which];
        matrix->column[matrix->start[row] + which] =
            (uint32_t)cf_chain_target(work->chain, state, change);
        matrix->rate[matrix->start[row] + which] = change->rate;
    }
    matrix->absorption[row] = list->absorption;
    cf_sparse_finish_row(matrix, row);
}

static cf_status check_size(cf_context *context, const cf_chain *chain) {
    chain_size size;
    char what[128];
    TRY(cf_count_chain(context, chain->model, chain->kind, &size));
    (void)snprintf(what, sizeof what, "the matrix of the %s chain (%s states)",
                   kind_of(chain->kind)->name, cf_text_count(size.states.value).text);
    TRY(cf_memory_require(context,
                          (double)chain->rows / (double)chain->count *
                              cf_sparse_bytes(size.states.value, size.transitions.value),
                          what, NULL));
    if (size.states.value > SPARSE_MOST_STATES) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "%s is past the limit of %g rows", what,
                    SPARSE_MOST_STATES);
    }
    return CF_OK;
}

cf_status cf_chain_assemble(arena *owner, const cf_chain *chain, sparse_chain *matrix) {
    cf_context *context = owner->context;
    assembly work = {chain, matrix};
    TRY(check_size(context, chain));
    TRY(cf_sparse_create(owner, chain->rows, matrix));
    matrix->distributed = chain->distributed;
    matrix->before = chain->first;
    matrix->after = chain->count - chain->first - chain->rows;
    TRY(cf_chain_visit(context, chain, "counting transitions", count_row, &work));
    TRY(cf_sparse_allocate_entries(owner, matrix));
    return cf_chain_visit(context, chain, "assembling", fill_row, &work);
}
