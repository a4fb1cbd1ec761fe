/* The questions that the reduced chain answers, at any N: --method reduced. */
#ifndef ANALYSIS_REDUCED_REDUCED_H
#define ANALYSIS_REDUCED_REDUCED_H

#include "analysis/correlation/correlation.h"
#include "analysis/evolve/evolve.h"
#include "reduced/ladder.h"

cf_status cf_spectrum_by_reduction(const analysis *job, size_t count);
cf_status cf_evolve_by_reduction(evolution *work);
cf_status cf_passage_by_reduction(const analysis *job, const cf_passage_request *request);
cf_status cf_stationary_by_reduction(const analysis *job, const cf_stationary_request *request);
cf_status cf_correlation_by_reduction(const analysis *job, const correlation_question *asked,
                                      correlation_answer *answer);
cf_status cf_times_by_reduction(const analysis *job, const cf_times_request *request);

/* ---- reduced.c: what they share -------------------------------------------------------------- */

/* Refuses a model that is too large. With `steady`, also one that may have several steady states.
 * `start` is as for cf_reference_create. */
cf_status cf_reduced_begin(const analysis *job, const partition *start, bool steady, ladder *climb);

cf_status cf_reduced_require_irreducible(const analysis *job);

/* Reads a start into `parts`. `start` points to them, or is NULL for "equilibrium". */
cf_status cf_reduced_read_start(const analysis *job, const char *from, partition *parts,
                                const partition **start);

/* The law at time 0. */
cf_status cf_reduced_first_law(const analysis *job, const reduced_chain *chain,
                               const partition *start, double *law);

/* Climbs the ladder, and writes how the answer was found. */
cf_status cf_reduced_finish(const analysis *job, ladder *climb);

/* Writes figures as "name" and "name_error", and raises any negative one to 0. */
void cf_reduced_write(cf_result *result, const char *name, const bounded *figures, size_t count);

/* The moments of K and P2, from the law of K and the mean counts, by size from 1. */
typedef struct {
    double mean, variance, p2;
} law_summary;

law_summary cf_reduced_summarise(const cf_model *model, const reduced_chain *chain,
                                 const double *law, double *counts);

#endif
