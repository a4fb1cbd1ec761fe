/* A simulated experiment: what a microscope would record of cells in the steady state. */
#ifndef ANALYSIS_SIMULATE_EXPERIMENT_H
#define ANALYSIS_SIMULATE_EXPERIMENT_H

#include "analysis/analysis.h"
#include "io/counts/observations.h"

/* The observations are those that the readers would give, in one batch and in the job's memory: a
 * movie of each cell, even if it has one frame, and the spells if they were asked for. The job's
 * result takes only what concerns a warm-up, and may be NULL if the model has detailed balance.
 *
 * The seed alone settles the paths, whatever is then recorded of them. It runs on one thread. */
cf_status cf_experiment_simulate(const analysis *job, const cf_experiment_request *design,
                                 observations *seen);

#endif
