/* Checks a user's kernel, and stores it as a table. */
#include "base/forecast.h"
#include "model/model.h"

static cf_status check_rate(cf_context *context, char kernel, int i, int j, double rate,
                            double scale) {
    if (isnan(rate) || isinf(rate) || rate < 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%c(%d,%d) is %s (%g); rates must be finite and not negative%s", kernel, i, j,
                    isnan(rate)   ? "not a number"
                    : isinf(rate) ? "infinite"
                                  : "negative",
                    isnan(rate) ? fabs(rate) : rate,
                    isinf(rate) && i + j > 2 ? ". To rule out large clusters, use -M" : "");
    }
    if (!rate_is_allowed(rate, scale)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%c(%d,%d) is %g; a rate must be 0, or between %g and %g. Change the unit of "
                    "time, or cap the sizes with -M",
                    kernel, i, j, rate * scale, LEAST_RATE, MOST_RATE);
    }
    return CF_OK;
}

static cf_status check_pair(cf_context *context, char kernel, int i, int j, double rate,
                            double mirrored, double scale) {
    TRY(check_rate(context, kernel, i, j, rate, scale));
    TRY(check_rate(context, kernel, j, i, mirrored, scale));
    if (!rates_agree(rate, mirrored)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%c(%d,%d) is %.15g but %c(%d,%d) is %.15g; a kernel must be symmetric in i "
                    "and j",
                    kernel, i, j, rate, kernel, j, i, mirrored);
    }
    return CF_OK;
}

cf_status cf_kernel_evaluate(cf_context *context, cf_rate_function *function, void *data,
                             const cf_model *model, int i, int j, rate_pair *rates) {
    const double scale = model->rate_scale;
    rate_pair own = {NAN, NAN};
    rate_pair mirrored = {NAN, NAN};
    function(data, i, j, model->a, &own.coag, &own.frag);
    function(data, j, i, model->a, &mirrored.coag, &mirrored.frag);
    TRY(check_pair(context, 'C', i, j, own.coag, mirrored.coag, scale));
    TRY(check_pair(context, 'F', i, j, own.frag, mirrored.frag, scale));
    *rates = (rate_pair){scale * own.coag, scale * own.frag};
    return CF_OK;
}

cf_status cf_kernel_tabulate(arena *owner, cf_rate_function *function, void *data,
                             cf_model *model) {
    cf_context *context = owner->context;
    model->table = NEW(owner, rate_pair, model_pair_place(1, model->max_size));
    TRY(owner->status);
    model->constant_coag = model->max_size == model->particles;
    for (int sum = 2; sum <= model->max_size; sum++) {
        TRY(cf_forecast_progress(context, "evaluating the kernel",
                                 pow((double)sum / model->max_size, 2)));
        for (int i = 1, j = sum - 1; i <= j; i++, j--) {
            rate_pair *rates = &model->table[model_pair_place(i, j)];
            TRY(cf_kernel_evaluate(context, function, data, model, i, j, rates));
            model->constant_coag &= rates->coag > 0 && rates->coag == model->table[0].coag;
            if (model->skeleton && rates->coag > 0) {
                break;
            }
        }
    }
    return CF_OK;
}
