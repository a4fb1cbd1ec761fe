/* The text of one cell of a table: a number as people write it, a name, or a missing value. */
#ifndef IO_TABLE_CELL_H
#define IO_TABLE_CELL_H

#include <stdbool.h>
#include <string.h>

typedef struct {
    double value;
    char mark; /* the decimal mark that its spelling implies: '.', ',' or 0 for none */
    /* It reads as "1,234" or "1.234". The value takes that mark as decimal; if the file's decimal
     * mark is the other one, it is a thousand times larger. */
    bool ambiguous;
} cell_number;

/* Returns false if the text is no number. The value may be infinite, or NaN if it underflows. */
bool cf_cell_number(const char *text, size_t length, cell_number *number);

/* The value alone, of a whole text; NaN if it is no number. */
double cf_cell_value(const char *text);

/* A number; or with `times`, any time that clock.h reads. */
bool cf_cell_has_value(const char *text, bool times);

/* Empty, or marked as missing in the way of R, pandas or a spreadsheet. */
bool cf_cell_is_missing(const char *text);

/* Which of the names "first|second" the text is, from 0; or -1. Case, quotes and a unit in brackets
 * do not count. */
int cf_cell_which_name(const char *text, size_t length, const char *names);

static inline bool cell_is_named(const char *text, const char *names) {
    return cf_cell_which_name(text, strlen(text), names) >= 0;
}

/* The whole number that a computed value such as 3.0000000000000004 stands for; or the value. */
double cf_cell_round_count(double value);

#endif
