/* A laboratory's table, and what each of its columns is for. */
#ifndef IO_COUNTS_SHEET_H
#define IO_COUNTS_SHEET_H

#include "io/counts/observations.h"
#include "io/table/table.h"

typedef enum {
    LAYOUT_ROWS,      /* a row for each cell */
    LAYOUT_HISTOGRAM, /* for each number of clusters */
    LAYOUT_SIZES      /* for each cluster */
} sheet_layout;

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
    const cf_model_spec *spec;
    const cf_fit_request *request;
    cf_result *result;
    text_table table;
    sheet_layout layout;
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
} sheet;

/* header.c: finds the table, and its chosen columns. */
cf_status cf_sheet_open(const table_source *source, sheet *work);

/* labels.c: finds `by` and `pooled`. */
cf_status cf_sheet_find_labels(sheet *work);

/* The column that names each row's cell, or NO_COLUMN. */
size_t cf_sheet_identifier(const sheet *work);

/* layout.c: finds the layout and the other columns, or refuses a table that reads in two ways. */
cf_status cf_sheet_find_layout(sheet *work);

/* counts_file.c: a row's own N, or that of the spec; 0 if there is neither. `column` holds the
 * values of work->particles. */
cf_status cf_sheet_particles(const sheet *work, const number_column *column, size_t row,
                             int *particles);

/* sizes.c. The columns are those of the size, the frequency and N. */
cf_status cf_sheet_gather_sizes(const sheet *work, const number_column columns[3],
                                observations *seen);

#define REFUSE_HEADER(work, format, ...)                                                           \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.header_line, format, __VA_ARGS__)

#define REFUSE_ROW(work, row, format, ...)                                                         \
    REFUSE_LINE((work)->context, &(work)->table, (work)->table.rows[row].line, format, __VA_ARGS__)

#define COUNT_NAMES "count|counts|frequency|freq"
#define GROUP_NAMES                                                                                \
    "strain|strains|genotype|group|condition|treatment|line|cell line|sample|drug|dose|"           \
    "temperature|medium|replicate|rep|experiment|batch|day"
#define SIZE_NAMES "size|sizes|cluster size|cluster sizes|cluster_size|cluster.size|clustersize"

#endif
