#include "io/table/counts_file.h"

#include "io/table/table.h"

#include <stdio.h>
#include <strings.h>

static const double MOST_CELLS = 1e12; /* in a row, so that their sum is exact in a double */

/* A histogram whose second column has another name would be read as one cell a row. */
static bool looks_like_histogram(const number_table *table) {
    bool rising = table->form->count == 1 && table->other_columns > 0 && table->rows >= 3;
    for (size_t row = 1; rising && row < table->rows; row++) {
        rising = table->values[row] > table->values[row - 1];
    }
    return rising;
}

static cf_status add_row(cf_context *context, const number_table *table, size_t row, int least,
                         cluster_counts *counts) {
    const bool histogram = table->form->count == 2;
    const double *values = table->values + row * (size_t)table->form->count;
    TRY(histogram ? cf_table_require_whole(context, table, row, 1, 0, MOST_CELLS) : CF_OK);
    if (histogram && values[1] == 0) {
        return CF_OK;
    }
    if (cf_table_require_whole(context, table, row, 0, least, counts->most) != CF_OK) {
        return FAIL(context, CF_ERROR_INPUT, "%s; check -N, -M and --min-visible",
                    context->message);
    }
    const int clusters = (int)values[0];
    if (histogram && counts->line[clusters] > 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%.256s, line %zu: %d clusters were counted in line %zu already. Add the two "
                    "rows up; or, if "
                    "each row is one cell, rename the column 'count'",
                    table->name, table->lines[row], clusters, counts->line[clusters]);
    }
    counts->cells[clusters] += histogram ? values[1] : 1;
    counts->line[clusters] = table->lines[row];
    return CF_OK;
}

cf_status cf_counts_read(arena *owner, const char *path, const char *column, int least,
                         cf_result *result, cluster_counts *counts) {
    const char *name = column != NULL ? column : "clusters";
    const table_form forms[] = {{2, {name, "count|counts|frequency|freq"}}, {1, {name}}, {0}};
    const bool named_count =
        strncasecmp(name, "count", 5) == 0 || strncasecmp(name, "freq", 4) == 0;
    char expected[256];
    (void)snprintf(expected, sizeof expected, "a column named '%.100s'%s", name,
                   column != NULL ? "" : " (--column names another), or one bare column of counts");
    SCRATCH(scratch, owner->context);
    number_table table;
    TRY(cf_table_read(&scratch, path,
                      &(table_schema){forms + named_count, column == NULL, expected}, &table));
    for (size_t row = 0; row < table.rows; row++) {
        TRY(add_row(owner->context, &table, row, least, counts));
    }
    if (table.skipped_line > 0) {
        cf_result_note(result,
                       "The text down to line %zu was taken as a title, and the numbers under it "
                       "as counts of clusters.",
                       table.skipped_line);
    }
    if (looks_like_histogram(&table)) {
        cf_result_note(result, "Each row was taken as one cell. If this is a histogram, name its "
                               "column of cells 'count'.");
    }
    return CF_OK;
}
