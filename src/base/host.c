#include "base/host.h"

#include "base/context.h"
#include "base/minmax.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

/* OpenBLAS has one count of threads for the whole process. The first call to borrow it notes it,
 * and the last to end puts it back. */
static struct {
    pthread_mutex_t lock;
    int borrowers;
    int host_threads;
} blas = {PTHREAD_MUTEX_INITIALIZER};

/* Setting the count wakes threads that were ended, so it is set only to change it. */
static void set_blas_threads(int threads) {
    if (openblas_get_num_threads() != threads) {
        openblas_set_num_threads(threads);
    }
}

/* The most threads that a parallel region here is sure to get, with dynamic teams off. */
static int assured_team(void) {
    const bool enabled = !omp_in_parallel() && omp_get_max_active_levels() > 0;
    return enabled ? omp_get_thread_limit() : 1;
}

void cf_host_borrow_blas(cf_context *context, int threads) {
    host_loan *loan = &context->loan;
    (void)pthread_mutex_lock(&blas.lock);
    if (!loan->has_blas) {
        loan->has_blas = true;
        loan->openmp_threads = omp_get_max_threads();
        loan->openmp_dynamic = omp_get_dynamic();
        if (blas.borrowers++ == 0) {
            blas.host_threads = openblas_get_num_threads();
        }
    }
    if (openblas_get_parallel() == OPENBLAS_OPENMP) {
        /* This build follows the OpenMP settings of the thread that calls it. */
        omp_set_dynamic(false);
        omp_set_num_threads(smaller(threads, assured_team()));
    } else {
        set_blas_threads(threads);
    }
    (void)pthread_mutex_unlock(&blas.lock);
}

static void return_blas(host_loan *loan) {
    (void)pthread_mutex_lock(&blas.lock);
    if (--blas.borrowers == 0) {
        set_blas_threads(blas.host_threads);
    }
    (void)pthread_mutex_unlock(&blas.lock);
    /* These come last, since the OpenMP build sets OpenMP's count along with its own. */
    omp_set_num_threads(loan->openmp_threads);
    omp_set_dynamic(loan->openmp_dynamic);
    loan->has_blas = false;
}

bool cf_host_blas_needs_openmp(void) {
    return openblas_get_parallel() == OPENBLAS_OPENMP && omp_get_max_threads() > 1;
}

cf_context *cf_host_enter(cf_context *context) {
    context->message[0] = '\0';
    context->system_memory = -1;
    context->cancelled = false;
    context->level = omp_get_level();
    if (context->loan.host_locale != (locale_t)0) {
        return NULL;
    }
    context->loan.host_locale = uselocale(context->loan.c_locale);
    context->forecast =
        (job_forecast){context->forecast.hook, context->forecast.data, omp_get_wtime()};
    return context;
}

void cf_host_leave(cf_context *const *outermost) {
    if (*outermost == NULL) {
        return;
    }
    host_loan *loan = &(*outermost)->loan;
    if (loan->has_blas) {
        return_blas(loan);
    }
    (void)uselocale(loan->host_locale);
    loan->host_locale = (locale_t)0;
}

void cf_host_restore_locale(const locale_t *before) {
    (void)uselocale(*before);
}

enum {
    RANDOM_WORDS = 32 /* as in glibc's own state, so that METIS draws its usual numbers */
};

/* METIS seeds and draws from rand, which in glibc is random. It also traps two signals for its own
 * errors, and puts their handlers back without their flags and masks. */
static struct {
    pthread_mutex_t turn;
    struct sigaction on_abort, on_terminate;
    sigset_t blocked;
    char *host_random;
    int32_t random[RANDOM_WORDS];
} metis = {PTHREAD_MUTEX_INITIALIZER};

void cf_host_before_metis(void) {
    /* METIS would take the host's SIGTERM for an error of its own, and swallow it. */
    sigset_t terminate;
    (void)sigemptyset(&terminate);
    (void)sigaddset(&terminate, SIGTERM);
    (void)pthread_mutex_lock(&metis.turn);
    (void)pthread_sigmask(SIG_BLOCK, &terminate, &metis.blocked);
    (void)sigaction(SIGABRT, NULL, &metis.on_abort);
    (void)sigaction(SIGTERM, NULL, &metis.on_terminate);
    metis.host_random = initstate(1, (char *)metis.random, sizeof metis.random);
}

void cf_host_after_metis(void) {
    const sigset_t blocked = metis.blocked;
    (void)setstate(metis.host_random);
    (void)sigaction(SIGABRT, &metis.on_abort, NULL);
    (void)sigaction(SIGTERM, &metis.on_terminate, NULL);
    (void)pthread_mutex_unlock(&metis.turn);
    (void)pthread_sigmask(SIG_SETMASK, &blocked, NULL); /* last: a handler may run, and jump away */
}
