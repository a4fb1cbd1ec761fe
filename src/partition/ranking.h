/* Counting, ranking and unranking the partitions of every n <= N into parts <= M. */
#ifndef PARTITION_RANKING_H
#define PARTITION_RANKING_H

#include "base/arena.h"
#include "partition/partition.h"

typedef struct {
    int particles, max_size;
    uint64_t *counts; /* p(n, <= k) at n (M + 1) + k */
} ranking;

/* p(n, <= M) for n = 0 ... N, in floating point; infinite where it is past 1e300. */
cf_status cf_ranking_estimate(arena *owner, int particles, int max_size, double **counts);

/* Refuses a count past 64 bits. */
cf_status cf_ranking_create(arena *owner, int particles, int max_size, ranking *table);

/* The number of partitions of n into parts <= largest. */
static inline uint64_t ranking_count(const ranking *table, int n, int largest) {
    return table->counts[(size_t)n * (size_t)(table->max_size + 1) + (size_t)largest];
}

uint64_t cf_ranking_rank(const ranking *table, const partition *parts);
void cf_ranking_unrank(const ranking *table, int total, uint64_t rank, partition *parts);

#endif
