/* What the analyses in time share: a list of times, and an absorbing chain's survival curve. */
#ifndef ANALYSIS_SURVIVAL_H
#define ANALYSIS_SURVIVAL_H

#include "analysis/analysis.h"
#include "solve/expm/expm.h"

#define MOST_TIME 1e290 /* whose inverse, as a rate, keeps its digits */

typedef struct {
    const double *values;
    size_t count;
} number_span;

/* Refuses a time that is negative or not finite, and writes the list as "at". */
cf_status cf_span_check_times(const analysis *job, number_span times);

/* Round times from 0 to a few means, for a curve that was asked for without any. Writes "at". */
cf_status cf_span_choose_times(const analysis *job, double mean, size_t count, number_span *times);

/* The indices that sort the values, from the least up. */
cf_status cf_span_order(arena *owner, number_span values, size_t **order);

typedef struct {
    double *survival, *survival_error, *density, *density_error;
} survival_arrays;

/* Adds PREFIXsurvival and PREFIXdensity to the result, with their errors. */
cf_status cf_survival_add(const analysis *job, const char *prefix, size_t count,
                          survival_arrays *arrays);

/* The same, filled from a chain. */
cf_status cf_survival_write(const analysis *job, const expm_problem *problem, number_span times,
                            const char *prefix);

/* What a search for quantiles knows of the time in advance. */
typedef struct {
    bounded begun, ever; /* the chances that it is 0, and that it is finite */
    double mean;         /* given that it is finite */
} time_summary;

/* The least chance that must keep its relative accuracy, for these levels; or 1. In quantiles.c. */
double cf_quantiles_least_chance(number_span levels);

/* Writes the times by which these shares are absorbed. In quantiles.c. */
cf_status cf_quantiles_write(const analysis *job, const expm_problem *problem, number_span levels,
                             const time_summary *known);

#endif
