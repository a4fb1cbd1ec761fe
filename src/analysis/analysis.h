/* What every analysis shares: its start and end, and its checks of accuracy. */
#ifndef ANALYSIS_ANALYSIS_H
#define ANALYSIS_ANALYSIS_H

#include "model/model.h"

typedef struct {
    cf_context *context;
    const cf_model *model;
    arena *memory; /* closed when the analysis ends */
    cf_result *result;
} analysis;

typedef cf_status analysis_body(const analysis *job, const void *request);

/* Reads the caller's request into `request`, which has `size` bytes, and runs the body on it. */
cf_status cf_analysis_run(cf_context *context, const cf_model *model, const void *given,
                          void *request, size_t size, analysis_body *body, cf_result **result);

const char *cf_method_name(cf_method method);

/* Refuses a solver that does not exist, or that the model cannot use. */
cf_status cf_analysis_check_solver(const analysis *job, cf_solver solver);

/* Refuses a start that is no configuration of the model; NULL is no start. */
cf_status cf_analysis_check_start(const analysis *job, const char *from);

/* The relative error left for a solver, once the model's own rounding is taken off. */
cf_status cf_analysis_tolerance(const analysis *job, double *tolerance);

/* Passes a status on. To a missed tolerance it adds what was being solved, and the cure. */
cf_status cf_analysis_explain(const analysis *job, const char *what, cf_solver choice,
                              cf_status status);

#endif
