/* A chain's generator: as an operator, as a stored matrix, or the first until the second is needed.
 * Vectors have one entry for each of its states. */
#ifndef MARKOV_GENERATOR_H
#define MARKOV_GENERATOR_H

#include "markov/bipartite.h"
#include "markov/sparse.h"

typedef struct generator generator;

struct generator {
    arena *memory;
    size_t size;
    bipartite_chain *blocks;    /* or NULL */
    const size_t *place;        /* of each state in the blocks' vectors; the other places absorb */
    const sparse_chain *matrix; /* NULL until it is assembled */
    cf_status (*assemble)(const generator *self, sparse_chain *matrix);
    /* Under detailed balance, gives the weights of the states; otherwise NULL. */
    cf_status (*weigh)(const generator *self, double *weights);
};

/* Of the states to keep in a stored chain; moves to the others become absorption. */
cf_status cf_generator_of_part(arena *owner, const sparse_chain *whole, const bool *keep,
                               generator **part);

/* Makes sure of the matrix. If it does not fit, the chain is too stiff for its size. */
cf_status cf_generator_assemble(generator *chain);

/* Between a vector over the states and a whole vector of the blocks, whose other places keep 0. */
void cf_generator_scatter(const generator *chain, const double *values, double *laid_out);
void cf_generator_gather(const generator *chain, const double *laid_out, double *values);

/* Each state's rates of exit and of absorption. */
cf_status cf_generator_rates(const generator *chain, double *exit, double *absorption);

/* Fills whole vectors with each state's exit rate, absorption and weight; any may be NULL. */
cf_status cf_bipartite_describe(bipartite_chain *chain, double *exit, double *absorption,
                                double *weight);

#endif
