/* A sample path of the process, and the totals that accumulate along it. */
#ifndef ANALYSIS_SIMULATE_PATH_H
#define ANALYSIS_SIMULATE_PATH_H

#include "analysis/simulate/runs.h"

/* A spell is the time for which a pair of particles stays together, or stays apart. Its totals are
 * kept for one tagged pair, and also averaged over all pairs. That average has the same expectation
 * and far less noise. */
enum {
    EVENTS,
    TIME,
    CLUSTER_TIME, /* the integral of K over time */
    TOGETHER_TIME,
    APART_TIME,
    SPELLS, /* of either kind; half the number of times that the pair joins or parts */
    TAGGED_TOGETHER_TIME,
    TAGGED_APART_TIME,
    TAGGED_SPELLS,
    TOTALS
};

typedef struct sample_path sample_path;

/* Callbacks that add a question's own totals to the path's `batch`. */
typedef struct {
    void (*before_event)(const sample_path *path, double wait);
    void (*after_event)(const sample_path *path, gillespie_event event);
    void (*after_batch)(const sample_path *path);
    void *data;
} path_recorder;

struct sample_path {
    cf_context *context;
    gillespie process;
    double time;
    int clusters, largest; /* where cf_path_advance stopped; `process` may be an event further */
    /* What ends the path, and who is told of its events. Each may be infinite or NULL. */
    double end_time;
    const condition *target;
    const cf_simulate_request *observer;
    const path_recorder *recorder;
    /* For the recorder. */
    int number; /* among the paths of the run */
    double *batch;
    size_t batch_number;
};

typedef enum {
    PATH_GOES_ON,
    PATH_STOPPED, /* no event is possible */
    PATH_ARRIVED,
    PATH_OUT_OF_TIME,
    PATH_BROKEN_OFF /* the caller cancelled, or an expression gave an invalid rate */
} path_end;

/* Makes up to so many events, and adds them to the totals. */
path_end cf_path_advance(sample_path *path, uint64_t events, double totals[TOTALS]);

/* Tells the observer which clusters are present. */
void cf_path_report_start(const sample_path *path);

/* Fails if the path was broken off; or if `end` says that it stopped, and so has no steady state.
 */
cf_status cf_path_check(const sample_path *path, path_end end);

#endif
