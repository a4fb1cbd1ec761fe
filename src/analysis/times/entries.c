/* The residual time as p*^T t, from the time t in every state. */
#include "analysis/stationary/state_law.h"
#include "analysis/times/spell.h"
#include "markov/classes.h"
#include "markov/vectors.h"
#include "space/sizing.h"
#include "space/state_space.h"

#include <omp.h>

/* In a reducible chain, some pairs may be caught in a spell for ever while others come and go. */
static cf_status require_an_end(const cf_chain *chain, const bool *possible, const spell *side,
                                cf_context *context) {
    SCRATCH(scratch, context);
    sparse_chain matrix;
    uint32_t classes = 0;
    TRY(cf_chain_assemble(&scratch, chain, &matrix));
    uint32_t *class_of = NEW(&scratch, uint32_t, matrix.size);
    TRY(scratch.status);
    TRY(cf_strong_components(context, &matrix, NULL, class_of, &classes));
    for (size_t row = 0; row < matrix.size; row++) {
        if (possible[row] && class_of[row] != SPARSE_NONE) {
            return FAIL(context, CF_ERROR_INPUT,
                        "in this reducible chain some pairs stay %s for ever, so the %s time is "
                        "not finite; `stationary` shows the steady state",
                        chain_is_together(side->kind) ? "together" : "apart", side->name);
        }
    }
    return CF_OK;
}

typedef struct {
    state_space *states;
    double *law; /* over the states that can occur */
    bool *possible;
    generator *form;
} spell_space;

/* A state that cannot occur has no time. */
static cf_status write_entries(const analysis *job, const spell *side, const spell_space *space,
                               double *const columns[3]) {
    static const char *const names[3] = {"state_weights", "state_times", "state_times_error"};
    for (size_t column = 0; column < 3; column++) {
        double *by_row =
            cf_result_add_vector(job->result, cf_result_name(side->name, names[column]).text,
                                 space->states->chain.count);
        TRY(job->result->memory.status);
        cf_space_expand(space->states, space->possible, column == 0 ? 0 : (double)NAN,
                        columns[column]);
        TRY(cf_space_by_row(space->states, columns[column], by_row));
    }
    return CF_OK;
}

static cf_status open_space(arena *owner, const analysis *job, const spell_source *source,
                            const spell *side, bool arrival, bool matrix_free, spell_space *space) {
    const bool irreducible = source->law == NULL || source->law->irreducible;
    state_law law;
    TRY(cf_space_open(owner, job->model, side->kind, matrix_free && irreducible, &space->states));
    const cf_chain *chain = &space->states->chain;
    TRY(cf_state_law_create(owner, source, chain, &law));
    TRY(cf_state_law_fill(owner, &law, space->states, arrival, &space->law, &space->possible));
    TRY(irreducible ? CF_OK : require_an_end(chain, space->possible, side, job->context));
    cf_space_compact(space->states, space->possible, space->law);
    space->states->weights = arrival ? NULL : space->law;
    return cf_space_generator(space->states, space->possible, &space->form);
}

cf_status cf_spell_entries(const analysis *job, const spell_source *source, spell *side) {
    const double started = omp_get_wtime();
    SCRATCH(scratch, job->context);
    spell_space space;
    linear_solver *solver = NULL;
    bool matrix_free = false;
    TRY(cf_sizing_prefers_operator(job->context, job->model,
                                   (solve_plan){side->kind, side->choice, WANT_ENTRIES},
                                   &matrix_free));
    TRY(open_space(&scratch, job, source, side, false, matrix_free, &space));
    const size_t size = space.form->size;
    double *time = NEW(&scratch, double, space.states->length);
    double *error = NEW(&scratch, double, space.states->length);
    TRY(cf_linear_create_for(&scratch, space.form,
                             (linear_request){side->choice, side->tolerance - 2 * source->error},
                             &solver));
    const double built = omp_get_wtime();
    TRY(cf_linear_solve(solver, NULL, time, error));
    side->residual = cf_vector_sum(job->context, size, space.law, time);
    side->error = cf_vector_sum(job->context, size, space.law, error) +
                  (2 * source->error + rank_count(job->context) * ROUNDOFF) * side->residual;
    side->record = cf_linear_record(solver);
    side->record.build_seconds = built - started;
    side->record.solve_seconds = omp_get_wtime() - built;
    for (size_t state = 0; side->per_state && state < size; state++) {
        error[state] += cf_model_rounding(job->model) * time[state];
    }
    return side->per_state ? write_entries(job, side, &space, (double *[]){space.law, time, error})
                           : CF_OK;
}

cf_status cf_spell_stored_average(const analysis *job, const spell_source *source, spell *side) {
    const coarse_space coarse = spell_coarse_space(source, side);
    SCRATCH(scratch, job->context);
    spell_space space;
    variational_limits limits;
    pcg_solution found;
    TRY(open_space(&scratch, job, source, side, false, false, &space));
    TRY(cf_coarse_bound_inverse(job->context, &coarse, 1, &limits));
    TRY(cf_pcg_solve_stored(job->context, space.form->matrix, space.law, &limits, side->tolerance,
                            &found));
    side->residual = found.value;
    side->error = found.error;
    side->record = (solver_record){CF_SOLVER_ITERATIVE, found.iterations};
    return CF_OK;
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
