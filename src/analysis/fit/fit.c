/* cf_fit: loads the data, finds the parameters of greatest likelihood, and writes the result. */
#include "analysis/fit/answer.h"
#include "chain/chain.h"

/* The first kind of data that the request asks for. */
static data_loader *choose_loader(const cf_fit_request *request) {
    const struct {
        bool asked;
        data_loader *load;
    } kinds[] = {
        {request->sizes, cf_load_sizes},
        {true, cf_load_counts},
    };
    size_t kind = 0;
    while (!kinds[kind].asked) {
        kind++;
    }
    return kinds[kind].load;
}

static cf_status check_request(cf_context *context, const cf_model_spec *spec,
                               const cf_fit_request *request) {
    const double times[] = {request->separation_time, request->recurrence_time};
    const bool scaled = spec->rate_scale != 0 && spec->rate_scale != 1;
    if (!(times[0] >= 0 && times[1] >= 0 && isfinite(times[0] + times[1]))) {
        return FAIL(context, CF_ERROR_INPUT, "a measured time must be positive and finite");
    }
    if ((times[0] > 0) + (times[1] > 0) + scaled > 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--recurrence-time, --separation-time and --rate-scale each set the scale of "
                    "time; give one");
    }
    return CF_OK;
}

/* Checks the model at a = 1, and describes it. */
static cf_status describe_model(cf_context *context, const model_family *family, int min_visible,
                                int particles, cf_result *result) {
    SCRATCH(scratch, context);
    cf_model *model = NULL;
    const parameter_list parameters = parameters_at(family, 0);
    TRY(cf_fit_model(&scratch, family, particles, &parameters, true, &model));
    TRY(cf_chain_check(context, model, CF_CHAIN_TOGETHER));
    if (min_visible < 0 || min_visible > model->max_size) {
        return FAIL(context, CF_ERROR_INPUT, "--min-visible is %d, but the sizes run from 1 to %d",
                    min_visible, model->max_size);
    }
    cf_model_describe(model, result);
    cf_result_set_integer(result, "min_visible", min_visible > 1 ? (uint64_t)min_visible : 1);
    return CF_OK;
}

static cf_status fit(cf_context *context, const cf_model_spec *spec, const cf_fit_request *request,
                     cf_result *result) {
    SCRATCH(memory, context);
    model_family family;
    /* A model that is known is checked before the data are read against it. */
    const bool known = spec->particles != 0 || request->cells != NULL;
    data_set data = {.notes = {&memory}};
    fit_answer answer;
    TRY(check_request(context, spec, request));
    TRY(cf_family_create(&memory, spec, &family));
    TRY(known ? describe_model(context, &family, request->min_visible, spec->particles, result)
              : CF_OK);
    TRY(choose_loader(request)(&memory, &family, request, &data));
    cf_fit_write_input(&data, result);
    TRY(known ? CF_OK
              : describe_model(context, &family, request->min_visible, data.pooled.particles.median,
                               result));
    TRY(cf_fit_estimate(&memory, request, &data, &answer));
    return cf_fit_write(request, &answer, result);
}

cf_status cf_fit(cf_context *context, const cf_model_spec *family, const cf_fit_request *request,
                 cf_result **result) {
    cf_model_spec spec;
    cf_fit_request current;
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_request_read(context, family, sizeof spec, &spec));
    TRY(cf_request_read(context, request, sizeof current, &current));
    TRY(cf_result_create(context, result));
    return cf_result_finish(fit(context, &spec, &current, *result), result);
}
