/* A x = b on a whole chain, with an error for every entry: with no matrix where that serves, and
 * from the assembled matrix where it does not. Vectors are in the order of the chain's rows. */
#ifndef ANALYSIS_CHAIN_SOLVER_H
#define ANALYSIS_CHAIN_SOLVER_H

#include "chain/chain.h"

typedef struct chain_solver chain_solver;

/* Rows not marked in `keep` (NULL keeps all) count as absorbing, and hold 0. */
cf_status cf_chain_solver_create(arena *owner, const cf_chain *chain, const bool *keep,
                                 cf_solver choice, double tolerance, chain_solver **solver);

/* x may be b. */
cf_status cf_chain_solver_solve(chain_solver *solver, const double *b, double *x, double *error);

typedef struct {
    cf_solver solver;
    int iterations;
    double factor_entries; /* 0 for a method without factors */
    double build_seconds, solve_seconds;
} solver_record;

solver_record cf_chain_solver_record(const chain_solver *solver);

/* Writes "solver", "iterations" and "factor_entries" into a group of the result. */
void cf_solver_record_write(const solver_record *record, const char *group, cf_result *result);

#endif
