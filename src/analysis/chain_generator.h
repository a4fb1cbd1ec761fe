/* A chain, or the part of it that is kept, in the forms that the solvers take. */
#ifndef ANALYSIS_CHAIN_GENERATOR_H
#define ANALYSIS_CHAIN_GENERATOR_H

#include "chain/chain.h"
#include "solve/linear/linear.h"

/* Rows not marked in `keep` (NULL keeps all) count as absorbing. The form is assembled unless
 * `matrix_free` allows otherwise and the chain is large. It lives in the owner, and borrows both.
 */
cf_status cf_chain_generator(arena *owner, const cf_chain *chain, const bool *keep,
                             bool matrix_free, generator **form);

/* In place, from a vector over all rows to one over the kept rows; and back, with `filler` between.
 */
void cf_kept_compact(const bool *keep, size_t rows, double *values);
void cf_kept_expand(const bool *keep, size_t rows, double filler, double *values);

/* Writes "solver", "iterations" and "factor_entries" into a group of the result. */
void cf_solver_record_write(const solver_record *record, const char *group, cf_result *result);

#endif
