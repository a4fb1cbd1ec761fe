/* Settings, failure messages and progress: what every layer needs from its caller. */
#ifndef BASE_CONTEXT_H
#define BASE_CONTEXT_H

#include "base/costs.h"
#include "base/host.h"
#include "base/simd.h"
#include "coagfrag.h"

#include <stdatomic.h>

/* Returns early on failure. Memory belongs to arenas, so there is nothing to undo on the way. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const cf_status status_of_call = (call);                                                   \
        if (status_of_call != CF_OK) {                                                             \
            return status_of_call;                                                                 \
        }                                                                                          \
    } while (0)

/* Records a printf-style message, and evaluates to the status. */
#define FAIL(context, status, ...) (cf_context_explain((context), __VA_ARGS__), (status))

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

enum {
    MESSAGE_LENGTH = 1024
};

/* For base/forecast.h. Times are those of omp_get_wtime. */
typedef struct {
    cf_notice_hook *hook;
    void *data;
    double started; /* of the public call */
    bool given;
    const char *stage; /* and when it was first seen, at what fraction */
    double stage_started, stage_fraction;
} job_forecast;

struct cf_context {
    double tolerance;
    int threads;
    int level;           /* the caller's depth in parallel regions of its own */
    double thread_share; /* nanoseconds of work that are worth a thread */
    simd_level simd;
    cost_table costs;
    method_thresholds thresholds;
    double max_memory;    /* the caller's limit, or infinity */
    double system_memory; /* what the system offered in this call; negative until asked */
    double held_memory;
    double memory_share;                     /* if positive, stands for what the system offers */
    const struct communicator *communicator; /* see markov/communicator.h */
    host_loan loan;
    cf_progress_hook *progress;
    void *progress_data;
    cf_cancel_hook *cancel;
    void *cancel_data;
    job_forecast forecast;
    atomic_bool cancelled;
    char message[MESSAGE_LENGTH];
};

/* The arguments may quote the previous message. */
void cf_context_explain(cf_context *context, const char *format, ...) PRINTF_LIKE(2, 3);

/* Hooks may run only on that thread. */
bool cf_context_is_calling_thread(const cf_context *context);

/* For parallel loops: the calling thread asks the hook, and the others see its answer. */
bool cf_context_interrupted(cf_context *context);

/* CF_CANCELLED once the caller wants to stop. */
cf_status cf_context_poll(cf_context *context);

/* Reports progress, and polls. Inside a parallel loop, only the calling thread reports. */
cf_status cf_context_progress(cf_context *context, const char *stage, double fraction);

/* The threads worth starting for about this many nanoseconds of work. */
int cf_context_threads_for(const cf_context *context, double work);

/* Copies a caller's size-prefixed struct, which may be NULL or from another release. */
cf_status cf_request_read(cf_context *context, const void *given, size_t size, void *request);

#endif
