/* `evolve`: what its methods share. */
#ifndef ANALYSIS_EVOLVE_EVOLVE_H
#define ANALYSIS_EVOLVE_EVOLVE_H

#include "analysis/survival.h"

/* One quantity at every time, with a row for each. */
typedef struct {
    double *values, *errors;
} history;

typedef struct {
    const analysis *job;
    const cf_evolve_request *request;
    number_span times;
    size_t *order;
    history p2, mean_clusters, variance_clusters, mean_largest;
    history clusters, sizes, largest; /* N entries in a row */
    history probabilities;            /* by rank, if they were asked for */
    size_t states;                    /* in such a row; else 0 */
} evolution;

/* Adds the histories to the result, with their errors under this suffix. */
cf_status cf_evolution_open(evolution *work, const char *suffix);

/* Adds one history. With 0 columns it is a vector. A failure shows in the result's arena. */
history cf_evolution_add(const evolution *work, const char *name, const char *suffix,
                         size_t columns);

/* Under a cap, adds the share of the particles that these counts have in clusters of that size. */
cf_status cf_evolution_add_yield(const evolution *work, const char *name, const char *suffix,
                                 history sizes);

cf_status cf_evolve_exactly(evolution *work);
cf_status cf_evolve_by_sampling(evolution *work);

/* mass_action.c. The first refuses what is past the limits of the second. */
cf_status cf_mass_action_check(const evolution *work);
cf_status cf_mass_action_add(const evolution *work);

#endif
