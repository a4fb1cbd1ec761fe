/* The classes of a chain: its states that share the tagged sizes. Here the unit of time is the mean
 * spell, so that every time is near 1. */
#ifndef RITZ_POLYNOMIAL_CLASSES_H
#define RITZ_POLYNOMIAL_CLASSES_H

#include "ritz/basis/chebyshev.h"
#include "ritz/basis/poisson.h"
#include "ritz/coarse/coarse_space.h"

typedef struct {
    int tagged[2]; /* the larger first; with one tag the second is 0 */
    int rest;      /* the particles that they leave over */
    bool matters;  /* to the choice of a trial; its bracket covers every class */
    double weight, absorption;
    double rough_time;
} tag_class;

typedef struct {
    cf_context *context;
    const coarse_space *space;
    const cf_model *model;
    int tags, cap;
    double unit;
    double fastest; /* the largest C or F */
    bool blocked;   /* whether some class does not absorb */
    size_t count;
    tag_class *of;
    double *rest_weights; /* the law of the rest */
    double *counts;       /* the mean number of untagged clusters of each size */
    /* The sizes that matter. */
    size_range tagged_sizes, free_sizes;
    /* With two tags, each of these serves many classes. They are squares of M + 1, or NULL. */
    double *merging, *shedding;
} class_table;

/* `times` are rough ones for each class, in the model's unit, or NULL. */
cf_status cf_classes_create(arena *owner, const coarse_space *space, const double *times,
                            class_table *table);

cf_status cf_classes_poisson(arena *owner, const class_table *classes, poisson_request request,
                             poisson_law *law, double **scales);

static inline size_t class_entry(const class_table *table, int row, int column) {
    return (size_t)row * ((size_t)table->cap + 1) + (size_t)column;
}

/* The class in which one tagged cluster has this size instead. */
static inline size_t class_with(const class_table *table, const tag_class *class, int tag,
                                int size) {
    return tags_place_of(table->space->sizes, size, class->tagged[!tag]);
}

/* A cluster keeps the particles that it is tagged by. */
static inline int class_least_size(const class_table *table) {
    return table->tags == 1 ? 2 : 1;
}

static inline rate_pair class_rates(const class_table *table, int i, int j) {
    const rate_pair rates = model_rates(table->model, i, j);
    return (rate_pair){table->unit * rates.coag, table->unit * rates.frag};
}

static inline double class_merging(const class_table *table, int size, int other) {
    return table->merging != NULL ? table->merging[class_entry(table, size, other)]
                                  : class_rates(table, size, other).coag;
}

static inline double class_shedding(const class_table *table, int size, int kept) {
    return table->shedding != NULL
               ? table->shedding[class_entry(table, size, kept)]
               : table->unit * cf_coarse_space_shedding(table->space, size, kept);
}

#endif
