/* A spell's survival as a mixture of exponentials: by Gauss quadrature on the tagged chain where
 * that is small, and otherwise by Galerkin's projection on a trial space, which visits no state. */
#include "analysis/fit/spells/spells.h"
#include "analysis/stationary/state_law.h"
#include "base/memory.h"
#include "ritz/bracket/spell_modes.h"
#include "ritz/polynomial/refinement.h"
#include "space/sizing.h"

enum {
    FIRST_TERMS = 5,
    /* The largest clusters, for spells together and apart. A projection costs their square, and
     * their cube. */
    MOST_TOGETHER_SIZE = 3000,
    MOST_APART_SIZE = 600
};

/* A rule for all times takes this many times the products of a survival curve. */
static const double RULE_PRODUCTS = 10;

/* A kernel that the first trial space does not suit is often stiff, and takes this many times more.
 */
static const double STIFF_PRODUCTS = 5;

/* Seconds for one law. A chain that is quicker is always used. */
static const double QUICK_CHAIN = 0.01;

/* Each trial space has twice the terms of the last, and costs about this many times as much. */
static const double COST_GROWTH = 5;

/* Modes and classes are left out if they are this much rarer than the longest spell seen. */
static const double NEGLIGIBLE_MODE = 1e-24;
static const double NEGLIGIBLE_CLASS = 1e-16;

/* A projection is made of sums that are rounded, so it may miss any mode that is this rare. */
static const double PROJECTION_ROUNDING = 1e-16;

/* The ends of the range of times in which a projection must be accurate, in units of the mean. */
static const double LEAST_SHORTEST = 1e-9;
static const double MOST_SHORTEST = 0.1;

static const double LONGEST_MEAN = 1e200;

static cf_chain_kind chain_of(bool together) {
    return together ? CF_CHAIN_TOGETHER : CF_CHAIN_APART;
}

static solve_plan plan_of(bool together) {
    return (solve_plan){chain_of(together), CF_SOLVER_ITERATIVE, WANT_EVOLUTION};
}

cf_status cf_spell_steady_state(arena *owner, const model_family *family, int particles,
                                const parameter_list *parameters, spell_source *steady) {
    cf_model *model = NULL;
    equilibrium *theory = NEW(owner, equilibrium, 1);
    TRY(owner->status);
    *steady = (spell_source){theory};
    TRY(cf_fit_model(owner, family, particles, parameters, true, &model));
    TRY(cf_chain_check(owner->context, model, CF_CHAIN_TOGETHER));
    TRY(cf_spell_check(owner->context, model));
    TRY(cf_equilibrium_create(owner, model, theory));
    TRY(cf_equilibrium_mean_counts(owner, theory, &steady->mean_counts));
    TRY(cf_pair_law(owner->context, model, steady->mean_counts, &steady->pair));
    if (!(fabs(log(cf_spell_mean(steady, true))) < log(LONGEST_MEAN) &&
          fabs(log(cf_spell_mean(steady, false))) < log(LONGEST_MEAN))) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "this model's spells leave the range of a double; use less extreme rates");
    }
    return CF_OK;
}

/* ---- The choice of a method ------------------------------------------------------------------ */

/* Infinite if the chain does not fit in memory. */
static cf_status chain_seconds(cf_context *context, const cf_model *model, bool together,
                               double *seconds) {
    double states = 0;
    double bytes = HUGE_VAL;
    TRY(cf_count_states(context, model, chain_of(together), &states));
    *seconds = RULE_PRODUCTS * cf_cost_seconds(context->costs.tagged_curve, states, 0);
    TRY(*seconds <= context->thresholds.quick_curve
            ? cf_sizing_bytes(context, model, plan_of(together), &bytes)
            : CF_OK);
    *seconds = bytes <= cf_memory_left(context) ? *seconds : HUGE_VAL;
    return CF_OK;
}

cf_status cf_spell_first_method(cf_context *context, const cf_model *model, bool together,
                                spell_method *method) {
    const int most = together ? MOST_TOGETHER_SIZE : MOST_APART_SIZE;
    double seconds = 0;
    *method = (spell_method){SPELLS_BY_FORMULA, FIRST_TERMS, MOST_SHORTEST, 1};
    if (!together && model->constant_coag) {
        return CF_OK;
    }
    if (model->max_size > most) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "spells %s can be fitted with clusters of up to %d particles, not %d; give a "
                    "size cap, or their mean by %s",
                    together ? "together" : "apart", most, model->max_size,
                    together ? "--separation-time" : "--recurrence-time");
    }
    TRY(chain_seconds(context, model, together, &seconds));
    method->route = seconds <= QUICK_CHAIN ? SPELLS_BY_CHAIN : SPELLS_BY_PROJECTION;
    return CF_OK;
}

cf_status cf_spell_next_method(cf_context *context, const cf_model *model, bool together,
                               const spell_law *law, spell_method *method, bool *moved) {
    double by_chain = 0;
    *moved = false;
    if (method->route != SPELLS_BY_PROJECTION) {
        return CF_OK;
    }
    TRY(chain_seconds(context, model, together, &by_chain));
    by_chain *= STIFF_PRODUCTS;
    /* The error of the next trial space is found from the one after it. */
    const double by_projection =
        4 * method->terms <= context->thresholds.most_terms ? COST_GROWTH * law->seconds : HUGE_VAL;
    *moved = fmin(by_chain, by_projection) <= context->thresholds.quick_curve;
    if (*moved && by_chain <= by_projection) {
        method->route = SPELLS_BY_CHAIN;
    } else if (*moved) {
        method->terms *= 2;
    }
    return CF_OK;
}

/* ---- The methods ----------------------------------------------------------------------------- */

static cf_status make_mixture(arena *owner, size_t count, exponential_mixture *mixture) {
    *mixture = (exponential_mixture){count, NEW(owner, double, count), NEW(owner, double, count)};
    return owner->status;
}

static cf_status find_by_formula(arena *owner, spell_law *law) {
    exponential_mixture *one = &law->survival.best;
    TRY(make_mixture(owner, 1, one));
    one->rates[0] = 1 / law->mean;
    one->weights[0] = 1;
    law->survival.other = law->survival.perturbed = *one;
    return CF_OK;
}

static cf_status find_by_chain(arena *owner, const spell_source *steady, bool together,
                               spell_method method, spell_law *law) {
    const cf_model *model = steady->theory->model;
    SCRATCH(scratch, owner->context);
    generator_form form = FORM_STORED;
    state_space *states = NULL;
    state_law steady_law;
    double *weights = NULL;
    bool *possible = NULL;
    generator *chain = NULL;
    TRY(cf_sizing_form(owner->context, model, plan_of(together), &form));
    TRY(cf_space_open(&scratch, model, chain_of(together), form, &states));
    TRY(cf_state_law_create(&scratch, steady, &states->chain, &steady_law));
    TRY(cf_state_law_fill(&scratch, &steady_law, states, false, &weights, &possible));
    space_compact(states, possible, weights);
    states->weights = weights;
    TRY(space_generator(states, possible, &chain));
    const quadrature_problem problem = {chain, weights, .mismatch = model->balance.mismatch};
    return cf_quadrature_mixture(owner, &problem, NEGLIGIBLE_MODE * method.rarest, &law->survival);
}

/* A mode with no positive time is noise. */
static cf_status convert_modes(arena *owner, const spell_modes *modes, double mean,
                               exponential_mixture *mixture) {
    TRY(make_mixture(owner, modes->count, mixture));
    mixture->count = 0;
    for (size_t mode = 0; mode < modes->count; mode++) {
        if (modes->times[mode] > UNDERFLOW_GUARD) {
            mixture->rates[mixture->count] = 1 / (mean * modes->times[mode]);
            mixture->weights[mixture->count++] = modes->shares[mode];
        }
    }
    return CF_OK;
}

static cf_status project(arena *owner, const trial_refinement *space, spell_method method,
                         mixture_estimate *survival, double *seconds) {
    const class_table *classes = &space->classes;
    const double shortest = fmin(fmax(method.shortest, LEAST_SHORTEST), MOST_SHORTEST);
    const krylov_shifts shifts = cf_spell_modes_shifts(shortest, HUGE_VAL, 1);
    SCRATCH(scratch, owner->context);
    polynomial_trial trial = {classes, method.terms};
    spell_modes modes;
    spell_modes perturbed;
    TRY(cf_monomials_create(&scratch, &space->statistics, classes->cap, method.terms,
                            &trial.terms));
    *seconds = cf_spell_modes_work(&trial, shifts) / work_of_seconds(1);
    TRY(cf_spell_modes_find(&scratch, &space->law, &trial, shifts, &modes, &perturbed));
    TRY(convert_modes(owner, &modes, classes->unit, &survival->best));
    return convert_modes(owner, &perturbed, classes->unit, &survival->perturbed);
}

static cf_status find_by_projection(arena *owner, const spell_source *steady, bool together,
                                    spell_method method, bool with_error, spell_law *law) {
    SCRATCH(scratch, owner->context);
    const coarse_space coarse = cf_coarse_space(steady->theory, &steady->pair, chain_of(together));
    trial_refinement space;
    TRY(cf_refinement_create(&scratch, &coarse, NULL, 0, &space));
    cf_classes_select(&space.classes, NEGLIGIBLE_CLASS * fmax(method.rarest, PROJECTION_ROUNDING));
    TRY(cf_statistics_standard(&scratch, &space.classes, &space.statistics));
    TRY(project(owner, &space, method, &law->survival, &law->seconds));
    if (with_error) {
        mixture_estimate larger_space;
        double seconds = 0;
        method.terms *= 2;
        TRY(project(owner, &space, method, &larger_space, &seconds));
        law->survival.other = larger_space.best;
    }
    /* No mode is slower than the least rate of absorption. */
    law->hidden_share = PROJECTION_ROUNDING;
    law->least_rate = HUGE_VAL;
    for (size_t class = 0; class < space.classes.count; class ++) {
        law->least_rate = fmin(law->least_rate, space.classes.of[class].absorption / law->mean);
    }
    return CF_OK;
}

cf_status cf_spell_law_find(arena *owner, const spell_source *steady, bool together,
                            spell_method method, bool with_error, spell_law *law) {
    *law = (spell_law){cf_spell_mean(steady, together)};
    switch (method.route) {
    case SPELLS_BY_FORMULA:
        return find_by_formula(owner, law);
    case SPELLS_BY_CHAIN:
        return find_by_chain(owner, steady, together, method, law);
    default:
        return find_by_projection(owner, steady, together, method, with_error, law);
    }
}

/* The slowest decay is taken out of the sum, which so cannot underflow. */
double cf_mixture_logarithm(const exponential_mixture *mixture, int order, double time) {
    double slowest = HUGE_VAL;
    double sum = 0;
    for (size_t mode = 0; mode < mixture->count; mode++) {
        slowest = mixture->weights[mode] > 0 ? fmin(mixture->rates[mode], slowest) : slowest;
    }
    for (size_t mode = 0; mode < mixture->count; mode++) {
        const double rate = mixture->rates[mode];
        const double power = order > 0 ? rate : order < 0 ? 1 / rate : 1;
        sum += mixture->weights[mode] > 0
                   ? mixture->weights[mode] * power * exp((slowest - rate) * time)
                   : 0;
    }
    return log(sum) - slowest * time;
}
