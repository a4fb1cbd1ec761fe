/* cf_fit: loads the data, finds the parameters of greatest likelihood, and writes the result. */
#include "analysis/fit/answer.h"
#include "chain/chain.h"

static bool has_spells(const cf_fit_request *request) {
    return request->spells != NULL || request->spell_table != NULL;
}

/* With no data at all, the reader of counts says what is missing. */
static bool has_counts(const cf_fit_request *request) {
    return !has_spells(request) || request->path != NULL || request->table != NULL ||
           request->cells != NULL;
}

/* Reads each kind of data that the request has. Counts come first, since they may give N. */
static cf_status load(arena *owner, load_request asked, data_set *data) {
    const cf_fit_request *request = asked.request;
    const struct {
        bool asked;
        data_loader *load;
    } kinds[] = {
        {has_counts(request) && request->time == NULL, cf_load_stills},
        {has_counts(request) && request->time != NULL, cf_load_movies},
        {has_spells(request), cf_load_spells},
    };
    for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds; kind++) {
        if (kinds[kind].asked) {
            TRY(kinds[kind].load(owner, &asked, &data->sources[data->source_count++]));
            TRY(cf_samples_pool(owner, data));
            asked.particles = leading_term(&data->pooled)->particles.median;
        }
    }
    if (data->source_count == 0) {
        return FAIL(owner->context, CF_ERROR_INPUT, "there is nothing to fit");
    }
    return cf_samples_divide(owner, data);
}

static cf_status check_request(cf_context *context, const cf_model_spec *spec,
                               const cf_fit_request *request) {
    const double times[] = {request->separation_time, request->recurrence_time};
    const bool scaled = spec->rate_scale != 0 && spec->rate_scale != 1;
    if (!(times[0] >= 0 && times[1] >= 0 && isfinite(times[0] + times[1]))) {
        return FAIL(context, CF_ERROR_INPUT, "a measured time must be positive and finite");
    }
    const int scales = (times[0] > 0) + (times[1] > 0) + scaled;
    if (scales > 0 && (request->time != NULL || has_spells(request))) {
        return FAIL(
            context, CF_ERROR_INPUT,
            "the rate scale is fitted to movies and spells, so leave out --recurrence-time, "
            "--separation-time and --rate-scale");
    }
    if (request->time != NULL && !has_counts(request)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--time names a column of a table of counts or sizes; give that table too");
    }
    if (scales > 1) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--recurrence-time, --separation-time and --rate-scale each set the scale of "
                    "time; give one");
    }
    return CF_OK;
}

/* Checks the model at a = 1, and describes it. */
static cf_status describe_model(cf_context *context, const model_family *family,
                                detection visibility, int particles, cf_result *result) {
    SCRATCH(scratch, context);
    cf_model *model = NULL;
    const parameter_list parameters = parameters_at(family, 0);
    TRY(cf_fit_model(&scratch, family, particles, &parameters, true, &model));
    TRY(cf_chain_check(context, model, CF_CHAIN_TOGETHER));
    if (visibility.min_visible < 1 || visibility.min_visible > model->max_size) {
        return FAIL(context, CF_ERROR_INPUT, "--min-visible is %d, but the sizes run from 1 to %d",
                    visibility.min_visible, model->max_size);
    }
    double *chances = NULL;
    TRY(cf_detection_chances(&scratch, visibility, model, &chances));
    cf_model_describe(model, result);
    cf_result_set_integer(result, "min_visible", (uint64_t)visibility.min_visible);
    if (visibility.formula != NULL) {
        cf_result_set_text(result, "detect", visibility.formula);
    }
    return CF_OK;
}

static cf_status fit(cf_context *context, const cf_model_spec *spec, const cf_fit_request *request,
                     cf_result *result) {
    SCRATCH(memory, context);
    model_family family;
    /* A model that is known is checked before the data are read against it. */
    const bool known = spec->particles != 0 || request->cells != NULL;
    const detection visibility = {request->min_visible != 0 ? request->min_visible : 1,
                                  request->detect};
    note_list notes = {&memory};
    data_set data = {0};
    fit_answer answer;
    TRY(check_request(context, spec, request));
    TRY(cf_family_create(&memory, spec, &family));
    TRY(cf_detection_declare(context, visibility, &family));
    TRY(known || visibility.min_visible < 1
            ? describe_model(context, &family, visibility, spec->particles, result)
            : CF_OK);
    TRY(load(&memory, (load_request){&family, visibility, request, &notes, spec->particles},
             &data));
    cf_fit_write_input(&data, &notes, result);
    TRY(known ? CF_OK
              : describe_model(context, &family, visibility,
                               leading_term(&data.pooled)->particles.median, result));
    fit_plan plan = {&family, request, .timed = cf_sample_has_times(&data.pooled)};
    TRY(cf_free_names_read(context, visibility, leading_term(&data.pooled)->particles.most, &plan));
    TRY(cf_fit_estimate(&memory, &plan, &data, &answer));
    cf_fit_write(&answer, result);
    return cf_fit_write_notes(&answer, result);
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
