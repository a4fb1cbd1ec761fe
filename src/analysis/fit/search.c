#include "analysis/fit/search.h"

#include "analysis/fit/counts/peak.h"

#include <string.h>

enum {
    MOST_STARTS = 2,
    SCAN_STEPS = 4, /* on each side of a = 1, for data that say nothing of a alone */
    MOST_REFINEMENTS = 3
};

/* In logarithms: how far a and the rate scale are searched, which is a factor of a million; the
 * step of that scan; and the first steps of a climb, from a guess and from near the peak. */
static const double REACH = 14;
static const double SCAN_STEP = 1.75;
static const double FIRST_STEP = 0.25;
static const double SHORT_STEP = 0.02;

fit_setting cf_search_setting(const fit_plan *plan, const double *x) {
    fit_setting at = {parameters_at(plan->family, x[0]),
                      plan->timed ? exp(x[1 + plan->free_count]) : 1};
    for (size_t which = 0; which < plan->free_count; which++) {
        const free_name *name = &plan->free[which];
        at.parameters.of[name->place].value = cf_free_name_value(name, x[1 + which]);
    }
    return at;
}

static cf_status evaluate(void *data, const double *x, double *value) {
    const fit_search *search = data;
    const fit_setting at = cf_search_setting(search->plan, x);
    const double usual = 150.0 * (double)search->function.count; /* evaluations in a whole fit */
    TRY(cf_context_progress(search->function.memory->context, "fitting",
                            (double)search->function.point_count / usual));
    return cf_sample_evaluate(search->sample, &at, value);
}

static cf_status find_figures(void *data, const double *x, double *figures) {
    fit_search *search = data;
    const fit_setting at = cf_search_setting(search->plan, x);
    TRY(cf_consequences_at(&search->consequences, &at, figures));
    for (int which = 0; which < CONSEQUENCES; which++) {
        figures[which] = log(figures[which]);
    }
    figures[CONSEQUENCE_P2] = figures[CONSEQUENCE_SEPARATION] - figures[CONSEQUENCE_RECURRENCE];
    return CF_OK;
}

typedef struct {
    size_t count;
    double x[2 * SCAN_STEPS + 1][MOST_VARIABLES];
} start_list;

/* The free names have their given values, and the rate scale is guessed. */
static cf_status add_start(const fit_search *search, double log_a, start_list *starts) {
    const fit_plan *plan = search->plan;
    double *x = starts->x[starts->count];
    double rate_scale = 1;
    x[0] = fmin(fmax(log_a, -REACH), REACH);
    for (size_t which = 0; which < plan->free_count; which++) {
        const free_name *name = &plan->free[which];
        x[1 + which] = cf_free_name_variable(name, plan->family->parameters.of[name->place].value);
    }
    const parameter_list parameters = parameters_at(plan->family, x[0]);
    TRY(cf_sample_guess_rate_scale(search->sample, &parameters, &rate_scale));
    x[1 + plan->free_count] = log(rate_scale);
    starts->count += isfinite(log(rate_scale));
    return CF_OK;
}

/* The peaks of the counts taken as stills; without counts, a scan over a. */
static cf_status list_starts(const fit_search *search, start_list *starts) {
    const likelihood *stills = leading_term(search->sample)->stills;
    SCRATCH(scratch, search->function.memory->context);
    likelihood_peak peak;
    for (int step = -SCAN_STEPS; stills == NULL && step <= SCAN_STEPS; step++) {
        TRY(add_start(search, step * SCAN_STEP, starts));
    }
    if (stills == NULL) {
        return CF_OK;
    }
    TRY(cf_counts_maximise(&scratch, stills, 1, &peak));
    /* Where the counts set no limit to a, their interval still has an end. */
    const search_result best = peak.best.edge == 0  ? peak.best
                               : peak.best.edge < 0 ? peak.ends[1]
                                                    : peak.ends[peak.end_count - 2];
    TRY(add_start(search, best.x.value, starts));
    return isnan(peak.second) ? CF_OK : add_start(search, peak.second, starts);
}

/* Each range holds every start, with REACH to spare. */
static void set_ranges(fit_search *search, const start_list *starts) {
    const fit_plan *plan = search->plan;
    variable_range *ranges = search->function.ranges;
    for (size_t which = 0; which < search->function.count; which++) {
        ranges[which] = (variable_range){{HUGE_VAL, -HUGE_VAL}, {true, true}};
        for (size_t start = 0; start < starts->count; start++) {
            ranges[which].ends[0] = fmin(ranges[which].ends[0], starts->x[start][which] - REACH);
            ranges[which].ends[1] = fmax(ranges[which].ends[1], starts->x[start][which] + REACH);
        }
    }
    if (leading_term(search->sample)->stills == NULL) {
        ranges[0] = (variable_range){{-REACH, REACH}, {true, true}};
    }
    ranges[search->function.count - 1].ends[0] -= leading_term(search->sample)->unevenness;
    ranges[search->function.count - 1].ends[1] += leading_term(search->sample)->unevenness;
    for (size_t which = 0; which < plan->free_count; which++) {
        ranges[1 + which] = plan->free[which].range;
    }
}

/* Refines the likelihood at x. If that changes L, the points so far are forgotten. */
static cf_status refine_at(fit_search *search, const double *x, bool *changed) {
    const fit_setting at = cf_search_setting(search->plan, x);
    double before = 0;
    double after = 0;
    TRY(cf_objective_value(&search->function, x, &before));
    TRY(cf_sample_refine(search->sample, &at, &search->error));
    TRY(cf_sample_evaluate(search->sample, &at, &after));
    *changed = !(fabs(after - before) <= 1e-12 * fabs(after));
    search->function.point_count = *changed ? 0 : search->function.point_count;
    return CF_OK;
}

/* The rate scale was guessed from the usual step. If that is too long or too short to hold a rate,
 * L is level there, and the peak belongs to other steps. */
static cf_status scan_rate_scale(fit_search *search, double *x, double *value) {
    const int steps = (int)(leading_term(search->sample)->unevenness / SCAN_STEP);
    const size_t last = search->function.count - 1;
    const double guess = x[last];
    double best = guess;
    TRY(cf_objective_value(&search->function, x, value));
    for (int step = -steps; steps > 1 && step <= steps; step++) {
        double other = 0;
        x[last] = guess + step * SCAN_STEP;
        TRY(cf_objective_value(&search->function, x, &other));
        best = other > *value ? x[last] : best;
        *value = fmax(*value, other);
    }
    x[last] = best;
    return CF_OK;
}

/* Climbs from each peak of the stills, or from the best point of a scan. */
static cf_status climb_from(fit_search *search, start_list *starts) {
    objective *function = &search->function;
    const fit_setting first = cf_search_setting(search->plan, starts->x[starts->count / 3]);
    double values[2 * SCAN_STEPS + 1];
    double best = -HUGE_VAL;
    TRY(cf_sample_refine(search->sample, &first, &search->error));
    for (size_t start = 0; start < starts->count; start++) {
        TRY(scan_rate_scale(search, starts->x[start], &values[start]));
        best = fmax(best, values[start]);
    }
    search->peak.value = -HUGE_VAL;
    for (size_t start = 0; start < starts->count; start++) {
        objective_peak found;
        if (isfinite(values[start]) && (starts->count <= MOST_STARTS || values[start] == best)) {
            TRY(cf_objective_maximise(function, starts->x[start], FIRST_STEP, &found));
            search->peak = found.value > search->peak.value ? found : search->peak;
        }
    }
    return CF_OK;
}

cf_status cf_search_create(arena *owner, const fit_plan *plan, const fit_sample *sample,
                           fit_search **made) {
    fit_search *search = *made = NEW(owner, fit_search, 1);
    start_list starts = {0};
    TRY(owner->status);
    *search = (fit_search){plan, sample, cf_predictor(owner, plan->request, leading_term(sample))};
    search->function = (objective){owner, plan_variables(plan), .evaluate = evaluate,
                                   .find_figures = find_figures, .data = search};
    TRY(list_starts(search, &starts));
    set_ranges(search, &starts);
    search->peak.value = -HUGE_VAL;
    TRY(starts.count > 0 ? climb_from(search, &starts) : CF_OK);
    if (!isfinite(search->peak.value)) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "this model cannot give these %s; check -N, -M, the kernel and the detection",
                    leading_term(sample)->methods->noun);
    }
    bool changed = true;
    for (int round = 0; changed && round < MOST_REFINEMENTS; round++) {
        const objective_peak earlier = search->peak;
        TRY(refine_at(search, earlier.x, &changed));
        TRY(changed ? cf_objective_maximise(&search->function, earlier.x, SHORT_STEP, &search->peak)
                    : CF_OK);
    }
    return CF_OK;
}

/* An error e in L can move the peak by as much as 2 sqrt(e) standard deviations. */
cf_status cf_profile_interval(objective *function, const objective_peak *peak,
                              profile_request request, interval_estimate *interval) {
    double deviation = 0;
    double *ends[] = {&interval->low, &interval->high};
    double limit = 0;
    *interval = (interval_estimate){0};
    request.noise += peak->has_level_axis ? LEVEL_DROP : 0;
    TRY(cf_profile_centre(function, peak, request.figure, &interval->value, &deviation));
    interval->errors[0] = deviation * (peak->distance + 2 * sqrt(request.noise));
    for (int side = 0; side < 2; side++) {
        profile_end end;
        request.direction = 2 * side - 1;
        TRY(cf_profile_end(function, peak, request, &end));
        *ends[side] = end.value;
        interval->errors[1 + side] = end.error;
        interval->at_closed_end |= end.at_closed_end;
        if (isinf(end.value)) {
            const profile_request level = {request.figure, request.direction, LEVEL_DROP};
            TRY(cf_profile_end(function, peak, level, &end));
            limit += isinf(end.value) ? end.value : 0;
        }
    }
    interval->value += isnan(limit) ? 0 : limit;
    return CF_OK;
}

interval_estimate cf_interval_exp(interval_estimate logs) {
    interval_estimate made = {exp(logs.value), exp(logs.low), exp(logs.high),
                              .at_closed_end = logs.at_closed_end};
    const double x[] = {logs.value, logs.low, logs.high};
    for (int which = 0; which < 3; which++) {
        made.errors[which] =
            isfinite(x[which]) ? exp(x[which]) * expm1(logs.errors[which]) : (double)NAN;
    }
    return made;
}
