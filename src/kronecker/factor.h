/* The set of all heads, or of all tails: one factor of the Kronecker products.
 *
 * Its members are grouped by mass, and by the parity of their number of untagged parts. Within a
 * group they are in descending lexicographic order of their counts of each size, so adding or
 * removing a given part keeps the order. */
#ifndef KRONECKER_FACTOR_H
#define KRONECKER_FACTOR_H

#include "chain/events.h"

typedef struct {
    int particles, max_size;
    int tags;
    /* The sizes that a part may have, in sorting order: leading, leading + step, and so on. A
     * size's index in that list is its position. */
    int leading, step, size_count;
    /* n_i(r, q) in equation (3) of docs/methods/kronecker.md, by position and group. */
    uint32_t *ways;
    uint32_t *first; /* the first member of each group, and then the number of members */
} factor;

static inline int factor_group(int mass, int parity) {
    return 2 * mass + parity;
}

static inline uint32_t factor_group_size(const factor *part, int group) {
    return part->first[group + 1] - part->first[group];
}

static inline uint32_t factor_members(const factor *part) {
    return part->first[factor_group(part->particles + 1, 0)];
}

/* Fills `ways` and `first`. There must be fewer than 2^32 members. */
cf_status cf_factor_count(arena *owner, factor *part);

/* A member's index within its group. */
uint32_t cf_factor_place(const factor *part, const chain_state *member, int mass, int parity);

/* The inverse, from a member's number within the whole factor. */
void cf_factor_member(const factor *part, uint32_t member, int mass, chain_state *state);

/* `member` is the state's index within the whole factor. */
typedef void member_visitor(void *data, uint32_t member, int mass, int parity,
                            const chain_state *state);

/* Visits every member. Each group is visited by one thread, in order. */
cf_status cf_factor_visit(cf_context *context, const factor *part, member_visitor *visit,
                          void *data);

#endif
