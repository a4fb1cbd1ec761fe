/* Chooses how the residual time and the curve of a spell are found. */
#include "analysis/refusal.h"
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "space/backend.h"

/* A projected curve may take this share of the time of the chain's, before the chain runs. */
static const double PROJECTION_SHARE = 0.5;

/* The error of a projected curve grows with that of the residual, which it is checked against. So
 * the first solve aims this much lower than the tolerance. */
static const double CHECK_SHARE = 0.1;

static cf_status estimate_chain(const analysis *job, spell *self) {
    const cf_model *model = job->model;
    const cost_table *costs = &job->context->costs;
    const method_cost cost = !model_is_balanced(model)                   ? costs->tagged_unbalanced
                             : !cf_absorbs_everywhere(model, self->kind) ? costs->tagged_blocked
                             : model->max_size < model->particles        ? costs->tagged_capped
                                                                         : costs->tagged;
    double states = 0;
    TRY(cf_count_states(job->context, model, self->kind, &states));
    self->chain_seconds = cf_cost_seconds(cost, states, 0);
    if (self->has_curve && states >= job->context->thresholds.least_projected_curve &&
        job->context->communicator == NULL) {
        self->projection_seconds =
            fmin(PROJECTION_SHARE * cf_cost_seconds(costs->tagged_curve, states, 0),
                 job->context->thresholds.patient_bracket);
    }
    return CF_OK;
}

/* What `auto` turns to where the tagged chain is out of reach. */
static cf_method method_without_chain(const cf_model *model) {
    return !model_is_balanced(model)    ? CF_METHOD_MATRIX
           : cf_spell_has_bounds(model) ? CF_METHOD_BOUNDS
                                        : CF_METHOD_FORMULA;
}

/* `auto` takes the tagged chain if it fits and is quick. A survival curve is worth any chain that
 * fits, since only there is it sure to meet the tolerance. */
static cf_status choose_method(const analysis *job, solve_plan plan, spell *self) {
    double bytes = HUGE_VAL;
    TRY(estimate_chain(job, self));
    if (self->has_curve || self->chain_seconds <= job->context->thresholds.quick_chain) {
        TRY(cf_sizing_bytes(job->context, job->model, plan, &bytes));
    }
    self->method =
        bytes <= cf_memory_left(job->context) ? CF_METHOD_TAGGED : method_without_chain(job->model);
    return CF_OK;
}

cf_status cf_spell_plan(const analysis *job, const cf_times_request *request, bool together,
                        spell *self) {
    const cf_model *model = job->model;
    const bool curve = request->at_count > 0;
    *self = (spell){
        .name = together ? "separation" : "recurrence",
        .exponential = !together && model->constant_coag,
        .automatic = request->method == CF_METHOD_AUTO && request->solver == CF_SOLVER_AUTO &&
                     !request->per_state && (!curve || cf_spell_has_bounds(model)),
        .has_curve = curve,
        .per_state = request->per_state,
        .method = request->method == CF_METHOD_AUTO ? CF_METHOD_TAGGED : request->method,
        .choice = request->solver,
        .residual = NAN,
        .error = NAN,
        .lower = NAN};
    self->kind = request->method == CF_METHOD_LUMPED
                     ? (together ? CF_CHAIN_LUMPED_TOGETHER : CF_CHAIN_LUMPED_APART)
                     : (together ? CF_CHAIN_TOGETHER : CF_CHAIN_APART);
    const solve_plan plan = {self->kind, self->choice,
                             self->per_state || curve ? WANT_ENTRIES : WANT_AVERAGE};
    TRY(cf_analysis_tolerance(job, &self->tolerance));
    TRY(self->automatic ? choose_method(job, plan, self) : CF_OK);
    self->curve_has_chain = curve && (spell_has_chain(self) || self->exponential);
    if (self->exponential && !self->per_state) {
        return CF_OK;
    }
    if (spell_has_chain(self)) {
        return cf_require_plan(job, plan,
                               !model_is_balanced(model) || self->per_state ? NULL
                               : curve ? "--method bounds reaches much further"
                                       : "--method bounds and --method formula reach much further");
    }
    return self->method == CF_METHOD_BOUNDS ? cf_spell_require_bounds(job, self) : CF_OK;
}

/* The ways to find the residual of a spell that has a chain. Each costs more than those before it,
 * where they apply. */
typedef enum {
    BY_BRACKET,       /* with no chain after all */
    BY_PCG_IN_FLOATS, /* these three give the average alone, and need detailed balance */
    BY_PCG_IN_DOUBLES,
    BY_PCG_ON_MATRIX, /* for ranks that were told to store it */
    BY_EVERY_ENTRY,   /* see solve/linear */
    METHODS
} method;

/* The bracket is tried if it is likely to meet the tolerance in half the time of the chain. */
static bool bracket_is_cheaper(const analysis *job, const spell_source *source, const spell *self) {
    const double classes = (double)tags_count(spell_coarse_space(source, self).sizes);
    const double digits = fmax(-log10(self->tolerance), 2);
    return job->context->costs.bracket * classes * job->model->particles * pow(digits, 5) <
           self->chain_seconds / 2;
}

static cf_status check(const analysis *job, const spell_source *source, const spell *self,
                       method which, bool *applies) {
    cf_context *context = job->context;
    const backend *ranks = backend_of(context);
    const bool by_pcg =
        source->theory != NULL && cf_solvers[self->choice].any_iteration && !self->per_state;
    double bytes = 0;
    switch (which) {
    case BY_BRACKET:
        *applies = self->automatic && cf_spell_has_bounds(job->model) && ranks == NULL &&
                   bracket_is_cheaper(job, source, self);
        return CF_OK;
    case BY_EVERY_ENTRY:
        /* After conjugate gradients, it needs more memory than was planned. */
        TRY(by_pcg ? cf_sizing_bytes(context, job->model,
                                     (solve_plan){self->kind, self->choice, WANT_ENTRIES}, &bytes)
                   : CF_OK);
        *applies = !by_pcg || (!backend_stores(context) && bytes <= cf_memory_left(context));
        return CF_OK;
    default:
        *applies = by_pcg && (ranks != NULL && ranks->assembled) == (which == BY_PCG_ON_MATRIX);
        return *applies && which == BY_PCG_IN_FLOATS
                   ? cf_spell_suits_floats(context, job->model, self, applies)
                   : CF_OK;
    }
}

/* If floats miss the lower aim, doubles follow at the tolerance itself. */
static cf_status average_in_floats(const analysis *job, const spell_source *source, spell *self) {
    const double tolerance = self->tolerance;
    self->tolerance *= self->projection_seconds > 0 ? CHECK_SHARE : 1;
    const cf_status status = cf_spell_average(job, source, true, self);
    self->tolerance = tolerance;
    return status;
}

static cf_status forecast(const analysis *job, const spell *self, solve_goal goal) {
    return cf_forecast_plan(job, (solve_plan){self->kind, self->choice, goal}, 0,
                            self->per_state ? NULL
                            : model_is_balanced(job->model)
                                ? "--method bounds is quicker"
                                : "--method reduced gives the means sooner, with estimated errors");
}

static cf_status run(const analysis *job, const spell_source *source, method which, spell *self) {
    if (job->context->communicator != NULL) {
        const bool stored = which >= BY_PCG_ON_MATRIX && backend_stores(job->context);
        cf_result_set_text(job->result, cf_result_name(self->name, "matrix").text,
                           stored ? "assembled" : "shell");
    }
    TRY(which == BY_BRACKET
            ? CF_OK
            : forecast(job, self, which == BY_EVERY_ENTRY ? WANT_ENTRIES : WANT_AVERAGE));
    switch (which) {
    case BY_BRACKET:
        return cf_spell_try_bracket(job, source, self);
    case BY_PCG_ON_MATRIX:
        return cf_spell_stored_average(job, source, self);
    case BY_EVERY_ENTRY:
        return cf_spell_entries(job, source, self);
    case BY_PCG_IN_FLOATS:
        return average_in_floats(job, source, self);
    default:
        return cf_spell_average(job, source, false, self);
    }
}

/* A method that misses the tolerance gives way to the next that applies. If none is left, `auto`
 * settles for a bracket of any width, or for the means, unless a curve needs the chain. */
cf_status cf_spell_solve(const analysis *job, const spell_source *source, spell *self) {
    cf_status status = spell_has_chain(self) ? CF_ERROR_ACCURACY : CF_OK;
    cf_solver tried = self->choice;
    for (method which = 0; which < METHODS && status == CF_ERROR_ACCURACY; which++) {
        bool applies = false;
        TRY(check(job, source, self, which, &applies));
        if (applies) {
            status = run(job, source, which, self);
            tried = which == BY_EVERY_ENTRY ? self->choice : CF_SOLVER_AUTO;
        }
        if (status == CF_OK) {
            return CF_OK;
        }
    }
    status = cf_analysis_explain(job, self->name, tried, status);
    const bool retried_alone = status == CF_ERROR_ACCURACY && backend_may_retry(job->context);
    if (self->automatic && !self->has_curve && is_out_of_reach(status) && !retried_alone) {
        cf_result_note(job->result, "The tagged chain was given up: %s.", job->context->message);
        self->method = method_without_chain(job->model);
    } else {
        TRY(status);
    }
    return self->method == CF_METHOD_BOUNDS ? cf_spell_bracket(job, source, self) : CF_OK;
}

cf_status cf_spell_curve(const analysis *job, const spell_source *source, number_span times,
                         const spell *self) {
    if (!self->curve_has_chain) {
        return cf_spell_projected_survival(job, source, times, self);
    }
    if (self->projection_seconds > 0 && !self->exponential) {
        const cf_status status = cf_spell_try_projected_survival(job, source, times, self);
        if (!is_out_of_reach(status)) {
            return status;
        }
    }
    /* A reversible curve costs about as many products as a linear solve. */
    TRY(self->exponential
            ? CF_OK
            : forecast(job, self, model_is_balanced(job->model) ? WANT_ENTRIES : WANT_EVOLUTION));
    return cf_spell_survival(job, source, times, self);
}
