/* The reduced chain: the generator, projected on a few functions for each number of clusters K.
 * docs/methods/reduced.md derives it. The functions are orthonormal within each level, and the
 * first is the constant 1. */
#ifndef REDUCED_REDUCED_CHAIN_H
#define REDUCED_REDUCED_CHAIN_H

#include "reduced/moments.h"
#include "solve/tridiagonal/tridiagonal.h"

enum {
    MOST_REDUCED_PARTICLES = 20000,
    RUNGS = 10,
    MOST_RUNG_TERMS = 212
};

/* The most functions on a level, at each rung. */
extern const int cf_rung_terms[RUNGS];

/* All that fixes the functions. Chains of one plan share their coordinates, whatever their rates.
 */
typedef struct {
    const reference_law *reference;
    level_span clusters; /* events that would leave this range of K are left out */
    int rung;            /* sets the most functions on a level */
    /* By K, how much each level matters, up to 1; or NULL. One that matters little gets the
     * functions of a lower rung, and fewer sizes. */
    const double *importance;
    double negligible;      /* a chance, on a level that matters fully */
    const double *observed; /* by size: the terms of a sum g, which is then among them; or NULL */
    double *operations;     /* the work on its chains is added to this */
} reduced_plan;

typedef struct {
    size_law sizes;
    const level_basis *basis;
    double *functions; /* a row for each, with its coefficient of each U-statistic */
    double *counts;    /* <m_x f>, with a row for each size up to the largest; or NULL */
    double *product;   /* <f g f>, if the plan has a g */
    double defect;     /* about how wrong its rates are, from rounding and from sizes left out */
} reduced_level;

typedef struct {
    level_matrix matrix; /* its level 0 has the fewest clusters */
    int least_clusters;
    level_basis *bases; /* of each rung, up to its own */
    int degree;
    reduced_level *levels;
} reduced_chain;

cf_status cf_reduced_create(arena *owner, const reduced_plan *plan, const cf_model *model,
                            bool with_counts, reduced_chain *chain);

/* The law that is certain of one configuration, whose level must be in the chain. */
cf_status cf_reduced_start(cf_context *context, const reduced_chain *chain, const partition *start,
                           double *law);

/* Adds the mean counts of a law to counts[1 ... M]. The chain must have them. */
void cf_reduced_add_counts(const reduced_chain *chain, const double *law, double *counts);

static inline level_span all_levels(const reduced_chain *chain) {
    return (level_span){0, chain->matrix.count - 1};
}

#endif
