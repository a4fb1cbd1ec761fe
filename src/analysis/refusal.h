/* Refuses a solve that cannot fit, before any of it is built, and names the options that help. */
#ifndef ANALYSIS_REFUSAL_H
#define ANALYSIS_REFUSAL_H

#include "analysis/analysis.h"
#include "space/sizing.h"

/* The message has the chain's size, the largest N that would fit, and `other` unless it is NULL. */
cf_status cf_require_plan(const analysis *job, solve_plan plan, const char *other);

/* For a solver on this many states of some part of a chain. */
cf_status cf_require_solver(const analysis *job, cf_solver solver, double states);

/* Tells the caller if the plan will be long, on so many states; 0 stands for the whole chain.
 * `quicker` names a method that is, unless a slow solver was asked for. */
cf_status cf_forecast_plan(const analysis *job, solve_plan plan, double states,
                           const char *quicker);

/* What `quicker` is for a question that the reduced chain answers. */
#define REDUCED_IS_QUICKER "--method reduced is quicker, with estimated errors"

#endif
