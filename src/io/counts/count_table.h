/* A laboratory's table, and what each of its columns is for. */
#ifndef IO_COUNTS_COUNT_TABLE_H
#define IO_COUNTS_COUNT_TABLE_H

#include "io/counts/observations.h"
#include "io/table/table.h"

typedef enum {
    LAYOUT_ROWS,      /* a row for each cell */
    LAYOUT_HISTOGRAM, /* for each number of clusters */
    LAYOUT_SIZES      /* for each cluster */
} count_layout;

/* A column of text, as the number of each row's label in order of first appearance. */
typedef struct {
    size_t place; /* NO_COLUMN if there is none; every row then has level 0 */
    size_t count;
    const char **names;
    int *levels;
} label_column;

static inline int level_of(const label_column *labels, size_t row) {
    return labels->place != NO_COLUMN ? labels->levels[row] : 0;
}

typedef struct {
    arena *memory;
    cf_context *context;
    const count_options *options;
    note_list *notes;
    text_table table;
    count_layout layout;
    /* The columns that were asked for. Several are several groups. */
    size_t chosen_count;
    size_t *chosen;
    /* A histogram has one of these two, and the chosen columns are the other. Sizes may have the
     * second. */
    size_t clusters, frequency;
    size_t particles;
    label_column by;
    label_column pooled; /* labels that look like groups, but were not asked for */
    bool pooled_by_name;
} count_table;

/* Rows of a histogram that differ in this are of different histograms, which are pooled. */
static inline int pooled_level(const count_table *work, size_t row) {
    return level_of(&work->pooled, row) +
           (int)(work->pooled.count + 1) * work->table.rows[row].section;
}

/* The columns that together name a cell, since cells may be numbered afresh in each image. */
typedef struct {
    const text_table *table;
    size_t count;
    size_t *places;
} cell_key;

/* header.c: finds the table, and its chosen columns. */
cf_status cf_counts_open(const table_source *source, count_table *work);

/* labels.c: finds `by` and `pooled`. */
cf_status cf_counts_find_labels(count_table *work);

/* The column that names each row's cell, or NO_COLUMN. */
size_t cf_counts_identifier(const count_table *work);

/* With `by_frame`, each frame of a cell has a name of its own. */
cf_status cf_cell_key_create(arena *owner, const count_table *work, size_t identifier,
                             bool by_frame, cell_key *key);
int cf_cell_key_compare(const cell_key *key, size_t first_row, size_t second_row);

/* spans.c: how many columns share the heading at a place. Unless `may_span`, only the first may
 * hold numbers. */
cf_status cf_counts_find_span(const count_table *work, size_t place, bool may_span, size_t *span);

/* doubts.c */

/* As "frequency (%)" or "fraction of cells". */
bool cf_counts_speaks_of_shares(const char *heading);

/* These refuse a histogram in percent: in a column that would be read as numbers of cells, and in a
 * table that has no other such column. */
cf_status cf_counts_check_shares(const count_table *work, size_t place);
cf_status cf_counts_check_unused_shares(const count_table *work);

cf_status cf_counts_note_doubts(const count_table *work);

/* layout.c: finds the layout and the other columns, or refuses a table that reads in two ways. */
cf_status cf_counts_find_layout(count_table *work);

/* counts_file.c: a row's own N, or that of the options; 0 if there is neither. `column` holds the
 * values of work->particles. */
cf_status cf_counts_particles(const count_table *work, const number_column *column, size_t row,
                              int *particles);

/* sizes.c. The columns are those of the size, the frequency and N. */
cf_status cf_counts_gather_sizes(const count_table *work, const number_column columns[3],
                                 observations *seen);

#define REFUSE_HEADER(work, format, ...)                                                           \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.header_line, format, __VA_ARGS__)

#define REFUSE_ROW(work, row, format, ...)                                                         \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.rows[row].line, format, __VA_ARGS__)

#define COUNT_NAMES "count|counts|frequency|freq"
#define GROUP_NAMES                                                                                \
    "strain|strains|genotype|group|condition|treatment|line|cell line|sample|drug|dose|"           \
    "temperature|medium|replicate|rep|experiment|batch|day"
#define TIME_NAMES                                                                                 \
    "time|times|t|frame|frames|timepoint|time point|time_point|time.point|time_s|time_min|"        \
    "position_t|frame number|frame_number|seconds|minutes|metadata_frame|metadata_time|"           \
    "metadata_timepoint|metadata_t"
#define SIZE_NAMES "size|sizes|cluster size|cluster sizes|cluster_size|cluster.size|clustersize"

#endif
