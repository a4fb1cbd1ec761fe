/* What a laboratory saw in its cells: the number of clusters in each or their sizes, in still
 * images or in movies; or how long two particles stayed together and apart. */
#ifndef IO_COUNTS_OBSERVATIONS_H
#define IO_COUNTS_OBSERVATIONS_H

#include "io/table/source.h"

enum {
    MOST_GROUPS = 1000, /* and as many names of replicates */
    MOST_BATCHES = 10000
};

/* How often a value was seen, in one batch and at one N. */
typedef struct {
    int batch, particles, value;
    double times;
} frequency;

typedef struct {
    frequency *entries;
    size_t count, capacity;
} frequency_list;

/* The rows of one replicate of one group. */
typedef struct {
    const char *group, *replicate; /* each is NULL unless it was asked for */
    double skipped;                /* cells or frames with no count, or spells with no duration */
    double log_factorials; /* the sum of log m_i!, where a cell shows m_i clusters of size i */
} batch;

typedef struct {
    double time;
    int clusters;     /* that were seen */
    const int *sizes; /* of those, descending; NULL unless sizes were given */
    size_t line;
} movie_frame;

/* One cell's frames, by rising time. A frame that is missing is left out. Clock times and dates are
 * counted from the first frame. */
typedef struct {
    const char *name;
    int batch, particles;
    size_t count;
    const movie_frame *frames;
} movie;

typedef struct {
    int batch;
    bool together;
    bool left, right; /* it was under way when the movie began; and when it ended */
    double duration;
    size_t line;
} observed_spell;

/* The lists of frequencies are in the order of cf_frequency_merge. They count each frame of a movie
 * as a cell. */
typedef struct {
    const char *name;        /* of the table, for a message about one of its lines */
    frequency_list clusters; /* cells, by their number of clusters */
    frequency_list sizes;    /* clusters, by their size; empty unless sizes were given */
    frequency_list masses;   /* cells, by the sum of those sizes; likewise */
    size_t movie_count, spell_count;
    const movie *movies;
    const observed_spell *spells;
    size_t batch_count;
    batch *batches; /* in order of first appearance */
    /* What was read: "rows", "histogram" or "sizes", and the headings; NULL where there is none. */
    const char *layout, *column, *count_column, *particles_column, *time_column, *cell_column;
    const char *time_unit; /* "s" if the times were clock times or dates; otherwise NULL */
} observations;

cf_status cf_frequency_add(arena *owner, frequency_list *list, frequency entry);

/* Sorts by N, value and batch, and adds up the entries that agree in all three. */
void cf_frequency_merge(frequency_list *list);

/* How to read a table, and which counts are possible. */
typedef struct {
    const char *column, *by, *replicate;
    const char *time, *cell; /* the rows are frames if `time` is set */
    bool histogram, sizes;
    bool some_unseen; /* under --min-visible or --detect */
    int particles;    /* 0 if the table gives them */
    int max_size, min_visible;
} count_options;

/* counts_file.c */
cf_status cf_counts_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen);

/* spells_file.c. Of the options it takes `by` and `replicate`. The layout is "spells", and the
 * column is that of the durations. */
cf_status cf_spells_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen);

#endif
