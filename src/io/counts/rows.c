/* A table with a row for each cell, or for each number of clusters. */
#include "io/counts/count_table.h"
#include "partition/partition.h"

static const double MOST_CELLS = 1e12; /* in a row, so that their sum is exact in a double */

cf_status cf_counts_particles(const count_table *work, const group_columns *from, size_t row,
                              int *particles) {
    const number_column *column = from->particles;
    *particles = work->options->particles;
    if (column->place == NO_COLUMN) {
        return CF_OK;
    }
    const double own = column->values[row];
    if (isnan(own)) {
        return REFUSE_ROW(work, row,
                          "the value of %.100s is missing; fill it in, or remove the row",
                          column->name);
    }
    if (*particles > 0 && own != *particles) {
        return REFUSE_ROW(
            work, row, "%.100s is %.15g, but -N is %d. Leave out -N, to use each row's own%s",
            column->name, own, *particles,
            work->time == NO_COLUMN ? "; or if that column counts cells, add --histogram" : "");
    }
    TRY(cf_table_require_whole(work->context, &work->table, column, row, 1, MOST_PARTICLES));
    *particles = (int)own;
    return CF_OK;
}

static cf_status check_count(const count_table *work, const number_column *column, size_t row,
                             int particles) {
    const int visible = work->options->min_visible > 1 ? work->options->min_visible : 1;
    const int cap = work->options->max_size > 0 ? work->options->max_size : particles;
    const int least = some_are_unseen(work->options) ? 0 : (particles - 1) / cap + 1;
    const int most = particles / visible;
    if (cf_table_require_whole(work->context, &work->table, column, row, least, most) == CF_OK) {
        return CF_OK;
    }
    const bool may_be_histogram =
        work->layout == LAYOUT_ROWS && work->table.width > 1 && work->time == NO_COLUMN;
    return FAIL(work->context, CF_ERROR_INPUT, "%s; check -N, -M and --min-visible%s%s",
                work->context->message,
                may_be_histogram ? ", and whether the table needs --histogram" : "",
                column->values[row] == 0 ? ". If clusters can be missed, see --detect" : "");
}

size_t cf_counts_height(const count_table *work, const group_columns *from) {
    const size_t place = (from->frequency != NULL ? from->frequency : from->values)->place;
    size_t height = work->table.height;
    while (from->side_by_side && height > 0 && table_is_empty(&work->table, height - 1, place)) {
        height--;
    }
    return height;
}

cf_status cf_counts_gather_row(const count_table *work, const group_columns *from, size_t row,
                               observations *seen, sighting *found) {
    const number_column *counted = from->frequency;
    const int own = cf_batch_of(work, from->chosen, row);
    const double clusters = from->values->values[row];
    const double cells = counted != NULL ? counted->values[row] : 1;
    *found = (sighting){0};
    if (own < 0 || cells == 0 || (isnan(cells) && isnan(clusters))) {
        return CF_OK;
    }
    if (counted != NULL && isnan(cells)) {
        return REFUSE_ROW(work, row, "the value of %.100s is missing; write 0, or remove the row",
                          counted->name);
    }
    TRY(counted != NULL
            ? cf_table_require_whole(work->context, &work->table, counted, row, 0, MOST_CELLS)
            : CF_OK);
    if (isnan(clusters)) {
        seen->batches[own].skipped += cells;
        return CF_OK;
    }
    TRY(cf_counts_particles(work, from, row, &found->particles));
    TRY(check_count(work, from->values, row, found->particles));
    found->frame = (movie_frame){.clusters = (int)clusters, .line = work->table.rows[row].line};
    return cf_frequency_add(work->memory, &seen->clusters,
                            (frequency){own, found->particles, (int)clusters, cells});
}

/* A number of clusters that comes twice suggests that the table is no histogram. */
static cf_status check_repeats(const count_table *work, const group_columns *from) {
    size_t rows[2];
    TRY(cf_counts_find_repeat(work, from->values->place, from->frequency->values, rows));
    if (rows[1] == 0) {
        return CF_OK;
    }
    return REFUSE_ROW(
        work, rows[1],
        "%.0f clusters were counted in line %zu already. Add the two rows up, or part them with "
        "--by or --replicate; or, if each row is one cell, rename the column '%.100s'",
        from->values->values[rows[1]], work->table.rows[rows[0]].line, from->frequency->name);
}

cf_status cf_counts_gather_rows(const count_table *work, const group_columns *from,
                                observations *seen) {
    const size_t height = cf_counts_height(work, from);
    for (size_t row = 0; row < height; row++) {
        /* A count that is merged down is of one cell with several rows. */
        if (from->frequency != NULL ||
            !table_cell_is_merged(&work->table, row, from->values->place)) {
            TRY(cf_counts_gather_row(work, from, row, seen, &(sighting){0}));
        }
    }
    return from->frequency != NULL ? check_repeats(work, from) : CF_OK;
}
