/* Fits all groups pooled, and then each by itself. If the groups share their parameters, twice the
 * gain in log-likelihood has about the chi-square law, with a degree of freedom for each further
 * parameter (Wilks 1938). */
#include "analysis/fit/answer.h"

/* A fit that knows only its data. */
static sample_fit unfitted(const likelihood *data) {
    static const search_result unknown[] = {{{NAN, NAN}}, {{NAN, NAN}}};
    sample_fit fit = {data, {unknown[0], 2, unknown}, NAN};
    for (int which = 0; which < CONSEQUENCES; which++) {
        fit.consequences[which] = (interval_estimate){NAN, NAN, NAN};
    }
    return fit;
}

static cf_status fit_sample(arena *owner, const cf_fit_request *request,
                            const goodness_of_fit *pooled, sample_fit *fit) {
    const likelihood *data = fit->data;
    SCRATCH(scratch, owner->context);
    likelihood_point best;
    TRY(cf_likelihood_maximise(owner, data, &fit->peak));
    TRY(likelihood_at(&scratch, data, fit->peak.best.x.value, &best));
    fit->log_likelihood = best.value;
    /* An a of 0 or infinity uses up no degree of freedom. */
    const int fitted = FITTED_PARAMETERS - (fit->peak.best.edge != 0);
    TRY(data->methods->compare(owner, data, &best, fitted, pooled, &fit->goodness));
    return cf_fit_consequences(request, fit);
}

cf_status cf_fit_estimate(arena *owner, const cf_fit_request *request, const data_set *data,
                          fit_answer *answer) {

    *answer = (fit_answer){unfitted(&data->pooled), data->group_count,
                           NEW(owner, sample_fit, data->group_count),
                           .groups_test.freedom = -FITTED_PARAMETERS};
    TRY(owner->status);
    TRY(fit_sample(owner, request, NULL, &answer->pooled));
    for (size_t group = 0; group < data->group_count; group++) {
        sample_fit *fit = &answer->groups[group];
        *fit = unfitted(&data->groups[group]);
        if (fit->data->observations == 0) {
            continue;
        }
        const cf_status status = fit_sample(owner, request, &answer->pooled.goodness, fit);
        if (status != CF_OK) {
            return FAIL(owner->context, status, "in the group '%.100s', %s", fit->data->group,
                        owner->context->message);
        }
        answer->groups_log_likelihood += fit->log_likelihood;
        answer->groups_test.freedom += FITTED_PARAMETERS;
    }
    answer->groups_test.statistic =
        fmax(2 * (answer->groups_log_likelihood - answer->pooled.log_likelihood), 0);
    return CF_OK;
}
