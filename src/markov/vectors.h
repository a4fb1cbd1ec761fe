/* Work on long vectors, over threads and ranks. Each rank holds `size` entries of its own. */
#ifndef MARKOV_VECTORS_H
#define MARKOV_VECTORS_H

#include "markov/communicator.h"
#include "numeric/passes.h"

/* As run_pass, but its sums and its maximum are over all ranks. */
static inline pass_sums run_shared_pass(const cf_context *context, size_t size, vector_pass *pass,
                                        const void *data) {
    pass_sums found = run_pass(context, size, pass, data);
    allreduce_sum(context, found.of, PASS_SUMS);
    found.most = allreduce_max(context, found.most);
    return found;
}

/* The inner product of entries first ... end - 1, for use inside a pass. */
static inline double partial_dot(const double *x, const double *y, size_t first, size_t end) {
    double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
    for (size_t entry = first; entry < end; entry++) {
        sum += x[entry] * y[entry];
    }
    return sum;
}

/* The sum of values times weights, to a few roundings if none is negative. NULL weighs by 1. */
double cf_vector_sum(const cf_context *context, size_t size, const double *values,
                     const double *weights);

/* The plain inner product, which is quicker. */
double cf_vector_dot(const cf_context *context, size_t size, const double *x, const double *y);

/* The largest magnitude. */
double cf_vector_most(const cf_context *context, size_t size, const double *values);

/* into = factor from. They may be the same, and a NULL `from` is 1 in every entry. */
void cf_vector_scale(const cf_context *context, size_t size, double factor, const double *from,
                     double *into);

static inline void vector_copy(const cf_context *context, size_t size, const double *from,
                               double *into) {
    cf_vector_scale(context, size, 1, from, into);
}

static inline void vector_zero(const cf_context *context, size_t size, double *into) {
    cf_vector_scale(context, size, 0, NULL, into);
}

/* y += factor x */
void cf_vector_add(const cf_context *context, size_t size, double factor, const double *x,
                   double *y);

/* The largest error / value. It passes over errors under UNDERFLOW_GUARD, and under that share of
 * the largest value. */
double cf_vector_worst_error(const cf_context *context, size_t size, const double *values,
                             const double *errors);

#endif
