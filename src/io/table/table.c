#include "io/table/table.h"

#include "io/table/cell.h"
#include "io/table/dialect.h"

#include <string.h>

static const char *copy_text(arena *owner, const char *text, size_t length) {
    char *copy = NEW(owner, char, length + 1);
    return copy != NULL ? memcpy(copy, text, length) : NULL;
}

static cf_status read_headings(arena *owner, record *cells, const table_dialect *dialect,
                               text_table *table) {
    const text_line *header = &dialect->header;
    const size_t mark = dialect->bare ? 0 : cf_line_comment_mark(header);
    table->headings = NEW(owner, const char *, dialect->width + 1); /* row names would add one */
    table->title = copy_text(owner, header->text, dialect->bare ? header->length : 0);
    TRY(owner->status);
    TRY(cf_record_split(cells, &(text_line){header->text + mark, header->length - mark},
                        dialect->delimiter));
    for (size_t place = 0; place < dialect->width; place++) {
        size_t length = 0;
        const char *text = dialect->bare ? "" : cf_record_cell(cells, place, &length);
        table->headings[place] = copy_text(owner, text, length);
    }
    return owner->status;
}

/* A sorted sheet can have its header among the rows. */
static cf_status check_preamble(record *cells, const char *text, const table_dialect *dialect,
                                const text_table *table) {
    for (text_line line = {text, 0, 0};
         !dialect->bare && cf_line_next(&line) && line.number < dialect->header.number;) {
        TRY(cf_record_split(cells, &line, dialect->delimiter));
        if (cf_line_comment_mark(&line) == 0 && cells->count == dialect->width &&
            cf_dialect_fits(dialect, cells, 0)) {
            return REFUSE_LINE(cells->owner->context, table, line.number,
                               "this looks like a row, but lies above the header in line %zu; move "
                               "it, or start it with #",
                               dialect->header.number);
        }
    }
    return CF_OK;
}

cf_status cf_table_parse(arena *owner, const table_source *source, const table_schema *schema,
                         text_table *table) {
    SCRATCH(scratch, owner->context);
    record *cells = NULL;
    table_dialect dialect;
    *table = (text_table){.name = source->name};
    TRY(cf_record_create(&scratch, &cells));
    TRY(cf_dialect_find(cells, source, schema, &dialect));
    table->width = dialect.width;
    table->delimiter = dialect.delimiter;
    table->bare = dialect.bare;
    table->quoted = !dialect.bare && dialect.header.text[0] == '"';
    table->header_line = dialect.header.number;
    memcpy(table->places, dialect.places, sizeof table->places);
    TRY(read_headings(owner, cells, &dialect, table));
    for (int column = 0; schema->header != HEADER_ANY && column < schema->form.count; column++) {
        size_t place = 0;
        TRY(cf_table_find(owner->context, table, schema->form.names[column], &place));
    }
    TRY(check_preamble(cells, source->text, &dialect, table));
    TRY(cf_rows_read(owner, &dialect, table));
    return cf_shape_settle(owner->context, dialect.wanted, table);
}

bool cf_table_is_named(const text_table *table, size_t place, const char *names) {
    return cf_cell_is_named(table->headings[place], strlen(table->headings[place]), names);
}

cf_status cf_table_find(cf_context *context, const text_table *table, const char *names,
                        size_t *place) {
    *place = NO_COLUMN;
    for (size_t column = 0; column < table->width; column++) {
        if (!cf_table_is_named(table, column, names)) {
            continue;
        }
        if (*place != NO_COLUMN) {
            return REFUSE_LINE(context, table, table->header_line,
                               "two columns are named %.100s, or mean the same; rename one",
                               table->headings[*place]);
        }
        *place = column;
    }
    return CF_OK;
}
