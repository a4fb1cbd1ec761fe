/* `evolve`: what its two methods share. */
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
    history p2, mean_clusters, variance_clusters;
    history clusters, sizes, largest; /* N entries in a row */
    history probabilities;            /* by rank, if they were asked for */
    size_t states;                    /* in such a row; else 0 */
} evolution;

/* Adds the histories to the result, with their errors under this suffix. */
cf_status cf_evolution_open(evolution *work, const char *suffix);

cf_status cf_evolve_exactly(evolution *work);
cf_status cf_evolve_by_sampling(evolution *work);

#endif
