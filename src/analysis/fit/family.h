/* The models among which a fit chooses. They differ in a vector of named parameters. All are
 * positive, so the fit works with their logarithms x, and x[0] = log a. */
#ifndef ANALYSIS_FIT_FAMILY_H
#define ANALYSIS_FIT_FAMILY_H

#include "model/model.h"

typedef struct {
    cf_context *context;
    cf_model_spec spec; /* what the models have in common */
    int parameter_count;
    const char *const *names;
} model_family;

/* The model at x, with this N. Unless `whole`, it has only the rates that define its weights. Fails
 * with CF_ERROR_INPUT where the family has no model with detailed balance. */
cf_status cf_family_model(arena *owner, const model_family *family, int particles, const double *x,
                          bool whole, cf_model **model);

#endif
