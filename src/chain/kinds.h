/* What sets one kind of chain apart from another. A new kind is a file in kinds/ that defines its
 * row, declared below; a line of the table in kinds.c; and a name in cf_chain_kind. */
#ifndef CHAIN_KINDS_H
#define CHAIN_KINDS_H

#include "partition/partition.h"

/* The events that end in the absorbing state. */
typedef enum {
    ABSORBS_NOTHING,
    ABSORBS_PARTING, /* splits that part the pair: the chain is of a spell together */
    ABSORBS_JOINING  /* merges that join it: the chain is of a spell apart */
} absorbed_events;

/* The steady flow of ordered pairs of particles into a configuration, by a merge of sizes i and j,
 * or by a split into them. */
typedef struct pair_inflow {
    const partition *whole;
    double (*flow)(const struct pair_inflow *self, int i, int j, bool merge);
} pair_inflow;

typedef struct {
    const char *name;
    int tags; /* clusters whose sizes are part of the state; see tags.h */
    absorbed_events absorbs;
    /* With tags. `retention` is the probability that, in a split, the cluster's tagged particles
     * all go to the fragment of size `kept`. `placings` counts the ways to place an ordered pair in
     * the tagged clusters, which multiply a state's weight. */
    double (*retention)(int size, int kept);
    double (*placings)(const int tagged[2]);
    /* For a lumped chain: the number of ordered pairs of particles that are in its kind of spell,
     * given the numbers that are together and in all. These followed pairs multiply a state's
     * weight. The function must be linear. */
    double (*followed)(double together, double all);
    /* The flow of spells that start in a state. */
    double (*arrival)(const pair_inflow *inflow, const int tagged[2]);
} chain_kind;

extern const chain_kind cf_together_chain, cf_apart_chain, cf_lumped_together_chain,
    cf_lumped_apart_chain;

/* By cf_chain_kind. */
extern const chain_kind *const cf_chain_kinds[];
extern const int cf_chain_kind_count;

static inline const chain_kind *kind_of(cf_chain_kind kind) {
    return cf_chain_kinds[kind];
}

static inline bool chain_is_lumped(cf_chain_kind kind) {
    return kind_of(kind)->followed != NULL;
}

static inline bool chain_absorbs(cf_chain_kind kind) {
    return kind_of(kind)->absorbs != ABSORBS_NOTHING;
}

static inline bool chain_is_together(cf_chain_kind kind) {
    return kind_of(kind)->absorbs == ABSORBS_PARTING;
}

/* The ordered pairs that are together, or for a spell apart those that are apart. */
static inline double chain_followed_pairs(cf_chain_kind kind, const partition *whole) {
    return kind_of(kind)->followed(cf_partition_pairs(whole), whole->total * (whole->total - 1.0));
}

#endif
