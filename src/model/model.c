#include "model/model.h"

#include "partition/partition.h"

static const double LEAST_FACTOR = 1e-100;
static const double MOST_FACTOR = 1e100;

static cf_status check_factor(cf_context *context, const char *name, double value) {
    if (!isfinite(value)) {
        return FAIL(context, CF_ERROR_INPUT, "%s is %g; it must be a finite number", name, value);
    }
    if (value < 0) {
        return FAIL(context, CF_ERROR_INPUT, "%s is %g; it cannot be negative", name, value);
    }
    if (value > 0 && (value < LEAST_FACTOR || value > MOST_FACTOR)) {
        return FAIL(context, CF_ERROR_INPUT, "%s is %g; keep it between %g and %g", name, value,
                    LEAST_FACTOR, MOST_FACTOR);
    }
    return CF_OK;
}

static cf_status set_kernel(arena *owner, const cf_model_spec *spec, cf_model *model) {
    if (spec->rate_function == NULL) {
        return cf_kernel_choose(owner, spec->kernel != NULL ? spec->kernel : "constant", model);
    }
    if (spec->kernel != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "both the kernel '%.100s' and an own kernel were given; choose one",
                    spec->kernel);
    }
    return cf_kernel_tabulate(owner, spec, model);
}

cf_status cf_model_build(arena *owner, const cf_model_spec *spec, cf_model **model) {
    cf_context *context = owner->context;
    cf_model *made = NEW(owner, cf_model, 1);
    TRY(owner->status);
    made->particles = spec->particles;
    made->max_size = spec->max_size;
    made->a = spec->a + 0.0; /* turns -0 into 0 */
    made->first_weight = 1;
    made->rate_scale = spec->rate_scale == 0 ? 1 : spec->rate_scale;
    TRY(cf_partition_check_size(context, made->particles, &made->max_size));
    TRY(check_factor(context, "the fragmentation strength a", made->a));
    TRY(check_factor(context, "the rate scale", made->rate_scale));
    TRY(check_factor(context, "a times the rate scale", made->a * made->rate_scale));
    TRY(set_kernel(owner, spec, made));
    TRY(cf_balance_find(owner, made));
    *model = made;
    return CF_OK;
}

cf_status cf_model_create(cf_context *context, const cf_model_spec *spec, cf_model **model) {
    *model = NULL;
    cf_context_begin(context);
    cf_model_spec current;
    TRY(cf_request_read(context, spec, sizeof current, &current));
    SCRATCH(memory, context);
    TRY(cf_model_build(&memory, &current, model));
    cf_arena_hand_over(&memory, &(*model)->memory);
    return CF_OK;
}

void cf_model_destroy(cf_model *model) {
    if (model != NULL) {
        cf_arena_close(&model->memory);
    }
}

void cf_model_describe(const cf_model *model, cf_result *result) {
    cf_result_set_text(result, "version", cf_version());
    cf_result_set_integer(result, "model.particles", (uint64_t)model->particles);
    cf_result_set_text(result, "model.kernel", model->kernel != NULL ? model->kernel->name : "own");
    cf_result_set_number(result, "model.a", model->a);
    if (model->max_size < model->particles) {
        cf_result_set_integer(result, "model.max_size", (uint64_t)model->max_size);
    } else {
        cf_result_set_number(result, "model.max_size", NAN);
    }
    cf_result_set_number(result, "model.rate_scale", model->rate_scale);
}

/* The sum over the splits (i, k - i) of F, times 2i(k - i) if `parting`. */
static double sum_splits(const cf_model *model, int size, bool parting) {
    twofold sum = {0, 0};
    for (int i = 1, j = size - 1; i <= j; i++, j--) {
        const double orders = i < j ? 2 : 1;
        twofold_accumulate(&sum,
                           model_rates(model, i, j).frag * (parting ? 2 * orders * i * j : orders));
    }
    return twofold_value(sum);
}

double cf_model_parting_rate(const cf_model *model, int size) {
    return size < 2 ? 0 : sum_splits(model, size, true) / ((double)size * (size - 1));
}

double cf_model_split_rate(const cf_model *model, int size) {
    return sum_splits(model, size, false);
}

/* A weight is a product of up to N ratios of rates, each a few roundings off. */
double cf_model_rounding(const cf_model *model) {
    const double mismatch = model_is_balanced(model) ? model->balance.mismatch : 0;
    return (64 + 4.0 * model->particles) * ROUNDOFF + 4 * mismatch * sqrt(model->particles);
}
