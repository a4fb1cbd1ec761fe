/* Lines among the rows that are no rows: further lines of headings, repeats of the header, and the
 * titles of tables that are stacked one under another. */
#include "io/table/dialect.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_HEADING_LINES = 8
};

/* How many cells of the row hold words; 0 if any holds a number or a formula, or marks a missing
 * value. */
static size_t count_words(const text_table *table, size_t row) {
    size_t words = 0;
    for (size_t place = 0; place < table->rows[row].count; place++) {
        const char *text = table_cell(table, row, place);
        if (text[0] != '\0' && (table_has_value(table, row, place) || cf_cell_is_missing(text) ||
                                text[0] == *UNCOMPUTED)) {
            return 0;
        }
        words += text[0] != '\0';
    }
    return words;
}

static bool has_values(const text_table *table, size_t row) {
    return row < table->height && table->rows[row].kind == ROW_OF_CELLS &&
           count_words(table, row) == 0;
}

/* A further line of headings has words over several columns of numbers, repeats a heading, or gives
 * a unit. */
static bool continues_header(const text_table *table, size_t row) {
    size_t below = row;
    size_t over_numbers = 0;
    while (below < row + MOST_HEADING_LINES && below < table->height && !has_values(table, below)) {
        below++;
    }
    for (size_t place = 0; below > row && has_values(table, below) && place < table->width;
         place++) {
        const char *text = table_cell(table, row, place);
        over_numbers += text[0] != '\0' && table_has_value(table, below, place);
        if (text[0] != '\0' && (over_numbers > 1 || strchr("([", text[0]) != NULL ||
                                strcasecmp(text, table->headings[place]) == 0)) {
            return true;
        }
    }
    return false;
}

/* As "rep 1" and "rep 2". */
static bool differ_only_in_digits(const char *a, const char *b) {
    const size_t stem = strcspn(a, "0123456789");
    return a[stem] != '\0' && strncmp(a, b, stem) == 0 && strcspn(b, "0123456789") == stem;
}

static cf_status check_subheadings(cf_context *context, const text_table *table, size_t row) {
    for (int column = 0; column < table->wanted; column++) {
        const size_t place = table->places[column];
        const char *own = table_cell(table, row, place);
        const char *next = table_cell(table, row, place + 1);
        if (place + 1 < table->width && !table_is_headed(table, place + 1) && next[0] != '\0' &&
            !differ_only_in_digits(own, next)) {
            return REFUSE_LINE(context, table, table->rows[row].line,
                               "the columns under '%.60s' have headings of their own, '%.40s' and "
                               "'%.40s'; keep one line of headings, with a name for each column",
                               table->headings[place], own, next);
        }
    }
    return CF_OK;
}

static cf_status mark_heading_lines(cf_context *context, text_table *table) {
    bool under_header = !table->bare;
    for (size_t row = 0; row < table->height; row++) {
        table_row *line = &table->rows[row];
        if (under_header && line->kind == ROW_OF_CELLS && continues_header(table, row)) {
            TRY(check_subheadings(context, table, row));
            line->kind = ROW_OF_HEADINGS;
            count_line(&table->heading_lines, line->line);
        }
        under_header =
            line->kind == ROW_REPEATING_HEADER || (under_header && line->kind != ROW_OF_CELLS);
    }
    return CF_OK;
}

static bool follows_gap(const text_table *table, size_t row) {
    return row > 0 && table->rows[row].line > table->rows[row - 1].line + 1;
}

/* Whether the row has words in its first cell, nothing else, and values under it. */
static bool stands_alone(const text_table *table, size_t row) {
    return table->rows[row].kind == ROW_OF_CELLS && count_words(table, row) == 1 &&
           !table_is_empty(table, row, 0) && has_values(table, row + 1);
}

/* A line of words could also be a row that lacks its count, or a count that was mistyped. So a
 * title needs further evidence: the header after it, a gap before it, or no labels in its column.
 */
static bool is_title(const text_table *table, size_t row) {
    const row_kind kind = table->rows[row].kind;
    if (row + 1 < table->height && table->rows[row + 1].kind == ROW_REPEATING_HEADER) {
        return table->title[0] != '\0' && kind != ROW_REPEATING_HEADER &&
               (kind == ROW_OF_COMMENT || follows_gap(table, row) || count_words(table, row) > 0);
    }
    if (!stands_alone(table, row)) {
        return false;
    }
    if (table->places[0] == 0) {
        return follows_gap(table, row) && table->title[0] != '\0';
    }
    return table_has_value(table, row + 1, 0) || table_is_empty(table, row + 1, 0) ||
           (follows_gap(table, row) && stands_alone(table, 0));
}

static const char *copy_title(arena *owner, const text_table *table, size_t row) {
    char title[128] = "";
    for (size_t place = 0; place < table->rows[row].count; place++) {
        const char *text = table_cell(table, row, place);
        const size_t length = strlen(title);
        (void)snprintf(title + length, sizeof title - length, "%s%s",
                       length > 0 && text[0] != '\0' ? " " : "", text);
    }
    return cf_arena_copy(owner, title);
}

cf_status cf_sections_settle(arena *owner, text_table *table) {
    TRY(mark_heading_lines(owner->context, table));
    const char *title = table->title[0] != '\0' ? table->title : "(no title)";
    for (size_t row = table->height; row-- > 0;) {
        /* The first line under the header is a title if a later one like it is. */
        if (is_title(table, row) || (row == 0 && table->titles.count > 0 && table->places[0] > 0 &&
                                     stands_alone(table, row))) {
            table->rows[row].title = copy_title(owner, table, row);
            table->titles.first = row > 0 ? table->rows[row].line : table->titles.first;
            table->titles.count += row > 0;
        }
    }
    TRY(owner->status);
    size_t kept = 0;
    for (size_t row = 0, section = 0; row < table->height; row++) {
        table_row line = table->rows[row];
        if (line.kind == ROW_REPEATING_HEADER) {
            count_line(&table->repeated_headers, line.line);
        } else if (line.title != NULL) {
            title = line.title;
            section++;
        } else if (line.kind == ROW_OF_CELLS) {
            line.title = title;
            line.section = (int)section;
            table->rows[kept++] = line;
        }
    }
    table->height = kept;
    return CF_OK;
}
