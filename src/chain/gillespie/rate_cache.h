/* One thread's cache of the kernel's rates, for a simulation. A size's entries are filled when it
 * first occurs, so only those pages of memory are touched. */
#ifndef CHAIN_GILLESPIE_RATE_CACHE_H
#define CHAIN_GILLESPIE_RATE_CACHE_H

#include "model/model.h"

enum {
    TABLE_SIZES = 1024,     /* C is tabulated for sizes under this */
    SPLIT_CHECKPOINTS = 64, /* partial sums of the split rates that each size keeps */
    MOST_RANK = 7
};

typedef struct {
    bool known;
    int checked; /* the low-rank form of C(size, t) is verified for t up to this */
    int stride;  /* splits from one checkpoint to the next */
    double split_rate, parting_rate;
} size_facts;

/* Most kernels have low rank. Then C(s, t) = u(s)^T W u(t), where u(s) holds C(s, p) for a few
 * pivot sizes p, and W is the inverse of C among the pivots. This is a skeleton decomposition. */
typedef struct {
    int rank; /* 0 if there is no such form */
    int pivots[MOST_RANK];
    double inverse[MOST_RANK + 1][MOST_RANK + 1]; /* W */
    double (*features)[MOST_RANK + 1];            /* u by size, and last u^T W u */
} kernel_factors;

typedef struct {
    const cf_model *model;
    struct formulas *formulas; /* for a model that has no table */
    size_facts *sizes;
    double *merge_table; /* rows of NEAR_SIZES */
    double *checkpoints;
    kernel_factors factors;
    int faulty[2]; /* the first sizes with an invalid rate, which counts as 0 */
} rate_cache;

cf_status cf_rate_cache_create(arena *owner, const cf_model *model, rate_cache *cache);

/* Fails if an invalid rate has been met. */
cf_status cf_rate_cache_check(cf_context *context, const rate_cache *cache);

double cf_rate_cache_merging(rate_cache *cache, int i, int j);

/* Of a split into this fragment and the rest, in either order. */
double cf_rate_cache_splitting(rate_cache *cache, int size, int fragment);

void cf_rate_cache_fill(rate_cache *cache, int size);

/* The smaller fragment at which the running sum of the splits reaches `left`. */
int cf_rate_cache_fragment(rate_cache *cache, int size, double left);

static inline const size_facts *cached_size(rate_cache *cache, int size) {
    if (!cache->sizes[size].known) {
        cf_rate_cache_fill(cache, size);
    }
    return &cache->sizes[size];
}

/* The first size must be known. */
static inline double cached_merging(rate_cache *cache, int size, int other) {
    return (size | other) < TABLE_SIZES ? cache->merge_table[size * TABLE_SIZES + other]
                                        : cf_rate_cache_merging(cache, size, other);
}

/* ---- factors.c ------------------------------------------------------------------------------- */

/* Looks for a low-rank form on a sample of the sizes. */
void cf_factors_find(rate_cache *cache);

/* Whether the low-rank form gives C(size, t) for all t <= most. A mismatch sets the rank to 0. If
 * the size is only too large to merge with a pivot, the rank is kept. */
bool cf_factors_verify(rate_cache *cache, int size, int most);

#endif
