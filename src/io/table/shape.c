/* Lines the rows up with their headings, where they have more cells than there are headings. */
#include "io/table/dialect.h"

enum {
    LEAST_RISING = 8 /* so many rows do not rise by chance */
};

/* What the rows that have one cell more than the header say of their first column. */
typedef struct {
    size_t rows;
    size_t fit[2];     /* have numbers where they are wanted: as they stand, and shifted */
    size_t last_texts; /* end in a cell that is no number, and not empty */
    size_t last_filled;
    bool rising, counting; /* the first cells are whole numbers that rise; and are 1, 2, 3, ... */
} longer_rows;

static longer_rows survey_longer_rows(const text_table *table) {
    longer_rows found = {.rising = true, .counting = true};
    double previous = -1;
    for (size_t row = 0; row < table->height; row++) {
        const char *last = table_cell(table, row, table->width);
        const double value = table_number(table, row, 0);
        if (table->rows[row].count != table->width + 1) {
            continue;
        }
        found.rows++;
        found.last_filled += last[0] != '\0';
        found.last_texts += last[0] != '\0' && !table_has_value(table, row, table->width);
        for (size_t shift = 0; shift < 2; shift++) {
            bool fits = true;
            for (int column = 0; column < table->wanted; column++) {
                fits &= table_has_value(table, row, table->places[column] + shift);
            }
            found.fit[shift] += fits;
        }
        found.rising &= value > previous && value == floor(value);
        found.counting &= found.rising && value == (double)found.rows;
        previous = value;
    }
    return found;
}

static cf_status first_cells_differ(cf_context *context, const text_table *table, bool *differ) {
    SCRATCH(scratch, context);
    row_key key = {table, 1, &(size_t){0}};
    size_t *rows = NULL;
    TRY(cf_rows_sort(&scratch, &key, &rows));
    *differ = true;
    for (size_t next = 1; next < table->height; next++) {
        *differ &= !table_cells_agree(table, rows[next - 1], rows[next], 0);
    }
    return CF_OK;
}

/* R's write.table gives its row names no heading. But a longer row may also end in a remark, or
 * have been cut at a decimal comma. Row names never repeat. */
static cf_status find_row_names(cf_context *context, text_table *table) {
    const longer_rows longer = survey_longer_rows(table);
    const bool only_shifted = 2 * longer.fit[0] < longer.fit[1];
    bool differ = false;
    if (table->bare || 2 * longer.rows <= table->height || longer.last_filled == 0 ||
        2 * longer.fit[1] <= longer.fit[0] ||
        (table->delimiter == ',' && !table->quoted && !only_shifted && longer.last_texts == 0)) {
        return CF_OK;
    }
    TRY(first_cells_differ(context, table, &differ));
    table->row_names = differ && longer.rows == table->height &&
                       (table->quoted || only_shifted || longer.counting ||
                        (longer.rising && longer.rows >= LEAST_RISING));
    if (differ && !table->row_names) {
        return REFUSE_LINE(context, table, table->rows[0].line,
                           "ambiguous: rows have %zu cells under %zu headings, so the first column "
                           "or the last has none; give it one",
                           table->width + 1, table->width);
    }
    if (table->row_names) {
        memmove(table->headings + 1, table->headings, table->width++ * sizeof *table->headings);
        table->headings[0] = "";
        for (int column = 0; column < table->wanted; column++) {
            table->places[column]++;
        }
    }
    return CF_OK;
}

/* A remark after the last column is harmless, but a further number means shifted cells. */
static cf_status check_width(cf_context *context, const text_table *table, size_t row) {
    const size_t count = table->rows[row].count;
    bool shifted = table->delimiter == ' ' && count != table->width;
    for (size_t place = table->width; place < count; place++) {
        shifted |= !isnan(table_number(table, row, place));
    }
    if (!shifted) {
        return CF_OK;
    }
    return REFUSE_LINE(context, table, table->rows[row].line,
                       "%zu cells, where %zu were expected%s", count, table->width,
                       table->bare ? "; give the columns a header, or if they are numbers of "
                                     "clusters and of cells, add --histogram"
                       : table->delimiter == ','
                           ? "; with decimal commas, part the cells by semicolons"
                           : "; one is missing, or has no heading");
}

cf_status cf_shape_settle(cf_context *context, text_table *table) {
    if (table->height == 0) {
        return REFUSE_LINE(context, table, table->header_line, "no rows follow the header%s",
                           table->summaries.count > 0 ? ", but for summaries such as Total"
                           : table->comments.count > 0
                               ? ", but for comments; put a label that starts with # or % in quotes"
                               : "");
    }
    TRY(find_row_names(context, table));
    for (size_t row = 0; row < table->height; row++) {
        TRY(check_width(context, table, row));
    }
    return CF_OK;
}
