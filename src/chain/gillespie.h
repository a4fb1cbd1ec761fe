/* An exact simulation of the process, one event at a time, with a tagged pair. It keeps only the
 * sizes that are present, so an event costs about as many steps as there are different sizes. */
#ifndef CHAIN_GILLESPIE_H
#define CHAIN_GILLESPIE_H

#include "model/model.h"
#include "partition/partition.h"

#include <gsl/gsl_rng.h>

/* The clusters of one size. */
typedef struct {
    int size, count;
    double split_rate; /* of one of them */
    double merge_rate; /* of one of them, with any other cluster */
    double churn;      /* the sizes of the updates since that was last summed afresh */
} size_class;

typedef struct {
    const cf_model *model;
    gsl_rng random;
    size_class *classes;
    int class_count;
    int *class_of;       /* by size; -1 if absent */
    double *split_rates; /* by size; negative until needed */
    int clusters;
    double pairs;  /* S */
    int tagged[2]; /* the sizes of the tagged particles' clusters */
    bool together;
} gillespie;

typedef struct {
    double wait; /* before it; infinite if nothing can happen */
    bool merge;
    int i, j;
} gillespie_event;

cf_status cf_gillespie_create(arena *owner, const cf_model *model, const partition *start,
                              uint64_t seed, gillespie *process);

gillespie_event cf_gillespie_step(gillespie *process);

/* Makes one of the events that are possible now, if any is, at random but whatever its rate.
 * Returns the chance of that choice in a true step, over its chance here. */
double cf_gillespie_force(gillespie *process);

#endif
