/* Rows that sum up the others, and rows that are longer than the header. */
#include "io/table/cell.h"
#include "io/table/dialect.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char SUMMARIES[] = "total|totals|grand total|subtotal|sum|mean|average|avg|median|"
                                "stdev|std dev|standard deviation|summe|gesamt|mittelwert|"
                                "moyenne|somme|promedio";
/* These might be a strain or a medium, so they count only once, at the end of the table. */
static const char CLOSING_SUMMARIES[] =
    "sd|s.d.|std|se|sem|s.e.m.|var|variance|min|max|minimum|maximum|mode|range|n|count|all|overall|"
    "std. dev.|st. dev.|std. deviation|std. error|std. error of mean|standard error|"
    "number of values|\xCE\xA3|\xE2\x88\x91";

enum {
    /* A label on more than one row in this many names a kind of row, as a projection's "sum". */
    ROWS_TO_A_SUMMARY = 4,
    /* So many rows do not rise by chance. */
    LEAST_RISING = 8
};

static bool read_number(const char *text, double *value) {
    cell_number number = {0};
    const bool read = cf_cell_number(text, strlen(text), &number);
    *value = number.value;
    return read;
}

static bool is_summary(const char *text) {
    return text[0] > '9' && cf_cell_is_named(text, strlen(text), SUMMARIES);
}

/* As "wild type Total". */
static bool is_subtotal(const char *text) {
    const char *last = strrchr(text, ' ');
    return last != NULL && is_summary(last + 1);
}

/* As "SD" or "Total cells"; or the empty last bin of a spreadsheet's histogram. */
static bool is_closing_label(const text_table *table, size_t row, size_t place) {
    const char *text = table_cell(table, row, place);
    bool closes =
        cf_cell_is_named(text, strlen(text), CLOSING_SUMMARIES) || is_summary(text) ||
        (strpbrk(text, "0123456789") == NULL &&
         (is_subtotal(text) || cf_cell_is_named(text, strcspn(text, " "), SUMMARIES))) ||
        (strcmp(text, "More") == 0 && strcmp(table_cell(table, row, place + 1), "0") == 0);
    for (size_t other = 0; closes && other < row; other++) {
        closes = strcmp(table_cell(table, other, place), text) != 0;
    }
    return closes;
}

/* The only row with no label, whose value is the sum or the mean of those above. */
static bool is_unlabelled_sum(const text_table *table, size_t row, size_t place) {
    double own = 0;
    double sum = 0;
    double count = 0;
    for (size_t other = 0; other < row; other++) {
        double value = 0;
        double label = 0;
        /* Other numbers there are data, in a column that is shorter. */
        if (table_cell(table, other, 0)[0] == '\0' ||
            (read_number(table_cell(table, other, 0), &label) && label != (double)other + 1)) {
            return false;
        }
        count += read_number(table_cell(table, other, place), &value);
        sum += value;
    }
    return count > 1 && read_number(table_cell(table, row, place), &own) &&
           (own == sum || fabs(own * count - sum) <= 1e-6 * fabs(sum));
}

/* Its label is its first cell that is not empty; or follows a number in the first column. */
static bool closes_table(const text_table *table, size_t row) {
    size_t place = 0;
    while (place < table->places[0] && table_cell(table, row, place)[0] == '\0') {
        place++;
    }
    if (place > 0 && place == table->places[0] && is_unlabelled_sum(table, row, place)) {
        return true;
    }
    const bool after = table->places[0] == 0 && table->width > 1 && table->headings[1][0] != '\0';
    return is_closing_label(table, row, place) || (after && is_summary(table_cell(table, row, 1)));
}

static void mark_labels(const text_table *table, size_t place, bool (*is_label)(const char *),
                        size_t rows_to_one, bool *dropped) {
    size_t labels = 0;
    for (size_t row = 0; row < table->height; row++) {
        labels += is_label(table_cell(table, row, place));
    }
    const bool rare = labels == 1 || (labels > 1 && labels * rows_to_one <= table->height);
    for (size_t row = 0; rare && row < table->height; row++) {
        dropped[row] |= is_label(table_cell(table, row, place));
    }
}

/* A label lies left of the values, with no gap between. Others are remarks, or beside the table. */
static cf_status drop_summaries(cf_context *context, text_table *table) {
    SCRATCH(scratch, context);
    bool *dropped = NEW(&scratch, bool, table->height);
    TRY(scratch.status);
    for (size_t place = table->places[0] + 1;
         place-- > 0 && (place == 0 || table->bare || table->headings[place][0] != '\0');) {
        mark_labels(table, place, is_summary, ROWS_TO_A_SUMMARY, dropped);
        mark_labels(table, place, is_subtotal, 2, dropped);
    }
    for (size_t row = table->height; row-- > 0 && (dropped[row] || closes_table(table, row));) {
        dropped[row] = true;
    }
    size_t kept = 0;
    for (size_t row = 0; row < table->height; row++) {
        if (!dropped[row]) {
            table->rows[kept++] = table->rows[row];
        } else if (table->summaries.count++ == 0) {
            table->summaries.first = table->rows[row].line;
        }
    }
    table->height = kept;
    return CF_OK;
}

/* What the rows that have one cell more than the header say of their first column. */
typedef struct {
    size_t rows;
    size_t fit[2];     /* have numbers where they are wanted: as they stand, and shifted */
    size_t last_texts; /* end in a cell that is no number, and not empty */
    size_t last_filled;
    bool rising, counting; /* the first cells are whole numbers that rise; and are 1, 2, 3, ... */
} longer_rows;

static longer_rows survey(const text_table *table, int wanted) {
    longer_rows found = {.rising = true, .counting = true};
    double previous = -1;
    for (size_t row = 0; row < table->height; row++) {
        const char *last = table_cell(table, row, table->width);
        double value = 0;
        if (table->rows[row].count != table->width + 1) {
            continue;
        }
        found.rows++;
        found.last_filled += last[0] != '\0';
        found.last_texts += last[0] != '\0' && !read_number(last, &value);
        for (size_t shift = 0; shift < 2; shift++) {
            bool fits = true;
            for (int column = 0; column < wanted; column++) {
                fits &= read_number(table_cell(table, row, table->places[column] + shift), &value);
            }
            found.fit[shift] += fits;
        }
        found.rising &= read_number(table_cell(table, row, 0), &value) && value > previous &&
                        value == floor(value);
        found.counting &= found.rising && value == (double)found.rows;
        previous = value;
    }
    return found;
}

static int compare_texts(const void *first, const void *second) {
    return strcmp(*(const char *const *)first, *(const char *const *)second);
}

static cf_status first_cells_differ(cf_context *context, const text_table *table, bool *differ) {
    SCRATCH(scratch, context);
    const char **names = NEW(&scratch, const char *, table->height);
    TRY(scratch.status);
    for (size_t row = 0; row < table->height; row++) {
        names[row] = table_cell(table, row, 0);
    }
    qsort(names, table->height, sizeof *names, compare_texts);
    *differ = true;
    for (size_t row = 1; row < table->height; row++) {
        *differ &= strcmp(names[row - 1], names[row]) != 0;
    }
    return CF_OK;
}

/* R's write.table gives its row names no heading. But a longer row may also end in a remark, or
 * have been cut at a decimal comma. Row names never repeat. */
static cf_status find_row_names(cf_context *context, int wanted, text_table *table) {
    const longer_rows longer = survey(table, wanted);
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
        for (int column = 0; column < wanted; column++) {
            table->places[column]++;
        }
    }
    return CF_OK;
}

/* A remark after the last column is harmless, but a further number means shifted cells. */
static cf_status check_width(cf_context *context, const text_table *table, size_t row) {
    const size_t count = table->rows[row].count;
    bool shifted = table->delimiter == ' ' && count != table->width;
    double value = 0;
    for (size_t place = table->width; place < count; place++) {
        shifted |= read_number(table_cell(table, row, place), &value);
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

cf_status cf_shape_settle(cf_context *context, int wanted, text_table *table) {
    TRY(drop_summaries(context, table));
    if (table->height == 0) {
        return REFUSE_LINE(context, table, table->header_line, "no rows follow the header%s",
                           table->summaries.count > 0 ? ", but for summaries such as Total" : "");
    }
    TRY(find_row_names(context, wanted, table));
    for (size_t row = 0; row < table->height; row++) {
        TRY(check_width(context, table, row));
    }
    return CF_OK;
}
