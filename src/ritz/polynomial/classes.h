/* The classes of a tagged chain. A class is the states that share their tagged sizes. Rates here
 * are per mean spell, so that every time is near 1. */
#ifndef RITZ_POLYNOMIAL_CLASSES_H
#define RITZ_POLYNOMIAL_CLASSES_H

#include "ritz/basis/chebyshev.h"
#include "ritz/basis/poisson.h"
#include "ritz/coarse/coarse_space.h"

typedef struct {
    int tagged[2]; /* the larger first; with one tag the second is 0 */
    int rest;      /* n, the number of untagged particles */
    bool matters;  /* heavy enough to affect the choice of a trial; the bracket covers all */
    double weight, absorption; /* p_c and kappa */
    double rough_time;         /* an estimate of the time to absorption */
} tag_class;

typedef struct {
    cf_context *context;
    const coarse_space *space;
    const cf_model *model;
    int tags, cap;     /* the number of tagged clusters, and the largest size M */
    double unit;       /* the mean spell, in the model's unit of time */
    double fastest;    /* the largest C or F */
    double least_flow; /* see cf_classes_select */
    bool blocked;      /* whether some class has kappa = 0 */
    size_t count;
    tag_class *of;
    double *rest_weights; /* the probability of each n */
    double *counts;       /* the mean number of untagged clusters of each size */
    /* The ranges that the polynomials must resolve. */
    size_range tagged_sizes, untagged_sizes;
    /* With two tags many classes share each rate, so these tabulate them. Otherwise NULL. */
    double *merging, *shedding;
} class_table;

/* `times` estimates the time to absorption from each class, in the model's unit. It may be NULL. */
cf_status cf_classes_create(arena *owner, const coarse_space *space, const double *times,
                            class_table *table);

/* From now on, a class or a size matters if its weight times the fastest rate is above this. */
void cf_classes_select(class_table *table, double least_flow);

/* The Poisson law of the untagged clusters, and each class's scale s_c in equation (20) of
 * docs/methods/bracket.md. */
cf_status cf_classes_poisson(arena *owner, const class_table *classes, poisson_request request,
                             poisson_law *law, double **scales);

/* An index into a table with M + 1 columns. */
static inline size_t class_entry(const class_table *table, int row, int column) {
    return (size_t)row * ((size_t)table->cap + 1) + (size_t)column;
}

/* The class that results when tagged cluster `tag` takes this size. */
static inline size_t class_with(const class_table *table, const tag_class *class, int tag,
                                int size) {
    return tags_place_of(table->space->sizes, size, class->tagged[!tag]);
}

/* A tagged cluster holds both particles of the pair, or one. */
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

/* sigma: the rate at which a tagged cluster splits, and leaves its tags in a fragment `kept`. */
static inline double class_shedding(const class_table *table, int size, int kept) {
    return table->shedding != NULL
               ? table->shedding[class_entry(table, size, kept)]
               : table->unit * cf_coarse_space_shedding(table->space, size, kept);
}

#endif
