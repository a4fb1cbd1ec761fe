/* The limiting law of a chain that has no absorbing state. The chain may be distributed, if it is
 * irreducible; vectors then cover this rank's share. */
#ifndef SOLVE_STATIONARY_STATIONARY_H
#define SOLVE_STATIONARY_STATIONARY_H

#include "solve/linear/linear.h"

/* Probabilities below this are bounded only absolutely, by this much. */
#define LEAST_PROBABILITY 1e-290

typedef struct {
    const sparse_chain *chain;
    const uint32_t *class_of; /* from cf_strong_components */
    uint32_t class_count;
    size_t start;          /* matters only if there are several classes */
    const double *weights; /* the probabilities under detailed balance, only to place the pins */
    linear_request linear;
} stationary_problem;

typedef struct {
    double *probability;
    bool *recurrent; /* which probabilities are positive, even if they underflow; NULL if all are */
    double error;    /* relative, for every probability */
    solver_record record;
} stationary_solution;

cf_status cf_stationary_solve(arena *owner, const stationary_problem *problem,
                              stationary_solution *solution);

/* The same for an irreducible, matrix-free generator, which is never stored. In matrix_free.c. */
cf_status cf_stationary_matrix_free(arena *owner, const generator *chain, double tolerance,
                                    stationary_solution *solution);

/* The largest relative difference between the two flows along an edge. It is 1 on a one-way edge.
 * In balance.c. */
cf_status cf_stationary_violation(cf_context *context, const sparse_chain *chain,
                                  const double *probability, double *violation);

#endif
