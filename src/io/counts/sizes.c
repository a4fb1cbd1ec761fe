/* A table with a row for each cluster. The rows of one cell make up its configuration, or as much
 * of it as was seen. */
#include "io/counts/count_table.h"
#include "partition/partition.h"

#include <stdlib.h>

/* A size of 0 is no cluster. */
static double clusters_in(const group_columns *from, size_t row) {
    return from->values->values[row] == 0 ? 0
           : from->frequency != NULL      ? from->frequency->values[row]
                                          : 1;
}

static cf_status check_row(const count_table *work, const group_columns *from, size_t row) {
    const count_options *options = work->options;
    const int cap = options->max_size > 0 ? options->max_size : MOST_PARTICLES;
    const double size = from->values->values[row];
    if (size == 0 && !some_are_unseen(options)) {
        return REFUSE_ROW(work, row,
                          "%.100s is 0, but must be a whole number from 1 to %d. If nothing was "
                          "seen there, say what can be missed by --detect or --min-visible",
                          from->values->name, cap);
    }
    if (size == 0 || isnan(size) || isnan(clusters_in(from, row))) {
        return CF_OK;
    }
    TRY(cf_table_require_whole(work->context, &work->table, from->values, row, 1, cap));
    if (size < options->min_visible && clusters_in(from, row) != 0) {
        return REFUSE_ROW(work, row,
                          "%.100s is %.0f, but --min-visible says that no cluster under %d is "
                          "seen; lower that, or remove the row",
                          from->values->name, size, options->min_visible);
    }
    return from->frequency != NULL ? cf_table_require_whole(work->context, &work->table,
                                                            from->frequency, row, 0, MOST_PARTICLES)
                                   : CF_OK;
}

cf_status cf_sizes_open(arena *scratch, const count_table *work, const group_columns *from,
                        size_reader *reader) {
    double clusters = 0;
    for (size_t row = 0; row < work->table.height; row++) {
        TRY(check_row(work, from, row));
        clusters += isnan(from->values->values[row]) ? 0 : fmax(clusters_in(from, row), 0);
    }
    *reader = (size_reader){work, from, NEW(scratch, double, MOST_PARTICLES + 1),
                            work->time != NO_COLUMN ? NEW(work->memory, int, clusters + 1) : NULL};
    TRY(scratch->status);
    return work->memory->status;
}

static cf_status refuse_total(const count_table *work, size_t row, double total, int particles) {
    const bool filmed = work->time != NO_COLUMN;
    const char *name = table_cell(&work->table, row, filmed ? work->time : work->identifier);
    const char *of = filmed ? "in the frame at" : "of the cell";
    if (particles == 0) {
        return REFUSE_ROW(work, row, "the sizes %s '%.60s' add up to %.0f, but N runs from 1 to %d",
                          of, name, total, MOST_PARTICLES);
    }
    return REFUSE_ROW(work, row, "the sizes %s '%.60s' add up to %.0f, but N is %d. %s", of, name,
                      total, particles,
                      total > particles && (filmed || some_are_unseen(work->options))
                          ? "Check N, and that no rows are repeated"
                      : total > particles ? "Without an N, each cell's is its sum"
                                          : "Without an N, each cell's is its sum; if clusters "
                                            "can be missed, see --detect");
}

static cf_status find_particles(const size_reader *reader, const size_t *rows, size_t count,
                                double total, int *particles) {
    const count_table *work = reader->work;
    for (const size_t *row = rows; row < rows + count; row++) {
        int own = 0;
        TRY(cf_counts_particles(work, reader->from, *row, &own));
        if (own == 0 ? total < 1 || total > MOST_PARTICLES
                     : total > own || (total < own && !some_are_unseen(work->options))) {
            return refuse_total(work, *row, total, own);
        }
        if (row > rows && own > 0 && own != *particles) {
            return REFUSE_ROW(work, *row,
                              "N is %d, but %d in line %zu, of the same cell; correct one", own,
                              *particles, work->table.rows[rows[0]].line);
        }
        *particles = own > 0 ? own : (int)total;
    }
    return CF_OK;
}

static int compare_descending(const void *first, const void *second) {
    return *(const int *)second - *(const int *)first;
}

static void list_sizes(size_reader *reader, const size_t *rows, size_t count, movie_frame *frame) {
    int *sizes = reader->room;
    for (const size_t *row = rows; row < rows + count; row++) {
        for (int copy = (int)clusters_in(reader->from, *row); copy > 0; copy--) {
            *reader->room++ = (int)reader->from->values->values[*row];
        }
    }
    qsort(sizes, (size_t)frame->clusters, sizeof *sizes, compare_descending);
    frame->sizes = sizes;
}

/* A cell with a missing size is skipped, since its configuration is not known. */
cf_status cf_sizes_gather_cell(size_reader *reader, const size_t *rows, size_t count,
                               observations *seen, sighting *found) {
    const count_table *work = reader->work;
    const double *sizes = reader->from->values->values;
    const int own = cf_batch_of(work, 0, rows[0]);
    double total = 0;
    double clusters = 0;
    *found = (sighting){0};
    for (const size_t *row = rows; row < rows + count; row++) {
        total += sizes[*row] * clusters_in(reader->from, *row);
        clusters += clusters_in(reader->from, *row);
    }
    if (isnan(total)) {
        seen->batches[own].skipped++;
        return CF_OK;
    }
    TRY(find_particles(reader, rows, count, total, &found->particles));
    for (const size_t *row = rows; row < rows + count; row++) {
        const frequency entry = {own, found->particles, (int)sizes[*row],
                                 clusters_in(reader->from, *row)};
        TRY(entry.times > 0 ? cf_frequency_add(work->memory, &seen->sizes, entry) : CF_OK);
        reader->of_size[entry.value] += entry.times;
    }
    for (const size_t *row = rows; row < rows + count; row++) {
        double *alike = &reader->of_size[(int)sizes[*row]];
        seen->batches[own].log_factorials += lgamma_r(*alike + 1, &(int){0});
        *alike = 0;
    }
    found->frame = (movie_frame){.clusters = (int)clusters, .line = work->table.rows[rows[0]].line};
    if (reader->room != NULL) {
        list_sizes(reader, rows, count, &found->frame);
    }
    TRY(cf_frequency_add(work->memory, &seen->masses,
                         (frequency){own, found->particles, (int)total, 1}));
    return cf_frequency_add(work->memory, &seen->clusters,
                            (frequency){own, found->particles, (int)clusters, 1});
}

static cf_status check_unnamed_cell(const count_table *work) {
    const text_table *table = &work->table;
    for (size_t place = 0; place < table->width; place++) {
        if (table_is_headed(table, place) && place != work->chosen[0] && !sorts_rows(work, place) &&
            place != work->frequency && place != work->particles &&
            !cf_table_is_named(table, place, TIME_NAMES)) {
            return REFUSE_HEADER(work,
                                 "--sizes needs a column 'cell', to say which clusters belong "
                                 "together; if '%.100s' is that one, name it by --cell",
                                 table->headings[place]);
        }
    }
    cf_note(work->notes, "With no column 'cell', the sizes were taken as of one cell.");
    return CF_OK;
}

cf_status cf_counts_gather_sizes(const count_table *work, const group_columns *from,
                                 observations *seen) {
    const size_t height = work->table.height;
    SCRATCH(scratch, work->context);
    size_reader reader;
    row_key key;
    size_t *rows = NULL;
    TRY(work->identifier == NO_COLUMN ? check_unnamed_cell(work) : CF_OK);
    TRY(cf_cell_key_create(&scratch, work, work->identifier, true, &key));
    for (size_t row = 0; row < height; row++) {
        TRY(cf_cell_require_name(work, &key, row));
    }
    TRY(cf_sizes_open(&scratch, work, from, &reader));
    TRY(cf_rows_sort(&scratch, &key, &rows));
    for (size_t first = 0, end = 1; first < height; first = end++) {
        while (end < height && cf_rows_compare(&key, rows[first], rows[end]) == 0) {
            end++;
        }
        cf_cell_note_changes(work, rows + first, end - first);
        if (rows[end - 1] - rows[first] >= end - first) {
            cf_note(work->notes, "The rows of a cell do not all follow each other. Every row "
                                 "with one name was taken as of one cell.");
        }
        TRY(cf_sizes_gather_cell(&reader, rows + first, end - first, seen, &(sighting){0}));
    }
    return CF_OK;
}
