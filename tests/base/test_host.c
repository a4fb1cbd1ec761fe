/* The process that hosts the library finds its state as it left it, and that state changes no
 * answer. `./dev blas` runs these with each build of OpenBLAS. */
#include "solve/linear/inverse.h"
#include "support/fixtures.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

SUITE(host);

enum {
    PARTICLES = 24, /* enough for METIS, and for the threads of BLAS */
    HOST_THREADS = 3
};

static cf_status solve(cf_context *own, const cf_model *model, cf_solver solver) {
    const cf_times_request request = {sizeof request, CF_METHOD_TAGGED, solver,
                                      CF_SPELLS_SEPARATION};
    cf_result *result = NULL;
    const cf_status status = cf_times(own, model, &request, &result);
    cf_result_destroy(result);
    return status;
}

static void on_signal(int number, siginfo_t *details, void *unused) {
    (void)number, (void)details, (void)unused;
}

static const int TRAPPED[] = {SIGABRT, SIGTERM};
static int next_random;

/* NOLINTBEGIN(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp) */
static void set_host_state(void) {
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    TRUE(sigaddset(&action.sa_mask, SIGUSR1) == 0);
    for (size_t which = 0; which < COUNT_OF(TRAPPED); which++) {
        TRUE(sigaction(TRAPPED[which], &action, NULL) == 0);
    }
    openblas_set_num_threads(HOST_THREADS);
    omp_set_num_threads(HOST_THREADS + 1);
    srand(5);
    (void)rand();
    next_random = rand();
    srand(5);
    (void)rand();
}

static void assert_host_state(void) {
    sigset_t blocked;
    TRUE(pthread_sigmask(SIG_BLOCK, NULL, &blocked) == 0 && !sigismember(&blocked, SIGTERM));
    for (size_t which = 0; which < COUNT_OF(TRAPPED); which++) {
        struct sigaction action;
        TRUE(sigaction(TRAPPED[which], NULL, &action) == 0 && action.sa_sigaction == on_signal);
        TRUE((action.sa_flags & SA_SIGINFO) && (action.sa_flags & SA_RESTART));
        TRUE(sigismember(&action.sa_mask, SIGUSR1));
    }
    /* The OpenMP build may bring its count into line with OpenMP's. */
    TRUE(openblas_get_num_threads() == HOST_THREADS ||
         (openblas_get_parallel() == OPENBLAS_OPENMP &&
          openblas_get_num_threads() == omp_get_max_threads()));
    TRUE(omp_get_max_threads() == HOST_THREADS + 1);
    TRUE(rand() == next_random);
    TRUE(uselocale((locale_t)0) == LC_GLOBAL_LOCALE);
}
/* NOLINTEND(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp) */

Test(host, a_direct_solve_leaves_no_trace) {
    const cf_model *model = named_model("constant", PARTICLES, 0, 1);
    for (int threads = 1; threads <= 2; threads++) {
        OK(cf_context_set_threads(context, threads));
        for (cf_solver solver = CF_SOLVER_UMFPACK; solver <= CF_SOLVER_CHOLMOD; solver++) {
            set_host_state();
            OK(solve(context, model, solver));
            assert_host_state();
        }
    }
}

static void note_factorising(void *seen, const char *stage, double fraction) {
    (void)fraction;
    *(bool *)seen |= strstr(stage, "factorising") != NULL;
}

static bool is_set(void *flag) {
    return *(bool *)flag;
}

Test(host, a_cancelled_call_leaves_no_trace) {
    const cf_model *model = named_model("constant", PARTICLES, 0, 1);
    bool factorising = false;
    cf_context_set_progress(context, note_factorising, &factorising);
    cf_context_set_cancel(context, is_set, &factorising);
    OK(cf_context_set_threads(context, 2));
    set_host_state();
    REFUSED(solve(context, model, CF_SOLVER_UMFPACK), CF_CANCELLED, "interrupted");
    assert_host_state();
}

static void *solve_apart(void *model) {
    cf_context *own = NULL;
    const bool solved = cf_context_create(&own) == CF_OK &&
                        cf_context_set_threads(own, 1) == CF_OK &&
                        solve(own, model, CF_SOLVER_UMFPACK) == CF_OK;
    cf_context_destroy(own);
    return solved ? model : NULL;
}

Test(host, calls_on_several_threads_leave_no_trace) {
    const cf_model *model = named_model("constant", PARTICLES, 0, 1);
    pthread_t threads[3];
    set_host_state();
    for (size_t which = 0; which < COUNT_OF(threads); which++) {
        TRUE(pthread_create(&threads[which], NULL, solve_apart, (void *)model) == 0);
    }
    for (size_t which = 0; which < COUNT_OF(threads); which++) {
        void *solved = NULL;
        TRUE(pthread_join(threads[which], &solved) == 0 && solved != NULL);
    }
    assert_host_state();
}

static int blas_threads(void) {
    return openblas_get_parallel() == OPENBLAS_OPENMP ? omp_get_max_threads()
                                                      : openblas_get_num_threads();
}

Test(host, blas_keeps_its_threads_until_the_outer_call_ends) {
    set_host_state();
    {
        PUBLIC_CALL(context);
        for (int threads = 1; threads <= 2; threads++) {
            OK(cf_blas_prepare(context, threads, 0, "the test"));
            (void)named_model("constant", 4, 0, 1);
            TRUE(blas_threads() == threads);
        }
    }
    assert_host_state();
}

/* The OpenMP build of OpenBLAS never returns if its team is smaller than it asked for. */
Test(host, a_solve_ends_whatever_the_settings_of_openmp) {
    const cf_model *model = named_model("constant", PARTICLES, 0, 1);
    OK(cf_context_set_threads(context, omp_get_num_procs() < 8 ? omp_get_num_procs() + 1 : 8));
    for (int levels = 0; levels <= 1; levels++) {
        omp_set_max_active_levels(levels);
        omp_set_dynamic(true);
        OK(solve(context, model, CF_SOLVER_CHOLMOD));
        TRUE(omp_get_max_active_levels() == levels && omp_get_dynamic());
    }
}

Test(host, sigterm_waits_for_metis) {
    sigset_t pending;
    set_host_state();
    cf_host_before_metis();
    const bool held = signal(SIGTERM, SIG_DFL) != SIG_ERR && raise(SIGTERM) == 0 &&
                      sigpending(&pending) == 0 && sigismember(&pending, SIGTERM);
    cf_host_after_metis();
    TRUE(held && sigpending(&pending) == 0 && !sigismember(&pending, SIGTERM));
    assert_host_state();
}

/* Turkish pairs I with a dotless i, and Pashto's decimal mark takes two bytes. */
static const char *const LOCALES[] = {"tr_TR.UTF-8", "ps_AF.UTF-8"};

static bool has_decimal_point(void) {
    char text[16];
    (void)snprintf(text, sizeof text, "%.1f", 0.5);
    return strcmp(text, "0.5") == 0;
}

static void set_host_locale(const char *name) {
    if (getenv("LOCPATH") == NULL) {
        cr_skip_test("`meson test` sets LOCPATH, if it found the sources of the locales");
    }
    TRUE(setlocale(LC_ALL, name) != NULL && !has_decimal_point());
}

Test(host, names_and_numbers_are_read_in_any_locale) {
    TRUE(chdir(scratch_folder()) == 0);
    FILE *table = fopen("rates.csv", "w");
    TRUE(table != NULL && fputs("I,J,COAG,FRAG\n1,1,0.5,1\n", table) >= 0 && fclose(table) == 0);
    for (size_t which = 0; which < COUNT_OF(LOCALES); which++) {
        cf_index *index = NULL;
        cf_rates *rates = NULL;
        uint64_t rank = 0;
        set_host_locale(LOCALES[which]);
        OK(cf_index_create(context, 4, 0, &index));
        OK(cf_index_parse(context, index, "SINGLE", &rank));
        TRUE(rank == 4);
        OK(cf_rates_read(context, "rates.csv", &rates));
        const cf_model_spec specs[] = {{.particles = 2, .rates = rates},
                                       {.particles = 2, .coag = "0.5"},
                                       {.particles = 2, .kernel = "LINEAR", .rate_scale = 0.5}};
        for (size_t spec = 0; spec < COUNT_OF(specs); spec++) {
            CLOSE(model_rates(make_model(specs[spec]), 1, 1).coag, 0.5, 0);
        }
        TRUE(!has_decimal_point());
        cf_rates_destroy(rates);
        cf_index_destroy(index);
    }
}

Test(host, messages_and_files_are_written_in_any_locale) {
    const cf_export_request request = {sizeof request, ".", .overwrite = true};
    TRUE(chdir(scratch_folder()) == 0);
    for (size_t which = 0; which < COUNT_OF(LOCALES); which++) {
        cf_result *result = NULL;
        char text[2000] = "";
        set_host_locale(LOCALES[which]);
        REFUSED(cf_context_set_tolerance(context, 1.5), CF_ERROR_INPUT, "tolerance 1.5 ");
        OK(cf_export(context, named_model("linear", 5, 0, 0.5), &request, &result));
        cf_result_destroy(result);
        FILE *file = fopen("model.json", "r");
        TRUE(file != NULL && fread(text, 1, sizeof text - 1, file) > 0 && fclose(file) == 0);
        TRUE(strstr(text, "\"a\": 0.5,") != NULL && strstr(text, " -a 0.5 ") != NULL);
        TRUE(!has_decimal_point());
    }
}

static int calls_in_host_locale[3], calls_in_c_locale;

static void count_call(int *calls) {
    ++*(has_decimal_point() ? &calls_in_c_locale : calls);
}

static void unit_rates(void *calls, int i, int j, double a, double *coag, double *frag) {
    (void)i, (void)j;
    count_call(calls);
    *coag = *frag = a;
}

static void count_progress(void *calls, const char *stage, double fraction) {
    (void)stage, (void)fraction;
    count_call(calls);
}

static bool never_cancel(void *calls) {
    count_call(calls);
    return false;
}

Test(host, callbacks_run_in_the_locale_of_the_host) {
    int *calls = calls_in_host_locale;
    set_host_locale(LOCALES[0]);
    cf_context_set_progress(context, count_progress, &calls[0]);
    cf_context_set_cancel(context, never_cancel, &calls[1]);
    (void)make_model((cf_model_spec){
        .particles = 4, .a = 1, .rate_function = unit_rates, .rate_data = &calls[2]});
    TRUE(calls[0] > 0 && calls[1] > 0 && calls[2] > 0 && calls_in_c_locale == 0);
}
