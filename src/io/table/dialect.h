/* The three steps from text to a table: where it starts and what parts its cells, its rows, and
 * their shape. */
#ifndef IO_TABLE_DIALECT_H
#define IO_TABLE_DIALECT_H

#include "io/table/records.h"
#include "io/table/table.h"

typedef struct {
    text_line header; /* if bare, the last line of text above the rows */
    bool bare;
    char delimiter;
    size_t width; /* cells in a row */
    int wanted;   /* columns that must hold numbers; 0 until a dialect is found */
    size_t places[MOST_WANTED_COLUMNS];
} table_dialect;

cf_status cf_dialect_find(record *cells, const table_source *source, const table_schema *schema,
                          table_dialect *found);

/* Whether every wanted cell of the record is a number, once moved `shift` places to the right. */
bool cf_dialect_fits(const table_dialect *dialect, const record *cells, size_t shift);

/* rows.c */
cf_status cf_rows_read(arena *owner, const table_dialect *dialect, text_table *table);

/* shape.c: takes out the rows that sum up others, and lines the rest up with their headings. */
cf_status cf_shape_settle(cf_context *context, int wanted, text_table *table);

#endif
