/* A simulated run, kept as totals over its batches. Every figure is a ratio of two totals.
 *
 * A mean spell is the time spent in spells over the number that end. That is counted for the tagged
 * pair, and also over all pairs at once, which has the same expectation and far less noise. */
#ifndef ANALYSIS_SIMULATE_SIMULATION_H
#define ANALYSIS_SIMULATE_SIMULATION_H

#include "analysis/analysis.h"
#include "chain/gillespie.h"

enum {
    /* Errors come from BATCHES stretches of the run; FINE_BATCHES check that those are long. */
    BATCHES = 32,
    FINE_BATCHES = 8 * BATCHES,
    FEW_EVENTS = 100 * FINE_BATCHES,
    FEW_SPELLS = 100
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

typedef struct {
    const analysis *job;
    const cf_simulate_request *request;
    gillespie process;
    double time;
    double totals[FINE_BATCHES][TOTALS];
} simulation;

/* Tells the observer the clusters from which the counted events start. */
void cf_simulation_begin(const simulation *run);

/* Adds events to the totals, or with NULL drops them. If `observed`, they advance the run's time
 * and go to its observer. Fails with CF_ERROR_INPUT if the process stops for good. */
cf_status cf_simulation_advance(simulation *run, uint64_t events, bool observed, double *totals);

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
