/* A figure as text shows it: with its interval or its error, and with no digit that is noise. */
#ifndef CLI_REPORT_TEXT_CELLS_H
#define CLI_REPORT_TEXT_CELLS_H

#include "cli/report/report.h"

enum {
    DIGITS = 10,
    CELL_DIGITS = 6
};

typedef struct {
    char text[96];
} cell;

cell show_number(double number, int digits);

cell show_cell(const cf_field *field, size_t entry);

cell suffixed_name(const char *name, const char *suffix);

cell show_range(const cf_result *result, const char *name, size_t entry);

/* "value +/- error" if the layout asks for that, or if the error affects the digits shown. */
cell show_line(const cf_result *result, const report_line *line);

/* Shows only the digits that the error leaves correct. With none, it shows a bound: "<2e-13". */
cell show_within(double value, double error, int digits);

cell show_entry(const cf_result *result, const cf_field *field, size_t entry, int digits);

#endif
