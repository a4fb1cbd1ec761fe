/* What the files behind gillespie.h share. */
#ifndef CHAIN_GILLESPIE_PARTS_H
#define CHAIN_GILLESPIE_PARTS_H

#include "chain/gillespie/gillespie.h"

static inline double uniform(gillespie *process) {
    return random_uniform_of(&process->random);
}

/* The rate at which one cluster merges with any of a class. */
static inline double partners(const gillespie *process, const size_class *own,
                              const size_class *other) {
    return cached_merging(process->rates, own->size, other->size) * (other->count - (other == own));
}

gillespie_event cf_gillespie_merge(gillespie *process, const size_class *own,
                                   const size_class *partner);
gillespie_event cf_gillespie_split(gillespie *process, const size_class *own, int fragment);

/* Stops using the tree for at least `delay` events, and brings every merge_rate up to date. */
void cf_gillespie_drop_tree(gillespie *process, int delay);

/* ---- tags.c: call these before the counts change
 * ----------------------------------------------- */

void cf_tags_merge(gillespie *process, const size_class *own, const size_class *partner);
void cf_tags_split(gillespie *process, const size_class *own, int fragment);

/* ---- rate_tree.c: false, NULL or NaN means that the tree cannot be used
 * ------------------------ */

bool cf_tree_build(gillespie *process);

/* After a change in the class at this place, which may now be past the last. */
void cf_tree_update(gillespie *process, int place);

/* Verifies the low-rank form for a size that is about to be added. */
bool cf_tree_admit(gillespie *process, int size);

double cf_tree_rate(gillespie *process);

/* The class at which the running sum reaches `left`, with its `merge_rate` set. */
size_class *cf_tree_choose(gillespie *process, double left);
const size_class *cf_tree_partner(gillespie *process, const size_class *own, double left);

#endif
