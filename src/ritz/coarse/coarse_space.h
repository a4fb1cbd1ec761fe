/* The coarse space: the functions of the tagged sizes alone. All of this needs detailed balance.
 *
 * The Galerkin projection of a tagged chain on it is again a chain, the mean field chain. Its
 * states are the tagged sizes, and its rates have each count of untagged clusters replaced by its
 * mean. It starts and preconditions conjugate gradients, and gives the bracket of degree 0. */
#ifndef RITZ_COARSE_COARSE_SPACE_H
#define RITZ_COARSE_COARSE_SPACE_H

#include "chain/events.h"
#include "equilibrium/equilibrium.h"
#include "solve/pcg/pcg.h"

typedef struct {
    const equilibrium *theory;
    const pair_law *pair;
    cf_chain_kind kind;
    tag_space sizes;
    /* These are set by cf_coarse_space_project. */
    double *mean_counts; /* see coarse_space_counts */
    int least_rest;
    double *parting; /* kappa(k) */
    size_t size;     /* the number of classes */
} coarse_space;

coarse_space cf_coarse_space(const equilibrium *theory, const pair_law *pair, cf_chain_kind kind);

/* The mean field chain, in `matrix_owner`. The space's own tables go in `owner`. */
cf_status cf_coarse_space_project(arena *owner, arena *matrix_owner, coarse_space *space,
                                  sparse_chain *matrix);

/* Steps through the tagged sizes in row order, from (0, 0), with size >= partner. */
bool cf_coarse_space_next(const coarse_space *space, int *size, int *partner);

/* The probability of these tagged sizes, given the spell: p_c in equation (5) of
 * docs/methods/bracket.md. */
double cf_coarse_space_weight(const coarse_space *space, int size, int partner);

/* The rate at which a tagged cluster splits, and leaves its tags in a fragment of size `kept`. */
double cf_coarse_space_shedding(const coarse_space *space, int size, int kept);

double cf_coarse_space_absorption(const coarse_space *space, int size, int partner);

/* The mean number of clusters of each size among `rest` particles, for rest >= least_rest. */
static inline const double *coarse_space_counts(const coarse_space *space, int rest) {
    return space->mean_counts +
           (size_t)(rest - space->least_rest) * (size_t)(space->sizes.max_size + 1);
}

/* The probability that the pair is in this kind of spell. */
static inline wide coarse_space_chance(const coarse_space *space) {
    return chain_is_together(space->kind) ? space->pair->together : space->pair->apart;
}

/* The mean length of a spell. */
static inline double coarse_space_mean(const coarse_space *space) {
    return cf_wide_ratio(coarse_space_chance(space), space->pair->flux);
}

/* ---- coarse_chain.c: for conjugate gradients ------------------------------------------------- */

/* Whether every state of the chain has a rate of absorption. */
bool cf_absorbs_everywhere(const cf_model *model, cf_chain_kind kind);

/* Bounds on A^-1, and the factorised mean field chain. In both, all rates are multiplied by
 * `scale`. A lumped chain has one class. */
cf_status cf_coarse_bound_inverse(cf_context *context, const coarse_space *space, double scale,
                                  variational_limits *limits);
cf_status cf_coarse_chain_create(arena *owner, coarse_space *space, double scale,
                                 coarse_chain *coarse);

#endif
