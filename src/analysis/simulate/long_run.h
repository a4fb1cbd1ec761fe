/* A long run in the steady state, cut into batches. Its basic figures are ratios of two totals: a
 * mean spell, say, is the time spent in spells over their number. The standard errors are by the
 * method of batch means, which takes long batches to be independent. */
#ifndef ANALYSIS_SIMULATE_LONG_RUN_H
#define ANALYSIS_SIMULATE_LONG_RUN_H

#include "analysis/simulate/path.h"

enum {
    /* Totals are kept for this many short batches, which are merged into longer ones. */
    SHORT_BATCHES = 256,
    FEW_EVENTS = 100 * SHORT_BATCHES,
    FEW_SPELLS = 100,
    USUAL_EVENTS = 1000000
};

/* Relative. A smaller difference between ratios of totals may be rounding alone. */
#define TOTALS_ROUNDING 1e-12

enum {
    MEAN_WAIT, /* between events; it serves only the probes */
    RATIO_P2,
    MEAN_SEPARATION,
    MEAN_RECURRENCE,
    MEAN_CLUSTERS,
    TAGGED_P2,
    TAGGED_SEPARATION,
    TAGGED_RECURRENCE,
    RATIOS
};

typedef struct {
    const char *name, *error_name; /* in the result of `simulate` */
    int numerator, denominator;
} ratio_definition;

extern const ratio_definition cf_ratios[RATIOS];

typedef struct {
    const analysis *job;
    double batches[SHORT_BATCHES][TOTALS];
    /* cf_batch_means fills in the rest. */
    double totals[TOTALS];
    estimate ratios[RATIOS];
    bool correlated; /* the batches are too short to be independent */
} long_run;

static inline uint64_t usual_warmup(const cf_model *model, uint64_t events) {
    return (uint64_t)fmax((double)events / 10, 20.0 * model->particles);
}

void cf_batch_means(long_run *run);

/* Adds a note if an estimate may be many standard errors from the truth. `from` is the run's start.
 * `path` is one that made the run, and is advanced further. In diagnostics.c. */
cf_status cf_long_run_diagnose(const long_run *run, sample_path *path, const char *from,
                               bool warmed_up, bool reports_tagged_pair);

#endif
