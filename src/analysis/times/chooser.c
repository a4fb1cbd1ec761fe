/* Chooses how each side of `times` is found. */
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "space/backend.h"
#include "space/sizing.h"

enum {
    /* The states that take a few seconds. A cap slows convergence, most of all if it blocks the
     * pair. */
    QUICK_STATES = 30000000,
    QUICK_CAPPED = 10000000,
    QUICK_BLOCKED = 3000000,
    QUICK_UNBALANCED = 1500000
};

/* Those few seconds. */
static const double QUICK_SECONDS = 2;

/* A bracket of d digits takes about this many seconds, times the classes, N and d^5. */
static const double BRACKET_SECONDS = 1e-9;

static solve_plan plan_of(const cf_times_request *request, const spell *side) {
    return (solve_plan){side->kind, side->choice,
                        side->per_state || request->at_count > 0 ? WANT_ENTRIES : WANT_AVERAGE};
}

static double quick_states(const cf_model *model, const spell *side) {
    return !model_is_balanced(model)                   ? QUICK_UNBALANCED
           : !cf_absorbs_everywhere(model, side->kind) ? QUICK_BLOCKED
           : model->max_size < model->particles        ? QUICK_CAPPED
                                                       : QUICK_STATES;
}

/* What `auto` turns to where the tagged chain is out of reach. */
static cf_method method_without_chain(const cf_model *model) {
    return !model_is_balanced(model)    ? CF_METHOD_MATRIX
           : cf_spell_has_bounds(model) ? CF_METHOD_BOUNDS
                                        : CF_METHOD_FORMULA;
}

/* A curve is worth any chain that fits, since only there does it meet the tolerance. */
static cf_status choose_method(const analysis *job, const cf_times_request *request, spell *side) {
    const bool curve = request->at_count > 0;
    double states = 0;
    double bytes = HUGE_VAL;
    side->method = request->method == CF_METHOD_AUTO ? CF_METHOD_TAGGED : request->method;
    side->hurried = request->method == CF_METHOD_AUTO && request->solver == CF_SOLVER_AUTO &&
                    !request->per_state && (!curve || cf_spell_has_bounds(job->model));
    side->automatic = side->hurried && !curve;
    if (!side->hurried) {
        return CF_OK;
    }
    TRY(cf_count_states(job->context, job->model, side->kind, &states));
    if (curve || states <= quick_states(job->model, side)) {
        TRY(cf_sizing_bytes(job->context, job->model, plan_of(request, side), &bytes));
    }
    side->method =
        bytes <= cf_memory_left(job->context) ? CF_METHOD_TAGGED : method_without_chain(job->model);
    return CF_OK;
}

cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *side) {
    const cf_model *model = job->model;
    *side = (spell){.name = together ? "separation" : "recurrence",
                    .per_state = request->per_state,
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
                                 !model_is_balanced(model) || request->per_state ? NULL
                                 : request->at_count > 0
                                     ? "--method bounds reaches much further"
                                     : "--method bounds and --method formula reach much further");
    }
    return side->method == CF_METHOD_BOUNDS
               ? cf_spell_require_bounds(job, request->at_count > 0, side)
               : CF_OK;
}

/* The ways to solve a chain, in order. */
typedef enum {
    PCG_IN_FLOATS,  /* under detailed balance, for an average, where floats suit the rates */
    PCG_IN_DOUBLES, /* the same, for any rates */
    PCG_ON_MATRIX,  /* the same, for ranks that were told to store the matrix */
    EVERY_ENTRY,    /* otherwise, or where those fail and it fits; see solve/linear */
    CHAIN_METHODS
} chain_method;

static cf_status suits(const analysis *job, const spell_source *source, const spell *side,
                       chain_method method, bool *holds) {
    const backend *ranks = backend_of(job->context);
    const bool by_pcg =
        source->theory != NULL && cf_solvers[side->choice].any_iteration && !side->per_state;
    const bool stored = ranks != NULL && ranks->assembled;
    double bytes = 0;
    if (method != EVERY_ENTRY) {
        *holds = by_pcg && stored == (method == PCG_ON_MATRIX);
        return *holds && method == PCG_IN_FLOATS
                   ? cf_spell_suits_floats(job->context, job->model, side, holds)
                   : CF_OK;
    }
    const solve_plan plan = {side->kind, side->choice, WANT_ENTRIES};
    TRY(by_pcg ? cf_sizing_bytes(job->context, job->model, plan, &bytes) : CF_OK);
    *holds = !by_pcg || (!backend_stores(job->context) && bytes <= cf_memory_left(job->context));
    return CF_OK;
}

/* A method that misses the tolerance gives way to the next that suits. */
static cf_status solve_chain(const analysis *job, const spell_source *source, spell *side) {
    cf_status status = CF_ERROR_ACCURACY;
    cf_solver tried = side->choice;
    for (chain_method method = 0; method < CHAIN_METHODS && status == CF_ERROR_ACCURACY; method++) {
        bool holds = false;
        TRY(suits(job, source, side, method, &holds));
        if (!holds) {
            continue;
        }
        if (job->context->communicator != NULL) {
            cf_result_set_text(
                job->result, cf_result_name(side->name, "matrix").text,
                method < PCG_ON_MATRIX || !backend_stores(job->context) ? "shell" : "assembled");
        }
        status = method == EVERY_ENTRY ? cf_spell_entries(job, source, side)
                 : method == PCG_ON_MATRIX
                     ? cf_spell_stored_average(job, source, side)
                     : cf_spell_average(job, source, method == PCG_IN_FLOATS, side);
        tried = method == EVERY_ENTRY ? side->choice : CF_SOLVER_AUTO;
    }
    return cf_analysis_explain(job, side->name, tried, status);
}

/* The bracket gets the chain's time, if it is likely to meet the tolerance in half of that. */
static cf_status race_chain(const analysis *job, const spell_source *source, spell *side) {
    const cf_model *model = job->model;
    double states = 0;
    TRY(cf_count_states(job->context, model, side->kind, &states));
    const double chain = QUICK_SECONDS * states / quick_states(model, side);
    const double classes = (double)tags_count(spell_coarse_space(source, side).sizes);
    const double bracket =
        BRACKET_SECONDS * classes * model->particles * pow(fmax(-log10(side->tolerance), 2), 5);
    return bracket < chain / 2 ? cf_spell_try_bracket(job, source, chain, side) : CF_OK;
}

/* Under `auto`: the bracket if it is sooner; the chain; and failing that the bracket or the means.
 */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, spell *side) {
    if (side->automatic && spell_has_chain(side) && cf_spell_has_bounds(job->model) &&
        job->context->communicator == NULL) {
        TRY(race_chain(job, source, side));
        if (!spell_has_chain(side)) {
            return CF_OK;
        }
    }
    const cf_status status = spell_has_chain(side) ? solve_chain(job, source, side) : CF_OK;
    const bool out_of_reach = status == CF_ERROR_TOO_LARGE ||
                              (status == CF_ERROR_ACCURACY && !backend_may_retry(job->context));
    if (side->automatic && out_of_reach) {
        cf_result_note(job->result, "The tagged chain was given up: %s.", job->context->message);
        side->method = method_without_chain(job->model);
    } else {
        TRY(status);
    }
    return side->method == CF_METHOD_BOUNDS ? cf_spell_bracket(job, source, side) : CF_OK;
}
