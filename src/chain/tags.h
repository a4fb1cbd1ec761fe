/* The numbering of the tagged sizes: (k, 0) from k = 2 with one tag, and k1 <= k2 in lexicographic
 * order with two. The rows of a chain, its operator and its coarse space all use it. */
#ifndef CHAIN_TAGS_H
#define CHAIN_TAGS_H

#include "base/minmax.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    int tags;
    int most_mass, max_size; /* of the tagged clusters in all, and of each */
} tag_space;

/* The index of these sizes. With no tags it is 0. */
static inline size_t tags_place(tag_space space, const int tagged[2]) {
    if (space.tags < 2) {
        return (size_t)larger(tagged[0] - 2, 0);
    }
    /* A smaller size f has M + 1 - f partners while the cap binds, and N + 1 - 2 f after that. */
    const ptrdiff_t lesser = tagged[0] - 1;
    const ptrdiff_t capped = smaller(tagged[0] - 1, space.most_mass - space.max_size);
    return (size_t)(capped * (space.max_size + 1) + (lesser - capped) * (space.most_mass + 1) +
                    capped * (capped + 1) / 2 - lesser * (lesser + 1) + tagged[1] - tagged[0]);
}

/* The same, for sizes in either order; with one tag, the partner is 0. */
static inline size_t tags_place_of(tag_space space, int size, int partner) {
    const bool swap = partner > 0 && partner < size;
    return tags_place(space, (int[]){swap ? partner : size, swap ? size : partner});
}

/* Steps through the sizes in order, from (0, 0). False after the last, and with no tags. */
static inline bool tags_next(tag_space space, int tagged[2]) {
    if (space.tags < 2) {
        tagged[0] = larger(tagged[0] + 1, 2);
        return space.tags == 1 && tagged[0] <= smaller(space.max_size, space.most_mass);
    }
    if (tagged[0] == 0 || ++tagged[1] > smaller(space.max_size, space.most_mass - tagged[0])) {
        tagged[1] = ++tagged[0];
    }
    return tagged[1] <= smaller(space.max_size, space.most_mass - tagged[0]);
}

/* The ways for the tagged clusters to hold just this mass. */
static inline int tags_with_mass(int tags, int mass, int max_size) {
    if (tags == 2) {
        return larger(mass / 2 - larger(1, mass - max_size) + 1, 0);
    }
    return tags == 1 ? mass >= 2 && mass <= max_size : mass == 0;
}

static inline size_t tags_count(tag_space space) {
    size_t count = 0;
    for (int mass = 0; mass <= space.most_mass; mass++) {
        count += (size_t)tags_with_mass(space.tags, mass, space.max_size);
    }
    return count;
}

#endif
