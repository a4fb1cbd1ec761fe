/* A trial function in two parts, f = base + e.
 *
 * Rounding f to doubles leaves a residual of about d f roundings, which no step can remove. On a
 * stiff chain that alone can keep the bound over the tolerance. So the trial so far is set aside
 * with its residual, and the iteration goes on for the small remainder e. */
#include "solve/pcg/iteration.h"

#include "base/memory.h"
#include "markov/communicator.h"

#include <string.h>

static void record_base(void *data, const bipartite_run *run) {
    const iteration *work = data;
    const size_t first = bipartite_offset(work->chain, run->parity) + run->first;
    for (size_t state = 0; state < run->length; state++) {
        work->base.value[first + state] = run->value[state];
        work->base.residual[first + state] = 1 - run->product[state];
        work->base.rounding[first + state] = run->rounding[state];
    }
}

cf_status cf_pcg_set_base(arena *owner, iteration *work) {
    bipartite_chain *chain = work->chain;
    const size_t length = bipartite_length(chain);
    if (allreduce_any(chain->context,
                      3.0 * sizeof(double) * (double)length > cf_memory_left(chain->context))) {
        return CF_OK;
    }
    work->base = (trial_base){NEW(owner, double, length), NEW(owner, double, length),
                              NEW(owner, double, length)};
    TRY(owner->status);
    work->careful = true; /* e has either sign */
    TRY(chain->inspect(
        chain, &(bipartite_inspection){{work->trial, work->odd_trial}, true, record_base, work}));
    memset(work->trial, 0, chain->size[0] * sizeof *work->trial);
    return CF_OK;
}

/* Adding the parts rounds three times, and the last of those stands for the rounding of f. */
void cf_pcg_visit_with_base(void *data, const bipartite_run *run) {
    iteration *work = data;
    double value[VARIATIONAL_PIECE];
    double product[VARIATIONAL_PIECE];
    double rounding[VARIATIONAL_PIECE];
    for (size_t done = 0; done < run->length; done += VARIATIONAL_PIECE) {
        const size_t left = run->length - done;
        const bipartite_run piece = {run->parity,
                                     run->task,
                                     run->first + done,
                                     left < VARIATIONAL_PIECE ? left : VARIATIONAL_PIECE,
                                     value,
                                     product,
                                     rounding,
                                     run->exit + done,
                                     run->absorption + done,
                                     run->weight + done};
        const size_t first = bipartite_offset(work->chain, run->parity) + piece.first;
        for (size_t state = 0; state < piece.length; state++) {
            const double residual = work->base.residual[first + state];
            const double own = run->product[done + state];
            value[state] = work->base.value[first + state] + run->value[done + state];
            product[state] = 1 - (residual - own);
            rounding[state] = work->base.rounding[first + state] + run->rounding[done + state] +
                              4 * ROUNDOFF * (1 + fabs(residual) + fabs(own));
        }
        SIMD_SELECT(work->chain->context->simd, cf_variational_visit)(&work->evaluation, &piece);
    }
}
