/* A laboratory's table, and what each of its columns is for. In this folder a cell is a living one,
 * in which clusters were counted. */
#ifndef IO_COUNTS_COUNT_TABLE_H
#define IO_COUNTS_COUNT_TABLE_H

#include "io/counts/observations.h"
#include "io/table/table.h"

typedef enum {
    LAYOUT_ROWS,      /* a row for each cell */
    LAYOUT_HISTOGRAM, /* for each number of clusters */
    LAYOUT_SIZES      /* for each cluster */
} count_layout;

/* A column of labels, as a factor in R: the levels number them in order of first appearance. */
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
    /* In a histogram, either the chosen column has the numbers of clusters and `frequency` counts
     * the cells, or each chosen column counts the cells of a group and `clusters` has the numbers.
     * With sizes, `frequency` counts the clusters. A column that is not there is NO_COLUMN. */
    size_t clusters, frequency;
    size_t particles;    /* the column of N */
    label_column by;     /* the groups that were asked for */
    label_column pooled; /* labels that look like groups, but were not asked for */
    bool pooled_by_name; /* their heading says so, and not only their values */
} count_table;

static inline bool is_chosen(const count_table *work, size_t place) {
    bool found = false;
    for (size_t which = 0; which < work->chosen_count; which++) {
        found |= work->chosen[which] == place;
    }
    return found;
}

/* survey.c */

typedef struct {
    size_t numbers;
    bool numeric;    /* it has no more words than numbers, so that the words are faults */
    bool counting;   /* each number is one more than the last, or starts again */
    bool rising;     /* each is above the last */
    bool fractional; /* some number is not whole */
    bool percent;    /* some cell has a percent sign */
    bool distinct;   /* no number repeats; left for cf_counts_find_repeat to settle */
    double least, most, sum;
    size_t formula_row; /* one with a formula that was never computed, if there is any */
} column_survey;

column_survey cf_column_survey(const text_table *table, size_t place);

/* Two rows that would be the same bin of one histogram, since they agree in this column, their
 * group and their N. Both are 0 if there are none. If `cells` are given, empty bins do not count.
 */
cf_status cf_counts_find_repeat(const count_table *work, size_t place, const double *cells,
                                size_t rows[2]);

/* header.c: finds the table, and its chosen columns. */
cf_status cf_counts_open(const table_source *source, count_table *work);

/* labels.c: finds `by` and `pooled`. */
cf_status cf_counts_find_labels(count_table *work);

/* The column that names each row's cell, or NO_COLUMN. */
size_t cf_counts_identifier(const count_table *work);

/* The columns that together name a cell, since cells may be numbered afresh in each image. With
 * `by_frame`, each frame of a cell has a name of its own. */
cf_status cf_cell_key_create(arena *owner, const count_table *work, size_t identifier,
                             bool by_frame, row_key *key);

/* spans.c: how many merged columns share the heading at a place. Unless `may_span`, only the first
 * may hold numbers. */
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
