/* The residual time under detailed balance, with no matrix. */
#include "analysis/times/spell.h"
#include "base/minmax.h"
#include "ritz/coarse_space.h"
#include "ritz/trial_fit.h"

#include <omp.h>

bool cf_spell_absorbs_everywhere(const cf_model *model, bool together) {
    /* Under detailed balance every size can split, and any split may part the pair. */
    for (int i = 1; !together && i <= model->max_size; i++) {
        for (int j = i; j <= smaller(model->max_size, model->particles - i); j++) {
            if (model_rates(model, i, j).coag == 0) {
                return false;
            }
        }
    }
    return true;
}

/* A bound on the norm of A^-1 for spells apart, where the pair's clusters may be too large to
 * merge.
 *
 * Shedding one piece maps the states of a class into a smaller class, and changes their weight by
 * at most the ratio u / s of the fastest way back to the rate of shedding. So the square of a
 * function on a class is at most R times its energy <f, A f>, with R = 1 / s + (u / s) R' for the
 * smaller class, or R = 1 / C where the pair can merge. A lumped chain is a projection, and does no
 * worse. */
cf_status cf_spell_bound_inverse(cf_context *context, const spell_source *source, const spell *side,
                                 double scale, double *bound) {
    *bound = HUGE_VAL;
    if (side->together) {
        return CF_OK;
    }
    const coarse_space sizes = {.theory = source->theory, .tags = 2};
    SCRATCH(scratch, context);
    rate_table table;
    const rate_table *rates = &table;
    TRY(cf_rates_tabulate(&scratch, source->theory->model, scale, &table));
    double *resistance = NEW(&scratch, double, rates_place(rates, rates->max_size + 1, 0));
    TRY(scratch.status);
    *bound = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(&sizes, &size, &partner);) {
        double least = 1 / rates_merge(rates, size, partner);
        for (int choice = 1; choice < size + partner - 1; choice++) {
            const int own = choice < size ? size : partner;
            const int other = size + partner - own;
            const int kept = choice < size ? choice : choice - size + 1;
            const int most_pieces = (rates->particles - kept - other) / (own - kept);
            const double shedding =
                (own == other ? 2 : 1) * scale * cf_coarse_space_shedding(&sizes, own, kept);
            const double back =
                (kept == other ? 2 : 1) * rates_merge(rates, kept, own - kept) * most_pieces;
            least =
                fmin(least, (1 + back * resistance[rates_place(rates, kept, other)]) / shedding);
        }
        resistance[rates_place(rates, size, partner)] =
            resistance[rates_place(rates, partner, size)] = least;
        *bound += 1.001 * least; /* for rounding */
    }
    return CF_OK;
}

/* The mean-field chain, with its rates multiplied by `scale`. A lumped chain has one class. */
static cf_status project(arena *owner, const spell_source *source, const spell *side, double scale,
                         double *weight, sparse_chain *matrix) {
    if (chain_is_lumped(side->kind)) {
        TRY(cf_sparse_create(owner, 1, matrix));
        matrix->absorption[0] = scale / side->mean;
        weight[0] = 1;
        return CF_OK;
    }
    coarse_space field;
    TRY(cf_coarse_space_create(owner, owner, source->theory, side->kind, &field, matrix));
    for (int size = 0, partner = 0; cf_coarse_space_next(&field, &size, &partner);) {
        const size_t row = coarse_space_row(&field, size, partner);
        weight[row] = cf_coarse_space_weight(source, size, partner);
        matrix->absorption[row] *= scale;
    }
    for (size_t entry = 0; entry < matrix->start[matrix->size]; entry++) {
        matrix->rate[entry] *= scale;
    }
    return CF_OK;
}

/* Where the projection cannot be factorised, the iteration starts from the mean. */
static cf_status coarsen(arena *owner, const spell_source *source, const spell *side, double scale,
                         size_t classes, coarse_chain *coarse) {
    double *weight = NEW(owner, double, classes);
    double *time = NEW(owner, double, classes);
    double *ones = NEW(owner, double, classes);
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    sparse_chain matrix;
    TRY(project(&scratch, source, side, scale, weight, &matrix));
    *coarse = (coarse_chain){
        weight, time, NULL,
        cf_spell_absorbs_everywhere(source->theory->model, side->together) ? 0 : HUGE_VAL,
        HUGE_VAL};
    for (size_t class = 0; class < classes; class ++) {
        coarse->inverse_absorption +=
            matrix.absorption[class] > 0 ? weight[class] / matrix.absorption[class] : 0;
        time[class] = side->mean / scale;
        ones[class] = 1;
    }
    const cf_status status = cf_gth_open(
        owner, &(inverse_problem){&matrix, false, &matrix, .one_thread = true}, &coarse->factors);
    if (status == CF_ERROR_ACCURACY || status == CF_ERROR_TOO_LARGE) {
        coarse->factors = NULL;
        return owner->status;
    }
    TRY(status);
    return coarse->factors->apply(coarse->factors, ones, NULL, time);
}

/* Floats need rates well inside their range, and spells of not too many jumps. */
static bool floats_serve(const rate_table *rates, double mean) {
    return rates->least > 1e-7 && rates->most < 1e7 && mean * rates->most < 1e4;
}

static cf_status fill_trial(const void *data, double *trial) {
    const spell_operator *prepared = data;
    return cf_trial_evaluate(prepared->blocks, &prepared->trial, trial);
}

cf_status cf_spell_operator_create(arena *owner, const spell_source *source, const spell *side,
                                   spell_operator *made) {
    const cf_model *model = source->theory->model;
    const double started = omp_get_wtime();
    /* A power of two, so that undoing the rate scale costs no accuracy. */
    const double scale = made->scale = ldexp(1, -ilogb(model->rate_scale));
    block_plan plan;
    TRY(cf_blocks_plan(owner->context, model, side->kind, &plan));
    TRY(cf_blocks_create(owner, model, side->kind, plan.cut, scale, &made->blocks));
    made->problem = (pcg_problem){&made->blocks->interface, .tolerance = side->tolerance,
                                  .single = floats_serve(&made->blocks->rates, side->mean / scale),
                                  .stage = side->name};
    coarse_chain *coarse = &made->problem.coarse;
    TRY(coarsen(owner, source, side, scale, made->blocks->interface.classes, coarse));
    TRY(cf_spell_bound_inverse(owner->context, source, side, scale, &coarse->inverse_norm));
    if (made->problem.single && cf_trial_pays(owner->context, made->blocks)) {
        made->problem.start = (pcg_start){fill_trial, made};
        TRY(cf_trial_fit(owner, made->blocks, coarse->time, &made->trial,
                         &made->problem.start.coarse_square));
    }
    made->build_seconds = omp_get_wtime() - started;
    return CF_OK;
}

cf_status cf_spell_operator_solve(spell_operator *prepared, spell *side) {
    const double started = omp_get_wtime();
    pcg_solution solution = {0, 0, 0};
    cf_status status = cf_pcg_solve(&prepared->problem, &solution);
    if (status == CF_ERROR_ACCURACY && prepared->problem.single) {
        prepared->problem.single = false;
        prepared->problem.start.fill = NULL;
        status = cf_pcg_solve(&prepared->problem, &solution);
    }
    TRY(status);
    side->residual = solution.value * prepared->scale;
    side->error = solution.error * prepared->scale;
    side->record = (solver_record){CF_SOLVER_ITERATIVE, solution.iterations, 0,
                                   prepared->build_seconds, omp_get_wtime() - started};
    return CF_OK;
}

cf_status cf_spell_average(const analysis *job, const spell_source *source, spell *side) {
    SCRATCH(scratch, job->context);
    spell_operator prepared;
    TRY(cf_spell_operator_create(&scratch, source, side, &prepared));
    return cf_spell_operator_solve(&prepared, side);
}
