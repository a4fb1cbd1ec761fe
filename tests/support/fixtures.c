#include "fixtures.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cf_context *context;
arena memory;

const char *const KERNEL_NAMES[6] = {"constant", "linear", "additive",
                                     "brownian", "ewens",  "becker-doring"};

void open_fixture(void) {
    OK(cf_context_create(&context));
    memory = (arena){.context = context};
}

void close_fixture(void) {
    cf_arena_close(&memory);
    cf_context_destroy(context);
}

/* Criterion reports every assertion to its runner, so only failures go through it. */
void assert_status(cf_status status, cf_status expected, const char *message_part, const char *file,
                   int line) {
    if (status != expected ||
        (status != CF_OK && strstr(cf_context_message(context), message_part) == NULL)) {
        cr_assert_fail("%s:%d: status %d, not %d: %s", file, line, status, expected,
                       cf_context_message(context));
    }
}

void assert_close(double value, double expected, double tolerance, const char *what,
                  const char *file, int line) {
    /* A NaN is close to nothing, and an infinity only to itself. */
    if (!(value == expected ||
          (isfinite(expected) && fabs(value - expected) <= tolerance * fabs(expected)))) {
        cr_assert_fail("%s:%d: %s is %.17g, not %.17g", file, line, what, value, expected);
    }
}

static void destroy_model(void *model) {
    cf_model_destroy(model);
}

const cf_model *make_model(cf_model_spec spec) {
    cf_model *model = NULL;
    spec.size = sizeof spec;
    OK(cf_model_create(context, &spec, &model));
    OK(cf_arena_defer(&memory, destroy_model, model));
    return model;
}

const cf_model *named_model(const char *kernel, int particles, int max_size, double a) {
    return make_model(
        (cf_model_spec){.particles = particles, .max_size = max_size, .a = a, .kernel = kernel});
}

cf_status try_model(cf_model_spec spec) {
    cf_model *model = NULL;
    spec.size = sizeof spec;
    const cf_status status = cf_model_create(context, &spec, &model);
    TRUE((status == CF_OK) == (model != NULL));
    cf_model_destroy(model);
    return status;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_folder(void *path) {
    TRUE(nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
}

const char *scratch_folder(void) {
    char *path = (char *)cf_arena_copy(&memory, "/tmp/coagfrag-test-XXXXXX");
    TRUE(mkdtemp(path) != NULL);
    OK(cf_arena_defer(&memory, remove_folder, path));
    return path;
}

/* SplitMix64. */
double random_uniform(uint64_t *seed) {
    uint64_t mixed = *seed += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111ebU;
    return (double)((mixed ^ (mixed >> 31)) >> 11) * 0x1p-53;
}

int random_between(uint64_t *seed, int least, int most) {
    return least + (int)(random_uniform(seed) * (most - least + 1));
}

typedef struct {
    uint64_t seed;
    kernel_recipe recipe;
} random_kernel;

/* The same draw for the same pair and purpose, however often it is asked for. */
static double draw(const random_kernel *kernel, int i, int j, int purpose) {
    uint64_t seed = kernel->seed + 1000003U * (uint64_t)(i + j) +
                    7919U * (uint64_t)(i < j ? i : j) + (uint64_t)purpose;
    return random_uniform(&seed);
}

static void random_rates(void *data, int i, int j, double a, double *coag, double *frag) {
    const random_kernel *kernel = data;
    const kernel_recipe *recipe = &kernel->recipe;
    const double orders = recipe->reversible ? recipe->orders / 2 : recipe->orders;
    const bool may_vanish = !recipe->reversible || (i > 1 && j > 1);
    *coag = may_vanish && draw(kernel, i, j, 0) < recipe->zeros
                ? 0
                : pow(10, orders * (draw(kernel, i, j, 1) - 0.5));
    if (recipe->reversible) {
        const double weights[3] = {pow(10, orders / 2 * (draw(kernel, 0, i, 2) - 0.5)),
                                   pow(10, orders / 2 * (draw(kernel, 0, j, 2) - 0.5)),
                                   pow(10, orders / 2 * (draw(kernel, 0, i + j, 2) - 0.5))};
        *frag = a * *coag * (weights[0] * weights[1]) / weights[2];
    } else {
        *frag = draw(kernel, i, j, 3) < recipe->zeros
                    ? 0
                    : a * pow(10, orders * (draw(kernel, i, j, 4) - 0.5));
    }
}

const cf_model *random_model(uint64_t *seed, kernel_recipe recipe) {
    random_kernel kernel = {(uint64_t)(random_uniform(seed) * 0x1p53), recipe};
    return make_model((cf_model_spec){.particles = recipe.particles,
                                      .max_size = recipe.max_size,
                                      .a = 1,
                                      .rate_function = random_rates,
                                      .rate_data = &kernel});
}

static void destroy_result(void *result) {
    cf_result_destroy(result);
}

const cf_result *keep_result(cf_result *result) {
    OK(cf_arena_defer(&memory, destroy_result, result));
    return result;
}

const cf_result *run_times(const cf_model *model, cf_times_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_times(context, model, &request, &result));
    return keep_result(result);
}

const cf_result *run_stationary(const cf_model *model, cf_stationary_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_stationary(context, model, &request, &result));
    return keep_result(result);
}

const cf_result *run_passage(const cf_model *model, cf_passage_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_passage(context, model, &request, &result));
    return keep_result(result);
}

const cf_result *run_evolve(const cf_model *model, const char *from, const double *at,
                            size_t count) {
    cf_result *result = NULL;
    OK(cf_evolve(context, model, &(cf_evolve_request){sizeof(cf_evolve_request), from, at, count},
                 &result));
    return keep_result(result);
}

const cf_result *run_simulate(const cf_model *model, cf_simulate_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    OK(cf_simulate(context, model, &request, &result));
    return keep_result(result);
}

static const cf_field *field(const cf_result *result, const char *name) {
    const cf_field *found = cf_result_field(result, name);
    if (found == NULL) {
        cr_assert_fail("the result has no field %s", name);
    }
    return found;
}

double number(const cf_result *result, const char *name) {
    (void)field(result, name);
    return cf_result_number(result, name);
}

const double *values(const cf_result *result, const char *name) {
    const cf_field *found = field(result, name);
    return found != NULL ? found->values : NULL;
}

bool has_note(const cf_result *result, const char *words) {
    const cf_field *notes = cf_result_field(result, "notes");
    for (size_t row = 0; notes != NULL && row < notes->rows; row++) {
        if (strstr(notes->texts[row], words) != NULL) {
            return true;
        }
    }
    return false;
}

double assert_within_error(const cf_result *result, const char *name, long double truth) {
    char error_name[64];
    (void)snprintf(error_name, sizeof error_name, "%s_error", name);
    const double error = number(result, error_name);
    if (!(isfinite(error) &&
          fabsl((long double)number(result, name) - truth) <= (long double)error)) {
        cr_assert_fail("%s is %.17g +- %.2g, but the truth is %.17Lg (N = %g, M = %g)", name,
                       number(result, name), error, truth, number(result, "model.particles"),
                       number(result, "model.max_size"));
    }
    return error;
}
