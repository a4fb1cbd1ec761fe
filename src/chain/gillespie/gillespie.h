/* An exact simulation of the process, one event at a time, by the direct method (Gillespie 1977).
 *
 * It keeps only the sizes that are present. An event costs a step for each, or where they are many
 * and the kernel has a low rank, only the logarithm of their number; see rate_tree.c. Both ways
 * pick the same event from the same random numbers. */
#ifndef CHAIN_GILLESPIE_GILLESPIE_H
#define CHAIN_GILLESPIE_GILLESPIE_H

#include "chain/condition.h"
#include "chain/gillespie/rate_cache.h"
#include "numeric/twister.h"

enum {
    MOST_TAGGED_PAIRS = 64
};

/* The clusters of one size. */
typedef struct {
    int size, count;
    double split_rate; /* of one of them */
    double merge_rate; /* of one of them, with any other cluster */
    double churn;      /* the sizes of the updates since that was last summed afresh */
} size_class;

/* Two particles. Given the path of the configuration, pairs move independently of one another. */
typedef struct {
    int sizes[2]; /* of their clusters */
    bool together;
} tagged_pair;

typedef struct {
    bool planted;
    int width;  /* of a node */
    int leaves; /* a power of four */
    double *nodes;
    double pull[MOST_RANK + 1]; /* a node's rate is its inner product with this */
    /* All pairs of sizes up to the frontier have been checked, and one cluster may lie past it. */
    int frontier, giant;
    int delay; /* events until it may be planted again */
} rate_tree;

typedef struct {
    rate_cache *rates;
    random_stream random;
    size_class *classes;
    int class_count;
    int *class_of; /* by size; -1 if absent */
    rate_tree tree;
    bool summed; /* each class has its rate of merging; never so with a tree */
    int clusters, largest;
    double pairs; /* S */
    int pair_count;
    tagged_pair tagged[MOST_TAGGED_PAIRS];
    uint64_t changed; /* the pairs that the last event joined or parted, a bit for each */
} gillespie;

typedef struct {
    bool merge;
    int i, j;
} gillespie_event;

/* It has no cluster yet, and its stream is not started. */
cf_status cf_gillespie_create(arena *owner, rate_cache *rates, gillespie *process);

/* Takes away every cluster and every tag. */
void cf_gillespie_clear(gillespie *process);

void cf_gillespie_add(gillespie *process, int size, int count);

/* Goes on under another kernel. */
void cf_gillespie_switch(gillespie *process, rate_cache *rates);

/* The rate of all events. An event needs it, and with 0 there is none. */
double cf_gillespie_rate(gillespie *process);
gillespie_event cf_gillespie_fire(gillespie *process, double rate);

static inline double gillespie_wait(gillespie *process, double rate) {
    return rate > 0 ? -log(random_uniform_of(&process->random)) / rate : HUGE_VAL;
}

static inline int gillespie_count(const gillespie *process, int size) {
    return process->class_of[size] < 0 ? 0 : process->classes[process->class_of[size]].count;
}

/* Clears it, and adds these clusters. */
void cf_gillespie_start(gillespie *process, const partition *start);

bool cf_gillespie_meets(const gillespie *process, const condition *target);

/* There may be at most MOST_DISTINCT_PARTS sizes. */
void cf_gillespie_partition(const gillespie *process, partition *parts);

/* Puts the particles of each pair at two places drawn among all. In tags.c. */
void cf_gillespie_tag(gillespie *process, int pairs);

/* Makes one of the events that are possible now, if any is, at random but whatever its rate.
 * Returns the chance of that choice in a true step, over its chance here. In force.c. */
double cf_gillespie_force(gillespie *process);

#endif
