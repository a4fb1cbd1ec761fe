/* A table of rates, with columns i, j, coag and frag. */
#include "io/table/table.h"
#include "model/rate_list.h"
#include "partition/partition.h"

static const table_schema SCHEMA = {{4, {"i", "j", "coag|coagulation", "frag|fragmentation"}},
                                    HEADER_NAMED,
                                    "the columns i, j, coag and frag"};

static cf_status read_rates(cf_context *context, const table_source *source, cf_rates **rates) {
    SCRATCH(scratch, context);
    SCRATCH(memory, context);
    text_table table;
    TRY(cf_table_parse(&scratch, source, &SCHEMA, &table));
    number_column columns[] = {{table.places[0], "i", .counts = true},
                               {table.places[1], "j", .counts = true},
                               {table.places[2], "coag"},
                               {table.places[3], "frag"}};
    TRY(cf_table_numbers(&scratch, &table, columns, sizeof columns / sizeof *columns));
    listed_rate *entries = NEW(&memory, listed_rate, table.height);
    TRY(memory.status);
    for (size_t row = 0; row < table.height; row++) {
        TRY(cf_table_require_whole(context, &table, &columns[0], row, 1, MOST_PARTICLES));
        TRY(cf_table_require_whole(context, &table, &columns[1], row, 1, MOST_PARTICLES));
        entries[row] = (listed_rate){{(int)columns[0].values[row], (int)columns[1].values[row],
                                      columns[2].values[row], columns[3].values[row]},
                                     table.rows[row].line};
    }
    cf_rates list = {
        .origin = source->file, .entries = entries, .count = table.height, .notes = {&memory}};
    cf_notes_append(&list.notes, &source->notes);
    cf_table_add_notes(&table, &list.notes);
    return cf_rates_adopt(&memory, &list, rates);
}

cf_status cf_rates_read(cf_context *context, const char *path, cf_rates **rates) {
    *rates = NULL;
    PUBLIC_CALL(context);
    SCRATCH(scratch, context);
    table_source source;
    TRY(cf_source_read(&scratch, path, NULL, &source));
    return read_rates(context, &source, rates);
}

cf_status cf_rates_from_table(cf_context *context, const cf_table *table, cf_rates **rates) {
    *rates = NULL;
    PUBLIC_CALL(context);
    SCRATCH(scratch, context);
    table_source source;
    TRY(cf_source_from_memory(&scratch, table, &source));
    return read_rates(context, &source, rates);
}
