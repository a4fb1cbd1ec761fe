/* The rows of a chain's matrices, one at a time, for exports and for callers. */
#ifndef CHAIN_ROWS_H
#define CHAIN_ROWS_H

#include "chain/weights.h"

typedef struct {
    uint64_t column;
    double rate;
    const event *change; /* NULL on the diagonal, and into the absorbing state */
} row_entry;

/* A row of Q, by ascending column. The diagonal is there even if it is 0. */
typedef struct {
    uint64_t row;
    const chain_state *state;
    double exit;
    size_t count;
    row_entry *entries; /* room for cf_events_most + 2 */
} chain_row;

/* From a state's listed events. */
void cf_row_fill(const cf_chain *chain, uint64_t row, const chain_state *state,
                 const event_list *list, chain_row *into);

/* An entry's value in one form of the matrix; 0 if it has none there. The symmetric form needs
 * `powers`. */
double cf_row_value(const cf_chain *chain, const weight_table *powers, cf_matrix_form form,
                    const chain_row *row, const row_entry *entry);

#endif
