/* A x = b on a matrix-free chain, balanced or not, with an error for every entry. */
#ifndef SOLVE_LINEAR_SCHUR_H
#define SOLVE_LINEAR_SCHUR_H

#include "markov/bipartite.h"
#include "solve/linear/inverse.h"

typedef struct schur_solver schur_solver;

/* Vectors are whole vectors of the chain. States marked `absorbing` (which may be NULL) count as
 * absorbed, and hold 0. */
cf_status cf_schur_create(arena *owner, bipartite_chain *chain, const bool *absorbing,
                          schur_solver **solver);

/* As cf_refine. */
cf_status cf_schur_solve(schur_solver *solver, const double *b, double tolerance, double *x,
                         double *error);

int cf_schur_iterations(const schur_solver *solver);

/* Bytes for each state while solving, beside the caller's vectors. */
double cf_schur_bytes(void);

/* Fills whole vectors with each state's exit rate, rate of absorption and weight; any may be NULL.
 */
cf_status cf_bipartite_describe(bipartite_chain *chain, double *exit, double *absorption,
                                double *weight);

#endif
