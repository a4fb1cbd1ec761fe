/* Finds the states in which a chain is caught for very many jumps. */
#ifndef SOLVE_LINEAR_METASTABLE_H
#define SOLVE_LINEAR_METASTABLE_H

#include "markov/sparse.h"

/* Marks at most `most` further wells, treating those already marked as absorbing. */
cf_status cf_wells_add(cf_context *context, const sparse_chain *chain, size_t most, bool *is_well,
                       size_t *added);

#endif
