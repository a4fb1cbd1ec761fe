/* The ranks that share a call. A context of the library has no team, and is a team of one; the MPI
 * program gives its context one. Every rank must make the same calls here, in the same order. */
#ifndef MARKOV_COMMUNICATOR_H
#define MARKOV_COMMUNICATOR_H

#include "base/context.h"
#include "numeric/double_double.h"

struct team {
    int rank, ranks;
    /* In place, over all ranks. */
    void (*sum)(double *values, size_t count);
    double (*largest)(double value);
};

static inline int team_ranks(const cf_context *context) {
    return context->team != NULL ? context->team->ranks : 1;
}

static inline void team_sum(const cf_context *context, double *values, size_t count) {
    if (context->team != NULL) {
        context->team->sum(values, count);
    }
}

static inline void team_sum_twofolds(const cf_context *context, twofold *values, size_t count) {
    team_sum(context, (double *)values, 2 * count);
}

/* A NaN on any rank counts as infinity. */
static inline double team_largest(const cf_context *context, double value) {
    return context->team != NULL ? context->team->largest(isnan(value) ? HUGE_VAL : value) : value;
}

static inline bool team_any(const cf_context *context, bool holds) {
    return team_largest(context, holds) > 0;
}

#endif
