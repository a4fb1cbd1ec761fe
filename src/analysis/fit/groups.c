/* Fits all groups pooled, and each by itself, and compares them.
 *
 * Let l_R, l_G and l_1 be the greatest log-likelihoods when each of R replicates has its own p
 * parameters, when each of G groups has, and when the groups share a but keep their others. If they
 * do share a, 2 (l_G - l_1) has about the chi-square law with G - 1 degrees of freedom (Wilks
 * 1938).
 *
 * Replicates may vary more than the model allows. As in quasi-likelihood, the dispersion is
 *
 *     phi = max(1, 2 (l_R - l_G) / nu),   nu = p (R - G).                          (1)
 *
 * Then 2 (l_G - l_1) / ((G - 1) phi) is held to the F law with G - 1 and nu degrees of freedom, and
 * the drop of an interval is phi times half the 95% point of F(1, nu). */
#include "analysis/fit/answer.h"

#include <gsl/gsl_cdf.h>
#include <string.h>

static const double STEP = 0.05; /* from a start near the peak */

double cf_p_value(chi_square_test test, double dispersion, int dispersion_freedom) {
    /* So far out the probability underflows, and GSL would abort. */
    const bool far_out = test.statistic > 10.0 * test.freedom + 1500;
    if (test.freedom < 1 || isnan(test.statistic)) {
        return NAN;
    }
    const double ratio = test.statistic / (test.freedom * dispersion);
    if (dispersion_freedom > 0 &&
        0.5 * dispersion_freedom * log1p(ratio * test.freedom / dispersion_freedom) < 600) {
        return gsl_cdf_fdist_Q(ratio, test.freedom, dispersion_freedom);
    }
    return far_out || dispersion_freedom > 0 ? 0 : gsl_cdf_chisq_Q(test.statistic, test.freedom);
}

static cf_status name_group(cf_context *context, const fit_sample *sample, cf_status status) {
    return status == CF_OK || sample->group == NULL
               ? status
               : FAIL(context, status, "in the group '%.100s', %s", sample->group,
                      context->message);
}

/* Without times of its own, a part of the data would leave the rate scale open. */
static cf_status find_peak(arena *owner, const fit_plan *plan, const fit_sample *sample,
                           sample_fit *fit) {
    if (sample->count > 0 && plan->timed && !cf_sample_has_times(sample)) {
        return name_group(owner->context, sample,
                          FAIL(owner->context, CF_ERROR_INPUT,
                               "some counts have no spells with the same labels; every group and "
                               "replicate needs spells, so check the spelling in both tables"));
    }
    return name_group(owner->context, sample, cf_fit_peak(owner, plan, sample, fit));
}

static cf_status find_dispersion(cf_context *context, const data_set *data, size_t groups,
                                 fit_answer *answer) {
    double replicates_log_likelihood = 0;
    for (size_t which = 0; which < data->replicate_count; which++) {
        SCRATCH(scratch, context);
        sample_fit fit;
        TRY(find_peak(&scratch, answer->plan, &data->replicates[which], &fit));
        replicates_log_likelihood += fit.sample->count > 0 ? fit.log_likelihood : 0;
        answer->replicate_count += fit.sample->count > 0;
    }
    if (answer->replicate_count <= groups) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--replicate needs two replicates or more in some group, to see how they vary");
    }
    const int freedom = (int)(plan_variables(answer->plan) * (answer->replicate_count - groups));
    answer->dispersion_freedom = freedom;
    answer->dispersion =
        fmax(1, 2 * (replicates_log_likelihood - answer->groups_log_likelihood) / freedom);
    answer->drop = answer->dispersion * pow(gsl_cdf_tdist_Pinv(0.975, freedom), 2) / 2;
    return CF_OK;
}

/* ---- l_1 ------------------------------------------------------------------------------------- */

/* One group's L, with log a held. */
typedef struct {
    objective *whole;
    double x[MOST_VARIABLES];
} held_strength;

static cf_status evaluate_held(void *data, const double *others, double *value) {
    held_strength *held = data;
    memcpy(held->x + 1, others, (held->whole->count - 1) * sizeof *others);
    return cf_objective_value(held->whole, held->x, value);
}

/* The greatest L of a group at this log a. It starts where a quadratic L would have its peak. */
static cf_status profile_at(fit_search *search, double log_a, double *value) {
    const size_t count = search->function.count;
    const objective_peak *peak = &search->peak;
    SCRATCH(scratch, search->function.memory->context);
    held_strength held = {&search->function, {log_a}};
    objective others = {&scratch, count - 1, .evaluate = evaluate_held, .data = &held};
    double start[MOST_VARIABLES];
    const double shift = (log_a - peak->x[0]) / cf_peak_covariance(peak, count, 0, 0);
    for (size_t which = 1; which < count; which++) {
        others.ranges[which - 1] = search->function.ranges[which];
        start[which - 1] = peak->x[which] + cf_peak_covariance(peak, count, 0, which) * shift;
    }
    TRY(cf_objective_value(&others, start, value));
    if (!isfinite(*value)) {
        memcpy(start, peak->x + 1, (count - 1) * sizeof *start);
        TRY(cf_objective_value(&others, start, value));
    }
    objective_peak found = {.value = *value};
    TRY(isfinite(*value) ? cf_objective_maximise(&others, start, STEP, &found) : CF_OK);
    *value = found.value;
    return CF_OK;
}

static cf_status evaluate_shared(void *data, const double *log_a, double *value) {
    const fit_answer *answer = data;
    *value = 0;
    for (const sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count;
         fit++) {
        double own = 0;
        TRY(fit->search != NULL ? profile_at(fit->search, *log_a, &own) : CF_OK);
        *value += own;
    }
    return CF_OK;
}

static cf_status share_strength(cf_context *context, fit_answer *answer, double *log_likelihood) {
    *log_likelihood = answer->pooled.log_likelihood;
    if (plan_variables(answer->plan) == 1) {
        return CF_OK;
    }
    SCRATCH(scratch, context);
    const fit_search *pooled = answer->pooled.search;
    objective shared = {&scratch, 1, {pooled->function.ranges[0]}, evaluate_shared, .data = answer};
    objective_peak found;
    TRY(cf_objective_maximise(&shared, pooled->peak.x, STEP, &found));
    *log_likelihood = fmax(found.value, *log_likelihood);
    return CF_OK;
}

/* ---- Contrasts ------------------------------------------------------------------------------- */

/* The variables of a group, and then those of the reference. */
static cf_status evaluate_pair(void *data, const double *x, double *value) {
    fit_search *const *pair = data;
    double other = 0;
    TRY(cf_objective_value(&pair[0]->function, x, value));
    TRY(cf_objective_value(&pair[1]->function, x + pair[0]->function.count, &other));
    *value += other;
    return CF_OK;
}

/* The logarithms of the ratios of a and of the MTS. */
static cf_status find_ratios(void *data, const double *x, double *figures) {
    fit_search *const *pair = data;
    const size_t count = pair[0]->function.count;
    double consequences[2][MOST_FIGURES] = {{0}};
    for (size_t side = 0; side < 2 && pair[0]->consequences.affordable; side++) {
        TRY(cf_objective_figures(&pair[side]->function, x + side * count, consequences[side]));
    }
    figures[0] = x[0] - x[count];
    figures[1] = consequences[0][CONSEQUENCE_SEPARATION] - consequences[1][CONSEQUENCE_SEPARATION];
    return CF_OK;
}

static cf_status contrast(cf_context *context, double drop, const sample_fit *reference,
                          sample_fit *fit) {
    fit_search *pair[] = {fit->search, reference->search};
    const size_t count = pair[0]->function.count;
    SCRATCH(scratch, context);
    objective both = {&scratch, 2 * count, .evaluate = evaluate_pair, .find_figures = find_ratios,
                      .data = pair};
    objective_peak peak = {0};
    profile_request request = {2 * count, .drop = drop};
    for (size_t side = 0, first = 0; side < 2; side++, first += count) {
        const objective_peak *own = &pair[side]->peak;
        memcpy(both.ranges + first, pair[side]->function.ranges, count * sizeof *both.ranges);
        memcpy(peak.x + first, own->x, count * sizeof *peak.x);
        for (size_t axis = 0; axis < count; axis++) {
            memcpy(peak.axes[first + axis] + first, own->axes[axis], count * sizeof *peak.x);
        }
        peak.value += own->value;
        peak.distance = hypot(peak.distance, own->distance);
        peak.has_level_axis |= own->has_level_axis;
        request.noise += pair[side]->error;
    }
    interval_estimate *ratios[] = {&fit->ratio, &fit->separation_ratio};
    for (size_t which = 0; which <= pair[0]->consequences.affordable; which++, request.figure++) {
        TRY(cf_profile_interval(&both, &peak, request, ratios[which]));
        *ratios[which] = cf_interval_exp(*ratios[which]);
    }
    return CF_OK;
}

static cf_status find_reference(cf_context *context, const char *name, const data_set *data,
                                size_t *place) {
    if (data->group_count == 0) {
        return FAIL(context, CF_ERROR_INPUT, "--reference names a group, so it needs --by");
    }
    for (*place = 0; *place < data->group_count; ++*place) {
        if (strcmp(data->groups[*place].group, name) == 0 && data->groups[*place].count > 0) {
            return CF_OK;
        }
    }
    return FAIL(context, CF_ERROR_INPUT,
                "--reference: no group with data is named '%.100s'; the first is '%.100s'", name,
                data->groups[0].group);
}

static cf_status contrast_all(arena *owner, size_t place, fit_answer *answer) {
    static const interval_estimate one = {1, 1, 1};
    sample_fit *reference = &answer->groups[place];
    for (sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count; fit++) {
        if (fit->search == NULL && fit->sample->count > 0) {
            TRY(cf_search_create(owner, answer->plan, fit->sample, &fit->search));
        }
    }
    for (sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count; fit++) {
        TRY(fit != reference && fit->search != NULL
                ? contrast(owner->context, answer->drop, reference, fit)
                : CF_OK);
    }
    reference->ratio = reference->separation_ratio = one;
    return CF_OK;
}

/* ---- The whole ------------------------------------------------------------------------------- */

/* l_G; returns G. With no groups, the pooled sample is the one group. */
static size_t add_up_groups(fit_answer *answer) {
    size_t count = answer->group_count == 0;
    answer->groups_log_likelihood = count > 0 ? answer->pooled.log_likelihood : 0;
    for (const sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count;
         fit++) {
        answer->groups_log_likelihood += fit->sample->count > 0 ? fit->log_likelihood : 0;
        count += fit->sample->count > 0;
    }
    return count;
}

cf_status cf_fit_estimate(arena *owner, const fit_plan *plan, const data_set *data,
                          fit_answer *answer) {
    cf_context *context = owner->context;
    const char *reference = plan->request->reference;
    size_t place = 0;
    *answer = (fit_answer){plan, .group_count = data->group_count,
                           .groups = NEW(owner, sample_fit, data->group_count), .dispersion = 1,
                           .drop = INTERVAL_DROP};
    TRY(owner->status);
    TRY(reference != NULL ? find_reference(context, reference, data, &place) : CF_OK);
    TRY(find_peak(owner, plan, &data->pooled, &answer->pooled));
    for (size_t group = 0; group < data->group_count; group++) {
        TRY(find_peak(owner, plan, &data->groups[group], &answer->groups[group]));
    }
    const size_t groups = add_up_groups(answer);
    TRY(data->replicate_count > 0 ? find_dispersion(context, data, groups, answer) : CF_OK);
    TRY(cf_fit_complete(owner, plan, answer->drop, NULL, &answer->pooled));
    for (sample_fit *fit = answer->groups; fit < answer->groups + answer->group_count; fit++) {
        TRY(name_group(context, fit->sample,
                       cf_fit_complete(owner, plan, answer->drop, &answer->pooled.goodness, fit)));
    }
    (void)add_up_groups(answer); /* the profiles may have found higher peaks */
    double shared = answer->groups_log_likelihood;
    TRY(groups > 1 ? share_strength(context, answer, &shared) : CF_OK);
    answer->groups_test =
        (chi_square_test){fmax(2 * (answer->groups_log_likelihood - shared), 0), (int)groups - 1};
    return reference != NULL ? contrast_all(owner, place, answer) : CF_OK;
}
