/* The law of a chain at later times: p(t) = p(0) exp(-A t), with an error for every entry.
 * expm.c chooses the method, and methods.h lists them. */
#ifndef SOLVE_EXPM_EXPM_H
#define SOLVE_EXPM_EXPM_H

#include "markov/generator.h"
#include "numeric/bounded.h"

typedef struct {
    generator *chain;
    const double *start;
    double tolerance; /* on the errors of a law, summed over the states */
    double rounding;  /* the relative error of the rates and of the start, beside the tolerance */
    double least;     /* a survival or absorption this small should keep its digits; or 1 */
    bool drains;      /* every state leads to absorption */
    const double *stationary; /* the limit of a chain without absorption; or NULL */
    double stationary_error;  /* relative */
} expm_problem;

/* The true law is within `error` of `law` in each state, but for a mass of `stray` in all. */
typedef struct {
    double *law, *error; /* valid until the next call */
    double stray;
    bounded survival, absorbed; /* each is found by itself, and not as 1 less the other */
    bounded density;            /* of absorption */
} expm_point;

typedef struct expm expm;

cf_status cf_expm_create(arena *owner, const expm_problem *problem, expm **made);

/* The law at a time not before the last one that was kept. */
cf_status cf_expm_at(expm *self, double time, expm_point *point);

/* Keeps the last time, which saves later calls from covering it again. */
void cf_expm_keep(expm *self);

/* Completes the average of a function with values from 0 to `most`, given its sums over the law
 * and over the errors of the last point. */
bounded cf_expm_average(const expm *self, bounded sums, double most);

#endif
