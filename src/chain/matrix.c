/* A range of a chain's rows as compressed arrays, for callers. */
#include "chain/rows.h"

#include <inttypes.h>

typedef struct {
    cf_matrix arrays; /* first, so that it converts back */
    arena memory;
} owned_matrix;

/* Counts the entries, and then fills them in. */
static cf_status compress(arena *owner, const cf_chain *chain, cf_matrix_form form, uint64_t first,
                          uint64_t end, cf_matrix *arrays) {
    const uint64_t last_state = end < chain->count ? end : chain->count;
    SCRATCH(scratch, owner->context);
    event_list list = {.events = NEW(&scratch, event, cf_events_most(&chain->rates))};
    chain_row row = {.entries = NEW(&scratch, row_entry, cf_events_most(&chain->rates) + 2)};
    weight_table powers;
    size_t room = 1;
    TRY(cf_weights_tabulate(&scratch, chain->model, &powers));
    int64_t *start = NEW(owner, int64_t, end - first + 1);
    TRY(owner->status);
    for (chain_cursor at = {chain, first, last_state, owner->context}; cf_chain_next(&at);) {
        cf_events_list(&chain->rates, chain->kind, &at.state, &list);
        room += list.count + 2;
    }
    int64_t *column = NEW(owner, int64_t, room);
    double *value = NEW(owner, double, room);
    int64_t filled = 0;
    TRY(owner->status);
    for (chain_cursor at = {chain, first, last_state, owner->context}; cf_chain_next(&at);) {
        cf_events_list(&chain->rates, chain->kind, &at.state, &list);
        cf_row_fill(chain, at.row, &at.state, &list, &row);
        for (const row_entry *entry = row.entries; entry < row.entries + row.count; entry++) {
            column[filled] = (int64_t)entry->column;
            value[filled] = cf_row_value(chain, &powers, form, &row, entry);
            filled += value[filled] != 0;
        }
        start[at.row - first + 1] = filled;
    }
    if (end > last_state && end > first) {
        column[filled] = (int64_t)chain->count;
        value[filled] = 1;
        start[end - first] = filled + (form == CF_MATRIX_JUMP);
    }
    *arrays = (cf_matrix){(int64_t)(end - first), 0, start, column, value};
    return cf_context_poll(owner->context);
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
    owned_matrix *made = NEW(&memory, owned_matrix, 1);
    TRY(memory.status);
    TRY(compress(&memory, chain, form, first, count < order - first ? first + count : order,
                 &made->arrays));
    made->arrays.columns = (int64_t)order;
    cf_arena_hand_over(&memory, &made->memory);
    *matrix = &made->arrays;
    return CF_OK;
}

void cf_matrix_destroy(cf_matrix *matrix) {
    if (matrix != NULL) {
        cf_arena_close(&((owned_matrix *)matrix)->memory);
    }
}
