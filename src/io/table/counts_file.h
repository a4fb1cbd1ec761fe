/* Counts of clusters, as a laboratory keeps them: one for each cell, or a histogram. */
#ifndef IO_TABLE_COUNTS_FILE_H
#define IO_TABLE_COUNTS_FILE_H

#include "base/result.h"

typedef struct {
    int most; /* the arrays run over 0 ... most clusters */
    double *cells;
    size_t *line; /* that last gave each number of clusters, or 0 */
} cluster_counts;

/* `column` may be NULL, for "clusters". Doubts that are no errors go into the result's notes. */
cf_status cf_counts_read(arena *owner, const char *path, const char *column, int least,
                         cf_result *result, cluster_counts *counts);

#endif
