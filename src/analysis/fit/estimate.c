/* Fits all groups pooled, and then each by itself. If the groups share their parameters, twice the
 * gain in log-likelihood has about the chi-square law, with a degree of freedom for each further
 * parameter (Wilks 1938). */
#include "analysis/fit/answer.h"

/* A fit that knows only its data. */
static sample_fit unfitted(const fit_sample *sample) {
    static const search_result unknown[] = {{{NAN, NAN}}, {{NAN, NAN}}};
    sample_fit fit = {sample, leading_term(sample), {unknown[0], 2, unknown}, NAN};
    for (int which = 0; which < CONSEQUENCES; which++) {
        fit.consequences[which] = (interval_estimate){NAN, NAN, NAN};
    }
    return fit;
}

static cf_status fit_one(arena *owner, const cf_fit_request *request, const goodness_of_fit *pooled,
                         sample_fit *fit) {
    const likelihood *data = fit->data;
    TRY(cf_counts_maximise(owner, data, INTERVAL_DROP, &fit->peak));
    const fit_setting best = {parameters_at(data->family, fit->peak.best.x.value), 1};
    TRY(cf_sample_evaluate(fit->sample, &best, &fit->log_likelihood));
    /* An a of 0 or infinity uses up no degree of freedom. */
    fit->goodness.test.freedom = (fit->peak.best.edge != 0) - FITTED_PARAMETERS;
    TRY(cf_sample_compare(owner, fit->sample, &best, pooled, &fit->goodness));
    return cf_fit_consequences(request, fit);
}

cf_status cf_fit_estimate(arena *owner, const cf_fit_request *request, const data_set *data,
                          fit_answer *answer) {

    *answer = (fit_answer){unfitted(&data->pooled), data->group_count,
                           NEW(owner, sample_fit, data->group_count),
                           .groups_test.freedom = -FITTED_PARAMETERS};
    TRY(owner->status);
    TRY(fit_one(owner, request, NULL, &answer->pooled));
    for (size_t group = 0; group < data->group_count; group++) {
        sample_fit *fit = &answer->groups[group];
        *fit = unfitted(&data->groups[group]);
        if (fit->data == NULL) {
            continue;
        }
        const cf_status status = fit_one(owner, request, &answer->pooled.goodness, fit);
        if (status != CF_OK) {
            return FAIL(owner->context, status, "in the group '%.100s', %s", fit->sample->group,
                        owner->context->message);
        }
        answer->groups_log_likelihood += fit->log_likelihood;
        answer->groups_test.freedom += FITTED_PARAMETERS;
    }
    answer->groups_test.statistic =
        fmax(2 * (answer->groups_log_likelihood - answer->pooled.log_likelihood), 0);
    return CF_OK;
}
