#include "model/model.h"

#include "model/rate_list.h"
#include "partition/partition.h"

enum {
    /* An own kernel is stored, at 4 M^2 bytes. */
    MOST_OWN_SIZE = 10000,
    /* For a simulation, a table of formulas only serves to check the run. */
    MOST_CHECKED_SIZE = 1000
};

static const double LEAST_FACTOR = 1e-100; /* so that products of rates stay in range */
static const double MOST_FACTOR = 1e100;
static const double NEAR_BALANCE = 0.05; /* rates given to two digits can miss by this much */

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

/* A kernel given by the caller's function, with perhaps an expression for one of C and F. */
typedef struct {
    const cf_context *context;
    const cf_model_spec *spec;
    expression *half; /* that expression, or NULL */
} callback_kernel;

static void call_back(void *data, int i, int j, double a, double *coag, double *frag) {
    const callback_kernel *kernel = data;
    {
        HOST_LOCALE(kernel->context);
        kernel->spec->rate_function(kernel->spec->rate_data, i, j, a, coag, frag);
    }
    if (kernel->half != NULL) {
        *(kernel->spec->coag != NULL ? coag : frag) = cf_expression_value(kernel->half, i, j);
    }
}

static cf_status tabulate_callback(arena *owner, cf_model *model) {
    SCRATCH(scratch, owner->context);
    const cf_model_spec *spec = &model->family->spec;
    callback_kernel kernel = {owner->context, spec};
    const expression_source half = spec->coag != NULL
                                       ? (expression_source){"--coag", spec->coag, true}
                                       : (expression_source){"--frag", spec->frag, true};
    if (half.text != NULL) {
        TRY(cf_expression_compile(&scratch, half, model->particles, &model->parameters,
                                  &kernel.half));
        cf_model_record_uses(model, kernel.half);
    }
    return cf_kernel_tabulate(owner, call_back, &kernel, model);
}

static cf_status set_kernel(arena *owner, cf_model *model) {
    const cf_model_spec *spec = &model->family->spec;
    const int halves = (spec->coag != NULL) + (spec->frag != NULL);
    const bool by_formulas = halves > (spec->rate_function != NULL) || spec->weights != NULL;
    const int own_ways = by_formulas + (spec->rates != NULL) + (spec->rate_function != NULL);
    if (own_ways == 0) {
        return cf_kernel_choose(owner, spec->kernel != NULL ? spec->kernel : "constant", model);
    }
    if (own_ways > 1 || spec->kernel != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "the kernel is given in two ways; choose one of -k, --rates, and --coag with "
                    "--frag or --weights");
    }
    if (by_formulas && spec->simulation_only && model->max_size > MOST_CHECKED_SIZE) {
        model->balance = (balance_report){BALANCE_UNKNOWN, NAN};
        return cf_kernel_from_formulas(owner, false, model);
    }
    if (model->max_size > MOST_OWN_SIZE) {
        return FAIL(owner->context, CF_ERROR_TOO_LARGE,
                    "an own kernel is limited to clusters of %d, not %d; cap the sizes with -M, or "
                    "use a named kernel%s",
                    MOST_OWN_SIZE, model->max_size,
                    by_formulas ? ". --method simulate takes any size" : "");
    }
    if (spec->rates == NULL) {
        return by_formulas ? cf_kernel_from_formulas(owner, true, model)
                           : tabulate_callback(owner, model);
    }
    TRY(cf_rates_require_pairs(owner->context, spec->rates, model->max_size));
    return cf_kernel_tabulate(owner, cf_rates_look_up, (void *)spec->rates, model);
}

static cf_status check_set_names(cf_context *context, const cf_model *model) {
    for (size_t place = STRENGTH + 1; place < model->parameters.count; place++) {
        if (!model->uses[place] && !model->family->used_elsewhere[place]) {
            return FAIL(context, CF_ERROR_INPUT,
                        "--set gives %s, but no expression uses that name; check its spelling",
                        model->parameters.of[place].name);
        }
    }
    return CF_OK;
}

static cf_status build(arena *owner, const model_family *family, const parameter_list *parameters,
                       bool skeleton, cf_model **model) {
    cf_context *context = owner->context;
    const cf_model_spec *spec = &family->spec;
    cf_model *made = NEW(owner, cf_model, 1);
    TRY(owner->status);
    made->family = family;
    made->parameters = *parameters;
    for (size_t place = 0; place < parameters->count; place++) {
        const cf_parameter *given = &parameters->of[place];
        made->parameters.of[place].value += 0.0; /* turns -0 into 0 */
        if (place != STRENGTH && !isfinite(given->value)) {
            return FAIL(context, CF_ERROR_INPUT, "--set: %s is %g; it must be a finite number",
                        given->name, given->value);
        }
    }
    made->uses[STRENGTH] = true; /* unless expressions show otherwise */
    made->skeleton = skeleton;
    made->particles = spec->particles;
    made->max_size = spec->max_size;
    made->a = made->parameters.of[STRENGTH].value;
    made->first_weight = 1;
    made->rate_scale = spec->rate_scale == 0 ? 1 : spec->rate_scale;
    TRY(cf_partition_check_size(context, made->particles, &made->max_size));
    TRY(check_factor(context, "the fragmentation strength a", made->a));
    TRY(check_factor(context, "the rate scale", made->rate_scale));
    TRY(check_factor(context, "a times the rate scale", made->a * made->rate_scale));
    TRY(set_kernel(owner, made));
    TRY(check_set_names(context, made));
    TRY(model_is_tabulated(made) ? cf_balance_find(owner, made) : CF_OK);
    *model = made;
    return CF_OK;
}

cf_status cf_model_at(arena *owner, const model_family *family, const parameter_list *parameters,
                      cf_model **model) {
    return build(owner, family, parameters, false, model);
}

cf_status cf_model_skeleton_at(arena *owner, const model_family *family,
                               const parameter_list *parameters, cf_model **model) {
    return build(owner, family, parameters, true, model);
}

cf_status cf_model_require_movable(cf_context *context, const cf_model *model) {
    return model->family->spec.rate_function == NULL || model->family->spec.keep_function
               ? CF_OK
               : FAIL(context, CF_ERROR_INPUT,
                      "a sensitivity calls the kernel's function again; allow that with "
                      "keep_function in the model's spec");
}

cf_status cf_model_moved(arena *owner, const cf_model *model, size_t place, double value,
                         cf_model **moved) {
    TRY(cf_model_require_movable(owner->context, model));
    parameter_list parameters = model->parameters;
    parameters.of[place].value = value;
    return build(owner, model->family, &parameters, model->skeleton, moved);
}

cf_status cf_model_build(arena *owner, const cf_model_spec *spec, cf_model **model) {
    model_family *family = NEW(owner, model_family, 1);
    TRY(owner->status);
    TRY(cf_family_create(owner, spec, family));
    return cf_model_at(owner, family, &family->parameters, model);
}

cf_status cf_model_create(cf_context *context, const cf_model_spec *spec, cf_model **model) {
    *model = NULL;
    PUBLIC_CALL(context);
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

cf_status cf_model_require_table(cf_context *context, const cf_model *model) {
    return model_is_tabulated(model)
               ? CF_OK
               : FAIL(context, CF_ERROR_INPUT,
                      "this model was made with simulation_only, so it can only be simulated");
}

static void describe_parameters(const cf_model *model, cf_result *result) {
    for (size_t place = STRENGTH + 1; place < model->parameters.count; place++) {
        const cf_parameter *set = &model->parameters.of[place];
        cf_result_set_number(result, cf_result_name("model.parameters", set->name).text,
                             set->value);
    }
}

static void describe_own_kernel(const cf_model *model, cf_result *result) {
    const cf_rates *rates = model->family->spec.rates;
    const char *const texts[][2] = {{"model.coag", model->coag_text},
                                    {"model.frag", model->frag_text},
                                    {"model.weights", model->weights_text},
                                    {"model.rates", rates != NULL ? rates->origin : NULL}};
    const balance_report *balance = &model->balance;
    for (size_t which = 0; which < sizeof texts / sizeof *texts; which++) {
        if (texts[which][1] != NULL) {
            cf_result_set_text(result, texts[which][0], texts[which][1]);
        }
    }
    describe_parameters(model, result);
    if (rates != NULL) {
        cf_result_add_notes(result, &rates->notes);
    }
    cf_result_set_number(result, "model.imbalance", balance->mismatch > 1 ? 1 : balance->mismatch);
    if (balance->kind == BALANCE_MISMATCH && balance->mismatch < NEAR_BALANCE) {
        cf_result_note(
            result,
            "The kernel nearly has detailed balance: it misses by at most %.1e, at sizes "
            "(%d,%d). It is solved as given. If rounding is the cause, give the rates to 16 "
            "digits, or use --weights.",
            balance->mismatch, balance->i, balance->j);
    }
    if (model_ignores_a(model) && model->a != 1) {
        cf_result_note(result, "The kernel's expressions do not use a, so -a has no effect.");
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
    if (model->kernel == NULL) {
        describe_own_kernel(model, result);
    } else {
        describe_parameters(model, result);
    }
}

/* The sum over the splits (i, k - i) of F, times 2i(k - i) if `parting`. */
static double sum_splits(const cf_model *model, int size, bool parting) {
    if (model->kernel != NULL && size >= LEAST_CLOSED_SIZE && size <= model->max_size) {
        const split_sums unit = model->kernel->splits(model, size);
        return model->rate_scale * model->a * (parting ? 2 * unit.by_pairs : unit.plain);
    }
    double_double sum = {0, 0};
    for (int i = 1, j = size - 1; i <= j; i++, j--) {
        const double orders = i < j ? 2 : 1;
        compensated_add(&sum,
                        model_rates(model, i, j).frag * (parting ? 2 * orders * i * j : orders));
    }
    return to_double(sum);
}

double cf_model_parting_rate(const cf_model *model, int size) {
    return size < 2 ? 0 : sum_splits(model, size, true) / ((double)size * (size - 1));
}

double cf_model_split_rate(const cf_model *model, int size) {
    return sum_splits(model, size, false);
}

/* A weight is a product of up to N ratios of rates, each a few roundings off. */
double cf_model_rounding(const cf_model *model) {
    const double ratio_roundings = 4;  /* allowed for each of those ratios */
    const double later_roundings = 64; /* a margin for the steps from the weights to a result */
    const double deviations = 4;       /* mismatches add up as a random walk of N steps */
    const double mismatch = model_is_balanced(model) ? model->balance.mismatch : 0;
    return (later_roundings + ratio_roundings * model->particles) * ROUNDOFF +
           deviations * mismatch * sqrt(model->particles);
}
