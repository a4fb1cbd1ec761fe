/* The residual time as p*^T t, from the time t in every state. */
#include "analysis/sizing.h"
#include "analysis/spell.h"
#include "analysis/state_law.h"
#include "base/memory.h"
#include "solve/classes.h"

/* In a reducible chain, some pairs may be caught in a spell for ever while others come and go. */
static cf_status require_an_end(cf_context *context, const cf_chain *chain, const bool *possible,
                                const spell *side) {
    SCRATCH(scratch, context);
    sparse_chain matrix;
    uint32_t classes = 0;
    TRY(cf_chain_assemble(&scratch, chain, &matrix));
    uint32_t *class_of = NEW(&scratch, uint32_t, matrix.size);
    TRY(scratch.status);
    TRY(cf_closed_classes(context, &matrix, class_of, &classes));
    for (size_t row = 0; row < matrix.size; row++) {
        if (possible[row] && class_of[row] != SPARSE_NONE) {
            return FAIL(context, CF_ERROR_INPUT,
                        "in this reducible chain some pairs stay %s for ever, so the %s time is "
                        "not finite; `stationary` shows the steady state",
                        side->together ? "together" : "apart", side->name);
        }
    }
    return CF_OK;
}

static void write_entries(const analysis *job, const spell *side, size_t count,
                          const double *weights, const bool *possible, double *time,
                          double *error) {
    for (size_t row = 0; row < count; row++) {
        error[row] += cf_model_rounding(job->model) * time[row];
        if (possible != NULL && !possible[row]) {
            time[row] = error[row] = NAN;
        }
    }
    cf_result_set_vector(job->result, cf_result_name(side->name, "state_weights").text, weights,
                         count);
    cf_result_set_vector(job->result, cf_result_name(side->name, "state_times").text, time, count);
    cf_result_set_vector(job->result, cf_result_name(side->name, "state_times_error").text, error,
                         count);
}

cf_status cf_spell_entries(const analysis *job, const spell_source *source, bool per_state,
                           spell *side) {
    SCRATCH(scratch, job->context);
    cf_chain chain;
    state_law law;
    double *weights = NULL;
    bool *possible = NULL;
    chain_solver *solver = NULL;
    TRY(cf_chain_build(&scratch, job->model, side->kind, &chain));
    TRY(cf_state_law_create(&scratch, source, &chain, &law));
    TRY(cf_state_law_fill(&scratch, &law, false, &weights, &possible));
    if (possible != NULL) {
        TRY(require_an_end(job->context, &chain, possible, side));
    }
    double *time = NEW(&scratch, double, chain.count);
    double *error = NEW(&scratch, double, chain.count);
    TRY(cf_chain_solver_create(&scratch, &chain, possible, side->choice, side->tolerance / 2,
                               &solver));
    for (size_t row = 0; row < chain.count; row++) {
        time[row] = 1;
    }
    TRY(cf_chain_solver_solve(solver, time, time, error));
    twofold average = {0, 0};
    side->error = 0;
    for (size_t row = 0; row < chain.count; row++) {
        twofold_accumulate(&average, weights[row] * time[row]);
        side->error += weights[row] * error[row];
    }
    side->residual = twofold_value(average);
    side->error += 2 * source->error * side->residual;
    side->record = cf_chain_solver_record(solver);
    if (per_state) {
        write_entries(job, side, chain.count, weights, possible, time, error);
    }
    return job->result->memory.status;
}

cf_status cf_spell_solve(const analysis *job, const spell_source *source, bool per_state,
                         spell *side) {
    if (source->theory != NULL && solver_iterates(side->choice) && !per_state) {
        const cf_status status = cf_spell_average(job, source, side);
        double bytes = 0;
        if (status != CF_ERROR_ACCURACY) {
            return cf_analysis_explain(job, side->name, side->choice, status);
        }
        TRY(cf_sizing_bytes(job->context, job->model,
                            (solve_plan){side->kind, side->choice, WANT_ENTRIES}, &bytes));
        if (bytes > cf_memory_left(job->context)) {
            return cf_analysis_explain(job, side->name, CF_SOLVER_AUTO, status);
        }
    }
    return cf_analysis_explain(job, side->name, side->choice,
                               cf_spell_entries(job, source, per_state, side));
}
