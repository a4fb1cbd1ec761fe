/* What a call borrows from the process that hosts the library, and gives back: the locale, the
 * threads of BLAS, the handlers of signals and the stream of rand. */
#ifndef BASE_HOST_H
#define BASE_HOST_H

#include "coagfrag.h"

#include <locale.h>

/* A context's record of what it has borrowed. */
typedef struct {
    locale_t c_locale;
    locale_t host_locale; /* the calling thread's; 0 outside a public call */
    bool has_blas;
    int openmp_threads, openmp_dynamic; /* the calling thread's, before `has_blas` */
} host_loan;

#define AT_END_OF_BLOCK(function) __attribute__((cleanup(function), unused))

/* Starts a public call, which runs in the C locale. Wherever its block is left, the host gets back
 * all that the call has borrowed. */
#define PUBLIC_CALL(context)                                                                       \
    cf_context *const outermost_call AT_END_OF_BLOCK(cf_host_leave) = cf_host_enter(context)

/* Each sets this thread's locale until the end of the block: the first for text that is made on a
 * worker thread, and the second for a call to a function of the host's. */
#define C_LOCALE(context) USE_LOCALE((context)->loan.c_locale)
#define HOST_LOCALE(context) USE_LOCALE((context)->loan.host_locale)
#define USE_LOCALE(locale)                                                                         \
    const locale_t locale_before AT_END_OF_BLOCK(cf_host_restore_locale) = uselocale(locale)

/* For the macros above. A call within another on the same context gives NULL, and ends nothing. */
cf_context *cf_host_enter(cf_context *context);
void cf_host_leave(cf_context *const *outermost);
void cf_host_restore_locale(const locale_t *before);

/* Sets the threads of BLAS, until the public call ends. */
void cf_host_borrow_blas(cf_context *context, int threads);

/* Whether BLAS now starts teams of OpenMP threads. It waits for ever for a thread that it is
 * denied, so parallel regions must then stay enabled. */
bool cf_host_blas_needs_openmp(void);

/* These stand around anything that may run METIS, with no hook between them. Threads take turns. */
void cf_host_before_metis(void);
void cf_host_after_metis(void);

#endif
