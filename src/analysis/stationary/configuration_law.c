#include "analysis/stationary/configuration_law.h"

#include "analysis/refusal.h"
#include "base/memory.h"
#include "chain/weights.h"
#include "markov/classes.h"
#include "space/backend.h"

#include <omp.h>

static cf_status ask_for_start(const analysis *job, const configuration_law *law,
                               const uint32_t *class_of) {
    char examples[2][80];
    for (uint32_t row = 0, class = 0; class < 2; row++) {
        if (class_of[row] == class) {
            chain_state state;
            cf_chain_unrank(&law->space->chain, row, &state);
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
static cf_status solve_stored(const analysis *job, const char *from, stationary_problem problem,
                              configuration_law *law) {
    cf_context *context = job->context;
    SCRATCH(scratch, context);
    sparse_chain matrix;
    const double started = omp_get_wtime();
    TRY(cf_chain_assemble(&scratch, &law->space->chain, &matrix));
    const double built = omp_get_wtime();
    uint32_t *class_of = NEW(&scratch, uint32_t, matrix.size);
    double *weights = model_is_balanced(job->model) ? NEW(&scratch, double, matrix.size) : NULL;
    TRY(scratch.status);
    TRY(matrix.distributed
            ? CF_OK
            : cf_strong_components(context, &matrix, NULL, class_of, &law->closed_classes));
    if (law->closed_classes > 1 && from == NULL) {
        return ask_for_start(job, law, class_of);
    }
    TRY(weights != NULL ? cf_weights_fill(context, &law->space->chain, weights) : CF_OK);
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

static cf_status solve_matrix_free(const analysis *job, linear_request request, double started,
                                   configuration_law *law) {
    generator *chain = NULL;
    TRY(space_generator(law->space, NULL, &chain));
    const double built = omp_get_wtime();
    TRY(cf_analysis_explain(
        job, "the stationary vector", CF_SOLVER_AUTO,
        cf_stationary_matrix_free(law->space->memory, chain, request.tolerance, &law->stationary)));
    law->stationary.record.build_seconds = built - started;
    law->stationary.record.solve_seconds = omp_get_wtime() - built;
    law->irreducible = true;
    return CF_OK;
}

/* In the cheaper form. A chain that is too stiff to be solved matrix-free is then stored, if it
 * fits. */
cf_status cf_law_solve(const analysis *job, const char *from, linear_request request,
                       configuration_law *law) {
    const cf_model *model = job->model;
    const double started = omp_get_wtime();
    solve_plan plan = {CF_CHAIN_CONFIGURATION, request.choice, WANT_STATIONARY};
    chain_state start = {.tagged = {0, 0}};
    TRY(cf_partition_parse(job->context, from != NULL ? from : "monomers", model->particles,
                           model->max_size, &start.rest));
    TRY(cf_require_plan(job, plan,
                        model_is_balanced(model) ? "--method formula needs no matrix" : NULL));
    TRY(cf_forecast_plan(job, plan, 0,
                         model_is_balanced(model) ? "--method formula is quicker"
                                                  : REDUCED_IS_QUICKER));
    arena *memory = NEW(job->memory, arena, 1);
    TRY(job->memory->status);
    TRY(cf_arena_nest(job->memory, memory));
    generator_form form = FORM_STORED;
    TRY(cf_sizing_form(job->context, model, plan, &form));
    law->closed_classes = 1;
    law->violation = NAN;
    if (form == FORM_MATRIX_FREE) {
        TRY(cf_space_open(memory, model, plan.kind, form, &law->space));
        const cf_status status = solve_matrix_free(job, request, started, law);
        double bytes = 0;
        if (status != CF_ERROR_ACCURACY || job->context->communicator != NULL) {
            return status;
        }
        cf_arena_close(memory);
        plan.goal = WANT_MATRIX;
        TRY(cf_sizing_bytes(job->context, model, plan, &bytes));
        TRY(bytes <= cf_memory_left(job->context) ? CF_OK : status);
    }
    TRY(cf_space_open(memory, model, plan.kind, FORM_STORED, &law->space));
    const size_t row = cf_chain_row(&law->space->chain, &start);
    return solve_stored(job, from, (stationary_problem){.start = row, .linear = request}, law);
}

typedef struct {
    const double *probability;
    int given;
    double chance;
} counting;

static void add_counts(const void *data, const visited_state *at) {
    const counting *work = data;
    const partition *parts = &at->state->rest;
    if (work->given == 0 || work->given == cf_partition_clusters(parts)) {
        const double weight = work->probability[at->place] / work->chance;
        for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
            compensated_add(&at->sums[run->size], weight * run->count);
        }
    }
}

cf_status cf_law_mean_counts(arena *owner, const configuration_law *law, int given, double chance,
                             wide **counts) {
    const int cap = law->space->chain.model->max_size;
    double_double *sums = NEW(owner, double_double, cap + 1);
    *counts = NEW(owner, wide, cap + 1);
    TRY(owner->status);
    TRY(cf_space_sum(law->space, "counting clusters", add_counts,
                     &(counting){law->stationary.probability, given, chance}, (size_t)cap + 1,
                     sums));
    for (int size = 1; size <= cap; size++) {
        (*counts)[size] = cf_wide(to_double(sums[size]));
    }
    return CF_OK;
}
