/* A number as people write it in a table. */
#ifndef IO_TABLE_CELL_H
#define IO_TABLE_CELL_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double value;
    char mark; /* the decimal mark that its spelling implies: '.', ',' or 0 for none */
    /* It reads as "1,234" or "1.234". The value takes that mark as decimal; if the file's decimal
     * mark is the other one, it is a thousand times larger. */
    bool ambiguous;
} cell_number;

/* Returns false if the text is no number. The value may be infinite, or NaN if it underflows. */
bool cf_cell_number(const char *text, size_t length, cell_number *number);

/* Empty, or marked as missing in the way of R, pandas or a spreadsheet. */
bool cf_cell_is_missing(const char *text);

/* Whether a heading is one of the names "first|second", but for case, quotes and a unit. */
bool cf_cell_is_named(const char *text, size_t length, const char *names);

#endif
