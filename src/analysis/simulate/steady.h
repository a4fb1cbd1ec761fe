/* A steady state, from a few independent chains. Each is cut into batches, and a figure is any
 * function of the totals. Its standard error is the jackknife's over the batches, which allows for
 * the correlation within them. */
#ifndef ANALYSIS_SIMULATE_STEADY_H
#define ANALYSIS_SIMULATE_STEADY_H

#include "analysis/simulate/simulation.h"

enum {
    CHAINS = 8,
    STEADY_BATCHES = 64
};

/* An event that a run never saw may be due about this often in a run. */
static const double UNSEEN_EVENTS = 3;

typedef struct {
    const char *from;
    const cf_sampling *sampling;
    int pairs;    /* to be tagged */
    size_t width; /* of a batch's totals; those of simulation.h come first */
    const event_recorder *recorder;
    void *chains[CHAINS]; /* its data */
} steady_request;

typedef struct {
    const analysis *job;
    size_t width;
    double *batches;
    double *totals; /* over them all */
    rate_cache *rates;
} steady_run;

/* Writes the settings, and a note if the run cannot be trusted. */
cf_status cf_steady_run(const analysis *job, const steady_request *request, steady_run *run);

typedef struct {
    const char *name;
    size_t rows, columns; /* 0 rows for a number, and 0 columns for a vector */
    /* What the run never saw may move each of the first `rare` entries by `unseen` at least, or
     * every entry by its own `unseen_each`. That is added to the error in quadrature. */
    size_t rare;
    double unseen;
    const double *unseen_each;
    /* `unseen_each` is then in units of the first field's allowance. */
    bool moments;
} sampled_field;

/* Gives the entries of all the fields, one after another. */
typedef void figure_function(const void *data, const double *totals, double *figures);

/* The list ends with a field that has no name. Each gets a NAME_stderr. */
cf_status cf_steady_write(const steady_run *run, const sampled_field *fields,
                          figure_function *function, const void *data);

#endif
