/* How far a solved law is from detailed balance. */
#include "base/minmax.h"
#include "markov/communicator.h"
#include "solve/stationary/stationary.h"

cf_status cf_stationary_violation(cf_context *context, const sparse_chain *chain,
                                  const double *probability, double *violation) {
    SCRATCH(scratch, context);
    sparse_chain inflows;
    TRY(cf_sparse_rows(&scratch, chain, true, &inflows));
    TRY(cf_sparse_extend(&inflows, 0, &probability));
    *violation = 0;
    for (size_t to = 0; to < chain->size; to++) {
        for (size_t entry = inflows.start[to]; entry < inflows.start[to + 1]; entry++) {
            const size_t from = inflows.column[entry];
            const double back = cf_sparse_rate(chain, to, sparse_state(&inflows, from));
            if (fmin(probability[from], probability[to]) >= LEAST_PROBABILITY) {
                *violation = worse(*violation, 1 - probability[to] / probability[from] *
                                                       (back / inflows.rate[entry]));
            }
        }
    }
    *violation = allreduce_max(context, *violation);
    return CF_OK;
}
