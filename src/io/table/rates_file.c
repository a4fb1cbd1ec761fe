/* A table of rates, with columns i, j, coag and frag. */
#include "io/table/table.h"
#include "model/rate_list.h"
#include "partition/partition.h"

static const table_form FORMS[] = {{4, {"i", "j", "coag|coagulation", "frag|fragmentation"}}, {0}};
static const table_schema SCHEMA = {FORMS, false, "the columns i, j, coag and frag"};

cf_status cf_rates_read(cf_context *context, const char *path, cf_rates **rates) {
    *rates = NULL;
    PUBLIC_CALL(context);
    SCRATCH(scratch, context);
    SCRATCH(memory, context);
    number_table table;
    TRY(cf_table_read(&scratch, path, &SCHEMA, &table));
    listed_rate *entries = NEW(&memory, listed_rate, table.rows);
    TRY(memory.status);
    for (size_t row = 0; row < table.rows; row++) {
        const double *values = table.values + 4 * row;
        TRY(cf_table_require_whole(context, &table, row, 0, 1, MOST_PARTICLES));
        TRY(cf_table_require_whole(context, &table, row, 1, 1, MOST_PARTICLES));
        entries[row] =
            (listed_rate){{(int)values[0], (int)values[1], values[2], values[3]}, table.lines[row]};
    }
    return cf_rates_adopt(&memory, table.name, entries, table.rows, rates);
}
