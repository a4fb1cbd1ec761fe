/* The heads that hold a given cluster.
 *
 * Taking a cluster away keeps the order of heads. So the n-th holder of a part i, in the group of
 * mass m, is the n-th head of mass m - i with that part added. Likewise the n-th holder of some
 * tags is the n-th partition of the other mass, with those tags added. Two such lists side by side
 * are the two ends of an event, and no head is ever ranked. */
#ifndef KRONECKER_HEADS_WITH_PART_H
#define KRONECKER_HEADS_WITH_PART_H

#include "kronecker/blocks.h"

typedef struct {
    uint32_t place; /* within its group */
    uint32_t count; /* of such parts */
} holder;

typedef struct {
    const holder *heads;
    size_t length;
} holder_list;

/* A group has a list for each size, and then one for each class. */
typedef struct {
    const block_chain *blocks;
    size_t lists_per_group;
    size_t *start;
    holder *entries;
} holder_index;

cf_status cf_holders_create(arena *owner, const block_chain *blocks, holder_index *index);

holder_list cf_holders_of_part(const holder_index *index, int group, int size);

/* The sizes come in either order; together, the partner is 0. */
holder_list cf_holders_of_tags(const holder_index *index, int group, int size, int partner);

#endif
