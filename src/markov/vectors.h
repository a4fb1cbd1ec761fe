/* Work on long vectors, over threads and ranks. Each rank holds `size` entries of its own. */
#ifndef MARKOV_VECTORS_H
#define MARKOV_VECTORS_H

#include "markov/communicator.h"
#include "numeric/passes.h"

/* A pass whose findings are wanted over all ranks. */
static inline pass_sums run_shared_pass(const cf_context *context, size_t size, vector_pass *pass,
                                        const void *data) {
    pass_sums found = run_pass(context, size, pass, data);
    allreduce_sum(context, found.of, PASS_SUMS);
    found.most = allreduce_max(context, found.most);
    return found;
}

/* The sum of values times weights, to a few roundings if none is negative. NULL weighs by 1. */
double cf_vector_sum(const cf_context *context, size_t size, const double *values,
                     const double *weights);

/* The largest value, or 0. */
double cf_vector_most(const cf_context *context, size_t size, const double *values);

/* into = factor from. They may be the same, and a NULL `from` is 1 in every entry. */
void cf_vector_scale(const cf_context *context, size_t size, double factor, const double *from,
                     double *into);

/* The largest error / value. Errors under the underflow guard, or that far under the largest value,
 * are too small to matter. */
double cf_vector_worst_error(const cf_context *context, size_t size, const double *values,
                             const double *errors);

#endif
