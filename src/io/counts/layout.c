/* Whether each row is a cell, or a number of clusters with its number of cells. The headings decide
 * where they can. Otherwise the values do: a histogram lists no number of clusters twice. */
#include "io/counts/count_table.h"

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
    LEAST_TELLING_ROWS = 4 /* in fewer, the counts may well all differ by chance */
};

static cf_status survey(const count_table *work, size_t place, column_survey *found) {
    size_t repeat[2];
    *found = cf_column_survey(&work->table, place);
    TRY(cf_table_require_computed(work->context, &work->table, found->formula_row, place));
    TRY(cf_counts_find_repeat(work, place, NULL, repeat));
    found->distinct = repeat[1] == 0;
    return CF_OK;
}

/* Whether the column belongs to the table, and has no other use. */
static bool is_free(const count_table *work, size_t place) {
    bool free = place != NO_COLUMN && !sorts_rows(work, place) && place != work->particles &&
                (place != work->identifier || work->options->cell == NULL) &&
                (place != work->pooled.place || !work->pooled_by_name) && !is_chosen(work, place) &&
                !cf_counts_speaks_of_shares(work->table.headings[place]);
    /* Past a column with no heading lies another table. */
    for (size_t gap = work->chosen_count > 0 ? work->chosen[0] + 1 : place;
         free && !work->table.bare && gap < place; gap++) {
        free = table_is_headed(&work->table, gap) || work->options->column == NULL;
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

/* A column headed n may hold N, or may count cells. It holds N if it is a capital, if it agrees
 * with -N, or if nothing else gives N and the table is no histogram. */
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
                  (work->options->sizes || given > 0 ||
                   (sole_count && values.distinct && work->time == NO_COLUMN));
    if (counts_cells && work->options->sizes && column.most >= values.most &&
        column.least > values.least) {
        return REFUSE_HEADER(work, "%s",
                             "ambiguous: is n the particles of the cell, or the clusters of "
                             "that size? Rename it 'N' or 'count'");
    }
    work->particles = counts_cells ? NO_COLUMN : letter;
    return CF_OK;
}

/* Under --histogram the clusters come first. Headings decide only where they agree with that. */
static cf_status read_positions(count_table *work) {
    const text_table *table = &work->table;
    size_t first = find_free(work, work->chosen_count > 0 ? LIKELY_CLUSTER_NAMES : "clusters");
    if (work->chosen_count == 0) {
        const size_t named = find_free(work, COUNT_NAMES);
        const bool indexed = table->width > 2 && !table->bare && !table_is_headed(table, 0);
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
        table_is_headed(table, work->chosen[0]) &&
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
           (!table_is_headed(&work->table, place)
                ? !work->table.quoted
                : cf_table_is_named(&work->table, place, "index|unnamed: 0"));
}

static bool could_be_bins(const count_table *work, const column_survey *column) {
    return column->numeric && column->distinct && column->most <= work->options->particles &&
           column->least >= (some_are_unseen(work->options) ? 0 : 1);
}

/* Distinct values, with few gaps. */
static bool look_like_bins(const count_table *work, const column_survey *values) {
    const size_t rows = work->table.height;
    return values->numeric && values->distinct &&
           (rows >= LEAST_TELLING_ROWS || values->counting) &&
           values->most - values->least < 2.0 * (double)rows;
}

/* A column that would form a histogram with the chosen one, by counting its cells or as its bins.
 */
static cf_status find_doubtful(const count_table *work, const column_survey *values,
                               size_t *place) {
    const size_t identifier = work->identifier;
    /* Rows that start with the name of a cell are cells. */
    const bool named =
        identifier < work->chosen[0] && !cf_table_is_named(&work->table, identifier, "index");
    for (*place = 0; *place < work->table.width; ++*place) {
        const bool headed = table_is_headed(&work->table, *place);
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
    if (doubtful != NO_COLUMN ||
        (work->frequency == NO_COLUMN && values.rising && values.numbers > LEAST_TELLING_ROWS)) {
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
    TRY(work->time != NO_COLUMN    ? CF_OK
        : work->options->histogram ? read_positions(work)
                                   : infer_histogram(work));
    work->layout = work->clusters != NO_COLUMN || work->frequency != NO_COLUMN ? LAYOUT_HISTOGRAM
                                                                               : LAYOUT_ROWS;
    return CF_OK;
}
