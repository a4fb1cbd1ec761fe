/* Independent runs of the process from one start, shared among the threads.
 *
 * The runs are dealt into groups. Each group has its own random stream and is run in order by one
 * thread, so no result depends on the number of threads. */
#ifndef ANALYSIS_SIMULATE_RUNS_H
#define ANALYSIS_SIMULATE_RUNS_H

#include "analysis/simulate/answer.h"
#include "chain/gillespie/gillespie.h"
#include "equilibrium/equilibrium.h"

enum {
    MOST_RUN_GROUPS = 64,
    /* Events between two looks at whether the caller has cancelled. */
    POLLED_EVENTS = 1 << 14,
    FEW_RUNS = 100,
    /* A probe forces a few events whatever their rates, and then follows the process. It looks for
     * long-lived states that the simulation was unlikely to reach. */
    PROBES = 64
};

/* Doubles still count this many exactly. */
#define MOST_EVENTS 10000000000000

/* Probes force 1, 2, 4, ... 32 events in turn. */
static inline int forced_events(int probe) {
    return 1 << probe % 6;
}

/* What one thread works with. */
typedef struct {
    rate_cache *rates; /* for the job's model, and then for each change of it */
    gillespie process;
    uint64_t runs; /* begun in its present group */
} worker;

typedef struct {
    const analysis *job;
    cf_sampling settings;
    const cf_change *changes; /* of the model during a run, for `evolve` */
    size_t change_count;
    /* cf_run_set_create fills in the rest. */
    int groups, threads;
    worker *workers;
    partition start;
    bool from_equilibrium;
    const equilibrium *theory; /* each start is drawn from this; if NULL, it ends a warm-up */
    double warmup_time;
    int steps; /* the progress is steps_done / steps; each group is a step */
    _Atomic int steps_done;
    _Atomic bool abandoned; /* a task sets this to stop all the threads */
} run_set;

/* Refuses more than MOST_EVENTS. */
cf_status cf_events_check(cf_context *context, uint64_t events, uint64_t warmup);

/* Reads the caller's settings into `all`, and writes the method and the seed to the result. */
cf_status cf_run_set_read(run_set *all, const cf_sampling *given);

/* Settles the number of runs, for a question whose errors come from their spread, and writes it. */
cf_status cf_run_set_count(run_set *all);

/* `from` is a configuration, "equilibrium", or NULL for monomers. */
cf_status cf_run_set_create(run_set *all, const char *from);

/* Makes one run. The worker's process is at the start. */
typedef void run_task(void *data, worker *own, int group, uint64_t run);

cf_status cf_run_set_run(run_set *all, run_task *task, void *data);

/* Puts the worker's process at the start. Returns false if the work is to stop. */
bool cf_run_begin(const run_set *all, worker *own);

/* Reports the progress. Returns false if the work is to stop. */
bool cf_run_goes_on(const run_set *all, const worker *own);

typedef struct {
    double time; /* infinite if the process stopped for good */
    uint64_t events;
    double first_rate; /* of all events, in the first state; 0 if that met the target */
} run_length;

/* Advances the worker's process until it meets the target, which may be NULL, or either limit. */
run_length cf_run_advance(const run_set *all, worker *own, const condition *target,
                          double most_time, uint64_t most_events);

/* The highest rate at which two clusters merge, or else at which one splits, among the sizes that
 * one merge can make from those up to `largest`. Sizes past about 1,000 are not looked at. */
double cf_fastest_rate(rate_cache *rates, bool merging, int largest);

#endif
