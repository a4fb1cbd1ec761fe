/* The one reader of users' tables. docs/tables.md says what it accepts. */
#ifndef IO_TABLE_TABLE_H
#define IO_TABLE_TABLE_H

#include "base/arena.h"

enum {
    MOST_WANTED_COLUMNS = 4
};

/* Named columns of numbers. A name may list alternatives, as in "count|counts". */
typedef struct {
    int count;
    const char *names[MOST_WANTED_COLUMNS];
} table_form;

typedef struct {
    const table_form *forms; /* the first whose columns all exist is read; ends with a count of 0 */
    bool allow_bare;         /* one column with no header counts as the last form */
    const char *expected;    /* describes the header, for messages */
} table_schema;

typedef struct {
    const char *name; /* of the file, for messages */
    const table_form *form;
    size_t rows;
    double *values; /* row by row, in the form's order; all finite */
    size_t *lines;
    size_t other_columns;
    size_t skipped_line; /* above a bare column, the last line of text; 0 if none */
} number_table;

cf_status cf_table_read(arena *owner, const char *path, const table_schema *schema,
                        number_table *table);

/* The same from bytes in memory. */
cf_status cf_table_parse(arena *owner, const char *name, const char *bytes, size_t length,
                         const table_schema *schema, number_table *table);

/* Refuses a cell that is no whole number from `least` to `most`. */
cf_status cf_table_require_whole(cf_context *context, const number_table *table, size_t row,
                                 int column, double least, double most);

#endif
