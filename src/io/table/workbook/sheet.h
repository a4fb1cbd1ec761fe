/* One sheet of a workbook: its cells as they are stored, and then as a grid. */
#ifndef IO_TABLE_WORKBOOK_SHEET_H
#define IO_TABLE_WORKBOOK_SHEET_H

#include "io/table/grid.h"
#include "io/table/source.h"
#include "io/table/workbook/formats.h"

/* Texts, one after another, each with its terminator. */
typedef struct {
    text_buffer buffer;
    size_t start;  /* of the text that is being read */
    bool phonetic; /* inside a guide to its pronunciation, which is no part of it */
} text_pool;

/* What all the sheets share. */
typedef struct {
    xml_archive archive;
    text_pool texts;
    uint32_t *shared_strings; /* places in `texts` */
    size_t shared_count;
    style_list styles;
    bool dates_from_1904;
    bool computes_on_load; /* the program that wrote it could not compute formulas */
} workbook;

/* Rows and columns count from 1. */
typedef struct {
    uint32_t row, column;
} cell_address;

typedef struct {
    cell_address address;
    uint32_t text; /* its place in the workbook's texts */
    bool uncomputed;
    const char *unit; /* of a number; NULL if it has none */
} stored_cell;

typedef struct {
    cell_address first, last;
} cell_range;

typedef struct {
    stored_cell *cells; /* those that are not empty */
    cell_range *merges;
    size_t cell_count, merge_count;
    line_count hidden;
    line_count summaries; /* cells such as =AVERAGE(B2:B9) in column B, which are left out */
} stored_sheet;

/* cells.c */

cf_status cf_shared_strings_read(workbook *book, const char *path);
cf_status cf_sheet_read_cells(arena *owner, workbook *book, const char *path, stored_sheet *sheet);

/* lay_out.c: writes a sheet that has a cell as a grid. Sorts its cells and its merges. */
cf_status cf_sheet_lay_out(const workbook *book, stored_sheet *sheet, text_buffer *grid);

#endif
