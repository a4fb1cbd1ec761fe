/* Chooses the state to pin (see pinning.h), which should be a likely one:
 *
 *   the largest weight                                 if the weights are known;
 *   the largest entry after a few Gauss-Seidel sweeps  otherwise;
 *   the largest entry of a solve that has failed       twice at most. */
#include "markov/communicator.h"
#include "solve/stationary/pinning.h"

enum {
    SWEEPS = 12,
    MOST_MOVES = 2 /* in 10,000 random models, none needed a third */
};

static cf_status pin_by_sweeps(const pinning *work) {
    const sparse_chain *chain = work->problem->chain;
    double *sizes = work->solution->probability;
    SCRATCH(scratch, work->context);
    sparse_chain inflows;
    TRY(cf_sparse_rows(&scratch, chain, true, &inflows));
    for (size_t state = 0; state < chain->size; state++) {
        sizes[state] = work->solution->recurrent[state];
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        TRY(cf_gauss_seidel_sweep(work->context, &inflows, NULL, sizes));
    }
    (void)cf_pinning_move(work, sizes);
    return CF_OK;
}

cf_status cf_stationary_solve(arena *owner, const stationary_problem *problem,
                              stationary_solution *solution) {
    const size_t size = problem->chain->size;
    const size_t whole = sparse_whole_size(problem->chain);
    /* Normalising rounds three times, and once for each rank. */
    *solution = (stationary_solution){NEW(owner, double, size), NEW(owner, bool, size),
                                      (3 + rank_count(owner->context)) * ROUNDOFF};
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    const pinning work = {owner->context,
                          problem,
                          solution,
                          NEW(&scratch, double, problem->class_count),
                          NEW(&scratch, double, problem->class_count),
                          NEW(&scratch, uint32_t, problem->class_count),
                          NEW(&scratch, bool, whole),
                          NEW(&scratch, double, whole)};
    TRY(scratch.status);
    TRY(cf_pinning_share(&work));
    if (problem->weights != NULL) {
        (void)cf_pinning_move(&work, problem->weights);
        return cf_pinning_solve(&work);
    }
    TRY(pin_by_sweeps(&work));
    for (int moves = 0;; moves++) {
        const cf_status status = cf_pinning_solve(&work);
        if (status != CF_ERROR_ACCURACY || moves == MOST_MOVES ||
            !cf_pinning_move(&work, solution->probability)) {
            return status;
        }
    }
}
