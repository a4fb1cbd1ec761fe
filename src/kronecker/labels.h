/* The rates of the edges. An edge stores a label, which stands for the two sizes that merge and for
 * the numbers of ways in which the merge and the split can happen. The same few labels recur, so
 * their rates stay in the cache. */
#ifndef KRONECKER_LABELS_H
#define KRONECKER_LABELS_H

#include "kronecker/blocks.h"

/* A cluster of size i in the head merges with a part j, which is in the tail if j <= cut. */
typedef struct {
    bool tagged;
    int i, j;
} merge_kind;

/* The label is first + (ways to merge) * splits + (ways to split). */
typedef struct {
    uint32_t first, splits;
} label_block;

typedef struct {
    const block_chain *blocks;
    label_block *kinds;
} label_table;

static inline size_t label_kind_place(const label_table *table, merge_kind kind) {
    return 2 * rates_place(&table->blocks->rates, kind.i, kind.j) + kind.tagged;
}

/* Gives the blocks their rates by label. The table is needed only to make edges. */
cf_status cf_labels_create(arena *owner, arena *table_owner, block_chain *blocks,
                           label_table *table);

#endif
