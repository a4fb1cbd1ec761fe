/* The residual time as p*^T t, from the time t in every state. */
#include "analysis/backend.h"
#include "analysis/sizing.h"
#include "analysis/state_law.h"
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "markov/classes.h"

#include <omp.h>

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

/* A state that cannot occur has no time. */
static void write_entries(const analysis *job, const spell *side, size_t count,
                          const bool *possible, double *const columns[3]) {
    static const char *const names[3] = {"state_weights", "state_times", "state_times_error"};
    for (size_t column = 0; column < 3; column++) {
        cf_kept_expand(possible, count, column == 0 ? 0 : (double)NAN, columns[column]);
        cf_result_set_vector(job->result, cf_result_name(side->name, names[column]).text,
                             columns[column], count);
    }
}

typedef struct {
    cf_chain chain;
    double *law; /* over the states that can occur */
    bool *possible;
    generator *form;
} spell_space;

static cf_status open_space(arena *owner, const analysis *job, const spell_source *source,
                            const spell *side, bool arrival, bool matrix_free, spell_space *space) {
    state_law law;
    TRY(cf_chain_build(owner, job->model, side->kind, &space->chain));
    TRY(cf_state_law_create(owner, source, &space->chain, &law));
    TRY(cf_state_law_fill(owner, &law, arrival, &space->law, &space->possible));
    TRY(space->possible != NULL ? require_an_end(job->context, &space->chain, space->possible, side)
                                : CF_OK);
    cf_kept_compact(space->possible, space->chain.count, space->law);
    return cf_chain_generator(owner, &space->chain, space->possible, matrix_free, &space->form);
}

void cf_spell_average_entries(const cf_context *context, const spell_source *source, size_t count,
                              const double *weights, const double *time, const double *error,
                              spell *side) {
    double_double sums[2] = {{0, 0}, {0, 0}};
    for (size_t state = 0; state < count; state++) {
        compensated_add(&sums[0], weights[state] * time[state]);
        compensated_add(&sums[1], weights[state] * error[state]);
    }
    allreduce_double_doubles(context, sums, 2);
    side->residual = to_double(sums[0]);
    side->error =
        to_double(sums[1]) + (2 * source->error + rank_count(context) * ROUNDOFF) * side->residual;
}

cf_status cf_spell_entries(const analysis *job, const spell_source *source, bool per_state,
                           spell *side) {
    const double started = omp_get_wtime();
    SCRATCH(scratch, job->context);
    spell_space space;
    generator_solver *solver = NULL;
    TRY(open_space(&scratch, job, source, side, false,
                   solver_iterates(side->choice) && !side->stiff, &space));
    double *time = NEW(&scratch, double, space.chain.count);
    double *error = NEW(&scratch, double, space.chain.count);
    TRY(cf_generator_solver_create(&scratch, space.form, side->choice, side->tolerance / 2,
                                   &solver));
    for (size_t state = 0; state < space.form->size; state++) {
        time[state] = 1;
    }
    const double built = omp_get_wtime();
    TRY(cf_generator_solve(solver, time, time, error));
    cf_spell_average_entries(job->context, source, space.form->size, space.law, time, error, side);
    for (size_t state = 0; state < space.form->size; state++) {
        error[state] += cf_model_rounding(job->model) * time[state];
    }
    side->record = cf_generator_record(solver);
    side->record.build_seconds = built - started;
    side->record.solve_seconds = omp_get_wtime() - built;
    if (per_state) {
        write_entries(job, side, space.chain.count, space.possible,
                      (double *[]){space.law, time, error});
    }
    return job->result->memory.status;
}

cf_status cf_spell_survival(const analysis *job, const spell_source *source, number_span times,
                            const spell *side) {
    SCRATCH(scratch, job->context);
    const field_name prefix = cf_result_name(side->name, "");
    spell_space space;
    expm_problem problem = {.tolerance = side->tolerance - 2 * source->error,
                            .rounding = cf_model_rounding(job->model) + 2 * source->error,
                            .least = 1,
                            .drains = true};
    /* An exponential spell is a chain of one state. */
    double rate = 1 / side->mean;
    const double certain = 1;
    sparse_chain matrix = {1, (size_t[]){0, 0}, NULL, NULL, &rate, &rate};
    generator form = {.memory = &scratch, .size = 1, .matrix = &matrix};
    if (!side->exponential) {
        /* The blocks have no transpose for a lumped chain. */
        TRY(open_space(&scratch, job, source, side, true, !chain_is_lumped(side->kind), &space));
    }
    problem.chain = side->exponential ? &form : space.form;
    problem.start = side->exponential ? &certain : space.law;
    return cf_survival_write(job, &problem, times, prefix.text);
}

cf_status cf_spell_solve(const analysis *job, const spell_source *source, bool per_state,
                         spell *side) {
    const backend *team = backend_of(job->context);
    if (team != NULL) {
        return cf_analysis_explain(job, side->name, side->choice, team->spell(job, source, side));
    }
    if (source->theory != NULL && solver_iterates(side->choice) && !per_state) {
        const cf_status status = cf_spell_average(job, source, side);
        double bytes = 0;
        if (status != CF_ERROR_ACCURACY) {
            return cf_analysis_explain(job, side->name, side->choice, status);
        }
        TRY(cf_sizing_bytes(job->context, job->model,
                            (solve_plan){side->kind, side->choice, WANT_STATIONARY}, &bytes));
        if (bytes > cf_memory_left(job->context)) {
            return cf_analysis_explain(job, side->name, CF_SOLVER_AUTO, status);
        }
        side->stiff = true;
    }
    return cf_analysis_explain(job, side->name, side->choice,
                               cf_spell_entries(job, source, per_state, side));
}
