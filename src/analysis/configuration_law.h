/* The steady state of any kernel, solved from the matrix of the configuration chain. */
#ifndef ANALYSIS_CONFIGURATION_LAW_H
#define ANALYSIS_CONFIGURATION_LAW_H

#include "analysis/analysis.h"
#include "chain/chain.h"
#include "solve/stationary/stationary.h"

typedef struct {
    cf_chain chain;
    stationary_solution stationary;
    uint32_t closed_classes;
    bool irreducible;
    bool checks_balance; /* set by the caller who wants the next */
    double violation;    /* of detailed balance, by the solved vector */
} configuration_law;

/* `from` may be NULL, but a start is asked for where the limit depends on one. The law lives in the
 * job's memory. */
cf_status cf_law_solve(const analysis *job, const char *from, linear_request request,
                       configuration_law *law);

/* The mean number of clusters of each size, in counts[1 ... M], over states with these weights. */
cf_status cf_law_mean_counts(arena *owner, const cf_chain *chain, const double *weights,
                             wide **counts);

#endif
