/* A partition, held as its distinct parts with their multiplicities. */
#ifndef PARTITION_PARTITION_H
#define PARTITION_PARTITION_H

#include "base/context.h"

enum {
    /* Enough for any partition of 2144, and for any number of particles under a cap of 64. */
    MOST_DISTINCT_PARTS = 64,
    MOST_PARTICLES = 200000
};

/* A run: `count` parts of one size. */
typedef struct {
    int size, count;
} part_run;

typedef struct {
    int total;
    int distinct;
    part_run runs[MOST_DISTINCT_PARTS + 2]; /* sizes descending; a split may need the spare two */
} partition;

/* Refuses a number of particles or a cap that makes no sense; a cap of 0 or over N becomes N. */
cf_status cf_partition_check_size(cf_context *context, int particles, int *max_size);

/* Rank 0: all monomers. */
void cf_partition_first(int total, partition *parts);

/* Steps to the next rank; false after the last. */
bool cf_partition_step(int max_size, partition *parts);

/* Changes the number of parts of one size. Size 0 stands for no part. */
void cf_partition_change(int size, int change, partition *parts);

/* Copies only the runs in use. */
void cf_partition_copy(const partition *from, partition *into);

int cf_partition_count(const partition *parts, int size);
int cf_partition_clusters(const partition *parts);

/* S, the number of ordered pairs of particles that share a cluster. */
double cf_partition_pairs(const partition *parts);

/* Lists the parts, descending, and returns how many there are. */
int cf_partition_list(const partition *parts, int *list);

/* Builds a partition from parts in any order, and checks it against N and the cap. */
cf_status cf_partition_from_list(cf_context *context, const int *list, int count, int particles,
                                 int max_size, partition *parts);

/* The same from "4+3+2", "monomers" or "single". */
cf_status cf_partition_parse(cf_context *context, const char *text, int particles, int max_size,
                             partition *parts);

/* Writes "4+3+2", cut short with "..." if it does not fit. Returns the length. */
size_t cf_partition_write(const partition *parts, size_t room, char *text);

#endif
