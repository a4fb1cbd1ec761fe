/* Functions of the configuration that are given by their coordinates in a reduced chain, and their
 * values on single configurations. */
#ifndef REDUCED_FUNCTIONS_H
#define REDUCED_FUNCTIONS_H

#include "reduced/reduced_chain.h"

typedef struct {
    const reduced_chain *chain;
    size_t count;
    struct function_level {
        double *logs;         /* by size and monomial */
        double *coefficients; /* by function and monomial */
    } * levels;
} reduced_functions;

/* `coordinates` has a vector of the chain for each function. */
cf_status cf_reduced_functions_create(arena *owner, const reduced_chain *chain, size_t count,
                                      const double *coordinates, reduced_functions *made);

/* Each function's value. The configuration's level must be in the chain. Runs on any thread. */
void cf_reduced_functions_at(const reduced_functions *functions, const partition *parts,
                             double *values);

#endif
