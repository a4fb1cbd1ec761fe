/* The limiting law of an assembled chain that has no absorbing state. */
#ifndef SOLVE_STATIONARY_STATIONARY_H
#define SOLVE_STATIONARY_STATIONARY_H

#include "markov/sparse.h"

#include <math.h>

/* Probabilities below this are bounded only absolutely, by this much. */
#define LEAST_PROBABILITY 1e-290

typedef struct {
    const sparse_chain *chain;
    const uint32_t *class_of; /* from cf_closed_classes */
    uint32_t class_count;
    size_t start; /* matters only if there are several classes */
    const double
        *guess; /* rough probabilities, only to choose where to pin the solution; or NULL */
    cf_solver choice;
    size_t most_direct; /* `auto` starts with UMFPACK up to this many states */
    double tolerance;
} stationary_problem;

typedef struct {
    double *probability;
    bool *recurrent; /* which probabilities are positive, even if they underflow */
    double error;    /* relative, for every probability */
    cf_solver solver;
    int iterations;
    double factor_entries;
} stationary_solution;

cf_status cf_stationary_solve(arena *owner, const stationary_problem *problem,
                              stationary_solution *solution);

/* By what share of a flow the flow back falls short; 0 where a probability has underflowed. */
static inline double stationary_flow_gap(double from, double rate, double to, double rate_back) {
    return fmin(from, to) >= LEAST_PROBABILITY ? 1 - to / from * (rate_back / rate) : 0;
}

/* The largest relative difference between the two flows along an edge. It is 1 on a one-way edge.
 */
double cf_stationary_violation(const sparse_chain *chain, const double *probability);

#endif
