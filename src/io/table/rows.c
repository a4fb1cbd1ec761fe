/* The lines under a header as rows of cells. No line that reads as a row is lost without a word:
 * not as a comment, and not inside a stray quote. */
#include "io/table/dialect.h"

#include <string.h>

static const char DITTO[] = "\xE3\x80\x83"; /* U+3003: the same as in the row above */

typedef struct {
    arena *owner, *scratch;
    const table_dialect *dialect;
    text_table *table;
    record *cells, *spare;
    char *copy; /* of a line, with its quotes changed */
    size_t cell_count, text_length;
    size_t rows_capacity, cells_capacity, text_capacity, copy_capacity;
} reader;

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
static cf_status split_unquoted(reader *work, const text_line *line, bool dittos) {
    const char delimiter = work->dialect->delimiter;
    work->copy = cf_arena_grow(work->scratch, work->copy, strlen(DITTO) * line->length + 1, 1,
                               &work->copy_capacity);
    TRY(work->scratch->status);
    char *next = work->copy;
    for (size_t place = 0; place < line->length; place++) {
        if (line->text[place] != '"' || (dittos && !is_lone_quote(line, place, delimiter))) {
            *next++ = line->text[place];
        } else if (dittos) {
            next = mempcpy(next, DITTO, strlen(DITTO));
        }
    }
    *next = '\n';
    return cf_record_split(work->spare, &(text_line){work->copy, (size_t)(next - work->copy)},
                           delimiter);
}

static cf_status reads_as_row(reader *work, const text_line *line, bool *reads) {
    const table_dialect *dialect = work->dialect;
    TRY(split_unquoted(work, line, false));
    *reads = work->spare->count >= dialect->width &&
             (cf_dialect_fits(dialect, work->spare, 0) || cf_dialect_fits(dialect, work->spare, 1));
    return CF_OK;
}

static cf_status add_row(reader *work, const record *cells, size_t line) {
    text_table *table = work->table;
    const size_t bytes = cells->count > 0 ? cells->ends[cells->count - 1] + cells->count : 0;
    table->rows = cf_arena_grow(work->owner, table->rows, table->height + 1, sizeof *table->rows,
                                &work->rows_capacity);
    table->cells = cf_arena_grow(work->owner, table->cells, work->cell_count + cells->count,
                                 sizeof *table->cells, &work->cells_capacity);
    table->text =
        cf_arena_grow(work->owner, table->text, work->text_length + bytes, 1, &work->text_capacity);
    TRY(work->owner->status);
    const table_row above = table->height > 0 ? table->rows[table->height - 1] : (table_row){0};
    table->rows[table->height++] = (table_row){line, work->cell_count, cells->count};
    for (size_t place = 0; place < cells->count; place++) {
        size_t length = 0;
        const char *text = cf_record_cell(cells, place, &length);
        const bool ditto =
            place < above.count && length == strlen(DITTO) && memcmp(text, DITTO, length) == 0;
        table->cells[work->cell_count++] =
            ditto ? table->cells[above.first + place] : (uint32_t)work->text_length;
        memcpy(table->text + work->text_length, text, length);
        work->text_length += length + 1; /* the arena has zeroed the terminator */
    }
    return table->height % 4096 == 0 ? cf_context_poll(work->owner->context) : CF_OK;
}

/* A row whose label starts with a comment's mark looks just like a row that was commented out. */
static cf_status check_comment(reader *work, const text_line *line) {
    const size_t mark = cf_line_comment_mark(line);
    const bool spaced = line->text[mark - 1] == ' ';
    bool labelled = false;
    TRY(reads_as_row(work, line, &labelled));
    if (!labelled || (spaced && line->text[strspn(line->text, " ")] == '#')) {
        return CF_OK;
    }
    if (spaced) {
        line_tally *comments = &work->table->comments;
        comments->first = comments->count++ == 0 ? line->number : comments->first;
        return CF_OK;
    }
    return REFUSE_LINE(
        work->owner->context, work->table, line->number,
        "ambiguous: a comment, or a row whose label starts with %.*s? Start a comment "
        "with '# ', or put the label in quotes",
        (int)mark, line->text);
}

/* Follows a quoted cell over the lines after its first. */
static cf_status read_on(reader *work, text_line *line) {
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
    return add_row(work, work->cells, first);
}

static cf_status read_row(reader *work, text_line *line) {
    const size_t width = work->dialect->width;
    TRY(cf_record_feed(work->cells, line));
    if (!work->cells->complete || work->cells->count < width) {
        TRY(split_unquoted(work, line, true));
        if (work->spare->complete && work->spare->count >= width) {
            cf_record_reset(work->cells, work->dialect->delimiter);
            return add_row(work, work->spare, line->number);
        }
    }
    return work->cells->complete ? add_row(work, work->cells, line->number) : read_on(work, line);
}

cf_status cf_rows_read(arena *owner, const table_dialect *dialect, text_table *table) {
    SCRATCH(scratch, owner->context);
    reader work = {owner, &scratch, dialect, table};
    const text_line *header = &dialect->header;
    TRY(cf_record_create(&scratch, &work.cells));
    TRY(cf_record_create(&scratch, &work.spare));
    cf_record_reset(work.cells, dialect->delimiter);
    for (text_line line = *header; cf_line_next(&line);) {
        const bool repeated = !dialect->bare && line.length == header->length &&
                              memcmp(line.text, header->text, line.length) == 0;
        /* In a single column, "" is how pandas writes a missing value. */
        const bool quotes = dialect->width == 1 && line.length > 0 && line.length <= 2 &&
                            strspn(line.text, "\"") == line.length;
        if (!repeated && (quotes || !cf_line_is_blank(&line))) {
            TRY(cf_line_comment_mark(&line) > 0 ? check_comment(&work, &line)
                                                : read_row(&work, &line));
        }
    }
    return CF_OK;
}
