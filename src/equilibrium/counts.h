/* The counts of clusters of each size: over the whole steady state, or given K clusters. */
#ifndef EQUILIBRIUM_COUNTS_H
#define EQUILIBRIUM_COUNTS_H

#include "equilibrium/equilibrium.h"
#include "numeric/tilt.h"

/* The partition functions behind the first two moments of the counts. Removing one cluster from a
 * state, or two, leaves a state of fewer particles. */
typedef struct {
    const cf_model *model;
    int given;       /* K, or 0 */
    wide total;      /* Z_N, or Z_(N,K) */
    series less_one; /* Z_n, or Z_(n,K-1) */
    series less_two; /* Z_n, or Z_(n,K-2) */
} ensemble;

cf_status cf_ensemble_create(arena *owner, const equilibrium *theory, int given, ensemble *made);

wide cf_ensemble_mean(const ensemble *states, int size);

/* A second moment less a product of means, taken in double-double. */
typedef struct {
    double value;
    double cancellation; /* the absolute error that the subtraction may leave */
} central_moment;

central_moment cf_ensemble_covariance(const ensemble *states, int i, int j);

/* The mean and variance of K over the whole steady state. */
cf_status cf_cluster_moments(cf_context *context, const equilibrium *theory, double *mean,
                             central_moment *variance);

/* Z_(N,K), and that times the mean total rate of splits given K, at K = 0 ... N. Takes about N^2.5
 * steps. */
cf_status cf_cluster_law(arena *owner, const cf_model *model, wide **weights, wide **splitting);

/* coefficients[K - first] = [z^N] factor S^K / K!, where S is the base. `rounding` is raised to
 * their relative error, if that is above a wide number's. */
cf_status cf_cluster_coefficients(cf_context *context, const power_range *wanted,
                                  wide *coefficients, double *rounding);

/* The weight of the states that have each number of clusters of one size, from 0 to N / size. Takes
 * N M steps. */
cf_status cf_count_law(arena *owner, const cf_model *model, int size, wide **weights);

/* The weight of the states whose largest cluster has each size, at 1 ... M. */
cf_status cf_largest_law(arena *owner, const cf_model *model, int given, wide **weights);

#endif
