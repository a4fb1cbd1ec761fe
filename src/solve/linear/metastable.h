/* Finds the states in which a chain is caught for very many jumps. */
#ifndef SOLVE_LINEAR_METASTABLE_H
#define SOLVE_LINEAR_METASTABLE_H

#include "markov/sparse.h"

/* Marks at most `most` further states, treating those already marked as absorbing. */
cf_status cf_metastable_add(cf_context *context, const sparse_chain *chain, size_t most,
                            bool *is_metastable, size_t *added);

#endif
