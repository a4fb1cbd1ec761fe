#include "io/table/source.h"

#include "base/text.h"
#include "io/table/encoding.h"
#include "io/table/grid.h"
#include "io/table/workbook/workbook.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static cf_status refuse_unreadable(cf_context *context, const char *name) {
    const int cause = errno;
    return FAIL(context, cause == EIO ? CF_ERROR_SYSTEM : CF_ERROR_INPUT, "cannot read %.256s: %s",
                name, strerror(cause));
}

static cf_status read_stream(FILE *file, text_buffer *contents) {
    cf_context *context = contents->owner->context;
    char piece[1 << 14];
    do {
        TRY(cf_context_poll(context));
        TRY(cf_buffer_add(contents, piece, fread(piece, 1, sizeof piece, file)));
    } while (!feof(file) && !ferror(file));
    return ferror(file) ? refuse_unreadable(context, contents->name) : CF_OK;
}

static void close_file(void *file) {
    (void)fclose(file);
}

cf_status cf_source_read(arena *owner, const char *path, const char *sheet, table_source *source) {
    SCRATCH(scratch, owner->context);
    const bool piped = strcmp(path, "-") == 0;
    FILE *file = piped ? stdin : fopen(path, "rbe");
    text_buffer contents = {&scratch, piped ? "standard input" : path};
    if (file == NULL) {
        return refuse_unreadable(owner->context, path);
    }
    TRY(piped ? CF_OK : cf_arena_defer(&scratch, close_file, file));
    TRY(read_stream(file, &contents));
    return cf_source_decode(owner, contents.name, contents.text, contents.length, sheet, source);
}

cf_status cf_source_decode(arena *owner, const char *name, const char *bytes, size_t length,
                           const char *sheet, table_source *source) {
    static const char zip[] = "PK\3\4";
    *source = (table_source){name, .file = name, .notes = {owner}};
    if (length >= strlen(zip) && memcmp(bytes, zip, strlen(zip)) == 0) {
        return cf_workbook_read(owner, bytes, length, sheet, source);
    }
    if (sheet != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "%.256s is no .xlsx workbook, so it has no sheets; leave out --sheet", name);
    }
    return cf_text_decode(owner, name, bytes, length, &source->text);
}

static cf_status add_given_cell(text_buffer *grid, const cf_cell *cell) {
    return cf_grid_add_cell(grid, "",
                            cell->text != NULL    ? cell->text
                            : isnan(cell->number) ? ""
                                                  : cf_text_exact(cell->number).text);
}

cf_status cf_source_from_memory(arena *owner, const cf_table *table, table_source *source) {
    text_buffer grid = {owner, "the table (whose header is line 1)"};
    cf_table given;
    TRY(cf_request_read(owner->context, table, sizeof given, &given));
    if (given.columns == 0 || given.headings == NULL || (given.rows > 0 && given.cells == NULL)) {
        return FAIL(owner->context, CF_ERROR_INPUT, "the table has no columns, or no cells");
    }
    for (size_t column = 0; column < given.columns; column++) {
        const char *heading = given.headings[column];
        TRY(cf_grid_add_cell(&grid, "", heading != NULL ? heading : ""));
    }
    TRY(cf_buffer_add(&grid, "\n", 1));
    for (size_t row = 0; row < given.rows; row++) {
        for (size_t column = 0; column < given.columns; column++) {
            TRY(add_given_cell(&grid, &given.cells[row * given.columns + column]));
        }
        TRY(cf_buffer_add(&grid, "\n", 1));
    }
    *source =
        (table_source){grid.name, grid.text, SOURCE_MEMORY, "a table in memory", .notes = {owner}};
    return CF_OK;
}
