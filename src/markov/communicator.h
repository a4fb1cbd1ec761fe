/* Sums and maxima over the MPI ranks that share a call. Only coagfrag-mpi gives its context a
 * communicator; without one there is a single rank. All ranks must make the same calls in order. */
#ifndef MARKOV_COMMUNICATOR_H
#define MARKOV_COMMUNICATOR_H

#include "markov/sparse.h"
#include "numeric/double_double.h"

struct communicator {
    int rank, ranks;
    void (*sum)(double *values, size_t count); /* in place, over all ranks */
    double (*largest)(double value);
    /* As cf_sparse_rows, for a distributed matrix. */
    cf_status (*localise)(arena *owner, const sparse_chain *chain, bool transposed,
                          sparse_chain *rows);
};

static inline int rank_count(const cf_context *context) {
    return context->communicator != NULL ? context->communicator->ranks : 1;
}

static inline int own_rank(const cf_context *context) {
    return context->communicator != NULL ? context->communicator->rank : 0;
}

static inline void allreduce_sum(const cf_context *context, double *values, size_t count) {
    if (context->communicator != NULL) {
        context->communicator->sum(values, count);
    }
}

static inline void allreduce_double_doubles(const cf_context *context, double_double *values,
                                            size_t count) {
    allreduce_sum(context, (double *)values, 2 * count);
}

/* A NaN on any rank counts as infinity. */
static inline double allreduce_max(const cf_context *context, double value) {
    return context->communicator != NULL
               ? context->communicator->largest(isnan(value) ? HUGE_VAL : value)
               : value;
}

static inline bool allreduce_any(const cf_context *context, bool holds) {
    return allreduce_max(context, holds) > 0;
}

#endif
