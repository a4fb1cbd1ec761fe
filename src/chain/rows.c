#include "chain/rows.h"

static void insert(row_entry entry, chain_row *into) {
    size_t place = into->count++;
    for (; place > 0 && into->entries[place - 1].column > entry.column; place--) {
        into->entries[place] = into->entries[place - 1];
    }
    into->entries[place] = entry;
}

void cf_row_fill(const cf_chain *chain, uint64_t row, const chain_state *state,
                 const event_list *list, chain_row *into) {
    double_double exit = {list->absorption, 0};
    into->row = row;
    into->state = state;
    into->count = 0;
    for (const event *change = list->events; change < list->events + list->count; change++) {
        insert((row_entry){cf_chain_target(chain, state, change), change->rate, change}, into);
        compensated_add(&exit, change->rate);
    }
    into->exit = to_double(exit);
    insert((row_entry){row, -into->exit, NULL}, into);
    if (list->absorption > 0) {
        insert((row_entry){chain->count, list->absorption, NULL}, into);
    }
}

/* rate(x, y) sqrt(w(x) / w(y)) */
static double symmetrised(const cf_chain *chain, const weight_table *powers, const chain_row *row,
                          const row_entry *entry) {
    chain_state next;
    cf_event_apply(row->state, entry->change, &next);
    const wide own = cf_weights_of_state(powers, chain->kind, row->state);
    const wide other = cf_weights_of_state(powers, chain->kind, &next);
    const int64_t half = (own.exponent - other.exponent) / 2;
    const double rest = wide_shift(own.mantissa.high / other.mantissa.high,
                                   own.exponent - other.exponent - 2 * half);
    return wide_shift(entry->rate * sqrt(rest), half);
}

double cf_row_value(const cf_chain *chain, const weight_table *powers, cf_matrix_form form,
                    const chain_row *row, const row_entry *entry) {
    const bool diagonal = entry->column == row->row;
    if (form == CF_MATRIX_GENERATOR) {
        return entry->rate;
    }
    if (form == CF_MATRIX_JUMP) {
        return diagonal ? row->exit == 0 : entry->rate / row->exit;
    }
    if (entry->column == chain->count) {
        return 0;
    }
    return form == CF_MATRIX_SYSTEM || diagonal ? -entry->rate
                                                : -symmetrised(chain, powers, row, entry);
}
