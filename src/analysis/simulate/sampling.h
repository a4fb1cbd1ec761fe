/* The questions that CF_METHOD_SIMULATE answers. Each takes a request that its caller has checked.
 * `evolve` has its own in evolve/sampled.c. */
#ifndef ANALYSIS_SIMULATE_SAMPLING_H
#define ANALYSIS_SIMULATE_SAMPLING_H

#include "analysis/survival.h"

cf_status cf_times_by_sampling(const analysis *job, const cf_times_request *request);
cf_status cf_stationary_by_sampling(const analysis *job, const cf_stationary_request *request);
cf_status cf_passage_by_sampling(const analysis *job, const cf_passage_request *request);

#endif
