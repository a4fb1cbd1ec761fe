/* Whether each row is a cell, or a number of clusters with its number of cells. The headings decide
 * where they can. Otherwise the values do: a histogram lists no number of clusters twice. */
#include "io/counts/count_table.h"
#include "io/table/cell.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* These head the cells of a histogram; but they may also number the cells, one to a row. */
static const char LIKELY_COUNT_NAMES[] =
    "n|cells|nuclei|number|num|occurrences|observed|observations|tally|anzahl|n cells|n_cells|"
    "n.cells|ncells|num cells|num_cells|number of cells|number_of_cells|number.of.cells|no. of "
    "cells|"
    "# cells|# of cells|cell count|cell_count|cell.count|n_nuclei|number of nuclei";

/* Beside columns that were asked for, these suggest that those count cells. */
static const char LIKELY_CLUSTER_NAMES[] = "clusters|foci|spots|puncta|k|bin|bin center|number of "
                                           "clusters|number of foci|n_clusters|n_foci";

enum {
    LEAST_TELLING_ROWS = 4 /* fewer cells may well all differ */
};

typedef struct {
    double value;
    int group, pooled, particles;
} keyed_value;

/* Of the numbers in a column. */
typedef struct {
    bool numeric;  /* it has more of them than words, which are then faults */
    bool counting; /* each is one more than the last, or starts again */
    bool rising;   /* each is above the last, in too many rows for that to be chance */
    bool distinct; /* within each group, and each N */
    double least, most;
} column_survey;

static int compare_keys(const void *first, const void *second) {
    const keyed_value *a = first;
    const keyed_value *b = second;
    return a->group != b->group           ? a->group - b->group
           : a->pooled != b->pooled       ? a->pooled - b->pooled
           : a->particles != b->particles ? a->particles - b->particles
                                          : (a->value > b->value) - (a->value < b->value);
}

static double value_at(const text_table *table, size_t row, size_t place) {
    double value = 0;
    return cf_cell_value(table_cell(table, row, place), &value) ? cf_cell_round_count(value)
                                                                : (double)NAN;
}

static cf_status survey(const count_table *work, size_t place, column_survey *found) {
    const text_table *table = &work->table;
    SCRATCH(scratch, work->context);
    keyed_value *keys = NEW(&scratch, keyed_value, table->height);
    size_t count = 0;
    size_t words = 0;
    TRY(scratch.status);
    *found = (column_survey){true, true, true, true, HUGE_VAL, -HUGE_VAL};
    for (size_t row = 0; row < table->height; row++) {
        const double value = value_at(table, row, place);
        const double particles = value_at(table, row, work->particles);
        if (isnan(value)) {
            TRY(cf_table_require_computed(work->context, table, row, place));
            words += !cf_cell_is_missing(table_cell(table, row, place));
            continue;
        }
        found->counting &= count == 0 || value == keys[count - 1].value + 1 ||
                           (count > 1 && value == keys[0].value && value < keys[count - 1].value);
        found->rising &= value > found->most;
        found->least = fmin(found->least, value);
        found->most = fmax(found->most, value);
        keys[count++] = (keyed_value){value, level_of(&work->by, row), pooled_level(work, row),
                                      particles > 0 && particles < 1e9 ? (int)particles : 0};
    }
    found->numeric = count > 0 && count >= words;
    found->counting &= count > 2;
    found->rising &= count > LEAST_TELLING_ROWS;
    qsort(keys, count, sizeof *keys, compare_keys);
    for (size_t next = 1; next < count; next++) {
        found->distinct &= compare_keys(&keys[next - 1], &keys[next]) != 0;
    }
    return CF_OK;
}

static bool is_free(const count_table *work, size_t place) {
    bool free = place != NO_COLUMN && place != work->by.place && place != work->particles &&
                (place != work->pooled.place || !work->pooled_by_name) &&
                !cf_counts_speaks_of_shares(work->table.headings[place]);
    for (size_t which = 0; which < work->chosen_count; which++) {
        free &= work->chosen[which] != place;
    }
    /* Past a column with no heading lies another table. */
    for (size_t gap = work->chosen_count > 0 ? work->chosen[0] + 1 : place;
         free && !work->table.bare && gap < place; gap++) {
        free = work->table.headings[gap][0] != '\0' || work->options->column == NULL;
    }
    return free;
}

static size_t find_free(const count_table *work, const char *names) {
    for (size_t place = 0; place < work->table.width; place++) {
        if (is_free(work, place) && cf_table_is_named(&work->table, place, names)) {
            return place;
        }
    }
    return NO_COLUMN;
}

/* The first column of numbers from `start` on that has no other use. */
static cf_status next_numeric(const count_table *work, size_t start, size_t *place) {
    for (*place = start; *place < work->table.width; ++*place) {
        column_survey column = {0};
        TRY(is_free(work, *place) ? survey(work, *place, &column) : CF_OK);
        if (column.numeric) {
            return CF_OK;
        }
    }
    *place = NO_COLUMN;
    return CF_OK;
}

/* A small n may count cells too. It is N where it agrees with -N, or where it alone can be. */
static cf_status find_particles(count_table *work) {
    const int given = work->options->particles;
    const size_t named = find_free(work, "particles");
    const size_t letter = find_free(work, "n");
    column_survey column;
    column_survey values = {0};
    if (named != NO_COLUMN || letter == NO_COLUMN) {
        work->particles = named;
        return CF_OK;
    }
    TRY(survey(work, letter, &column));
    TRY(work->chosen_count > 0 ? survey(work, work->chosen[0], &values) : CF_OK);
    const bool capital = strchr(work->table.headings[letter], 'N') != NULL;
    const bool sole_count = find_free(work, COUNT_NAMES) == NO_COLUMN;
    const bool agrees = column.least == given && column.most == given && work->table.height > 1;
    const bool counts_cells =
        work->options->histogram
            ? sole_count && letter > 0 && letter + 1 == work->table.width && !agrees
            : !capital && !agrees &&
                  (work->options->sizes || given > 0 || (sole_count && values.distinct));
    if (counts_cells && work->options->sizes && column.most >= values.most &&
        column.least > values.least) {
        return REFUSE_HEADER(work, "%s",
                             "ambiguous: is n the particles of the cell, or the clusters of "
                             "that size? Rename it 'N' or 'count'");
    }
    work->particles = counts_cells ? NO_COLUMN : letter;
    return CF_OK;
}

/* Under --histogram. Headings count only where they agree with the order of the columns. */
static cf_status read_positions(count_table *work) {
    const text_table *table = &work->table;
    size_t first = find_free(work, work->chosen_count > 0 ? LIKELY_CLUSTER_NAMES : "clusters");
    if (work->chosen_count == 0) {
        const size_t named = find_free(work, COUNT_NAMES);
        const bool indexed = table->width > 2 && !table->bare && table->headings[0][0] == '\0';
        if (first == NO_COLUMN || named == NO_COLUMN || named < first) {
            TRY(next_numeric(work, indexed, &first));
        }
        work->chosen = NEW(work->memory, size_t, 1);
        TRY(work->memory->status);
        work->chosen[work->chosen_count++] = first != NO_COLUMN ? first : table->places[0];
    } else if (work->chosen_count > 1 || first != NO_COLUMN) {
        TRY(first == NO_COLUMN ? next_numeric(work, 0, &first) : CF_OK);
        work->clusters = first;
    }
    if (work->clusters == NO_COLUMN && work->chosen_count == 1) {
        const size_t after = work->chosen[0] + 1;
        work->frequency = find_free(work, COUNT_NAMES);
        TRY(work->frequency == NO_COLUMN ? next_numeric(work, after, &work->frequency) : CF_OK);
        work->frequency =
            work->frequency == NO_COLUMN ? find_free(work, LIKELY_COUNT_NAMES) : work->frequency;
    }
    if (work->frequency != NO_COLUMN &&
        cf_table_is_named(&work->table, work->frequency, LIKELY_CLUSTER_NAMES) &&
        table->headings[work->chosen[0]][0] != '\0' &&
        !cf_table_is_named(&work->table, work->chosen[0], "index")) {
        cf_note(work->notes,
                "Under --histogram the first column has the clusters, so '%.60s' was "
                "taken to count cells. If it is the other way round, add --column '%.60s'.",
                table->headings[work->frequency], table->headings[work->frequency]);
    }
    if (work->clusters == NO_COLUMN && work->frequency == NO_COLUMN) {
        TRY(cf_counts_check_unused_shares(work));
        return REFUSE_ROW(work, 0, "%s",
                          "--histogram needs a column of numbers of clusters, and after it one of "
                          "numbers of cells");
    }
    return CF_OK;
}

static cf_status refuse_ambiguous(const count_table *work, size_t place, const char *cure) {
    const char *heading = work->table.headings[place];
    return REFUSE_HEADER(work,
                         "ambiguous: is each row one cell, or is this a histogram, with the column "
                         "'%.60s'%s? For a histogram, add --histogram, or head its columns "
                         "'clusters' and 'count'. For one cell a row, %s",
                         heading, heading[0] == '\0' ? " that has no heading" : "", cure);
}

static cf_status judge_likely_count(count_table *work, size_t place, const column_survey *values) {
    column_survey column;
    TRY(survey(work, place, &column));
    if (!column.numeric || (!values->distinct && (column.counting || column.distinct))) {
        return CF_OK; /* it names or numbers the cells */
    }
    if (!values->distinct || column.counting) {
        return refuse_ambiguous(work, place, "rename that column");
    }
    work->frequency = place;
    return CF_OK;
}

/* pandas saves value_counts() with the numbers of clusters as its index, and their name over the
 * numbers of cells. It saves a plain column in the same way. R's row names come in quotes. */
static bool is_index(const count_table *work, size_t place) {
    return place + 1 == work->chosen[0] && place + 2 == work->table.width &&
           (work->table.headings[place][0] == '\0'
                ? !work->table.quoted
                : cf_table_is_named(&work->table, place, "index|unnamed: 0"));
}

static bool could_be_bins(const count_table *work, const column_survey *column) {
    return column->numeric && column->distinct && column->most <= work->options->particles &&
           column->least >= (work->options->min_visible > 1 ? 0 : 1);
}

/* Distinct values, with few gaps. */
static bool look_like_bins(const count_table *work, const column_survey *values) {
    const size_t rows = work->table.height;
    return values->numeric && values->distinct &&
           (rows >= LEAST_TELLING_ROWS || values->counting) &&
           values->most - values->least < 2.0 * (double)rows;
}

/* A column that would make a histogram of the chosen one: as its cells, or as its bins. */
static cf_status find_doubtful(const count_table *work, const column_survey *values,
                               size_t *place) {
    const size_t identifier = cf_counts_identifier(work);
    /* Rows that start with the name of a cell are cells. */
    const bool named =
        identifier < work->chosen[0] && !cf_table_is_named(&work->table, identifier, "index");
    for (*place = 0; *place < work->table.width; ++*place) {
        const bool headed = work->table.headings[*place][0] != '\0';
        const bool other = headed && !named && is_free(work, *place);
        const bool as_cells = other && look_like_bins(work, values);
        const bool as_bins =
            is_index(work, *place) || (other && *place == 0 && work->options->column != NULL &&
                                       work->table.height <= (size_t)work->options->particles);
        column_survey column = {0};
        TRY(as_cells || as_bins ? survey(work, *place, &column) : CF_OK);
        if ((as_cells && column.numeric && !column.counting) ||
            (as_bins && could_be_bins(work, &column))) {
            return CF_OK;
        }
    }
    *place = NO_COLUMN;
    return CF_OK;
}

static cf_status take_count_column(count_table *work) {
    work->frequency = find_free(work, COUNT_NAMES);
    for (size_t place = work->frequency + 1; place < work->table.width; place++) {
        if (is_free(work, place) && cf_table_is_named(&work->table, place, COUNT_NAMES)) {
            return REFUSE_HEADER(work, "two columns are named %.100s, or mean the same; rename one",
                                 work->table.headings[place]);
        }
    }
    return CF_OK;
}

static cf_status infer_histogram(count_table *work) {
    const size_t listed = find_free(work, LIKELY_CLUSTER_NAMES);
    const size_t likely = find_free(work, LIKELY_COUNT_NAMES);
    const size_t chosen = work->chosen[0];
    size_t doubtful = NO_COLUMN;
    column_survey values;
    if (work->table.width == 1) {
        return CF_OK;
    }
    /* A column of cells for each group, after the numbers of clusters. */
    if (listed < chosen && work->table.height > 1 &&
        !cf_table_is_named(&work->table, chosen, LIKELY_CLUSTER_NAMES)) {
        TRY(survey(work, listed, &values));
        if (values.numeric && values.distinct && work->chosen_count > 1) {
            work->clusters = listed;
            return CF_OK;
        }
        if (look_like_bins(work, &values)) {
            return refuse_ambiguous(work, listed, "rename that column");
        }
    }
    if (work->chosen_count == 1 && find_free(work, COUNT_NAMES) != NO_COLUMN &&
        !cf_table_is_named(&work->table, chosen, COUNT_NAMES)) {
        return take_count_column(work);
    }
    TRY(survey(work, chosen, &values));
    TRY(likely != NO_COLUMN && values.numeric && work->chosen_count == 1
            ? judge_likely_count(work, likely, &values)
            : CF_OK);
    values.distinct &= work->chosen_count == 1;
    TRY(work->frequency == NO_COLUMN && values.distinct ? cf_counts_check_unused_shares(work)
                                                        : CF_OK);
    TRY(work->frequency == NO_COLUMN && values.numeric ? find_doubtful(work, &values, &doubtful)
                                                       : CF_OK);
    if (doubtful != NO_COLUMN && work->options->column == NULL) {
        return refuse_ambiguous(work, doubtful, "name the column of counts by --column");
    }
    if (doubtful != NO_COLUMN || (work->frequency == NO_COLUMN && values.rising)) {
        cf_note(work->notes,
                "Each row was taken as one cell. If this is a histogram, add --histogram.");
    }
    return CF_OK;
}

cf_status cf_counts_find_layout(count_table *work) {
    work->clusters = work->frequency = work->particles = NO_COLUMN;
    TRY(find_particles(work));
    if (work->options->sizes) {
        work->layout = LAYOUT_SIZES;
        work->frequency = find_free(work, COUNT_NAMES "|n|0"); /* pandas heads a count 0 */
        return CF_OK;
    }
    TRY(work->options->histogram ? read_positions(work) : infer_histogram(work));
    work->layout = work->clusters != NO_COLUMN || work->frequency != NO_COLUMN ? LAYOUT_HISTOGRAM
                                                                               : LAYOUT_ROWS;
    return CF_OK;
}
