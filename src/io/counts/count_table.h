/* A laboratory's table, and what each of its columns is for. In this folder a cell is a living one,
 * in which clusters were counted. */
#ifndef IO_COUNTS_COUNT_TABLE_H
#define IO_COUNTS_COUNT_TABLE_H

#include "io/counts/observations.h"
#include "io/table/table.h"

typedef enum {
    LAYOUT_ROWS,      /* a row for each cell */
    LAYOUT_HISTOGRAM, /* for each number of clusters */
    LAYOUT_SIZES,     /* for each cluster */
    LAYOUT_SPELLS     /* for each spell */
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
    size_t particles;           /* the column of N */
    size_t time;                /* of each frame, in movies */
    size_t identifier;          /* names each row's cell */
    label_column by, replicate; /* that were asked for */
    label_column pooled;        /* labels that look like groups, but were not asked for */
    bool pooled_by_name;        /* their heading says so, and not only their values */
    size_t batch_count;
    int *batch_of; /* by group and replicate; -1 if that has no batch */
} count_table;

static inline bool some_are_unseen(const count_options *options) {
    return options->some_unseen || options->min_visible > 1;
}

/* Whether the column has the groups, the replicates or the times. */
static inline bool sorts_rows(const count_table *work, size_t place) {
    return place == work->by.place || place == work->replicate.place || place == work->time;
}

static inline bool is_chosen(const count_table *work, size_t place) {
    bool found = false;
    for (size_t which = 0; which < work->chosen_count; which++) {
        found |= work->chosen[which] == place;
    }
    return found;
}

static inline const char *identifier_name(const count_table *work, size_t place) {
    return place < work->table.width ? work->table.headings[place] : "cell";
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
 * batch and their N. Both are 0 if there are none. If `cells` are given, empty bins do not count.
 */
cf_status cf_counts_find_repeat(const count_table *work, size_t place, const double *cells,
                                size_t rows[2]);

/* header.c: finds the table, and its chosen columns. */
cf_status cf_counts_open(const table_source *source, count_table *work);

/* labels.c */

/* The column that an option names. Refuses a table that lacks it. */
cf_status cf_counts_find_asked(const count_table *work, const char *option, const char *name,
                               size_t *place);

/* Finds `by` and `replicate`. */
cf_status cf_counts_find_labels(count_table *work);

/* Finds `pooled`. */
cf_status cf_counts_find_pooled(count_table *work);

/* batches.c */

/* Starts the observations, with a batch for each replicate of each group. */
cf_status cf_batches_create(count_table *work, observations *seen);

/* `chosen` is the number of the chosen column that is being read. -1 only for an empty cell, in one
 * of several such columns. */
int cf_batch_of(const count_table *work, size_t chosen, size_t row);

/* cells.c */

/* Finds `time` and `identifier`. */
cf_status cf_counts_find_cells(count_table *work);

/* The columns that together name a cell, since cells may be numbered afresh in each image. With
 * `by_frame`, each frame of a cell has a name of its own. */
cf_status cf_cell_key_create(arena *owner, const count_table *work, size_t identifier,
                             bool by_frame, row_key *key);

/* The same for a movie, whose frames may each have an image of their own. */
cf_status cf_movie_key_create(arena *owner, const count_table *work, const double *times,
                              row_key *key);

cf_status cf_cell_require_name(const count_table *work, const row_key *key, size_t row);

/* Notes a column that is not in the key, but suggests that these rows are of several cells. */
void cf_cell_note_changes(const count_table *work, const size_t *rows, size_t count);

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

/* Tells of groups and replicates that were not asked for. */
void cf_counts_note_pooling(const count_table *work);

cf_status cf_counts_note_doubts(const count_table *work);

/* layout.c: finds the layout and the other columns, or refuses a table that reads in two ways. */
cf_status cf_counts_find_layout(count_table *work);

/* rows.c */

/* One group's columns, or those of every group under --by. */
typedef struct {
    const number_column *values;    /* numbers of clusters, or sizes */
    const number_column *frequency; /* NULL if each row counts once */
    const number_column *particles;
    size_t chosen;     /* the number of its group's column, among those that were chosen */
    bool side_by_side; /* with others */
} group_columns;

/* One cell in one image. */
typedef struct {
    int particles; /* 0 if it was skipped */
    movie_frame frame;
} sighting;

/* A row's own N, or that of the options; 0 if there is neither. */
cf_status cf_counts_particles(const count_table *work, const group_columns *from, size_t row,
                              int *particles);

/* Columns side by side may differ in length. */
size_t cf_counts_height(const count_table *work, const group_columns *from);

/* Adds a row of counts to the frequencies. */
cf_status cf_counts_gather_row(const count_table *work, const group_columns *from, size_t row,
                               observations *seen, sighting *found);

cf_status cf_counts_gather_rows(const count_table *work, const group_columns *from,
                                observations *seen);

/* sizes.c */

typedef struct {
    const count_table *work;
    const group_columns *from;
    double *of_size; /* the clusters of each size in one cell; 0 between cells */
    int *room;       /* for the sizes in the frames to come; NULL for still images */
} size_reader;

/* Checks each row by itself. */
cf_status cf_sizes_open(arena *scratch, const count_table *work, const group_columns *from,
                        size_reader *reader);

/* Adds the cell or the frame that these rows make up to the frequencies. */
cf_status cf_sizes_gather_cell(size_reader *reader, const size_t *rows, size_t count,
                               observations *seen, sighting *found);

cf_status cf_counts_gather_sizes(const count_table *work, const group_columns *from,
                                 observations *seen);

/* movies.c. Each of the `count` sets of columns has movies of its own. */
cf_status cf_counts_gather_movies(const count_table *work, const group_columns *from, size_t count,
                                  observations *seen);

#define REFUSE_HEADER(work, format, ...)                                                           \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.header_line, format, __VA_ARGS__)

#define REFUSE_ROW(work, row, format, ...)                                                         \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.rows[row].line, format, __VA_ARGS__)

#define COUNT_NAMES "count|counts|frequency|freq"
#define REPLICATE_NAMES "replicate|replicates|rep|experiment|batch|day|repeat"
#define TRACK_NAMES "track|track id|track_id|trackid|roi"
#define GROUP_NAMES                                                                                \
    "strain|strains|genotype|group|condition|treatment|line|cell line|sample|drug|dose|"           \
    "temperature|medium|" REPLICATE_NAMES
#define TIME_NAMES                                                                                 \
    "time|times|t|frame|frames|timepoint|time point|time_point|time.point|time_s|time_min|"        \
    "position_t|frame number|frame_number|seconds|minutes|metadata_frame|metadata_time|"           \
    "metadata_timepoint|metadata_t"
#define SIZE_NAMES "size|sizes|cluster size|cluster sizes|cluster_size|cluster.size|clustersize"

#endif
