/* Chooses how each side of `times` is found, and refuses what cannot fit before any work starts. */
#include "analysis/sizing.h"
#include "analysis/times/spell.h"
#include "base/memory.h"

enum {
    /* The bounds cost the cube of the largest size: a few seconds at the first, a minute at the
     * second. */
    QUICK_BOUNDS_SIZE = 3000,
    MOST_BOUNDS_SIZE = 10000
};

static solve_plan plan_of(const cf_times_request *request, const spell *side) {
    return (solve_plan){side->kind, side->choice,
                        request->per_state || request->at_count > 0 ? WANT_ENTRIES : WANT_AVERAGE};
}

/* The states that take a few seconds. A cap slows convergence, most of all for the apart chain. */
static double quick_states(const cf_model *model, const spell *side) {
    if (!model_is_balanced(model)) {
        return 1.5e6;
    }
    if (!cf_spell_absorbs_everywhere(model, side->together)) {
        return 3e6;
    }
    return model->max_size < model->particles ? 1e7 : 3e7;
}

static double bounds_bytes(const cf_model *model) {
    return 40.0 * model->max_size * model->max_size;
}

cf_method cf_spell_fallback(cf_context *context, const cf_model *model) {
    const bool quick =
        model->max_size <= QUICK_BOUNDS_SIZE && bounds_bytes(model) <= cf_memory_left(context);
    return !model_is_balanced(model) ? CF_METHOD_MATRIX
           : quick                   ? CF_METHOD_BOUNDS
                                     : CF_METHOD_FORMULA;
}

static cf_status choose_method(const analysis *job, const cf_times_request *request, spell *side) {
    double states = 0;
    double bytes = HUGE_VAL;
    side->method = request->method == CF_METHOD_AUTO ? CF_METHOD_TAGGED : request->method;
    side->automatic = request->method == CF_METHOD_AUTO && request->solver == CF_SOLVER_AUTO &&
                      !request->per_state && request->at_count == 0;
    if (!side->automatic) {
        return CF_OK;
    }
    TRY(cf_count_states(job->context, job->model, side->kind, &states));
    if (states <= quick_states(job->model, side)) {
        TRY(cf_sizing_bytes(job->context, job->model, plan_of(request, side), &bytes));
    }
    side->method = bytes <= cf_memory_left(job->context)
                       ? CF_METHOD_TAGGED
                       : cf_spell_fallback(job->context, job->model);
    return CF_OK;
}

cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *side) {
    const cf_model *model = job->model;
    *side = (spell){.name = together ? "separation" : "recurrence",
                    .together = together,
                    .choice = request->solver,
                    .residual = NAN,
                    .error = NAN,
                    .lower = NAN,
                    .exponential = !together && model->constant_coag};
    side->kind = request->method == CF_METHOD_LUMPED
                     ? (together ? CF_CHAIN_LUMPED_TOGETHER : CF_CHAIN_LUMPED_APART)
                     : (together ? CF_CHAIN_TOGETHER : CF_CHAIN_APART);
    TRY(cf_analysis_tolerance(job, &side->tolerance));
    TRY(choose_method(job, request, side));
    if (side->exponential && !request->per_state) {
        return CF_OK;
    }
    if (spell_has_chain(side)) {
        return cf_sizing_require(job->context, model, plan_of(request, side),
                                 model_is_balanced(model) && !request->per_state &&
                                         request->at_count == 0
                                     ? "--method bounds and --method formula reach much further"
                                     : NULL);
    }
    if (side->method == CF_METHOD_BOUNDS && model->max_size > MOST_BOUNDS_SIZE) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--method bounds is limited to clusters of %d, not %d; --method formula gives "
                    "the means",
                    MOST_BOUNDS_SIZE, model->max_size);
    }
    return side->method == CF_METHOD_BOUNDS
               ? cf_memory_require(job->context, bounds_bytes(model), "--method bounds",
                                   "--method formula gives the means")
               : CF_OK;
}
