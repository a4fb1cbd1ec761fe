/* The residual time under detailed balance, with no matrix. */
#include "analysis/mean_field.h"
#include "analysis/spell.h"
#include "base/minmax.h"
#include "chain/blocks/blocks.h"
#include "solve/energy.h"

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

/* A first trial by tagged sizes, in the time of rates that were multiplied by `scale`. */
static cf_status first_trial(const spell_source *source, const spell *side,
                             const block_chain *blocks, double scale, double *by_tags) {
    if (chain_is_lumped(side->kind)) {
        by_tags[0] = side->mean / scale;
        return CF_OK;
    }
    SCRATCH(scratch, blocks->interface.context);
    mean_field field;
    TRY(cf_mean_field_solve(&scratch, source->theory, side->kind, &field));
    for (int size = 0, partner = 0; cf_mean_field_next(&field, &size, &partner);) {
        const size_t place = partner > 0 ? rates_place(&blocks->rates, partner, size)
                                         : rates_place(&blocks->rates, size, 0);
        by_tags[place] = field.time[mean_field_row(&field, size, partner)] / scale;
    }
    return CF_OK;
}

/* Floats need rates well inside their range, and spells of not too many jumps. */
static bool floats_serve(const rate_table *rates, double mean) {
    return rates->least > 1e-7 && rates->most < 1e7 && mean * rates->most < 1e4;
}

cf_status cf_spell_average(const analysis *job, const spell_source *source, spell *side) {
    const cf_model *model = job->model;
    const double started = omp_get_wtime();
    /* A power of two, so that undoing the rate scale costs no accuracy. */
    const double scale = ldexp(1, -ilogb(model->rate_scale));
    SCRATCH(scratch, job->context);
    block_plan plan;
    block_chain *blocks = NULL;
    TRY(cf_blocks_plan(job->context, model, side->kind, &plan));
    TRY(cf_blocks_create(&scratch, model, side->kind, plan.cut, scale, &blocks));
    double *by_tags = NEW(&scratch, double, rates_place(&blocks->rates, model->max_size + 1, 0));
    energy_problem problem = {
        .chain = &blocks->interface,
        .trial = NEW(&scratch, double, blocks->interface.size[0] + BIPARTITE_PADDING),
        .time_scale = side->mean / scale,
        .tolerance = side->tolerance,
        .single = floats_serve(&blocks->rates, side->mean / scale),
        .absorbs_everywhere = cf_spell_absorbs_everywhere(model, side->together),
        .stage = side->name,
    };
    TRY(scratch.status);
    TRY(first_trial(source, side, blocks, scale, by_tags));
    const double built = omp_get_wtime();
    energy_solution solution = {0, 0, 0};
    cf_blocks_fill(blocks, 0, by_tags, problem.trial);
    cf_status status = cf_energy_solve(&problem, &solution);
    if (status == CF_ERROR_ACCURACY && problem.single) {
        problem.single = false;
        cf_blocks_fill(blocks, 0, by_tags, problem.trial);
        status = cf_energy_solve(&problem, &solution);
    }
    TRY(status);
    side->residual = solution.value * scale;
    side->error = solution.error * scale;
    side->record = (solver_record){CF_SOLVER_ITERATIVE, solution.iterations, 0, built - started,
                                   omp_get_wtime() - built};
    return CF_OK;
}
