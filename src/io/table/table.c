#include "io/table/table.h"

#include "io/table/dialect.h"

#include <stdlib.h>

static cf_status read_headings(arena *owner, record *cells, source_kind kind,
                               const table_dialect *dialect, text_table *table) {
    const text_line *header = &dialect->header;
    const text_line *title = dialect->bare ? header : &dialect->above;
    const short_line shown = cf_line_show(title);
    const size_t mark = dialect->bare || kind == SOURCE_MEMORY ? 0 : cf_line_comment_mark(header);
    table->headings = NEW(owner, const char *, dialect->width + 1); /* row names would add one */
    table->merged = NEW(owner, bool, dialect->width + 1);
    table->title =
        cf_arena_copy(owner, shown.text + (dialect->bare ? 0 : strspn(shown.text, "# ")));
    TRY(owner->status);
    TRY(cf_record_split(cells, &(text_line){header->text + mark, header->length - mark},
                        dialect->header_delimiter));
    for (size_t place = 0; place < dialect->width; place++) {
        table->headings[place] =
            cf_arena_copy(owner, dialect->bare ? "" : record_cell(cells, place));
        table->merged[place] =
            !dialect->bare && place < cells->count && cells->entries[place].merge == *MERGED_LEFT;
    }
    return owner->status;
}

/* A sorted sheet can have its header among the rows. */
static cf_status check_preamble(record *cells, const char *text, const table_dialect *dialect,
                                const text_table *table) {
    for (text_line line = {text, 0, 0};
         !dialect->bare && cf_line_next(&line) && line.text < dialect->header.text;) {
        TRY(cf_record_split(cells, &line, dialect->delimiter));
        if (cf_line_comment_mark(&line) == 0 && cells->count == dialect->width &&
            cf_dialect_fits(dialect, cells, 0)) {
            return REFUSE_LINE(cells->text.owner->context, table, line.number,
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
    *table = (text_table){.name = source->name, .times = schema->times};
    TRY(cf_record_create(&scratch, source->name, &cells));
    TRY(cf_dialect_find(cells, source, schema, &dialect));
    table->width = dialect.width;
    table->wanted = dialect.wanted;
    table->delimiter = dialect.delimiter;
    table->header_delimiter = dialect.header_delimiter;
    table->bare = dialect.bare;
    table->quoted = !dialect.bare && dialect.header.text[0] == '"';
    table->header_line = dialect.header.number;
    memcpy(table->places, dialect.places, sizeof table->places);
    TRY(read_headings(owner, cells, source->kind, &dialect, table));
    for (int column = 0; schema->header != HEADER_ANY && column < schema->form.count; column++) {
        size_t place = 0;
        TRY(cf_table_find(owner->context, table, schema->form.names[column], &place));
    }
    TRY(check_preamble(cells, source->text, &dialect, table));
    TRY(cf_rows_read(owner, source->kind, &dialect, table));
    TRY(cf_sections_settle(owner, table));
    TRY(cf_summaries_drop(owner->context, table));
    return cf_shape_settle(owner->context, table);
}

cf_status cf_table_require_computed(cf_context *context, const text_table *table, size_t row,
                                    size_t place) {
    const char *text = table_cell(table, row, place);
    return text[0] != *UNCOMPUTED
               ? CF_OK
               : REFUSE_LINE(
                     context, table, table->rows[row].line,
                     "the formula '=%.60s' was never computed, so the file has no value for "
                     "it; open the workbook in a spreadsheet, recalculate, and save it",
                     text + 1);
}

const char *cf_delimiter_name(char delimiter) {
    return delimiter == '\t'  ? "tabs"
           : delimiter == ';' ? "semicolons"
           : delimiter == ',' ? "commas"
           : delimiter == '|' ? "bars"
                              : "spaces";
}

static void note_lines(note_list *notes, line_count lines, const char *what) {
    if (lines.count == 1) {
        cf_note(notes, "Line %zu was left out, as %s.", lines.first, what);
    } else if (lines.count > 1) {
        cf_note(notes, "Line %zu was left out, as %s; and so were %zu more.", lines.first, what,
                lines.count - 1);
    }
}

void cf_table_add_notes(const text_table *table, note_list *notes) {
    note_lines(notes, table->summaries, "a summary of other rows");
    note_lines(notes, table->comments, "a comment, though it has the cells of a row");
    note_lines(notes, table->heading_lines, "a further line of headings");
    if (table->row_names && !table->quoted) {
        cf_note(notes, "The first column has no heading, and was taken as row names.");
    }
    if (table->delimiter != table->header_delimiter) {
        cf_note(notes, "The header was split at %s, and the rows at %s.",
                cf_delimiter_name(table->header_delimiter), cf_delimiter_name(table->delimiter));
    }
}

int cf_rows_compare(const row_key *key, size_t first, size_t second) {
    int order = 0;
    for (size_t which = 0; order == 0 && which < key->count; which++) {
        order = strcmp(table_cell(key->table, first, key->places[which]),
                       table_cell(key->table, second, key->places[which]));
    }
    return order;
}

static int compare_stably(const void *first, const void *second, void *key) {
    const size_t a = *(const size_t *)first;
    const size_t b = *(const size_t *)second;
    const int order = cf_rows_compare(key, a, b);
    return order != 0 ? order : (a > b) - (a < b);
}

cf_status cf_rows_sort(arena *owner, row_key *key, size_t **rows) {
    *rows = NEW(owner, size_t, key->table->height);
    TRY(owner->status);
    for (size_t row = 0; row < key->table->height; row++) {
        (*rows)[row] = row;
    }
    qsort_r(*rows, key->table->height, sizeof **rows, compare_stably, key);
    return CF_OK;
}

bool cf_table_is_named(const text_table *table, size_t place, const char *names) {
    return cell_is_named(table->headings[place], names);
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
