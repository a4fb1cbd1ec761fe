/* A sequence of trial spaces with more and more monomials, within an allowance of work. */
#ifndef RITZ_POLYNOMIAL_REFINEMENT_H
#define RITZ_POLYNOMIAL_REFINEMENT_H

#include "numeric/blas.h"
#include "ritz/polynomial/galerkin.h"

typedef struct {
    arena *memory;
    class_table classes;
    /* The law and the scales at the saddle point, for penalties and for estimates of cost. */
    poisson_law law;
    double *scales;
    statistic_set statistics;
    double linear_penalty; /* the penalty on the linear trial that chooses the statistics */
    int requested_terms;   /* of the last trial; 0 before the first, which has only the constant */
    double work_left;      /* in the unit of cf_galerkin_work */
} trial_refinement;

/* The work that two cores do in about this time. */
static inline double work_of_seconds(double seconds) {
    return 2e9 * WORK_PER_NANOSECOND * seconds;
}

/* `rough_times` is as for cf_classes_create, and `seconds` is the allowance. */
cf_status cf_refinement_create(arena *owner, const coarse_space *space, const double *rough_times,
                               double seconds, trial_refinement *refinement);

/* The work that the caller would spend on a trial; infinite if it does not fit in memory. */
typedef double trial_cost(const void *data, const polynomial_trial *trial);

/* Empties `owner`, and makes in it the next trial, with coefficients 0. If that costs too much it
 * tries smaller ones. `found` is false if none is affordable. */
cf_status cf_refinement_next(arena *owner, trial_refinement *refinement, trial_cost *cost,
                             const void *data, polynomial_trial *trial, bool *found);

#endif
