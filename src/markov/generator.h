/* An absorbing chain in whichever form serves: matrix-free, assembled, or the first until the
 * second is needed. Vectors have one entry for each of its states. */
#ifndef MARKOV_GENERATOR_H
#define MARKOV_GENERATOR_H

#include "markov/bipartite.h"
#include "markov/sparse.h"

typedef struct generator generator;

struct generator {
    arena *memory;
    size_t size;
    bipartite_chain *blocks; /* or NULL */
    const size_t *place;     /* of each state in the blocks' vectors; the other places absorb */
    sparse_chain *matrix;    /* NULL until it is assembled */
    cf_status (*assemble)(const generator *self, sparse_chain *matrix);
    /* Under detailed balance, gives the weights of the states; otherwise NULL. */
    cf_status (*weigh)(const generator *self, double *weights);
};

/* Makes sure of the matrix. If it does not fit, the chain is too stiff for its size. */
cf_status cf_generator_assemble(generator *chain);

/* Between a vector over the states and a whole vector of the blocks, whose other places keep 0. */
void cf_generator_scatter(const generator *chain, const double *values, double *laid_out);
void cf_generator_gather(const generator *chain, const double *laid_out, double *values);

/* Each state's rates of exit and of absorption. */
cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption);

/* A x = b for b >= 0, with an error for every entry: without the matrix where that succeeds. */
typedef struct generator_solver generator_solver;

cf_status cf_generator_solver_create(arena *owner, generator *chain, cf_solver choice,
                                     double tolerance, generator_solver **solver);

/* x may be b. */
cf_status cf_generator_solve(generator_solver *solver, const double *b, double *x, double *error);

/* law A^-1: the time spent in each state. `error` gets the largest relative error of an entry. */
cf_status cf_generator_occupation(generator *chain, const double *law, double tolerance,
                                  double *occupation, double *error);

typedef struct {
    cf_solver solver;
    int iterations;
    double factor_entries; /* 0 for a method without factors */
    double build_seconds, solve_seconds;
} solver_record;

solver_record cf_generator_record(const generator_solver *solver);

#endif
