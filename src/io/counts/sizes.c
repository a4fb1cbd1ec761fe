/* A table with a row for each cluster. The rows of one cell make up its configuration. */
#include "io/counts/count_table.h"
#include "partition/partition.h"

#include <math.h>
#include <string.h>

typedef struct {
    const count_table *work;
    const number_column *size, *count, *particles;
    size_t identifier;
    double *of_size; /* the clusters of each size in one cell; 0 between cells */
} size_reader;

static double clusters_in(const size_reader *reader, size_t row) {
    return reader->count->place != NO_COLUMN ? reader->count->values[row] : 1;
}

static bool is_missing(const size_reader *reader, size_t row) {
    return isnan(reader->size->values[row]) || isnan(clusters_in(reader, row));
}

static cf_status check_row(const size_reader *reader, const row_key *key, size_t row) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    const int cap = work->options->max_size > 0 ? work->options->max_size : MOST_PARTICLES;
    for (size_t which = 0; which < key->count; which++) {
        TRY(cf_table_require_computed(work->context, table, row, key->places[which]));
    }
    if (reader->identifier != NO_COLUMN &&
        cf_cell_is_missing(table_cell(table, row, reader->identifier))) {
        return REFUSE_ROW(work, row, "its %.100s is missing; name it in every row",
                          table->headings[reader->identifier]);
    }
    if (is_missing(reader, row)) {
        return CF_OK;
    }
    TRY(cf_table_require_whole(work->context, table, reader->size, row, 1, cap));
    return reader->count->place != NO_COLUMN
               ? cf_table_require_whole(work->context, table, reader->count, row, 0, MOST_PARTICLES)
               : CF_OK;
}

static cf_status check_total(const size_reader *reader, size_t row, double total) {
    const count_table *work = reader->work;
    const char *cell = table_cell(&work->table, row, reader->identifier);
    int particles = 0;
    TRY(cf_counts_particles(work, reader->particles, row, &particles));
    if (particles > 0 && total != particles) {
        return REFUSE_ROW(
            work, row,
            "the sizes of the cell '%.60s' add up to %.0f, but N is %d. Without an N, "
            "each cell's is its sum",
            cell, total, particles);
    }
    if (total < 1 || total > MOST_PARTICLES) {
        return REFUSE_ROW(work, row,
                          "the sizes of the cell '%.60s' add up to %.0f, but N runs from 1 to %d",
                          cell, total, MOST_PARTICLES);
    }
    return CF_OK;
}

/* A column before the cell's name usually holds for the whole cell. */
static void note_doubts(const size_reader *reader, const size_t *rows, size_t count) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    for (size_t place = 0; reader->identifier != NO_COLUMN && place < reader->identifier; place++) {
        bool changes = false;
        for (size_t other = 1; other < count; other++) {
            changes |= !table_cells_agree(table, rows[0], rows[other], place);
        }
        if (changes && table_is_headed(table, place) && place != work->chosen[0] &&
            place != work->frequency) {
            cf_note(work->notes,
                    "Rows of one %.60s differ in '%.60s', and were taken as of one cell. If "
                    "they are not, give each cell a name of its own.",
                    table->headings[reader->identifier], table->headings[place]);
        }
    }
    if (rows[count - 1] - rows[0] >= count) {
        cf_note(work->notes, "The rows of a cell do not all follow each other. Every row "
                             "with one name was taken as of one cell.");
    }
}

/* A cell with a missing size has no known N, and is skipped. */
static cf_status gather_cell(const size_reader *reader, const size_t *rows, size_t count,
                             observations *seen) {
    const int group = level_of(&reader->work->by, rows[0]);
    double total = 0;
    double clusters = 0;
    for (const size_t *row = rows; row < rows + count; row++) {
        total += reader->size->values[*row] * clusters_in(reader, *row);
        clusters += clusters_in(reader, *row);
    }
    if (isnan(total)) {
        seen->batches[group].skipped++;
        return CF_OK;
    }
    for (const size_t *row = rows; row < rows + count; row++) {
        const frequency entry = {group, (int)fmin(total, MOST_PARTICLES),
                                 (int)reader->size->values[*row], clusters_in(reader, *row)};
        TRY(check_total(reader, *row, total));
        if (entry.times > 0) {
            TRY(cf_frequency_add(reader->work->memory, &seen->sizes, entry));
            reader->of_size[entry.value] += entry.times;
        }
    }
    for (const size_t *row = rows; row < rows + count; row++) {
        double *alike = &reader->of_size[(int)fmin(reader->size->values[*row], MOST_PARTICLES)];
        seen->batches[group].log_factorials += lgamma_r(*alike + 1, &(int){0});
        *alike = 0;
    }
    TRY(cf_frequency_add(reader->work->memory, &seen->masses,
                         (frequency){group, (int)total, (int)total, 1}));
    return cf_frequency_add(reader->work->memory, &seen->clusters,
                            (frequency){group, (int)total, (int)clusters, 1});
}

cf_status cf_counts_gather_sizes(const count_table *work, const number_column columns[3],
                                 observations *seen) {
    const text_table *table = &work->table;
    const size_t identifier = cf_counts_identifier(work);
    for (size_t place = 0; identifier == NO_COLUMN && place < table->width; place++) {
        if (table_is_headed(table, place) && place != work->chosen[0] && place != work->by.place &&
            place != work->frequency && place != work->particles &&
            !cf_table_is_named(table, place, TIME_NAMES)) {
            return REFUSE_HEADER(work,
                                 "--sizes needs a column 'cell', to say which clusters belong "
                                 "together; rename '%.100s' if it is that one",
                                 table->headings[place]);
        }
    }
    if (identifier == NO_COLUMN) {
        cf_note(work->notes, "With no column 'cell', the sizes were taken as of one cell.");
    }
    SCRATCH(scratch, work->context);
    const size_reader reader = {work,        &columns[0],
                                &columns[1], &columns[2],
                                identifier,  NEW(&scratch, double, MOST_PARTICLES + 1)};
    row_key key;
    size_t *rows = NULL;
    TRY(cf_cell_key_create(&scratch, work, identifier, true, &key));
    for (size_t row = 0; row < table->height; row++) {
        TRY(check_row(&reader, &key, row));
    }
    TRY(cf_rows_sort(&scratch, &key, &rows));
    for (size_t first = 0, end = 1; first < table->height; first = end++) {
        while (end < table->height && cf_rows_compare(&key, rows[first], rows[end]) == 0) {
            end++;
        }
        note_doubts(&reader, rows + first, end - first);
        TRY(gather_cell(&reader, rows + first, end - first, seen));
    }
    return CF_OK;
}
