/* Fits one sample. If a is its only parameter, counts/peak.h finds every peak to the tolerance.
 * Otherwise search.h finds the highest that it can reach, and the profile intervals around it. */
#include "analysis/fit/answer.h"

enum {
    MOST_CLIMBS = 3
};

/* A point that is higher than the peak by more than this shows that it was not the highest. */
static const double HIGHER = 1e-3;

static sample_fit unfitted(const fit_sample *sample) {
    sample_fit fit = {sample,           .log_likelihood = NAN, .log_likelihood_error = NAN,
                      .a = NO_ESTIMATE, .ratio = NO_ESTIMATE,  .separation_ratio = NO_ESTIMATE};
    for (int which = 0; which < MOST_FREE; which++) {
        fit.free[which] = NO_ESTIMATE;
    }
    for (int which = 0; which < CONSEQUENCES; which++) {
        fit.consequences[which] = NO_ESTIMATE;
    }
    return fit;
}

static cf_status fit_strength(arena *owner, double drop, sample_fit *fit) {
    const likelihood *data = leading_term(fit->sample);
    const likelihood_peak *peak = &fit->peak;
    TRY(cf_counts_maximise(owner, data, drop, &fit->peak));
    const bounded a[] = {strength_of(peak->best), strength_of(peak->ends[0]),
                         strength_of(peak->ends[peak->end_count - 1])};
    fit->a = (interval_estimate){
        a[0].value, a[1].value, a[2].value, {a[0].error, a[1].error, a[2].error}};
    fit->best = (fit_setting){parameters_at(data->family, peak->best.x.value), 1};
    TRY(cf_sample_refine(fit->sample, &fit->best, &fit->log_likelihood_error));
    return cf_sample_evaluate(fit->sample, &fit->best, &fit->log_likelihood);
}

static void take_peak(sample_fit *fit) {
    const fit_search *search = fit->search;
    fit->best = cf_search_setting(search->plan, search->peak.x);
    fit->log_likelihood = search->peak.value;
    fit->log_likelihood_error = search->error + pow(search->peak.distance, 2) +
                                (search->peak.has_level_axis ? LEVEL_DROP : 0);
}

cf_status cf_fit_peak(arena *owner, const fit_plan *plan, const fit_sample *sample,
                      sample_fit *fit) {
    *fit = unfitted(sample);
    if (sample->count == 0) {
        return CF_OK;
    }
    if (plan_variables(plan) == 1) {
        return fit_strength(owner, INTERVAL_DROP, fit);
    }
    TRY(cf_search_create(owner, plan, sample, &fit->search));
    take_peak(fit);
    return CF_OK;
}

static interval_estimate in_own_units(const free_name *name, interval_estimate variable) {
    if (name->positive) {
        return cf_interval_exp(variable);
    }
    double *values[] = {&variable.value, &variable.low, &variable.high};
    for (int which = 0; which < 3; which++) {
        variable.errors[which] *=
            isfinite(*values[which]) ? name->unit * cosh(*values[which]) : (double)NAN;
        *values[which] = cf_free_name_value(name, *values[which]);
    }
    return variable;
}

static interval_estimate from_log_odds(interval_estimate odds) {
    double *values[] = {&odds.value, &odds.low, &odds.high};
    for (int which = 0; which < 3; which++) {
        const double chance = 1 / (1 + exp(-*values[which]));
        odds.errors[which] = isfinite(*values[which])
                                 ? chance * (1 - chance) * expm1(odds.errors[which])
                                 : (double)NAN;
        *values[which] = chance;
    }
    return odds;
}

static cf_status find_profiles(double drop, sample_fit *fit) {
    fit_search *search = fit->search;
    const fit_plan *plan = search->plan;
    const size_t count = search->function.count;
    const size_t figures =
        count + (search->consequences.affordable || plan->timed ? CONSEQUENCES : 0);
    interval_estimate found[MOST_VARIABLES + CONSEQUENCES] = {{0}};
    for (size_t figure = 0; figure < figures; figure++) {
        TRY(cf_profile_interval(&search->function, &search->peak,
                                (profile_request){figure, .drop = drop, .noise = search->error},
                                &found[figure]));
    }
    fit->a = cf_interval_exp(found[0]);
    for (size_t which = 0; which < plan->free_count; which++) {
        fit->free[which] = in_own_units(&plan->free[which], found[1 + which]);
    }
    for (size_t figure = count; figure < figures; figure++) {
        const size_t which = figure - count;
        fit->consequences[which] =
            which == CONSEQUENCE_P2 ? from_log_odds(found[figure]) : cf_interval_exp(found[figure]);
    }
    return CF_OK;
}

/* The profiles go far from the peak, and may come on a higher one. */
static cf_status find_intervals(double drop, sample_fit *fit) {
    fit_search *search = fit->search;
    const double step = 0.1;
    for (int climbs = 1;; climbs++) {
        TRY(find_profiles(drop, fit));
        const objective_point highest = cf_objective_highest(&search->function);
        if (highest.value <= search->peak.value + HIGHER + search->error) {
            return CF_OK;
        }
        if (climbs == MOST_CLIMBS) {
            return FAIL(search->function.memory->context, CF_ERROR_ACCURACY,
                        "the search keeps finding higher peaks of the likelihood; free fewer "
                        "names, or set them nearer their best values");
        }
        TRY(cf_objective_maximise(&search->function, highest.x, step, &search->peak));
        take_peak(fit);
    }
}

/* A parameter that is 0 or infinite uses up no degree of freedom. The test reads only counts, so
 * neither do several parameters that were fitted to sizes (Chernoff and Lehmann 1954). */
static int count_determined(const fit_plan *plan, const sample_fit *fit) {
    if (plan->request->sizes && plan_variables(plan) > 1) {
        return 0;
    }
    int count = isfinite(log(fit->a.value));
    for (size_t which = 0; which < plan->free_count; which++) {
        count += isfinite(fit->free[which].errors[0]);
    }
    return count + (plan->timed && isfinite(log(fit->consequences[CONSEQUENCE_RATE_SCALE].value)));
}

cf_status cf_fit_complete(arena *owner, const fit_plan *plan, double drop,
                          const goodness_of_fit *pooled, sample_fit *fit) {
    if (fit->sample->count == 0) {
        return CF_OK;
    }
    if (plan_variables(plan) > 1) {
        TRY(find_intervals(drop, fit));
    } else {
        SCRATCH(scratch, owner->context);
        predictor work = cf_predictor(&scratch, plan->request, leading_term(fit->sample));
        TRY(drop != INTERVAL_DROP ? fit_strength(owner, drop, fit) : CF_OK);
        TRY(work.affordable ? cf_consequences_over(&work, &fit->peak, fit->consequences) : CF_OK);
    }
    TRY(cf_sample_compare(owner, fit->sample, &fit->best, pooled, &fit->goodness));
    fit->goodness.test.freedom -= count_determined(plan, fit);
    return CF_OK;
}
