/* The steady state of any kernel, solved on the configuration chain. */
#ifndef ANALYSIS_STATIONARY_CONFIGURATION_LAW_H
#define ANALYSIS_STATIONARY_CONFIGURATION_LAW_H

#include "analysis/analysis.h"
#include "solve/stationary/stationary.h"
#include "space/state_space.h"

typedef struct {
    state_space *space;
    stationary_solution stationary; /* over the space */
    uint32_t closed_classes;
    bool irreducible;    /* if not, the space is stored, and whole on one rank */
    bool checks_balance; /* set by a caller who wants the violation */
    double violation;    /* of detailed balance, by the solved vector; NaN without a matrix */
} configuration_law;

/* `from` may be NULL, but a start is asked for where the limit depends on one. The law lives in the
 * job's memory. */
cf_status cf_law_solve(const analysis *job, const char *from, linear_request request,
                       configuration_law *law);

/* Whether a state has a positive probability, even one that underflows. */
static inline bool law_can_occur(const configuration_law *law, size_t place) {
    return law->irreducible || law->stationary.recurrent[place];
}

/* The mean number of clusters of each size, in counts[1 ... M]. With `given` above 0, only the
 * states of that many clusters count, and their probabilities are divided by `chance`. */
cf_status cf_law_mean_counts(arena *owner, const configuration_law *law, int given, double chance,
                             wide **counts);

#endif
