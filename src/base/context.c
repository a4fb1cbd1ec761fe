#include "base/context.h"

#include <math.h>
#include <omp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_THREADS = 1024 /* more is taken for a mistake */
};

const char *cf_version(void) {
    return COAGFRAG_VERSION;
}

cf_status cf_context_create(cf_context **context) {
    *context = calloc(1, sizeof **context);
    if (*context == NULL) {
        return CF_ERROR_MEMORY;
    }
    (*context)->loan.c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if ((*context)->loan.c_locale == (locale_t)0) {
        free(*context);
        *context = NULL;
        return CF_ERROR_MEMORY;
    }
    (*context)->tolerance = 1e-10;
    (*context)->thread_share = 2e5; /* well above the cost of waking a thread */
    (*context)->simd = cf_simd_best();
    (*context)->costs = cf_usual_costs;
    (*context)->thresholds = cf_usual_thresholds;
    cf_context_set_max_memory(*context, 0);
    return cf_context_set_threads(*context, 0);
}

void cf_context_destroy(cf_context *context) {
    if (context != NULL) {
        freelocale(context->loan.c_locale);
        free(context);
    }
}

const char *cf_context_message(const cf_context *context) {
    return context != NULL ? context->message : "out of memory";
}

cf_status cf_context_set_tolerance(cf_context *context, double tolerance) {
    if (!(tolerance > 0 && tolerance < 1)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the tolerance %g is not between 0 and 1; the default is 1e-10", tolerance);
    }
    context->tolerance = tolerance;
    return CF_OK;
}

cf_status cf_context_set_threads(cf_context *context, int threads) {
    if (threads < 0 || threads > MOST_THREADS) {
        return FAIL(context, CF_ERROR_INPUT, "%d threads: give 1 to %d, or 0 for every core",
                    threads, MOST_THREADS);
    }
    context->threads = threads > 0 ? threads : omp_get_max_threads();
    return CF_OK;
}

void cf_context_set_max_memory(cf_context *context, uint64_t bytes) {
    context->max_memory = bytes > 0 ? (double)bytes : HUGE_VAL;
    context->system_memory = -1;
}

void cf_context_set_progress(cf_context *context, cf_progress_hook *hook, void *data) {
    context->progress = hook;
    context->progress_data = data;
}

void cf_context_set_cancel(cf_context *context, cf_cancel_hook *hook, void *data) {
    context->cancel = hook;
    context->cancel_data = data;
}

void cf_context_explain(cf_context *context, const char *format, ...) {
    C_LOCALE(context); /* also for the short calls, such as the setters */
    char message[MESSAGE_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(context->message, message, strlen(message) + 1);
}

bool cf_context_is_calling_thread(const cf_context *context) {
    return omp_get_level() == context->level || omp_get_thread_num() == 0;
}

bool cf_context_interrupted(cf_context *context) {
    if (context->cancel != NULL && cf_context_is_calling_thread(context)) {
        HOST_LOCALE(context);
        if (context->cancel(context->cancel_data)) {
            context->cancelled = true;
        }
    }
    return context->cancelled;
}

cf_status cf_context_poll(cf_context *context) {
    return cf_context_interrupted(context) ? FAIL(context, CF_CANCELLED, "interrupted") : CF_OK;
}

cf_status cf_context_progress(cf_context *context, const char *stage, double fraction) {
    if (!cf_context_is_calling_thread(context)) {
        return context->cancelled ? CF_CANCELLED : CF_OK;
    }
    if (context->progress != NULL) {
        HOST_LOCALE(context);
        context->progress(context->progress_data, stage, fmin(fmax(fraction, 0), 1));
    }
    return cf_context_poll(context);
}

int cf_context_threads_for(const cf_context *context, double work) {
    return (int)fmax(1, fmin(context->threads, work / context->thread_share));
}

cf_status cf_request_read(cf_context *context, const void *given, size_t size, void *request) {
    const size_t absurd_size = 4096;
    memset(request, 0, size);
    if (given == NULL) {
        return CF_OK;
    }
    const size_t given_size = *(const size_t *)given;
    if (given_size < sizeof(size_t) || given_size > absurd_size) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the struct's size field is %zu; set it to the struct's sizeof", given_size);
    }
    for (size_t byte = size; byte < given_size; byte++) {
        if (((const char *)given)[byte] != 0) {
            return FAIL(context, CF_ERROR_INPUT, "the request uses a field newer than coagfrag %s",
                        cf_version());
        }
    }
    memcpy(request, given, given_size < size ? given_size : size);
    return CF_OK;
}
