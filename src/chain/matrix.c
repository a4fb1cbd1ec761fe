/* A range of a chain's rows as compressed arrays, for callers. */
#include "chain/rows.h"

#include <inttypes.h>

typedef struct {
    cf_matrix arrays; /* first, so that it converts back */
    arena memory;
} owned_matrix;

typedef struct {
    const cf_chain *chain;
    cf_matrix_form form;
    weight_table powers;
    chain_row row;
    int64_t rows, entries;
    int64_t *start, *column; /* NULL while counting */
    double *value;
} compression;

static void add_entry(compression *work, uint64_t column, double value) {
    if (value != 0) {
        work->column[work->entries] = (int64_t)column;
        work->value[work->entries++] = value;
    }
}

static void add_row(void *data, uint64_t row, const chain_state *state, event_list *list) {
    compression *work = data;
    cf_events_list(&work->chain->rates, work->chain->kind, state, list);
    if (work->start == NULL) {
        work->entries += (int64_t)list->count + 2;
        return;
    }
    cf_row_fill(work->chain, row, state, list, &work->row);
    for (const row_entry *entry = work->row.entries; entry < work->row.entries + work->row.count;
         entry++) {
        add_entry(work, entry->column,
                  cf_row_value(work->chain, &work->powers, work->form, &work->row, entry));
    }
    work->start[++work->rows] = work->entries;
}

static cf_status walk(cf_context *context, compression *work, uint64_t first, uint64_t end,
                      event *events) {
    const uint64_t batch = 4096;
    event_list list = {.events = events};
    for (uint64_t next = first; next < end; next += batch) {
        TRY(cf_context_progress(context, "assembling",
                                (double)(next - first) / (double)(end - first)));
        cf_chain_walk(work->chain, next, end - next > batch ? next + batch : end, &list, add_row,
                      work);
    }
    return CF_OK;
}

static cf_status compress(arena *owner, compression *work, uint64_t first, uint64_t end) {
    const cf_chain *chain = work->chain;
    const uint64_t last_state = end < chain->count ? end : chain->count;
    SCRATCH(scratch, owner->context);
    event *events = NEW(&scratch, event, cf_events_most(&chain->rates));
    work->row.entries = NEW(&scratch, row_entry, cf_events_most(&chain->rates) + 2);
    TRY(cf_weights_tabulate(&scratch, chain->model, &work->powers));
    int64_t *start = NEW(owner, int64_t, end - first + 1);
    TRY(owner->status);
    TRY(walk(owner->context, work, first, last_state, events));
    work->column = NEW(owner, int64_t, work->entries + 1);
    work->value = NEW(owner, double, work->entries + 1);
    TRY(owner->status);
    work->start = start;
    work->entries = 0;
    TRY(walk(owner->context, work, first, last_state, events));
    if (end > last_state && end > first) {
        add_entry(work, chain->count, work->form == CF_MATRIX_JUMP);
        start[++work->rows] = work->entries;
    }
    return CF_OK;
}

cf_status cf_matrix_create(cf_context *context, const cf_chain *chain, cf_matrix_form form,
                           uint64_t first, uint64_t count, cf_matrix **matrix) {
    const uint64_t order =
        chain->count + (form >= CF_MATRIX_GENERATOR && chain_absorbs(chain->kind));
    *matrix = NULL;
    PUBLIC_CALL(context);
    if ((unsigned)form > CF_MATRIX_JUMP || first > order) {
        return FAIL(context, CF_ERROR_INPUT,
                    "there is no row %" PRIu64 " of form %d; the matrix has %" PRIu64 " rows",
                    first, (int)form, order);
    }
    if (order > INT64_MAX) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "the matrix has more columns than 63 bits can number");
    }
    if (form == CF_MATRIX_SYMMETRIC) {
        TRY(cf_balance_require(context, chain->model, "the symmetric form",
                               "use CF_MATRIX_SYSTEM"));
    }
    SCRATCH(memory, context);
    compression work = {.chain = chain, .form = form};
    owned_matrix *made = NEW(&memory, owned_matrix, 1);
    TRY(memory.status);
    TRY(compress(&memory, &work, first, count < order - first ? first + count : order));
    made->arrays = (cf_matrix){work.rows, (int64_t)order, work.start, work.column, work.value};
    cf_arena_hand_over(&memory, &made->memory);
    *matrix = &made->arrays;
    return CF_OK;
}

void cf_matrix_destroy(cf_matrix *matrix) {
    if (matrix != NULL) {
        cf_arena_close(&((owned_matrix *)matrix)->memory);
    }
}
