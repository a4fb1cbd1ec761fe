#include "analysis/configuration_law.h"

#include "analysis/sizing.h"
#include "chain/weights.h"
#include "markov/classes.h"
#include "markov/communicator.h"

#include <omp.h>

static cf_status ask_for_start(const analysis *job, const configuration_law *law,
                               const uint32_t *class_of) {
    char examples[2][80];
    for (uint32_t row = 0, class = 0; class < 2; row++) {
        if (class_of[row] == class) {
            chain_state state;
            cf_chain_unrank(&law->chain, row, &state);
            (void)cf_partition_write(&state.rest, sizeof examples[0], examples[class ++]);
            row = UINT32_MAX;
        }
    }
    return FAIL(job->context, CF_ERROR_INPUT,
                "the chain has %u closed classes, such as those of %s and of %s, so its limit "
                "depends on the start; give one with --from, as in --from monomers",
                law->closed_classes, examples[0], examples[1]);
}

/* A chain is distributed only if it is known to be irreducible. */
static cf_status solve_matrix(const analysis *job, const char *from, stationary_problem problem,
                              configuration_law *law) {
    cf_context *context = job->context;
    SCRATCH(scratch, context);
    sparse_chain matrix;
    const double started = omp_get_wtime();
    TRY(cf_chain_assemble(&scratch, &law->chain, &matrix));
    const double built = omp_get_wtime();
    uint32_t *class_of = NEW(&scratch, uint32_t, matrix.size);
    double *weights = model_is_balanced(job->model) ? NEW(&scratch, double, matrix.size) : NULL;
    TRY(scratch.status);
    law->closed_classes = 1;
    TRY(matrix.distributed
            ? CF_OK
            : cf_strong_components(context, &matrix, NULL, class_of, &law->closed_classes));
    if (law->closed_classes > 1 && from == NULL) {
        return ask_for_start(job, law, class_of);
    }
    TRY(weights != NULL ? cf_weights_fill(context, &law->chain, weights) : CF_OK);
    problem = (stationary_problem){&matrix,       class_of, law->closed_classes,
                                   problem.start, weights,  problem.linear};
    TRY(cf_analysis_explain(job, "the stationary vector", problem.linear.choice,
                            cf_stationary_solve(job->memory, &problem, &law->stationary)));
    law->stationary.record.build_seconds = built - started;
    law->stationary.record.solve_seconds = omp_get_wtime() - built;
    law->irreducible = true;
    for (size_t row = 0; row < matrix.size; row++) {
        law->irreducible &= class_of[row] == 0;
    }
    return law->checks_balance ? cf_stationary_violation(
                                     context, &matrix, law->stationary.probability, &law->violation)
                               : CF_OK;
}

cf_status cf_law_solve(const analysis *job, const char *from, linear_request request,
                       configuration_law *law) {
    const cf_model *model = job->model;
    chain_state start = {.tagged = {0, 0}};
    TRY(cf_partition_parse(job->context, from != NULL ? from : "monomers", model->particles,
                           model->max_size, &start.rest));
    TRY(cf_sizing_require(job->context, model,
                          (solve_plan){CF_CHAIN_CONFIGURATION, request.choice, WANT_STATIONARY},
                          model_is_balanced(model) ? "--method formula needs no matrix" : NULL));
    TRY(cf_chain_build(job->memory, model, CF_CHAIN_CONFIGURATION, &law->chain));
    cf_chain_distribute(job->context, &law->chain);
    return solve_matrix(
        job, from,
        (stationary_problem){.start = cf_chain_row(&law->chain, &start), .linear = request}, law);
}

cf_status cf_law_mean_counts(arena *owner, const cf_chain *chain, const double *weights,
                             wide **counts) {
    const int cap = chain->model->max_size;
    double_double *sums = NEW(owner, double_double, cap + 1);
    *counts = NEW(owner, wide, cap + 1);
    TRY(owner->status);
    for (chain_cursor at = {chain, 0, chain->rows, owner->context}; cf_chain_next(&at);) {
        for (const part_run *run = at.state.rest.runs;
             run < at.state.rest.runs + at.state.rest.distinct; run++) {
            compensated_add(&sums[run->size], weights[at.row] * run->count);
        }
    }
    TRY(cf_context_poll(owner->context));
    allreduce_double_doubles(owner->context, sums, (size_t)cap + 1);
    for (int size = 1; size <= cap; size++) {
        (*counts)[size] = cf_wide(to_double(sums[size]));
    }
    return CF_OK;
}
