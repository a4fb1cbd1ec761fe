/* The steps from text to a table, in their order. */
#ifndef IO_TABLE_DIALECT_H
#define IO_TABLE_DIALECT_H

#include "io/table/records.h"
#include "io/table/table.h"

typedef struct {
    text_line header; /* if bare, the last line of text above the rows */
    text_line above;  /* the last line of text above the header */
    bool bare;
    char delimiter, header_delimiter;
    size_t width; /* cells in a row */
    int wanted;   /* columns that must hold numbers; 0 until a dialect is found */
    size_t places[MOST_WANTED_COLUMNS];
    bool times; /* serve as numbers */
} table_dialect;

/* dialect.c: where the table starts, and what parts its cells. */
cf_status cf_dialect_find(record *cells, const table_source *source, const table_schema *schema,
                          table_dialect *found);

/* Whether every wanted cell of the record is a number, once moved `shift` places to the right. */
bool cf_dialect_fits(const table_dialect *dialect, const record *cells, size_t shift);

/* rows.c: every line under the header that is not blank. */
cf_status cf_rows_read(arena *owner, source_kind kind, const table_dialect *dialect,
                       text_table *table);

/* sections.c: takes out the lines that are no rows, and gives each row its title. */
cf_status cf_sections_settle(arena *owner, text_table *table);

/* summaries.c: takes out the rows that sum up others. */
cf_status cf_summaries_drop(cf_context *context, text_table *table);

/* shape.c: lines the rows up with their headings. */
cf_status cf_shape_settle(cf_context *context, text_table *table);

#endif
