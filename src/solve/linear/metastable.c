/* Finds metastable states. Put a unit of flow through every state, and let it move by Gauss-Seidel
 * sweeps. It drains from most of the chain, but stays in the basin of a metastable state, where it
 * peaks at the likeliest state. */
#include "solve/linear/inverse.h"

#include <stdlib.h>
#include <string.h>

enum {
    SETTLING_SWEEPS = 40,
    WATCHED_SWEEPS = 10
};

/* A state that keeps this share of its flow while watched is in a trap. */
static const double TRAPPED = 0.99;

/* A move of less than this share may lead to another basin, whose flow says nothing of this one. */
static const double RARE_MOVE = 1e-4;

typedef struct {
    double flow;
    uint32_t state;
} candidate;

static int by_falling_flow(const void *first, const void *second) {
    const candidate *a = first;
    const candidate *b = second;
    if (a->flow != b->flow) {
        return a->flow > b->flow ? -1 : 1;
    }
    return a->state < b->state ? -1 : 1;
}

static bool is_peak(const sparse_chain *chain, const double *occupation, uint32_t state) {
    const candidate own = {occupation[state] * chain->exit[state], state};
    for (size_t entry = chain->start[state]; entry < chain->start[state + 1]; entry++) {
        const uint32_t next = chain->column[entry];
        const candidate other = {occupation[next] * chain->exit[next], next};
        if (chain->rate[entry] > RARE_MOVE * chain->exit[state] &&
            by_falling_flow(&other, &own) < 0) {
            return false;
        }
    }
    return true;
}

static cf_status sweep(cf_context *context, const sparse_chain *inflows, int count,
                       double *occupation) {
    for (int done = 0; done < count; done++) {
        TRY(cf_gauss_seidel_sweep(context, inflows, NULL, occupation));
        TRY(cf_context_progress(context, "finding metastable states", (double)done / count));
    }
    return CF_OK;
}

cf_status cf_metastable_add(cf_context *context, const sparse_chain *chain, size_t most,
                            bool *is_metastable, size_t *added) {
    const size_t size = chain->size;
    SCRATCH(scratch, context);
    sparse_chain inflows;
    TRY(cf_sparse_transpose(&scratch, chain, &inflows));
    inflows.exit = NEW(&scratch, double, size); /* a sweep passes over states where it is 0 */
    double *occupation = NEW(&scratch, double, size);
    double *earlier = NEW(&scratch, double, size);
    candidate *candidates = NEW(&scratch, candidate, size);
    TRY(scratch.status);
    for (size_t state = 0; state < size; state++) {
        inflows.exit[state] = is_metastable[state] ? 0 : chain->exit[state];
        occupation[state] = is_metastable[state] ? 0 : 1 / chain->exit[state];
    }
    TRY(sweep(context, &inflows, SETTLING_SWEEPS, occupation));
    memcpy(earlier, occupation, size * sizeof *earlier);
    TRY(sweep(context, &inflows, WATCHED_SWEEPS, occupation));
    size_t count = 0;
    for (uint32_t state = 0; state < size; state++) {
        if (occupation[state] > TRAPPED * earlier[state] && is_peak(chain, occupation, state)) {
            candidates[count++] = (candidate){occupation[state] * chain->exit[state], state};
        }
    }
    qsort(candidates, count, sizeof *candidates, by_falling_flow);
    for (*added = 0; *added < count && *added < most; ++*added) {
        is_metastable[candidates[*added].state] = true;
    }
    return CF_OK;
}
