/* An exact simulation of the process, one event at a time, by the direct method (Gillespie 1977).
 *
 * It keeps only the sizes that are present, and an event costs one step for each. If they are many
 * and the kernel has low rank, a tree of partial sums (rate_tree.c) makes that their logarithm.
 * Both ways pick the same event from the same random numbers. */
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
    double split_rate;       /* of one of them */
    double merge_rate;       /* of one of them, with any other cluster */
    double update_magnitude; /* of all updates to merge_rate since it was last recomputed */
} size_class;

/* Two particles. Given the path of the configuration, pairs move independently of one another. */
typedef struct {
    int sizes[2]; /* of their clusters */
    bool together;
} tagged_pair;

/* See rate_tree.c. */
typedef struct {
    bool active;
    int width;  /* the doubles in a node */
    int leaves; /* a power of four */
    double *nodes;
    double coefficients[MOST_RANK + 1]; /* a node's rate is its inner product with these */
    /* The low-rank form is verified for all pairs of sizes present up to `checked_size`, and
     * between those and `outlier`, the size of a single larger cluster. */
    int checked_size, outlier;
    int delay; /* events until it may be built again */
} rate_tree;

typedef struct {
    rate_cache *rates;
    random_stream random;
    size_class *classes;
    int class_count;
    int *class_of; /* by size; -1 if absent */
    rate_tree tree;
    bool summed; /* every merge_rate is up to date; never so while the tree is active */
    int clusters, largest;
    double pairs; /* the ordered pairs of particles that share a cluster */
    int pair_count;
    tagged_pair tagged[MOST_TAGGED_PAIRS];
    uint64_t changed; /* the pairs that the last event joined or parted, a bit for each */
} gillespie;

typedef struct {
    bool merge;
    int i, j;
} gillespie_event;

/* The process has no clusters yet, and its random stream is not seeded. */
cf_status cf_gillespie_create(arena *owner, rate_cache *rates, gillespie *process);

/* Takes away every cluster and every tag. */
void cf_gillespie_clear(gillespie *process);

void cf_gillespie_add(gillespie *process, int size, int count);

/* Continues from the same configuration with other rates. */
void cf_gillespie_switch(gillespie *process, rate_cache *rates);

/* The total rate of events. If it is positive, pass it to cf_gillespie_fire, which makes one
 * event. */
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

/* Chooses this many tagged pairs, each uniformly among all pairs of particles. In tags.c. */
void cf_gillespie_tag(gillespie *process, int pairs);

/* Makes a possible event, if there is one, chosen at random without regard to its rate. Returns the
 * likelihood ratio: its probability in a true step over its probability here. In force.c. */
double cf_gillespie_force(gillespie *process);

#endif
