/* The mass-action equations of model/reactions.h, and their integration by GSL. */
#ifndef ANALYSIS_EVOLVE_KINETICS_H
#define ANALYSIS_EVOLVE_KINETICS_H

#include "model/model.h"

/* Errors are relative to a count plus this. */
static const double COUNT_FLOOR = 1e-3;

/* The most that a span of time may be, in units of the fastest reaction. */
static const double MOST_STIFFNESS = 1e15;

typedef struct kinetics kinetics;

/* No cluster reacts faster than this, whatever the counts. */
double cf_kinetics_fastest_rate(const cf_model *model);

/* At time 0. `counts` has an entry for each size from 1 to the cap, and is kept up to date.
 * `tolerance` is on the relative error of one step. */
cf_status cf_kinetics_create(arena *owner, const cf_model *model, double tolerance, double *counts,
                             kinetics **made);

/* To a time that is not before the last. */
cf_status cf_kinetics_advance(kinetics *self, double time);

#endif
