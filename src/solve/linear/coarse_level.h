/* The coarse level of a two-level preconditioner, for a matrix-free generator.
 *
 * The slowest modes are nearly constant on each group of states. With P the matrix that spreads a
 * value over its group, and W a diagonal of weights w, the Galerkin projection P^T W A P is the
 * matrix of a small banded chain, and solving with it removes those modes. Its entries are flows:
 * rates times weights, summed over a group. They are estimated from a few states of each group,
 * since no error bound rests on them. */
#ifndef SOLVE_LINEAR_COARSE_LEVEL_H
#define SOLVE_LINEAR_COARSE_LEVEL_H

#include "markov/generator.h"
#include "solve/linear/banded.h"

typedef struct {
    const generator *chain;
    const double *exit; /* 0 where there is no state */
    bool transposed;
    state_groups groups;
    banded_matrix projection;
    double *absorption; /* the flow out of each group */
    double *flows;      /* the sum of w d over each group */
    double *even_flows; /* the same, over its even states */
    double *sums, *correction, *partial_sums;
} coarse_level;

cf_status cf_coarse_level_create(arena *owner, const generator *chain, const double *exit,
                                 bool transposed, coarse_level *level);

/* Projects with these weights. With no `absorption`, the chain is closed. */
cf_status cf_coarse_level_project(coarse_level *level, const double *weights,
                                  const double *absorption);

/* The mean number of jumps to absorption, from the group where that is largest. */
double cf_coarse_level_jumps(const coarse_level *level);

/* Preconditions a residual of the Schur complement, on the even states. `weights` are w for A^T,
 * and w d for A. `into` may be the residual. */
void cf_coarse_level_precondition(const coarse_level *level, const double *weights,
                                  const double *residual, double *into);

/* Iterative aggregation and disaggregation (Takahashi 1975), for A^T x = b; with no b or
 * absorption, for a steady state. It takes a positive x to about the right order of magnitude in
 * every state. */
cf_status cf_coarse_level_aggregate(coarse_level *level, const double *b, const double *absorption,
                                    double *x);

#endif
