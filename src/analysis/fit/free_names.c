/* The set names that a fit varies, and their ranges. */
#include "analysis/fit/search.h"

#include <string.h>

enum {
    BISECTIONS = 40,
    MOST_CHECKED_SIZE = 200 /* past it, only the rates that define the weights are tried */
};

/* How far a variable is searched on each side, and in what strides its range is sought. */
static const double REACH = 8;
static const double POSITIVE_REACH = 14;
static const double STRIDE = 0.25;

/* A range that ends this near 0, over the given value, ends at 0; a narrower one is no range. */
static const double NEGLIGIBLE = 1e-6;

double cf_free_name_value(const free_name *name, double x) {
    return name->positive ? exp(x) : name->unit * sinh(x) + 0.0; /* never -0 */
}

double cf_free_name_variable(const free_name *name, double value) {
    return name->positive ? log(value) : asinh(value / name->unit);
}

typedef struct {
    cf_context *context;
    const model_family *family;
    detection visibility;
    int particles;
} model_test;

static cf_status has_model(const model_test *test, const free_name *name, double x, bool *has) {
    SCRATCH(scratch, test->context);
    parameter_list parameters = parameters_at(test->family, 0);
    cf_model *model = NULL;
    double *chances = NULL;
    parameters.of[name->place].value = cf_free_name_value(name, x);
    cf_status status = cf_fit_model(&scratch, test->family, test->particles, &parameters,
                                    test->particles <= MOST_CHECKED_SIZE, &model);
    status = status == CF_OK ? cf_detection_chances(&scratch, test->visibility, model, &chances)
                             : status;
    *has = status == CF_OK;
    return status == CF_ERROR_INPUT ? CF_OK : status;
}

/* Strides out from the given value, and then halves the stride in which the models end. */
static cf_status find_range(const model_test *test, double given, free_name *name) {
    const double start = cf_free_name_variable(name, given);
    const int strides = (int)((name->positive ? POSITIVE_REACH : REACH) / STRIDE);
    for (int side = 0; side < 2; side++) {
        double step = side == 0 ? -STRIDE : STRIDE;
        double *end = &name->range.ends[side];
        bool has = true;
        *end = start;
        for (int stride = 0; has && stride < strides; stride++) {
            TRY(has_model(test, name, *end + step, &has));
            *end += has ? step : 0;
        }
        name->range.open[side] = has;
        for (int halving = 0; !name->range.open[side] && halving < BISECTIONS; halving++) {
            step /= 2;
            TRY(has_model(test, name, *end + step, &has));
            *end += has ? step : 0;
        }
    }
    return CF_OK;
}

static cf_status describe(const model_test *test, size_t place, free_name *name) {
    const cf_parameter given = test->family->parameters.of[place];
    *name = (free_name){place, .unit = given.value != 0 ? fabs(given.value) : 1};
    TRY(find_range(test, given.value, name));
    if (name->range.ends[1] - name->range.ends[0] < NEGLIGIBLE) {
        return FAIL(test->context, CF_ERROR_INPUT,
                    "--free: no other value of %s gives a model with detailed balance; let it "
                    "change C and F alike, or give the kernel by --weights",
                    given.name);
    }
    name->positive = fabs(name->range.ends[0]) < NEGLIGIBLE && given.value > 0;
    return name->positive ? find_range(test, given.value, name) : CF_OK;
}

cf_status cf_free_names_read(cf_context *context, detection visibility, int particles,
                             fit_plan *plan) {
    const parameter_list *parameters = &plan->family->parameters;
    const model_test test = {context, plan->family, visibility, particles};
    for (const char *next = plan->request->free; next != NULL;) {
        next += strspn(next, " ");
        const size_t length = strcspn(next, ", ");
        const size_t place = cf_parameter_find(parameters, next, length);
        const char *after = next + length + strspn(next + length, " ");
        if (place == parameters->count || (*after != ',' && *after != '\0')) {
            return FAIL(context, CF_ERROR_INPUT,
                        "--free: '%.*s' is no set name; give it a first value, as in --set b=0.5",
                        (int)fmin((double)strcspn(next, ","), 100), next);
        }
        bool known = place == STRENGTH; /* which is always fitted */
        for (size_t which = 0; which < plan->free_count; which++) {
            known |= plan->free[which].place == place;
        }
        if (!known && plan->free_count == MOST_FREE) {
            return FAIL(context, CF_ERROR_INPUT, "--free may give at most %d names", MOST_FREE);
        }
        TRY(known ? CF_OK : describe(&test, place, &plan->free[plan->free_count++]));
        next = *after == ',' ? after + 1 : NULL;
    }
    return CF_OK;
}
