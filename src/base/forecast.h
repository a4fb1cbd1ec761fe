/* Tells the caller, once in a call, that the job will be long. */
#ifndef BASE_FORECAST_H
#define BASE_FORECAST_H

#include "base/context.h"

/* For work that is about to start, and would take so many seconds on one core. `quicker` names a
 * quicker way, as in "--method reduced is quicker", or is NULL. */
void cf_forecast(cf_context *context, double core_seconds, const char *quicker);

/* For work that will take so many times what the call has taken so far. */
void cf_forecast_repeats(cf_context *context, double repeats);

/* As cf_context_progress, for a stage whose fraction grows in step with the time. Its first second
 * then gives the forecast. */
cf_status cf_forecast_progress(cf_context *context, const char *stage, double fraction);

#endif
