/* A simulated run, kept as totals over its batches. Every figure is a ratio of two totals.
 *
 * A mean spell is the time spent in spells over the number that end. That is counted for the tagged
 * pair, and also over all pairs at once, which has the same expectation and far less noise. */
#ifndef ANALYSIS_SIMULATE_SIMULATION_H
#define ANALYSIS_SIMULATE_SIMULATION_H

#include "analysis/simulate/sampling.h"

enum {
    /* Errors come from BATCHES stretches of the run; FINE_BATCHES check that those are long. */
    BATCHES = 32,
    FINE_BATCHES = 8 * BATCHES,
    FEW_EVENTS = 100 * FINE_BATCHES,
    FEW_SPELLS = 100,
    USUAL_EVENTS = 1000000
};

/* Relative. Smaller differences between ratios of totals may be due to rounding alone. */
#define TOTALS_ROUNDING 1e-12

typedef enum {
    EVENTS,
    TIME,
    CLUSTER_TIME,
    TOGETHER_TIME, /* these three for the average pair, and then for the tagged one */
    APART_TIME,
    CHANGES, /* half the spells that end, of either kind */
    TAGGED = CHANGES + 1 - TOGETHER_TIME,
    TOTALS = CHANGES + TAGGED + 1
} total;

typedef struct {
    const char *name, *error_name;
    int above, below;
} ratio_figure;

enum {
    /* These three for the average pair, and after the clusters for the tagged one. */
    FIGURE_P2,
    FIGURE_SEPARATION,
    FIGURE_RECURRENCE,
    FIGURE_CLUSTERS,
    FIRST_TAGGED_FIGURE,
    FIGURE_COUNT = FIRST_TAGGED_FIGURE + FIGURE_CLUSTERS
};

const ratio_figure *cf_simulation_figure(int which);

typedef struct walker walker;

/* Hooks that add further totals to the walker's batch. */
typedef struct {
    void (*hold)(walker *path, double wait); /* before the clock and the state move on */
    void (*moved)(walker *path, gillespie_event event);
    void (*settle)(walker *path); /* at the end of a stretch */
} event_recorder;

typedef struct {
    int clusters, largest;
} path_state;

struct walker {
    cf_context *context;
    gillespie process;
    double time;
    path_state last; /* where the last stretch ended */
    /* These may be NULL, or infinite. */
    const event_recorder *recorder;
    void *recorder_data;
    double *batch;
    size_t batch_number; /* the batches of the warm-up come after those that count */
    const cf_simulate_request *observer;
    const condition *target;
    double end_time;
};

typedef enum {
    PATH_GOES_ON,
    PATH_STOPPED, /* for good */
    PATH_ARRIVED,
    PATH_OUT_OF_TIME,
    PATH_BROKEN_OFF /* by the caller, or by a rate that is none */
} path_end;

/* Adds up to so many events to the totals. */
path_end cf_walk(walker *path, uint64_t events, double *totals);

/* Tells the observer the clusters from which the counted events start. */
void cf_walk_begin(const walker *path);

/* Refuses a path that was broken off, or that stopped for good and so has no steady state. */
cf_status cf_walk_require_motion(const walker *path, path_end end);

static inline uint64_t simulation_warmup(const cf_model *model, uint64_t events) {
    return (uint64_t)fmax((double)events / 10, 20.0 * model->particles);
}

typedef struct {
    const analysis *job;
    const char *from;
    walker *path; /* one of those that made the totals */
    bool has_tagged_figures;
    double totals[FINE_BATCHES][TOTALS];
} simulation;

double cf_simulation_total(const simulation *run, int which);

typedef struct {
    double value, error; /* the standard error, by batch means */
    bool correlated;     /* the batches are too short to be independent */
} estimate;

estimate cf_simulation_estimate(const simulation *run, const ratio_figure *figure);

/* trust.c */

/* Notes if an estimate of the finished run may be many standard errors from the truth. This may
 * move the process on. */
cf_status cf_simulation_judge(simulation *run);

#endif
