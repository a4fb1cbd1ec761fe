/* Finds where a table starts, what parts its cells, and which cells are wanted. */
#ifndef IO_TABLE_DIALECT_H
#define IO_TABLE_DIALECT_H

#include "io/table/records.h"
#include "io/table/table.h"

typedef struct {
    text_line header; /* for a bare column, the line before it */
    bool bare;
    char delimiter;
    const table_form *form;
    size_t width; /* cells in a row */
    size_t places[MOST_WANTED_COLUMNS];
    int repeated;     /* a wanted column that the header has twice, or -1 */
    size_t last_text; /* for a bare column, the last line of text above it, or 0 */
} table_dialect;

cf_status cf_dialect_find(record *cells, const char *name, const char *text,
                          const table_schema *schema, table_dialect *found);

bool cf_dialect_is_number(const record *cells, size_t place);

/* Whether every wanted cell of the record is a number. */
bool cf_dialect_fits(const table_dialect *dialect, const record *cells);

#endif
