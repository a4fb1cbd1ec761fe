/* What one thread of a simulation knows of the kernel. It learns of a size when that first occurs,
 * so its memory follows the sizes that do. */
#ifndef CHAIN_GILLESPIE_RATE_CACHE_H
#define CHAIN_GILLESPIE_RATE_CACHE_H

#include "model/model.h"

enum {
    NEAR_SIZES = 1024, /* C is kept for pairs of sizes under this */
    SPLIT_MARKS = 64,  /* partial sums of a size's splits */
    MOST_RANK = 7
};

typedef struct {
    bool known;
    int checked; /* C(size, t) is that of the factors, for t up to here */
    int stride;  /* splits from one mark to the next */
    double split_rate, parting_rate;
} size_facts;

/* Most kernels are sums of a few products. Then C(s, t) = u(s)^T W u(t), where u(s) holds the rates
 * of s with a few pivot sizes. */
typedef struct {
    int rank; /* 0 if there is no such form */
    int pivots[MOST_RANK];
    double middle[MOST_RANK + 1][MOST_RANK + 1]; /* W */
    double (*features)[MOST_RANK + 1];           /* u by size, and last u^T W u */
} kernel_factors;

typedef struct {
    const cf_model *model;
    struct formulas *formulas; /* for a model that has no table */
    size_facts *sizes;
    double *near; /* rows of NEAR_SIZES */
    double *marks;
    kernel_factors factors;
    int faulty[2]; /* the first pair whose rates were no rates; they count as 0 */
} rate_cache;

cf_status cf_rate_cache_create(arena *owner, const cf_model *model, rate_cache *cache);

/* Refuses the faulty pair, if there is one. */
cf_status cf_rate_cache_check(cf_context *context, const rate_cache *cache);

double cf_rate_cache_merging(rate_cache *cache, int i, int j);

/* Of a split into this fragment and the rest, in either order. */
double cf_rate_cache_splitting(rate_cache *cache, int size, int fragment);

void cf_rate_cache_learn(rate_cache *cache, int size);

/* The smaller fragment at which the running sum of the splits reaches `left`. */
int cf_rate_cache_fragment(rate_cache *cache, int size, double left);

static inline const size_facts *cached_size(rate_cache *cache, int size) {
    if (!cache->sizes[size].known) {
        cf_rate_cache_learn(cache, size);
    }
    return &cache->sizes[size];
}

/* The first size must be known. */
static inline double cached_merging(rate_cache *cache, int size, int other) {
    return (size | other) < NEAR_SIZES ? cache->near[size * NEAR_SIZES + other]
                                       : cf_rate_cache_merging(cache, size, other);
}

/* ---- factors.c ------------------------------------------------------------------------------- */

/* From a sample of the sizes. */
void cf_factors_find(rate_cache *cache);

/* Whether the factors give C for this size with every size up to `most`. If they do not, they are
 * given up; unless it is only that this size is too large to meet a pivot. */
bool cf_factors_cover(rate_cache *cache, int size, int most);

#endif
