/* A sheet's cells as a grid, whose line n is row n. It starts at the first column that is used. */
#include "io/table/workbook/sheet.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const cell_range *merge; /* the last that began in or across this column */
    const char *unit;        /* the first that a number in it has */
    bool units_differ;
} column_state;

typedef struct {
    const workbook *book;
    const stored_sheet *sheet;
    text_buffer *grid;
    uint32_t first_column, last_column;
    column_state *columns;
    size_t next_cell, next_merge;
} grid_writer;

/* A cell and a range each begin with an address. */
static int compare_addresses(const void *first, const void *second) {
    const cell_address *a = first;
    const cell_address *b = second;
    return a->row != b->row ? (int)a->row - (int)b->row : (int)a->column - (int)b->column;
}

/* A number keeps its unit only to tell 10 s from 10 min, or if that is a percent sign. */
static cf_status write_cell(const grid_writer *work, const char *mark, const stored_cell *cell) {
    if (cell == NULL) {
        return cf_grid_add_cell(work->grid, "", "");
    }
    const char *text = work->book->texts.buffer.text + cell->text;
    char with_unit[sizeof(short_text) + sizeof(number_format)];
    if (cell->unit != NULL &&
        (work->columns[cell->address.column].units_differ || strcmp(cell->unit, "%") == 0)) {
        (void)snprintf(with_unit, sizeof with_unit, "%s %s", text, cell->unit);
        text = with_unit;
    }
    TRY(cf_buffer_add(work->grid, mark, strlen(mark)));
    return cf_grid_add_cell(work->grid, cell->uncomputed ? UNCOMPUTED : "", text);
}

static cf_status begin_merges(grid_writer *work, uint32_t row) {
    const stored_sheet *sheet = work->sheet;
    while (work->next_merge < sheet->merge_count &&
           sheet->merges[work->next_merge].first.row <= row) {
        const cell_range *merge = &sheet->merges[work->next_merge++];
        for (uint32_t column = merge->first.column > work->first_column ? merge->first.column
                                                                        : work->first_column;
             column <= merge->last.column && column <= work->last_column; column++) {
            const cell_range *earlier = work->columns[column].merge;
            if (earlier != NULL && earlier->last.row >= merge->first.row) {
                return REFUSE_DAMAGED(&work->book->archive, "merged cells overlap in row %u",
                                      merge->first.row);
            }
            work->columns[column].merge = merge;
        }
    }
    return CF_OK;
}

/* Merged cells show the value of their first, and hide any of their own. */
static cf_status write_row(grid_writer *work, uint32_t row) {
    const stored_sheet *sheet = work->sheet;
    TRY(begin_merges(work, row));
    for (uint32_t column = work->first_column; column <= work->last_column; column++) {
        const cell_address here = {row, column};
        const cell_range *merge = work->columns[column].merge;
        const stored_cell *next = &sheet->cells[work->next_cell];
        const bool stored =
            work->next_cell < sheet->cell_count && compare_addresses(next, &here) == 0;
        work->next_cell += stored;
        if (merge == NULL || merge->last.row < row || compare_addresses(merge, &here) == 0) {
            TRY(write_cell(work, "", stored ? next : NULL));
        } else if (column > merge->first.column) {
            TRY(cf_grid_add_cell(work->grid, MERGED_LEFT, ""));
        } else {
            TRY(write_cell(work, MERGED_ABOVE,
                           bsearch(merge, sheet->cells, sheet->cell_count, sizeof *sheet->cells,
                                   compare_addresses)));
        }
    }
    return CF_OK;
}

static cf_status survey_columns(arena *owner, grid_writer *work) {
    const stored_cell *cells = work->sheet->cells;
    const stored_cell *end = cells + work->sheet->cell_count;
    for (const stored_cell *cell = cells; cell < end; cell++) {
        const uint32_t column = cell->address.column;
        work->first_column = column < work->first_column ? column : work->first_column;
        work->last_column = column > work->last_column ? column : work->last_column;
        if (cell > cells && compare_addresses(cell - 1, cell) == 0) {
            return REFUSE_DAMAGED(&work->book->archive, "row %u has two cells in one place",
                                  cell->address.row);
        }
    }
    work->columns = NEW(owner, column_state, work->last_column + 1);
    TRY(owner->status);
    for (const stored_cell *cell = cells; cell < end; cell++) {
        column_state *column = &work->columns[cell->address.column];
        column->unit = column->unit != NULL ? column->unit : cell->unit;
        column->units_differ |= cell->unit != NULL && strcmp(cell->unit, column->unit) != 0;
    }
    return CF_OK;
}

cf_status cf_sheet_lay_out(const workbook *book, stored_sheet *sheet, text_buffer *grid) {
    SCRATCH(scratch, book->archive.context);
    grid_writer work = {book, sheet, grid, UINT32_MAX};
    qsort(sheet->cells, sheet->cell_count, sizeof *sheet->cells, compare_addresses);
    if (sheet->merge_count > 0) {
        qsort(sheet->merges, sheet->merge_count, sizeof *sheet->merges, compare_addresses);
    }
    TRY(survey_columns(&scratch, &work));
    const uint32_t rows = sheet->cells[sheet->cell_count - 1].address.row;
    const uint32_t columns = work.last_column - work.first_column + 1;
    if ((double)rows * columns > (double)MOST_TABLE_MEBIBYTES * (1 << 20)) {
        return FAIL(scratch.context, CF_ERROR_TOO_LARGE,
                    "%.256s has %u rows and %u columns in use, past the limit of %d million cells; "
                    "clear the far ones",
                    grid->name, rows, columns, MOST_TABLE_MEBIBYTES);
    }
    for (uint32_t row = 1; row <= rows; row++) {
        TRY(sheet->cells[work.next_cell].address.row == row ? write_row(&work, row) : CF_OK);
        TRY(cf_buffer_add(grid, "\n", 1));
    }
    return CF_OK;
}
