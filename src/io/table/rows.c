/* Splits the lines under a header into rows of cells. A line that could be a row is never dropped
 * silently, whether it looks like a comment or lies inside a stray quote. */
#include "io/table/dialect.h"

#include <string.h>

static const char DITTO[] = "\xE3\x80\x83"; /* U+3003: the same as in the row above */

typedef struct {
    arena *owner;
    const table_dialect *dialect;
    text_table *table;
    record *cells, *spare;
    text_buffer copy;      /* of a line, with its quotes changed */
    bool header_has_words; /* so that no row can pass for a repeat of it */
    table_row above;       /* the last row of cells */
    text_buffer text;      /* of all the cells */
    size_t cell_count, rows_capacity, cells_capacity;
} row_reader;

static bool is_lone_quote(const text_line *line, size_t place, char delimiter) {
    size_t before = place;
    const size_t after = place + 1 + (delimiter == ' ' ? 0 : strspn(line->text + place + 1, " "));
    while (delimiter != ' ' && before > 0 && line->text[before - 1] == ' ') {
        before--;
    }
    return (before == 0 || line->text[before - 1] == delimiter) &&
           (after >= line->length || line->text[after] == delimiter);
}

/* Splits a line into the spare record: with each lone quote as a ditto mark, or with no quotes. */
static cf_status split_unquoted(row_reader *work, const text_line *line, bool dittos) {
    const char delimiter = work->dialect->delimiter;
    text_buffer *copy = &work->copy;
    copy->length = 0;
    for (size_t place = 0; place < line->length; place++) {
        const bool kept =
            line->text[place] != '"' || (dittos && !is_lone_quote(line, place, delimiter));
        TRY(kept ? cf_buffer_add(copy, line->text + place, 1)
                 : cf_buffer_add(copy, DITTO, dittos * strlen(DITTO)));
    }
    TRY(cf_buffer_add(copy, "\n", 1));
    return cf_record_split(work->spare, &(text_line){copy->text, copy->length - 1}, delimiter);
}

static cf_status reads_as_row(row_reader *work, const text_line *line, bool *reads) {
    const table_dialect *dialect = work->dialect;
    TRY(split_unquoted(work, line, false));
    *reads = work->spare->count >= dialect->width &&
             (cf_dialect_fits(dialect, work->spare, 0) || cf_dialect_fits(dialect, work->spare, 1));
    return CF_OK;
}

static cf_status add_row(row_reader *work, const record *cells, size_t line, row_kind kind) {
    text_table *table = work->table;
    const size_t base = work->text.length;
    table->rows = cf_arena_grow(work->owner, table->rows, table->height + 1, sizeof *table->rows,
                                &work->rows_capacity);
    table->cells = cf_arena_grow(work->owner, table->cells, work->cell_count + cells->count,
                                 sizeof *table->cells, &work->cells_capacity);
    TRY(work->owner->status);
    TRY(cells->count > 0 ? cf_buffer_add(&work->text, cells->text.text, cells->text.length)
                         : CF_OK);
    table->text = work->text.text;
    const table_row above = work->above;
    table->rows[table->height++] = (table_row){line, work->cell_count, cells->count, kind};
    work->above = kind == ROW_OF_CELLS ? table->rows[table->height - 1] : above;
    for (size_t place = 0; place < cells->count; place++) {
        const record_entry *entry = &cells->entries[place];
        const bool ditto = place < above.count && strcmp(record_cell(cells, place), DITTO) == 0;
        const size_t start = ditto ? table->cells[above.first + place].start : base + entry->start;
        table->cells[work->cell_count++] =
            (table_entry){start & INT32_MAX, entry->merge == *MERGED_ABOVE};
    }
    return table->height % 4096 == 0 ? cf_context_poll(work->owner->context) : CF_OK;
}

/* A row whose label starts with a comment's mark looks just like a row that was commented out. */
static cf_status read_comment(row_reader *work, const text_line *line) {
    const size_t mark = cf_line_comment_mark(line);
    const bool spaced = line->text[mark - 1] == ' ';
    bool labelled = false;
    TRY(reads_as_row(work, line, &labelled));
    if (labelled && !spaced) {
        return REFUSE_LINE(
            work->owner->context, work->table, line->number,
            "ambiguous: a comment, or a row whose label starts with %.*s? Start a comment "
            "with '# ', or put the label in quotes",
            (int)mark, line->text);
    }
    if (labelled) {
        count_line(&work->table->comments, line->number);
    }
    TRY(split_unquoted(work, &(text_line){line->text + mark, line->length - mark}, false));
    return add_row(work, work->spare, line->number, ROW_OF_COMMENT);
}

/* Reads the rest of a row whose quoted cell spans several lines. */
static cf_status read_continuation(row_reader *work, text_line *line) {
    const size_t first = line->number;
    bool first_reads = false;
    TRY(reads_as_row(work, line, &first_reads));
    while (!work->cells->complete) {
        bool reads = false;
        if (!cf_line_next(line)) {
            return REFUSE_LINE(work->owner->context, work->table, first, "%s",
                               "a quote is never closed");
        }
        TRY(cf_record_feed(work->cells, line));
        TRY(reads_as_row(work, line, &reads));
        if (reads && (first_reads || !work->cells->complete)) {
            return REFUSE_LINE(work->owner->context, work->table, first,
                               "a quote is never closed in this line, and so takes in the row of "
                               "line %zu; remove it, or close it",
                               line->number);
        }
    }
    return add_row(work, work->cells, first, ROW_OF_CELLS);
}

static cf_status read_row(row_reader *work, text_line *line) {
    const size_t width = work->dialect->width;
    TRY(cf_record_feed(work->cells, line));
    if (!work->cells->complete || work->cells->count < width) {
        TRY(split_unquoted(work, line, true));
        if (work->spare->complete && work->spare->count >= width) {
            cf_record_reset(work->cells, work->dialect->delimiter);
            return add_row(work, work->spare, line->number, ROW_OF_CELLS);
        }
    }
    return work->cells->complete ? add_row(work, work->cells, line->number, ROW_OF_CELLS)
                                 : read_continuation(work, line);
}

static cf_status read_line(row_reader *work, source_kind kind, text_line *line) {
    const table_dialect *dialect = work->dialect;
    const text_line *header = &dialect->header;
    /* In a single column, "" is how pandas writes a missing value. */
    const bool missing = dialect->width == 1 &&
                         (kind == SOURCE_MEMORY || (line->length > 0 && line->length <= 2 &&
                                                    strspn(line->text, "\"") == line->length));
    if (!missing && cf_line_is_blank(line)) {
        return CF_OK;
    }
    if (work->header_has_words && strncmp(line->text, header->text, header->length + 1) == 0) {
        cf_line_join_quoted(line);
        TRY(cf_record_split(work->spare, line, dialect->header_delimiter));
        return add_row(work, work->spare, line->number, ROW_REPEATING_HEADER);
    }
    return kind != SOURCE_MEMORY && cf_line_comment_mark(line) > 0 ? read_comment(work, line)
                                                                   : read_row(work, line);
}

cf_status cf_rows_read(arena *owner, source_kind kind, const table_dialect *dialect,
                       text_table *table) {
    SCRATCH(scratch, owner->context);
    row_reader work = {owner, dialect, table, .copy = {&scratch, table->name},
                       .text = {owner, table->name}};
    TRY(cf_record_create(&scratch, table->name, &work.cells));
    TRY(cf_record_create(&scratch, table->name, &work.spare));
    if (!dialect->bare) {
        TRY(cf_record_split(work.spare, &dialect->header, dialect->header_delimiter));
        work.header_has_words = !cf_dialect_fits(dialect, work.spare, 0);
    }
    cf_record_reset(work.cells, dialect->delimiter);
    for (text_line line = dialect->header; cf_line_next(&line);) {
        TRY(read_line(&work, kind, &line));
    }
    return CF_OK;
}
