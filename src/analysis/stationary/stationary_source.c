/* The steady state behind the spells, and the questions that it makes ill-posed. */
#include "analysis/stationary/stationary_source.h"

/* Within these, no sum has lost anything to underflow, and no time overflows. */
static const double LEAST_SPELL_CHANCE = 1e30 * LEAST_PROBABILITY;
static const double LONGEST_MEAN = 1e300;

/* A user's kernel is searched for a positive rate of each kind. A named one always merges monomers,
 * and splits them again unless a is 0, so that one pair is enough. */
cf_status cf_spell_check(cf_context *context, const cf_model *model) {
    const size_t pairs = model->kernel == NULL ? model_pair_place(1, model->max_size) : 1;
    const bool unknown = !model_is_tabulated(model);
    bool merges = unknown;
    bool splits = unknown && !model_never_splits(model) && (model->a > 0 || model_ignores_a(model));
    for (size_t pair = 0; !unknown && pair < pairs; pair++) {
        const rate_pair rates =
            model->kernel == NULL ? model->table[pair] : model_rates(model, 1, 1);
        merges |= rates.coag > 0;
        splits |= rates.frag > 0;
    }
    if (!splits || !merges) {
        return FAIL(context, CF_ERROR_INPUT, "%s",
                    !splits
                        ? "with no fragmentation two particles never separate, so their spells "
                          "have no end; use a above 0, and a kernel F that is not 0 throughout"
                        : "with no coagulation two particles never meet; use a kernel C that is "
                          "not 0 throughout");
    }
    return CF_OK;
}

static cf_status require_parting(cf_context *context, const configuration_law *law) {
    const cf_chain *chain = &law->space->chain;
    bool parts = law->irreducible;
    for (chain_cursor at = {chain, 0, chain->rows, context}; !parts && cf_chain_next(&at);) {
        for (int run = 0; law->stationary.recurrent[at.row] && run < at.state.rest.distinct;
             run++) {
            parts |= chain->rates.parting[at.state.rest.runs[run].size] > 0;
        }
    }
    TRY(cf_context_poll(context));
    if (!parts) {
        return FAIL(context, CF_ERROR_INPUT,
                    "in the steady state no cluster ever splits, so two particles never separate "
                    "or meet again; `stationary` shows that state");
    }
    return CF_OK;
}

cf_status cf_stationary_source(const analysis *job, const char *from, cf_solver solver,
                               spell_source *source) {
    *source = (spell_source){0};
    if (model_is_balanced(job->model)) {
        equilibrium *theory = NEW(job->memory, equilibrium, 1);
        TRY(job->memory->status);
        source->theory = theory;
        return cf_equilibrium_create(job->memory, job->model, theory);
    }
    double tolerance = 0;
    configuration_law *law = NEW(job->memory, configuration_law, 1);
    TRY(job->memory->status);
    TRY(cf_analysis_tolerance(job, &tolerance));
    TRY(cf_law_solve(job, from, (linear_request){solver, tolerance / 4}, law));
    double *by_rank = NEW(job->memory, double, law->space->chain.count);
    TRY(job->memory->status);
    *source = (spell_source){.law = law, .by_rank = by_rank, .error = law->stationary.error};
    return cf_space_by_row(law->space, law->stationary.probability, by_rank);
}

cf_status cf_spell_source(const analysis *job, const char *from, cf_solver solver,
                          spell_source *source) {
    TRY(cf_stationary_source(job, from, solver, source));
    if (source->law == NULL) {
        TRY(cf_equilibrium_mean_counts(job->memory, source->theory, &source->mean_counts));
    } else {
        TRY(require_parting(job->context, source->law));
        TRY(cf_law_mean_counts(job->memory, source->law, 0, 1, &source->mean_counts));
    }
    TRY(cf_pair_law(job->context, job->model, source->mean_counts, &source->pair));
    const pair_law *pair = &source->pair;
    const double least = source->law != NULL ? LEAST_SPELL_CHANCE : 0;
    const double longest = fmax(cf_spell_mean(source, true), cf_spell_mean(source, false));
    if (!(longest < LONGEST_MEAN) ||
        fmin(cf_wide_value(pair->together), cf_wide_value(pair->apart)) < least ||
        (source->law != NULL &&
         cf_wide_value(pair->flux) < least * source->law->space->chain.rates.most)) {
        return FAIL(job->context, CF_ERROR_ACCURACY,
                    "the spells are so long, or so rare, that they leave the range of a double; "
                    "use less extreme rates");
    }
    return CF_OK;
}

void cf_spell_source_trim(const spell_source *source) {
    if (source->law != NULL && source->law->irreducible) {
        cf_arena_close(source->law->space->memory);
    }
}
