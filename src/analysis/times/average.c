/* The residual time under detailed balance, by conjugate gradients with no matrix. */
#include "analysis/times/spell.h"
#include "ritz/start/trial_fit.h"
#include "space/backend.h"

#include <omp.h>

/* Floats need rates well inside their range, and spells of not too many jumps. */
static const double FLOAT_RANGE = 1e7;
static const double MOST_FLOAT_JUMPS = 1e4;

/* A power of two, so that undoing the rate scale costs no accuracy. */
static double scale_of(const cf_model *model) {
    return ldexp(1, -ilogb(model->rate_scale));
}

cf_status cf_spell_suits_floats(cf_context *context, const cf_model *model, const spell *self,
                                bool *suits) {
    SCRATCH(scratch, context);
    rate_table rates;
    TRY(cf_rates_tabulate(&scratch, model, scale_of(model), &rates));
    *suits = rates.least > 1 / FLOAT_RANGE && rates.most < FLOAT_RANGE &&
             self->mean / scale_of(model) * rates.most < MOST_FLOAT_JUMPS;
    return CF_OK;
}

static cf_status fill_trial(const void *data, double *trial) {
    const spell_operator *prepared = data;
    return cf_trial_evaluate(prepared->blocks, &prepared->trial, trial);
}

cf_status cf_spell_operator_create(arena *owner, const spell_source *source, const spell *self,
                                   bool single, spell_operator *made) {
    const cf_model *model = source->theory->model;
    coarse_space space = spell_coarse_space(source, self);
    pcg_problem *problem = &made->problem;
    block_plan plan;
    made->scale = scale_of(model);
    TRY(cf_blocks_plan(owner->context, model, self->kind, FEW_PRODUCTS, &plan));
    TRY(cf_blocks_create(owner, model, self->kind, plan.cut, made->scale, &made->blocks));
    *problem = (pcg_problem){&made->blocks->interface, .tolerance = self->tolerance,
                             .single = single, .stage = self->name};
    TRY(cf_coarse_chain_create(owner, &space, made->scale, &problem->coarse));
    if (!single || !cf_trial_pays(owner->context, made->blocks)) {
        return CF_OK;
    }
    problem->start = (pcg_start){fill_trial, made};
    return cf_trial_fit(owner, made->blocks, problem->coarse.time, &made->trial,
                        &problem->start.coarse_square);
}

cf_status cf_spell_average(const analysis *job, const spell_source *source, bool single,
                           spell *self) {
    const backend *ranks = backend_of(job->context);
    const double started = omp_get_wtime();
    SCRATCH(scratch, job->context);
    spell_operator prepared;
    pcg_solution solution = {0, 0, 0};
    double bytes_sent = 0;
    TRY(cf_spell_operator_create(&scratch, source, self, single, &prepared));
    const double built = omp_get_wtime();
    TRY(ranks != NULL ? ranks->solve_pcg(prepared.blocks, prepared.problem, &solution, &bytes_sent)
                      : cf_pcg_solve(&prepared.problem, &solution));
    if (ranks != NULL) {
        cf_result_set_integer(job->result, cf_result_name(self->name, "bytes_sent").text,
                              (uint64_t)bytes_sent);
    }
    self->residual = solution.value * prepared.scale;
    self->error = solution.error * prepared.scale;
    self->record = (solver_record){CF_SOLVER_ITERATIVE, solution.iterations, 0, built - started,
                                   omp_get_wtime() - built};
    return CF_OK;
}
