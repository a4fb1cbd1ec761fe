/* A row for each cluster: the rows of one cell make up its configuration. */
#include "io/counts/count_table.h"
#include "io/table/cell.h"
#include "partition/partition.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const cell_key *key;
    int group;
    const char *cell;
    int size; /* 0 if it is missing */
    double times;
    size_t row;
} cluster_row;

static int compare_cells(const cluster_row *a, const cluster_row *b) {
    return cf_cell_key_compare(a->key, a->row, b->row);
}

static int compare_rows(const void *first, const void *second) {
    const cluster_row *a = first;
    const cluster_row *b = second;
    const int order = compare_cells(a, b);
    return order != 0 ? order : a->size - b->size;
}

static cf_status read_cluster(const count_table *work, const number_column *columns,
                              size_t identifier, size_t row, cluster_row *cluster) {
    const text_table *table = &work->table;
    const int cap = work->options->max_size > 0 ? work->options->max_size : MOST_PARTICLES;
    const bool counted = work->frequency != NO_COLUMN;
    *cluster = (cluster_row){cluster->key,
                             level_of(&work->by, row),
                             table_cell(table, row, identifier),
                             0,
                             counted ? columns[1].values[row] : 1,
                             row};
    for (size_t which = 0; which < cluster->key->count; which++) {
        TRY(cf_table_require_computed(work->context, table, row, cluster->key->places[which]));
    }
    if (identifier != NO_COLUMN && cf_cell_is_missing(cluster->cell)) {
        return REFUSE_ROW(work, row, "its %.100s is missing; name it in every row",
                          table->headings[identifier]);
    }
    if (!isnan(columns[0].values[row]) && !isnan(cluster->times)) {
        TRY(cf_table_require_whole(work->context, table, &columns[0], row, 1, cap));
        TRY(counted
                ? cf_table_require_whole(work->context, table, &columns[1], row, 0, MOST_PARTICLES)
                : CF_OK);
        cluster->size = (int)columns[0].values[row];
    }
    return CF_OK;
}

static cf_status check_total(const count_table *work, const number_column *columns,
                             const cluster_row *cluster, double total) {
    int particles = 0;
    TRY(cf_counts_particles(work, &columns[2], cluster->row, &particles));
    if (particles > 0 && total != particles) {
        return REFUSE_ROW(
            work, cluster->row,
            "the sizes of the cell '%.60s' add up to %.0f, but N is %d. Without an N, "
            "each cell's is its sum",
            cluster->cell, total, particles);
    }
    if (total < 1 || total > MOST_PARTICLES) {
        return REFUSE_ROW(work, cluster->row,
                          "the sizes of the cell '%.60s' add up to %.0f, but N runs from 1 to %d",
                          cluster->cell, total, MOST_PARTICLES);
    }
    return CF_OK;
}

/* A column before the cell's name usually holds for the whole cell. */
static void note_changes(const count_table *work, size_t identifier, const cluster_row *rows,
                         size_t count) {
    const text_table *table = &work->table;
    for (size_t place = 0; identifier != NO_COLUMN && place < identifier; place++) {
        bool changes = false;
        for (size_t other = 1; other < count; other++) {
            changes |= strcmp(table_cell(table, rows->row, place),
                              table_cell(table, rows[other].row, place)) != 0;
        }
        if (changes && table->headings[place][0] != '\0' && place != work->chosen[0] &&
            place != work->frequency) {
            cf_note(work->notes,
                    "Rows of one %.60s differ in '%.60s', and were taken as of one cell. If "
                    "they are not, give each cell a name of its own.",
                    table->headings[identifier], table->headings[place]);
        }
    }
}

/* The rows ascend in size. A cell with a missing size has no known N. */
static cf_status gather_cell(const count_table *work, const number_column *columns,
                             const cluster_row *rows, size_t count, observations *seen) {
    cell_group *group = &seen->groups[rows->group];
    double total = 0;
    double clusters = 0;
    size_t lines[2] = {rows->row, rows->row};
    if (rows->size == 0) {
        group->skipped++;
        return CF_OK;
    }
    for (const cluster_row *each = rows; each < rows + count; each++) {
        total += each->size * each->times;
        clusters += each->times;
        lines[0] = each->row < lines[0] ? each->row : lines[0];
        lines[1] = each->row > lines[1] ? each->row : lines[1];
    }
    double alike = 0;
    for (const cluster_row *each = rows; each < rows + count; each++) {
        int sign = 0;
        TRY(check_total(work, columns, each, total));
        TRY(cf_frequency_add(work->memory, &seen->sizes,
                             (frequency){rows->group, (int)total, each->size, each->times}));
        alike += each->times;
        if (each + 1 == rows + count || each[1].size != each->size) {
            group->log_factorials += lgamma_r(alike + 1, &sign);
            alike = 0;
        }
    }
    if (lines[1] - lines[0] >= count) {
        cf_note(work->notes, "The rows of a cell do not all follow each other. Every row "
                             "with one name was taken as of one cell.");
    }
    return cf_frequency_add(work->memory, &seen->clusters,
                            (frequency){rows->group, (int)total, (int)clusters, 1});
}

cf_status cf_counts_gather_sizes(const count_table *work, const number_column columns[3],
                                 observations *seen) {
    const text_table *table = &work->table;
    const size_t identifier = cf_counts_identifier(work);
    for (size_t place = 0; identifier == NO_COLUMN && place < table->width; place++) {
        if (table->headings[place][0] != '\0' && place != work->chosen[0] &&
            place != work->by.place && place != work->frequency && place != work->particles &&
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
    cluster_row *rows = NEW(&scratch, cluster_row, table->height);
    cell_key key;
    TRY(cf_cell_key_create(&scratch, work, identifier, true, &key));
    for (size_t row = 0; row < table->height; row++) {
        rows[row].key = &key;
        TRY(read_cluster(work, columns, identifier, row, &rows[row]));
    }
    qsort(rows, table->height, sizeof *rows, compare_rows);
    for (size_t first = 0, end = 1; first < table->height; first = end++) {
        while (end < table->height && compare_cells(&rows[first], &rows[end]) == 0) {
            end++;
        }
        note_changes(work, identifier, rows + first, end - first);
        TRY(gather_cell(work, columns, rows + first, end - first, seen));
    }
    return CF_OK;
}
