/* Makes each of the library's allocations fail in turn. The linker sends them through here. */
#include "ritz/start/trial_fit.h"
#include "support/fixtures.h"

#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>

SUITE(allocation);

/* Allocations left before one fails; negative for none. */
static _Thread_local long countdown = -1;

static bool fails_now(void) {
    return countdown >= 0 && countdown-- == 0;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,performance-no-int-to-ptr)
 */
#define WRAP(type, name, failure, parameters, arguments)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        return fails_now() ? (failure) : __real_##name arguments;                                  \
    }

WRAP(void *, calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(int, posix_memalign, ENOMEM, (void **memory_out, size_t alignment, size_t size),
     (memory_out, alignment, size))
WRAP(void *, mmap, MAP_FAILED,
     (void *at, size_t size, int access, int flags, int file, off_t offset),
     (at, size, access, flags, file, offset))
WRAP(void *, mmap64, MAP_FAILED,
     (void *at, size_t size, int access, int flags, int file, off_t offset),
     (at, size, access, flags, file, offset))
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,performance-no-int-to-ptr) */

typedef cf_status scenario(const cf_model *model, cf_result **result);

/* LeakSanitizer sees what is lost; the context's own account sees what is never released. */
static void fail_each_allocation(const cf_model *model, scenario *run) {
    for (long allowed = 0;; allowed++) {
        cf_result *result = NULL;
        countdown = allowed;
        const cf_status status = run(model, &result);
        const bool failed = countdown < 0;
        countdown = -1;
        cf_result_destroy(result);
        TRUE(context->held_memory == memory.bytes);
        if (!failed) {
            OK(status);
            TRUE(allowed > 0);
            return;
        }
        REFUSED(status, CF_ERROR_MEMORY, "memory");
        TRUE(result == NULL);
    }
}

static cf_solver solver;

static cf_status times(const cf_model *model, cf_result **result) {
    return cf_times(context, model,
                    &(cf_times_request){sizeof(cf_times_request), CF_METHOD_TAGGED, solver},
                    result);
}

static cf_status stationary(const cf_model *model, cf_result **result) {
    const cf_stationary_request request = {
        sizeof request,     CF_METHOD_MATRIX,      solver, "monomers", .moments = 2,
        .covariance = true, .configurations = true};
    return cf_stationary(context, model, &request, result);
}

Test(allocation, solvers) {
    uint64_t seed = 12;
    for (solver = CF_SOLVER_AUTO; solver <= CF_SOLVER_REDUCTION; solver++) {
        fail_each_allocation(named_model("ewens", 6, 4, 1), times);
        fail_each_allocation(named_model("ewens", 6, 4, 1), stationary);
    }
    solver = CF_SOLVER_REDUCTION;
    fail_each_allocation(named_model("constant", 8, 4, 1e-17), times);
    solver = CF_SOLVER_AUTO;
    fail_each_allocation(random_model(&seed, (kernel_recipe){6, 0, false, 2, 0}), times);
    fail_each_allocation(named_model("constant", 9, 4, 0), stationary);
}

static cf_status fit_trial_function(const cf_model *model, cf_result **result) {
    const double times[] = {1, 1, 1, 1, 1};
    SCRATCH(scratch, context);
    block_chain *blocks = NULL;
    trial_function function;
    double square = 0;
    double values[20];
    (void)result;
    TRY(cf_blocks_create(&scratch, model, CF_CHAIN_TOGETHER, 2, 1, &blocks));
    TRY(cf_trial_fit(&scratch, blocks, times, &function, &square));
    return cf_trial_evaluate(blocks, &function, values);
}

Test(allocation, trial_function) {
    fail_each_allocation(named_model("ewens", 6, 0, 1), fit_trial_function);
}

static cf_status handles(const cf_model *model, cf_result **result) {
    cf_model *another = NULL;
    cf_index *index = NULL;
    cf_chain *chain = NULL;
    cf_matrix *matrix = NULL;
    cf_operator *product = NULL;
    double weights[100];
    cf_status status = cf_model_create(
        context, &(cf_model_spec){sizeof(cf_model_spec), 5, .a = 1, .kernel = "brownian"},
        &another);
    status = status != CF_OK ? status : cf_index_create(context, 9, 0, &index);
    status = status != CF_OK ? status : cf_chain_create(context, model, CF_CHAIN_APART, &chain);
    status = status != CF_OK
                 ? status
                 : cf_matrix_create(context, chain, CF_MATRIX_SYMMETRIC, 0, UINT64_MAX, &matrix);
    status = status != CF_OK ? status : cf_operator_create(context, chain, &product);
    status = status != CF_OK ? status : cf_chain_weights(context, chain, weights);
    status =
        status != CF_OK
            ? status
            : cf_growth(context, model,
                        &(cf_growth_request){sizeof(cf_growth_request), true, .run = 8}, result);
    cf_operator_destroy(product);
    cf_matrix_destroy(matrix);
    cf_chain_destroy(chain);
    cf_index_destroy(index);
    cf_model_destroy(another);
    return status;
}

Test(allocation, handles) {
    cf_context *unmade = NULL;
    countdown = 0;
    TRUE(cf_context_create(&unmade) == CF_ERROR_MEMORY && unmade == NULL);
    fail_each_allocation(named_model("ewens", 6, 0, 1), handles);
}

static cf_status dynamics(const cf_model *model, cf_result **result) {
    static const double late = 1e9;
    cf_result *others[4] = {NULL};
    cf_status status = cf_spectrum(
        context, model, &(cf_spectrum_request){sizeof(cf_spectrum_request), 1}, &others[0]);
    status = status != CF_OK
                 ? status
                 : cf_simulate(context, model,
                               &(cf_simulate_request){sizeof(cf_simulate_request), 10}, &others[1]);
    status = status != CF_OK
                 ? status
                 : cf_evolve(context, model,
                             &(cf_evolve_request){sizeof(cf_evolve_request), NULL, &late, 1},
                             &others[2]);
    status =
        status != CF_OK
            ? status
            : cf_stationary(context, model,
                            &(cf_stationary_request){sizeof(cf_stationary_request),
                                                     .given_clusters = 3, .configurations = true},
                            &others[3]);
    for (int which = 0; which < 4; which++) {
        cf_result_destroy(others[which]);
    }
    const cf_passage_request request = {sizeof request,     "equilibrium",
                                        "largest>=3",       .at = &late,
                                        .at_count = 1,      .quantiles = (double[]){0.9},
                                        .quantile_count = 1};
    return status != CF_OK ? status : cf_passage(context, model, &request, result);
}

static cf_status correlation(const cf_model *model, cf_result **result) {
    const cf_correlation_request request = {sizeof request, "p2", .curve_points = 2};
    return cf_correlation(context, model, &request, result);
}

static cf_status fit(const cf_model *model, cf_result **result) {
    (void)model;
    const cf_fit_request request = {sizeof request, .cells = (const uint64_t[]){0, 3, 5, 2},
                                    .cell_count = 4};
    return cf_fit(context, &(cf_model_spec){sizeof(cf_model_spec), 4}, &request, result);
}

static cf_status bounds_from_a_file(const cf_model *model, cf_result **result) {
    cf_model_spec spec = {sizeof spec, 6, 4, .a = 1, .weights = "a*i"};
    cf_rates *rates = NULL;
    cf_model *own = NULL;
    (void)model;
    context->thresholds.most_terms = 4;
    cf_status status = cf_rates_read(context, COAGFRAG_DATA "/rates.csv", &rates);
    status = status != CF_OK ? status : cf_model_create(context, &spec, &own);
    status = status != CF_OK
                 ? status
                 : cf_times(context, own,
                            &(cf_times_request){sizeof(cf_times_request), CF_METHOD_BOUNDS,
                                                .only = CF_SPELLS_RECURRENCE, .at = &(double){1},
                                                .at_count = 1},
                            result);
    cf_model_destroy(own);
    cf_rates_destroy(rates);
    return status;
}

static cf_status sensitivity(const cf_model *model, cf_result **result) {
    const cf_model_spec spec = {sizeof spec, 2, .frag = "b", .set = &(cf_parameter){"b", 2},
                                .set_count = 1};
    const cf_stationary_request request = {sizeof request, .sensitivity = "b"};
    cf_model *own = NULL;
    (void)model;
    cf_status status = cf_model_create(context, &spec, &own);
    status = status != CF_OK ? status : cf_stationary(context, own, &request, result);
    cf_model_destroy(own);
    return status;
}

Test(allocation, correlation) {
    uint64_t seed = 20;
    fail_each_allocation(named_model("ewens", 4, 0, 1), correlation);
    fail_each_allocation(random_model(&seed, (kernel_recipe){4, 0, false, 1, 0}), correlation);
}

static cf_status reduced(const cf_model *model, cf_result **result) {
    const cf_passage_request request = {sizeof request, NULL,
                                        "single",       .at = &(double){0.01},
                                        .at_count = 1,  .method = CF_METHOD_REDUCED};
    const cf_spectrum_request rates = {sizeof rates, 1, .method = CF_METHOD_REDUCED};
    return model->a > 1 ? cf_spectrum(context, model, &rates, result)
                        : cf_passage(context, model, &request, result);
}

Test(allocation, reduced_chain) {
    fail_each_allocation(named_model("linear", 3, 0, 1), reduced);
    fail_each_allocation(named_model("linear", 3, 0, 2), reduced);
}

Test(allocation, analyses) {
    uint64_t seed = 20;
    fail_each_allocation(named_model("ewens", 4, 0, 1), dynamics);
    fail_each_allocation(random_model(&seed, (kernel_recipe){4, 0, false, 1, 0}), dynamics);
    fail_each_allocation(NULL, bounds_from_a_file);
    fail_each_allocation(NULL, fit);
    fail_each_allocation(NULL, sensitivity);
}

static const char *folder;

/* It never overwrites, so a failure that left a file behind would fail the next attempt. */
static cf_status export(const cf_model *model, cf_result **result) {
    return cf_export(
        context, model,
        &(cf_export_request){sizeof(cf_export_request), folder, CF_CHAIN_TOGETHER, .gzip = true},
        result);
}

Test(allocation, export) {
    folder = scratch_folder();
    fail_each_allocation(named_model("linear", 5, 0, 1), export);
}

typedef struct {
    const cf_model *model;
    double residuals[4];
} solo;

static void *solve_alone(void *data) {
    solo *work = data;
    cf_context *own = NULL;
    for (int which = 0; which < 4 && (own != NULL || cf_context_create(&own) == CF_OK); which++) {
        const cf_times_request request = {sizeof request, CF_METHOD_TAGGED,
                                          (cf_solver)(CF_SOLVER_UMFPACK + which)};
        cf_result *result = NULL;
        if (cf_times(own, work->model, &request, &result) == CF_OK) {
            work->residuals[which] = cf_result_number(result, "recurrence.residual");
        }
        cf_result_destroy(result);
    }
    cf_context_destroy(own);
    return NULL;
}

Test(allocation, two_threads_solve_different_models_at_once) {
    solo work[2] = {{named_model("ewens", 17, 0, 1)}, {named_model("additive", 18, 7, 0.2)}};
    pthread_t threads[2];
    for (int which = 0; which < 2; which++) {
        TRUE(pthread_create(&threads[which], NULL, solve_alone, &work[which]) == 0);
    }
    for (int which = 0; which < 2; which++) {
        TRUE(pthread_join(threads[which], NULL) == 0);
        const double expected =
            number(run_times(work[which].model, (cf_times_request){0}), "recurrence.residual");
        for (int run = 0; run < 4; run++) {
            CLOSE(work[which].residuals[run], expected, 1e-10);
        }
    }
}
