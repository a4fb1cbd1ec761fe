/* What a laboratory saw in its cells: the number of clusters in each, or their sizes. */
#ifndef IO_COUNTS_OBSERVATIONS_H
#define IO_COUNTS_OBSERVATIONS_H

#include "base/result.h"
#include "io/table/source.h"

enum {
    MOST_GROUPS = 1000
};

/* How often a value was seen, in one group and at one N. */
typedef struct {
    int group, particles, value;
    double times;
} tally;

typedef struct {
    tally *entries;
    size_t count, capacity;
} tally_list;

typedef struct {
    const char *name;
    double skipped;  /* cells with no count */
    double symmetry; /* with sizes: the sum of log m_i! over every cell and size */
} cell_group;

typedef struct {
    tally_list clusters; /* cells, by their number of clusters */
    tally_list sizes;    /* clusters, by their size; empty unless sizes were given */
    size_t group_count;
    cell_group *groups;
    bool compared; /* groups were asked for; else there is one, of every cell */
} observations;

cf_status cf_tally_add(arena *owner, tally_list *list, tally entry);

/* Sorts by N, value and group, and adds up the entries that agree in all three. */
void cf_tally_merge(tally_list *list);

/* counts_file.c. The spec gives N, which may be 0, and the cap. The result is told what was read,
 * and of doubts that are no errors. */
cf_status cf_counts_read(arena *owner, const table_source *source, const cf_model_spec *spec,
                         const cf_fit_request *request, cf_result *result, observations *seen);

#endif
