/* A binary tree of partial sums over the classes, for a kernel of low rank.
 *
 * With C(s, t) = u(s)^T W u(t), a cluster merges at the rate u(s)^T W S - C(s, s), where S is the
 * sum of u over all clusters. So the total rate of any range of classes follows from its sums of u
 * and of (split rate) - C(s, s) / 2. Each node holds those sums, and is recomputed from its
 * children, so no rounding accumulates. */
#include "base/minmax.h"
#include "chain/gillespie/parts.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

enum {
    /* The widths of a node: the sums of u, and last that of (split rate) - C(s, s) / 2. */
    NARROW = 4,
    WIDE = MOST_RANK + 1
};

/* The tree is given up if cancellation takes more than four digits of the total rate. */
static const double MOST_CANCELLATION = 1e4;

INLINE double *node_at(const rate_tree *tree, int width, int node) {
    return tree->nodes + (ptrdiff_t)node * width;
}

INLINE double weigh(int width, const double *node, const double *coefficients) {
    double sums[2] = {0, 0};
    for (int which = 0; which < width; which++) {
        sums[which % 2] += node[which] * coefficients[which];
    }
    return sums[0] + sums[1];
}

INLINE void update(int width, gillespie *process, int place) {
    const rate_tree *tree = &process->tree;
    double sum[WIDE] = {0};
    if (place < process->class_count) {
        const size_class *own = &process->classes[place];
        const double *features = process->rates->factors.features[own->size];
        for (int which = 0; which < width - 1; which++) {
            sum[which] = own->count * features[which];
        }
        sum[width - 1] = own->count * (own->split_rate - features[MOST_RANK] / 2);
    }
    for (int node = tree->leaves + place; node >= 1; node /= 2) {
        double *own = node_at(tree, width, node);
        const double *sibling = node_at(tree, width, node ^ 1);
        for (int which = 0; which < width; which++) {
            own[which] = sum[which];
        }
        for (int which = 0; which < width; which++) {
            sum[which] += sibling[which];
        }
    }
}

void cf_tree_update(gillespie *process, int place) {
    if (process->tree.width == NARROW) {
        update(NARROW, process, place);
    } else {
        update(WIDE, process, place);
    }
}

static bool verify(gillespie *process, int size) {
    const int most = smaller(size, process->tree.checked_size);
    return cached_size(process->rates, size)->checked >= most ||
           cf_factors_verify(process->rates, size, most);
}

bool cf_tree_admit(gillespie *process, int size) {
    rate_tree *tree = &process->tree;
    if (size <= tree->checked_size) {
        return verify(process, size);
    }
    const int other =
        tree->outlier > 0 && process->class_of[tree->outlier] >= 0 ? tree->outlier : 0;
    tree->checked_size = larger(tree->checked_size, smaller(size, other));
    tree->outlier = larger(size, other);
    return verify(process, size) && (other == 0 || verify(process, other));
}

bool cf_tree_build(gillespie *process) {
    rate_tree *tree = &process->tree;
    const size_class *end = process->classes + process->class_count;
    tree->checked_size = 1;
    tree->outlier = process->largest;
    for (const size_class *own = process->classes; own < end; own++) {
        tree->checked_size =
            larger(tree->checked_size, own->size < tree->outlier || own->count > 1 ? own->size : 0);
    }
    for (const size_class *own = process->classes; own < end; own++) {
        if (!verify(process, own->size)) {
            return false;
        }
    }
    tree->width = process->rates->factors.rank < NARROW ? NARROW : WIDE;
    memset(tree->nodes, 0, 2 * (size_t)tree->leaves * (size_t)tree->width * sizeof(double));
    for (int place = 0; place < process->class_count; place++) {
        cf_tree_update(process, place);
    }
    return true;
}

/* image = scale W vector. Returns scale vector^T |W| vector, which measures the cancellation. */
INLINE double apply(int width, const kernel_factors *factors, double scale, const double *vector,
                    double *image) {
    double magnitude = 0;
    for (int row = 0; row < width - 1; row++) {
        double sums[2] = {0, 0};
        for (int column = 0; column < width - 1; column++) {
            sums[0] += factors->inverse[row][column] * vector[column];
            sums[1] += fabs(factors->inverse[row][column]) * vector[column];
        }
        image[row] = scale * sums[0];
        magnitude += scale * sums[1] * vector[row];
    }
    return magnitude;
}

INLINE double whole_rate(int width, gillespie *process) {
    rate_tree *tree = &process->tree;
    const double *root = node_at(tree, width, 1);
    const double magnitude = apply(width, &process->rates->factors, 0.5, root, tree->coefficients);
    tree->coefficients[width - 1] = 1;
    const double rate = weigh(width, root, tree->coefficients);
    return MOST_CANCELLATION * rate > magnitude ? rate : (double)NAN;
}

double cf_tree_rate(gillespie *process) {
    return process->tree.width == NARROW ? whole_rate(NARROW, process) : whole_rate(WIDE, process);
}

/* The weights for a search. A cluster cannot merge with itself, so `less` is subtracted at its
 * leaf, `skipped`. */
typedef struct {
    const double *coefficients;
    int skipped;
    double less;
} descent;

INLINE double weigh_node(int width, const rate_tree *tree, descent by, int node, int height) {
    const double weight = weigh(width, node_at(tree, width, node), by.coefficients);
    return by.skipped < 0 ? weight : weight - (by.skipped >> height == node) * by.less;
}

/* The leaf at which the partial sums reach `left`. It takes two levels at a time, since each step
 * must wait for the one before. */
INLINE int descend(int width, const rate_tree *tree, descent by, double left) {
    int node = 1;
    for (int height = __builtin_ctz((unsigned)tree->leaves) - 2; height >= 0; height -= 2) {
        const double half = weigh_node(width, tree, by, 2 * node, height + 1);
        const double before[4] = {0, weigh_node(width, tree, by, 4 * node, height), half,
                                  half + weigh_node(width, tree, by, 4 * node + 2, height)};
        const int passed = (left > before[1]) + (left > before[2]) + (left > before[3]);
        left -= before[passed];
        node = 4 * node + passed;
    }
    return node - tree->leaves;
}

INLINE size_class *choose(int width, gillespie *process, double left) {
    const rate_tree *tree = &process->tree;
    const int place = descend(width, tree, (descent){tree->coefficients, -1, 0}, left);
    if (place >= process->class_count) {
        return NULL;
    }
    size_class *own = &process->classes[place];
    const double *features = process->rates->factors.features[own->size];
    own->merge_rate =
        at_least(2 * weigh(width - 1, features, tree->coefficients) - features[MOST_RANK], 0);
    return own->merge_rate + own->split_rate > 0 ? own : NULL;
}

size_class *cf_tree_choose(gillespie *process, double left) {
    return process->tree.width == NARROW ? choose(NARROW, process, left)
                                         : choose(WIDE, process, left);
}

INLINE int find_partner(int width, const gillespie *process, const size_class *own, double left) {
    const double *features = process->rates->factors.features[own->size];
    double coefficients[WIDE] = {0};
    (void)apply(width, &process->rates->factors, 1, features, coefficients);
    const int leaf = process->tree.leaves + (int)(own - process->classes);
    return descend(width, &process->tree, (descent){coefficients, leaf, features[MOST_RANK]}, left);
}

const size_class *cf_tree_partner(gillespie *process, const size_class *own, double left) {
    const int place = process->tree.width == NARROW ? find_partner(NARROW, process, own, left)
                                                    : find_partner(WIDE, process, own, left);
    const size_class *partner = &process->classes[place < process->class_count ? place : 0];
    /* Factors that give a rate of 0 have only terms of 0, so such a pair is never reached. */
    return place < process->class_count && partner->count > (partner == own) ? partner : NULL;
}
