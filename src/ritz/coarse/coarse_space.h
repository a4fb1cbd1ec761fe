/* The coarse space: trial times that depend on the tagged sizes alone.
 *
 * The Galerkin projection of the chain on it is a chain too: the tagged one, with each count of
 * free clusters replaced by its mean among the particles that the tags leave over. It starts and
 * corrects conjugate gradients, and gives a bracket at any N. All of it needs detailed balance. */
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
    /* Set by cf_coarse_space_project. The mean count of size j among n particles is at
     * n (M + 1) + j, for n >= least_rest. */
    double *mean_counts;
    int least_rest;
    double *parting; /* kappa(k) */
    size_t size;
} coarse_space;

coarse_space cf_coarse_space(const equilibrium *theory, const pair_law *pair, cf_chain_kind kind);

/* The projected chain lives in an arena of its own. */
cf_status cf_coarse_space_project(arena *owner, arena *matrix_owner, coarse_space *space,
                                  sparse_chain *matrix);

/* Steps through the tagged sizes in row order, from (0, 0), with size >= partner. */
bool cf_coarse_space_next(const coarse_space *space, int *size, int *partner);

/* p* of the tagged sizes. */
double cf_coarse_space_weight(const coarse_space *space, int size, int partner);

/* The rate at which a tagged cluster sheds down to `kept`. */
double cf_coarse_space_shedding(const coarse_space *space, int size, int kept);

double cf_coarse_space_absorption(const coarse_space *space, int size, int partner);

static inline const double *coarse_space_counts(const coarse_space *space, int rest) {
    return space->mean_counts +
           (size_t)(rest - space->least_rest) * (size_t)(space->sizes.max_size + 1);
}

static inline wide coarse_space_chance(const coarse_space *space) {
    return chain_is_together(space->kind) ? space->pair->together : space->pair->apart;
}

static inline double coarse_space_mean(const coarse_space *space) {
    return cf_wide_ratio(coarse_space_chance(space), space->pair->flux);
}

/* ---- coarse_chain.c: for conjugate gradients ------------------------------------------------- */

/* Whether every state of the chain has a rate of absorption. */
bool cf_absorbs_everywhere(const cf_model *model, cf_chain_kind kind);

/* Both are for rates times `scale`. A lumped chain has one class. */
cf_status cf_coarse_bound_inverse(cf_context *context, const coarse_space *space, double scale,
                                  variational_limits *limits);
cf_status cf_coarse_chain_create(arena *owner, coarse_space *space, double scale,
                                 coarse_chain *coarse);

#endif
