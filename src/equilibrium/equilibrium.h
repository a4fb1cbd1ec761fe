/* The partition functions of a model in detailed balance, and the means that follow from them. */
#ifndef EQUILIBRIUM_EQUILIBRIUM_H
#define EQUILIBRIUM_EQUILIBRIUM_H

#include "model/model.h"

typedef struct {
    const cf_model *model;
    series mass_weights; /* i w_i */
    series normaliser;   /* Z_n, for n = 0 ... N */
} equilibrium;

cf_status cf_equilibrium_create(arena *owner, const cf_model *model, equilibrium *theory);

/* For n = 1, 2, ..., adds to y_n the sum over i of i w_i y_(n - i) / n. Takes N M steps for an own
 * kernel, and under a thousand N for a named one. */
cf_status cf_equilibrium_recur(cf_context *context, const equilibrium *theory, series *terms);

/* The mean number of clusters of one size among so many particles, to a few roundings. */
static inline double equilibrium_count(const equilibrium *theory, int particles, int size) {
    const series *weights = &theory->model->weights;
    const series *normaliser = &theory->normaliser;
    return wide_shift(weights->high[size] * normaliser->high[particles - size] /
                          normaliser->high[particles],
                      weights->exponent[size] + normaliser->exponent[particles - size] -
                          normaliser->exponent[particles]);
}

/* The mean number of clusters of each size, w_i Z_(N - i) / Z_N, in counts[1 ... M]. */
cf_status cf_equilibrium_mean_counts(arena *owner, const equilibrium *theory, wide **counts);

/* The chance that `chosen` given particles share a cluster, from any law's mean counts. */
wide cf_chance_together(const cf_model *model, const wide *mean_counts, int chosen);

typedef struct {
    wide together, apart; /* <P2>, and its complement */
    wide flux;            /* J: the rate at which spells together end */
} pair_law;

/* Holds for any kernel, given its mean counts in the steady state. Takes M^2 steps for an own
 * kernel, and M for a named one. */
cf_status cf_pair_law(cf_context *context, const cf_model *model, const wide *mean_counts,
                      pair_law *law);

/* The two steps of cf_pair_law: kappa(k) for k = 1 ... M, which is the costly one; and the sums. */
cf_status cf_parting_rates(arena *owner, const cf_model *model, double **rates);
void cf_pair_law_from(const cf_model *model, const wide *mean_counts, const double *parting,
                      pair_law *law);

#endif
