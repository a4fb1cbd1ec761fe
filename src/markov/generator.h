/* An absorbing chain in whichever form serves: matrix-free, assembled, or the first until the
 * second is needed. Vectors have one entry for each of its states. */
#ifndef MARKOV_GENERATOR_H
#define MARKOV_GENERATOR_H

#include "markov/bipartite.h"
#include "markov/sparse.h"

typedef struct dual_chain dual_chain;

struct dual_chain {
    arena *memory;
    size_t size;
    bipartite_chain *blocks; /* or NULL */
    const size_t *place;     /* of each state in the blocks' vectors; the other places absorb */
    sparse_chain *matrix;    /* NULL until it is assembled */
    cf_status (*assemble)(const dual_chain *self, sparse_chain *matrix);
    /* Under detailed balance, gives the weights of the states; otherwise NULL. */
    cf_status (*weigh)(const dual_chain *self, double *weights);
};

/* Makes sure of the matrix. If it does not fit, the chain is too stiff for its size. */
cf_status cf_dual_assemble(dual_chain *chain);

/* Between a vector over the states and a whole vector of the blocks, whose other places keep 0. */
void cf_dual_scatter(const dual_chain *chain, const double *values, double *laid_out);
void cf_dual_gather(const dual_chain *chain, const double *laid_out, double *values);

/* Each state's rates of exit and of absorption. */
cf_status cf_dual_rates(const dual_chain *chain, double *exit, double *absorption);

/* A x = b for b >= 0, with an error for every entry: without the matrix where that succeeds. */
typedef struct dual_solver dual_solver;

cf_status cf_dual_solver_create(arena *owner, dual_chain *chain, cf_solver choice, double tolerance,
                                dual_solver **solver);

/* x may be b. */
cf_status cf_dual_solve(dual_solver *solver, const double *b, double *x, double *error);

/* law A^-1: the time spent in each state. `error` gets the largest relative error of an entry. */
cf_status cf_dual_occupation(dual_chain *chain, const double *law, double tolerance,
                             double *occupation, double *error);

typedef struct {
    cf_solver solver;
    int iterations;
    double factor_entries; /* 0 for a method without factors */
    double build_seconds, solve_seconds;
} solver_record;

solver_record cf_dual_record(const dual_solver *solver);

#endif
