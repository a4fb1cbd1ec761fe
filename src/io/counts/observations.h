/* What a laboratory saw in its cells: the number of clusters in each, or their sizes. */
#ifndef IO_COUNTS_OBSERVATIONS_H
#define IO_COUNTS_OBSERVATIONS_H

#include "io/table/source.h"

enum {
    MOST_GROUPS = 1000
};

/* How often a value was seen, in one group and at one N. */
typedef struct {
    int group, particles, value;
    double times;
} frequency;

typedef struct {
    frequency *entries;
    size_t count, capacity;
} frequency_list;

typedef struct {
    const char *name;
    double skipped;        /* cells with no count */
    double log_factorials; /* the sum of log m_i!, where a cell has m_i clusters of size i */
} cell_group;

/* The lists are in the order of cf_frequency_merge. */
typedef struct {
    frequency_list clusters; /* cells, by their number of clusters */
    frequency_list sizes;    /* clusters, by their size; empty unless sizes were given */
    size_t group_count;
    cell_group *groups;
    bool compared; /* groups were asked for; else there is one, of every cell */
    /* What was read: "rows", "histogram" or "sizes", and the headings; NULL where there is none. */
    const char *layout, *column, *count_column, *particles_column;
} observations;

cf_status cf_frequency_add(arena *owner, frequency_list *list, frequency entry);

/* Sorts by N, value and group, and adds up the entries that agree in all three. */
void cf_frequency_merge(frequency_list *list);

/* How to read a table, and which counts are possible. */
typedef struct {
    const char *column, *by;
    bool histogram, sizes;
    int particles; /* 0 if the table gives them */
    int max_size, min_visible;
} count_options;

/* counts_file.c */
cf_status cf_counts_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen);

#endif
