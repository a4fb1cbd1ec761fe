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

/* The same for a whole text, whose spelling does not matter. The value is 0 if it is no number. */
bool cf_cell_value(const char *text, double *value);

/* Empty, or marked as missing in the way of R, pandas or a spreadsheet. */
bool cf_cell_is_missing(const char *text);

/* Whether a heading is one of the names "first|second", but for case, quotes and a unit. */
bool cf_cell_is_named(const char *text, size_t length, const char *names);

/* Which of them it is, from 0; or -1. */
int cf_cell_which_name(const char *text, size_t length, const char *names);

/* The whole number that a computed value such as 3.0000000000000004 stands for; or the value. */
double cf_cell_round_count(double value);

#endif
