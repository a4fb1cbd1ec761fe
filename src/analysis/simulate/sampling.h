/* CF_METHOD_SIMULATE: the four questions, and what their answers share. */
#ifndef ANALYSIS_SIMULATE_SAMPLING_H
#define ANALYSIS_SIMULATE_SAMPLING_H

#include "analysis/survival.h"
#include "chain/gillespie/gillespie.h"
#include "equilibrium/equilibrium.h"

/* Each takes a request that its exact method has checked. That of `evolve` is in its own folder. */
cf_status cf_times_by_sampling(const analysis *job, const cf_times_request *request);
cf_status cf_stationary_by_sampling(const analysis *job, const cf_stationary_request *request);
cf_status cf_passage_by_sampling(const analysis *job, const cf_passage_request *request);

enum {
    /* Runs go in groups with a stream each, so that the threads change nothing. */
    MOST_GROUPS = 64,
    POLLED_EVENTS = 1 << 14,
    FEW_RUNS = 100,
    /* With fewer samples than this, their spread says nothing of the error. */
    LEAST_SAMPLES = 10,
    /* Probes for traps force 1, 2, 4, ... events, in so many sizes. */
    PROBES = 64,
    PROBE_DEPTHS = 6
};

/* Standard errors. With 32 batches, chance puts one estimate in 11,000 so far out. */
static const double FAR_ERRORS = 4.5;

/* If one sample holds this share of the variance, the tail has not been seen. */
static const double HEAVY_SHARE = 0.3;

/* Doubles still count these exactly. */
#define MOST_EVENTS 10000000000000

/* Reads the settings, and writes the method and the seed. `for_runs` sets their default. */
cf_status cf_sampling_read(const analysis *job, const cf_sampling *given, bool for_runs,
                           cf_sampling *settings);

/* Sets "name" and "name_stderr". A finite value with no finite error becomes undefined. */
void cf_sampled_write(cf_result *result, const char *name, double value, double error);

/* The standard error of a share of the runs. It counts a few more of each kind, after Agresti and
 * Coull (1998), so that what was never seen is not called impossible. */
double cf_share_error(double hits, double runs);

/* The same for a mean, from the sums of the values and their squares. It counts a few more runs
 * that differ from the mean by `step`. */
double cf_mean_error(double sum, double squares, double runs, double step);

/* The highest rate at which two clusters merge, or one splits, among the sizes that are one event
 * away from those up to `largest`. Sizes past 1,000 are not looked at. */
double cf_fastest_rate(rate_cache *rates, bool merging, int largest);

/* ---- exact_check.c: estimates against the exact answer --------------------------------------- */

enum {
    /* Up to here, the formulas of detailed balance cost little beside a simulation. */
    MOST_CHECKED_PARTICLES = 1000
};

/* Whether solving the chain costs little beside a simulation. */
cf_status cf_chain_is_small(const analysis *job, bool *small);

typedef cf_status exact_method(const analysis *job, const void *request, cf_result **exact);

/* Solves the request. Each estimate that is over FAR_ERRORS from the answer
 * becomes undefined, with a note. If the method refuses, nothing is checked. */
cf_status cf_check_exactly(const analysis *job, exact_method *solve, const void *request);

/* ---- run_set.c: independent runs, on all the threads ---------------------------------------- */

/* One thread's. */
typedef struct {
    rate_cache *rates; /* for the job's model, and then for each change */
    gillespie process;
    uint64_t runs;
} worker;

typedef struct {
    const analysis *job;
    cf_sampling settings;
    int groups, threads;
    size_t change_count;
    worker *workers;
    /* The start. */
    partition start;
    bool from_equilibrium;
    const equilibrium *theory; /* to draw it from; else it is reached by a warm-up, */
    double warm_time;          /* which lasts this long */
    _Atomic uint64_t done;     /* runs, for the progress */
} run_set;

cf_status cf_run_set_create(const analysis *job, cf_sampling settings, int groups,
                            const cf_change *changes, size_t change_count, run_set *all);

/* A configuration, or "equilibrium". */
cf_status cf_run_set_choose_start(run_set *all, const char *from);

typedef void group_task(void *data, worker *own, int group);

/* Each group gets a worker whose stream has been started for it. */
cf_status cf_run_set_run(run_set *all, group_task *task, void *data);

/* The first run of a group. */
static inline uint64_t run_set_first(const run_set *all, int group) {
    return all->settings.runs * (uint64_t)group / (uint64_t)all->groups;
}

/* Puts the worker at the start of a run. False if the work is to stop. */
bool cf_run_set_begin(run_set *all, worker *own);

/* To be asked now and then during a run. */
bool cf_run_set_goes_on(const run_set *all, const worker *own);

#endif
