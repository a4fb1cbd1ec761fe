/* Spells from a vector over the states. The residual time is the average, over the steady state
 * given the spell, of the time to absorption from each state. */
#include "analysis/stationary/state_law.h"
#include "analysis/times/spell.h"
#include "markov/classes.h"
#include "markov/vectors.h"
#include "solve/expm/quadrature.h"
#include "space/sizing.h"
#include "space/state_space.h"

#include <gsl/gsl_statistics_double.h>

#include <omp.h>

/* In a reducible chain, some pairs may be caught in a spell for ever while others come and go. */
static cf_status require_an_end(const cf_chain *chain, const bool *possible, const spell *self,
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
                        chain_is_together(self->kind) ? "together" : "apart", self->name);
        }
    }
    return CF_OK;
}

typedef struct {
    state_space *states;
    double *law; /* over the states that can occur */
    bool *possible;
    generator *chain;
} spell_space;

/* A state that cannot occur has no time. */
static cf_status write_entries(const analysis *job, const spell *self, const spell_space *space,
                               double *const columns[3]) {
    static const char *const names[3] = {"state_weights", "state_times", "state_times_error"};
    for (size_t column = 0; column < 3; column++) {
        double *by_row =
            cf_result_add_vector(job->result, cf_result_name(self->name, names[column]).text,
                                 space->states->chain.count);
        TRY(job->result->memory.status);
        space_expand(space->states, space->possible, column == 0 ? 0 : (double)NAN,
                     columns[column]);
        TRY(cf_space_by_row(space->states, columns[column], by_row));
    }
    return CF_OK;
}

static cf_status open_space(arena *owner, const analysis *job, const spell_source *source,
                            const spell *self, bool arrival, solve_plan plan, spell_space *space) {
    const bool irreducible = source->law == NULL || source->law->irreducible;
    state_law law;
    generator_form form = FORM_STORED;
    TRY(irreducible ? cf_sizing_form(job->context, job->model, plan, &form) : CF_OK);
    TRY(cf_space_open(owner, job->model, plan.kind, form, &space->states));
    const cf_chain *chain = &space->states->chain;
    TRY(cf_state_law_create(owner, source, chain, &law));
    TRY(cf_state_law_fill(owner, &law, space->states, arrival, &space->law, &space->possible));
    TRY(irreducible ? CF_OK : require_an_end(chain, space->possible, self, job->context));
    space_compact(space->states, space->possible, space->law);
    space->states->weights = arrival ? NULL : space->law;
    return space_generator(space->states, space->possible, &space->chain);
}

cf_status cf_spell_entries(const analysis *job, const spell_source *source, spell *self) {
    const double started = omp_get_wtime();
    SCRATCH(scratch, job->context);
    spell_space space;
    linear_solver *solver = NULL;
    const solve_plan plan = {self->kind, self->choice, WANT_ENTRIES};
    TRY(open_space(&scratch, job, source, self, false, plan, &space));
    const size_t size = space.chain->size;
    double *time = NEW(&scratch, double, space.states->length);
    double *error = NEW(&scratch, double, space.states->length);
    TRY(cf_linear_create_for(&scratch, space.chain,
                             (linear_request){self->choice, self->tolerance - 2 * source->error},
                             &solver));
    const double built = omp_get_wtime();
    TRY(cf_linear_solve(solver, NULL, time, error));
    self->residual = cf_vector_sum(job->context, size, space.law, time);
    self->error = cf_vector_sum(job->context, size, space.law, error) +
                  (2 * source->error + rank_count(job->context) * ROUNDOFF) * self->residual;
    self->record = cf_linear_record(solver);
    self->record.build_seconds = built - started;
    self->record.solve_seconds = omp_get_wtime() - built;
    for (size_t state = 0; self->per_state && state < size; state++) {
        error[state] += cf_model_rounding(job->model) * time[state];
    }
    return self->per_state ? write_entries(job, self, &space, (double *[]){space.law, time, error})
                           : CF_OK;
}

cf_status cf_spell_stored_average(const analysis *job, const spell_source *source, spell *self) {
    const coarse_space coarse = spell_coarse_space(source, self);
    SCRATCH(scratch, job->context);
    spell_space space;
    variational_limits limits;
    pcg_solution found;
    const solve_plan plan = {self->kind, self->choice, WANT_MATRIX};
    TRY(open_space(&scratch, job, source, self, false, plan, &space));
    TRY(cf_coarse_bound_inverse(job->context, &coarse, 1, &limits));
    TRY(cf_pcg_solve_stored(job->context, space.chain->matrix, space.law, &limits, self->tolerance,
                            &found));
    self->residual = found.value;
    self->error = found.error;
    self->record = (solver_record){CF_SOLVER_ITERATIVE, found.iterations};
    return CF_OK;
}

/* Under detailed balance, spells start where they end. */
static cf_status survive_by_quadrature(const analysis *job, const spell_source *source,
                                       number_span times, const spell *self, solve_plan plan) {
    SCRATCH(scratch, job->context);
    spell_space space;
    survival_arrays arrays;
    bounded *survival = NEW(&scratch, bounded, times.count);
    bounded *density = NEW(&scratch, bounded, times.count);
    TRY(open_space(&scratch, job, source, self, false, plan, &space));
    bool quick = false; /* for both spells, which doubles the time */
    TRY(cf_expm_is_quick(space.chain, 2 * gsl_stats_max(times.values, 1, times.count), &quick));
    if (quick) {
        return FAIL(job->context, CF_ERROR_ACCURACY, "uniformisation keeps more digits");
    }
    const quadrature_problem problem = {space.chain,
                                        space.law,
                                        times.values,
                                        times.count,
                                        self->tolerance,
                                        cf_model_rounding(job->model),
                                        job->model->balance.mismatch};
    TRY(cf_quadrature_survival(&problem, survival, density));
    TRY(cf_survival_add(job, cf_result_name(self->name, "").text, times.count, &arrays));
    for (size_t which = 0; which < times.count; which++) {
        arrays.survival[which] = survival[which].value;
        arrays.survival_error[which] = survival[which].error;
        arrays.density[which] = density[which].value;
        arrays.density_error[which] = density[which].error;
    }
    return CF_OK;
}

static cf_status survive_by_evolving(const analysis *job, const spell_source *source,
                                     number_span times, const spell *self) {
    SCRATCH(scratch, job->context);
    const field_name prefix = cf_result_name(self->name, "");
    spell_space space;
    expm_problem problem = {.tolerance = self->tolerance - 2 * source->error,
                            .rounding = cf_model_rounding(job->model) + 2 * source->error,
                            .least = 1,
                            .drains = true};
    double rate = 1 / self->mean;
    const sparse_chain one_state = {1, (size_t[]){0, 0}, NULL, NULL, &rate, &rate};
    const double certain = 1;
    if (self->exponential) {
        TRY(cf_generator_of_matrix(&scratch, &one_state, &problem.chain));
        problem.start = &certain;
    } else {
        /* The Kronecker operator has no transpose for a lumped chain. */
        const solve_plan plan = {self->kind, CF_SOLVER_ITERATIVE,
                                 chain_is_lumped(self->kind) ? WANT_MATRIX : WANT_EVOLUTION};
        TRY(open_space(&scratch, job, source, self, true, plan, &space));
        problem.chain = space.chain;
        problem.start = space.law;
    }
    return cf_survival_write(job, &problem, times, prefix.text);
}

/* Quadrature is the cheaper where it applies. A chain small enough to be stored is evolved all the
 * same, since that is quick, and keeps the digits of a far tail. */
cf_status cf_spell_survival(const analysis *job, const spell_source *source, number_span times,
                            const spell *self) {
    const solve_plan plan = {self->kind, CF_SOLVER_ITERATIVE, WANT_EVOLUTION};
    generator_form form = FORM_STORED;
    if (source->theory != NULL && !self->exponential) {
        TRY(cf_sizing_form(job->context, job->model, plan, &form));
    }
    const cf_status status = form == FORM_MATRIX_FREE
                                 ? survive_by_quadrature(job, source, times, self, plan)
                                 : CF_ERROR_ACCURACY;
    return status == CF_ERROR_ACCURACY ? survive_by_evolving(job, source, times, self) : status;
}
