/* Lists of the heads that hold a given cluster.
 *
 * Removing a cluster keeps the order of heads. So the n-th head of mass m that has a part i is the
 * n-th head of mass m - i, with that part added. Likewise the n-th head with given tagged sizes is
 * the n-th set of untagged parts of the remaining mass. Walking two such lists together gives the
 * heads before and after an event, and no head need be ranked. */
#ifndef KRONECKER_HEADS_WITH_PART_H
#define KRONECKER_HEADS_WITH_PART_H

#include "kronecker/blocks.h"

typedef struct {
    uint32_t place; /* within its group */
    uint32_t count; /* of such parts */
} listed_head;

typedef struct {
    const listed_head *heads;
    size_t length;
} head_list;

/* A group has a list for each size, and then one for each class. */
typedef struct {
    const block_chain *blocks;
    size_t lists_per_group;
    size_t *start;
    listed_head *entries;
} head_index;

cf_status cf_head_index_create(arena *owner, const block_chain *blocks, head_index *index);

head_list cf_heads_with_part(const head_index *index, int group, int size);

/* The sizes come in either order; together, the partner is 0. */
head_list cf_heads_with_tags(const head_index *index, int group, int size, int partner);

#endif
