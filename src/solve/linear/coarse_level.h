/* The chain on an operator, as seen on its groups of states alone.
 *
 * Its slowest modes are nearly functions of the group, so the Galerkin projection on those
 * functions preconditions them away. That projection is a small chain, whose flows are averages
 * with some weights. They come from a few states of each group, since no bound rests on them. */
#ifndef SOLVE_LINEAR_COARSE_LEVEL_H
#define SOLVE_LINEAR_COARSE_LEVEL_H

#include "markov/generator.h"
#include "solve/linear/banded.h"

typedef struct {
    const generator *chain;
    const double *exit; /* 0 where there is no state */
    bool transposed;
    state_groups groups;
    banded_chain projection;
    double *flows;      /* the sum of w d over each group */
    double *near_flows; /* the same on side 0 */
    double *sums, *correction, *partial_sums;
} coarse_level;

cf_status cf_coarse_level_create(arena *owner, const generator *chain, const double *exit,
                                 bool transposed, coarse_level *level);

/* Projects with these weights. With no `absorption`, the chain is closed. */
cf_status cf_coarse_level_project(coarse_level *level, const double *weights,
                                  const double *absorption);

/* The most jumps to absorption that the projection takes, from any group. */
double cf_coarse_level_jumps(const coarse_level *level);

/* Preconditions a residual of the Schur complement, on side 0. `weights` are those of the
 * projection; for A itself, times the exit rates. `into` may be the residual. */
void cf_coarse_level_precondition(const coarse_level *level, const double *weights,
                                  const double *residual, double *into);

/* Iterative aggregation and disaggregation (Takahashi 1975), for A^T x = b; with no b or
 * absorption, for a steady state. It takes a positive x to about the right order of magnitude in
 * every state. */
cf_status cf_coarse_level_settle(coarse_level *level, const double *b, const double *absorption,
                                 double *x);

#endif
