/* The law of a chain at later times: p(t) = p(0) exp(-A t), with an error for every entry.
 * expm.c chooses the method, and methods.h lists them. */
#ifndef SOLVE_EXPM_EXPM_H
#define SOLVE_EXPM_EXPM_H

#include "markov/generator.h"
#include "numeric/bounded.h"

/* Computes the observables of a law: linear functions of it, with no negative coefficient. */
typedef struct {
    size_t count;
    cf_status (*sum)(const void *data, const double *values, double *observables);
    const void *data;
    double rounding; /* relative to the same function of the values' magnitudes */
} expm_observer;

typedef struct {
    generator *chain;
    const double *start;
    double tolerance; /* on the errors of a law, summed over the states */
    double rounding;  /* the relative error of the rates and of the start, beside the tolerance */
    double least;     /* the least probability that must keep its relative accuracy; or 1 */
    const double *stationary; /* the limit of a chain without absorption; or NULL */
    double stationary_error;  /* relative */
    double earliest, latest;  /* of the times that will be asked for; 0 if they are not known */
    expm_observer observer;
    bool needs_last_law; /* the law at the latest time will be asked for */
    bool drains;         /* every state leads to absorption */
} expm_problem;

typedef struct {
    bounded survival, absorbed; /* each is found by itself, and not as 1 less the other */
    bounded density;            /* of absorption */
    const bounded *observables; /* the observer's, for cf_expm_average; valid until the next call */
    const double *law, *errors; /* by state, if the generator is stored; valid as long */
} expm_point;

typedef struct expm expm;

cf_status cf_expm_create(arena *owner, const expm_problem *problem, expm **made);

/* Whether uniformisation reaches this time so quickly that it is preferred, for the sake of the
 * relative accuracy that it leaves in small probabilities. */
cf_status cf_expm_is_quick(const generator *chain, double time, bool *quick);

/* At a time not before the last one that was kept. Rising times cost least. */
cf_status cf_expm_at(expm *self, double time, expm_point *point);

/* The law at the latest time, if the problem `needs_last_law`, and the sum of its errors. */
cf_status cf_expm_last_law(expm *self, const double **law, double *error);

/* Saves the law at the last time, so that a later call that goes back need not start from 0. */
cf_status cf_expm_keep(expm *self);

/* The average of a function with values from 0 to `most`, given its observable at the last point.
 * This adds the errors that are not known by state. */
bounded cf_expm_average(const expm *self, bounded sums, double most);

#endif
