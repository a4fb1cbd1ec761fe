/* The size of a chain, without building it. */
#ifndef CHAIN_COUNT_H
#define CHAIN_COUNT_H

#include "chain/kinds.h"
#include "model/model.h"

/* A count in floating point, and modulo 2^64, which is exact while the count fits. */
typedef struct {
    double value;
    uint64_t wrapped;
} large_count;

static inline bool count_is_exact(large_count count) {
    /* Near 2^64 rounding blurs the value, but a wrapped count is then far smaller. */
    return count.value < 0x1.8p64 && (double)count.wrapped >= count.value / 2;
}

typedef struct {
    large_count states;      /* without the absorbing state */
    large_count transitions; /* with those into it; for a lumped chain, an upper bound */
} chain_size;

/* Quick at any N; infinite past 1e300. */
cf_status cf_count_states(cf_context *context, const cf_model *model, cf_chain_kind kind,
                          double *states);

/* Takes N M steps. */
cf_status cf_count_chain(cf_context *context, const cf_model *model, cf_chain_kind kind,
                         chain_size *size);

#endif
