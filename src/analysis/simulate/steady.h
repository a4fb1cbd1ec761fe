/* The steady state, for `times` and `stationary`: a long run made of a few independent paths.
 *
 * A question adds totals of its own to each batch, and a figure is any function of the totals. Its
 * standard error is by the jackknife over batches, which allows for the correlation within one. */
#ifndef ANALYSIS_SIMULATE_STEADY_H
#define ANALYSIS_SIMULATE_STEADY_H

#include "analysis/simulate/long_run.h"

enum {
    PATHS = 8,
    /* The batches that count. Each path has one more for its warm-up, numbered from here on. */
    STEADY_BATCHES = 64
};

/* The rule of three: an event that a run never saw may still be expected this often in a run. */
static const double UNSEEN_EVENTS = 3;

typedef struct {
    const analysis *job;
    path_recorder recorder;
    int pairs;    /* to tag in each path */
    size_t width; /* the totals in a batch; those of path.h come first */
    /* cf_steady_run fills in the rest. */
    double *batches;
    double *totals; /* over the batches that count */
    rate_cache *rates;
} steady_run;

/* Makes the run. Writes its settings to the result, and a note if it cannot be trusted. */
cf_status cf_steady_run(steady_run *run, const cf_sampling *sampling, const char *from);

/* Sets every value of an answer from these totals. */
typedef void estimator(const void *data, const double *totals);

/* Fills in the values and the errors of the answer that `evaluate` sets. */
cf_status cf_jackknife(const steady_run *run, estimator *evaluate, const void *data,
                       sampled_answer *answer);

/* Widens an entry's error, since events that were never seen could move it by `unseen`. */
void cf_allow_for_unseen(const estimate_array *array, size_t entry, double unseen);

/* The same for the first `count` entries, which may be rare. The allowance is UNSEEN_EVENTS more
 * visits, or `least` if that is more. Returns it. */
double cf_allow_for_unseen_visits(const estimate_array *array, size_t count, double least);

#endif
