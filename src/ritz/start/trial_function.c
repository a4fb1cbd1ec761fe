/* Evaluates the fitted start on the operator's blocks. A state's statistics are its head's plus its
 * tail's. */
#include "ritz/start/trial_function.h"

typedef struct {
    const trial_function *function;
    head_sums *heads;
} tabulation;

static void tabulate_head(void *data, uint32_t member, int mass, int parity,
                          const chain_state *state) {
    const tabulation *work = data;
    const cluster_sums sum = trial_statistics(work->function, &state->rest);
    (void)mass, (void)parity;
    for (int which = 0; which < STATISTICS; which++) {
        work->heads[member].of[which] = (float)sum.of[which];
    }
}

cf_status cf_trial_evaluate(const block_chain *blocks, const trial_function *function,
                            double *values) {
    cf_context *context = blocks->interface.context;
    SCRATCH(scratch, context);
    tabulation work = {function, NEW(&scratch, head_sums, factor_members(&blocks->heads))};
    TRY(scratch.status);
    TRY(cf_factor_visit(context, &blocks->heads, tabulate_head, &work));
    trial_function_kernel *kernel = SIMD_SELECT(context->simd, cf_trial_evaluate_tile);
#pragma omp parallel for num_threads(blocks->interface.threads) schedule(dynamic)
    for (size_t task = 0; task < blocks->interface.tasks; task++) {
        for (const block_tile *tile = blocks->tiles + blocks->task_start[task];
             tile < blocks->tiles + blocks->task_start[task + 1] &&
             !cf_context_interrupted(context);
             tile++) {
            kernel(blocks, tile, function, work.heads, values);
        }
    }
    return cf_context_poll(context);
}
