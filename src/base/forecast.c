#include "base/forecast.h"

#include "base/text.h"

#include <omp.h>
#include <stdio.h>

/* A stage is timed for this share of a long job, before it is extrapolated. */
static const double SAMPLE_SHARE = 0.1;

void cf_context_set_notice(cf_context *context, cf_notice_hook *hook, void *data) {
    context->forecast.hook = hook;
    context->forecast.data = data;
}

static void announce(cf_context *context, double seconds_left, const char *quicker) {
    job_forecast *forecast = &context->forecast;
    const double seconds = omp_get_wtime() - forecast->started + seconds_left;
    if (forecast->hook == NULL || forecast->given || !(seconds > context->thresholds.long_job)) {
        return;
    }
    const double unit = seconds < 100 ? 1 : seconds < 6000 ? 60 : 3600;
    const double place = pow(10, floor(log10(fmax(seconds / unit, 1))));
    char text[MESSAGE_LENGTH];
    (void)snprintf(text, sizeof text, "this will take roughly %s %s%s%s",
                   cf_text_count(ceil(seconds / unit / place) * place).text,
                   unit == 1    ? "seconds"
                   : unit == 60 ? "minutes"
                                : "hours",
                   quicker != NULL ? "; " : "", quicker != NULL ? quicker : "");
    forecast->given = true;
    HOST_LOCALE(context);
    forecast->hook(forecast->data, text);
}

void cf_forecast(cf_context *context, double core_seconds, const char *quicker) {
    announce(context, core_seconds / context->threads, quicker);
}

void cf_forecast_repeats(cf_context *context, double repeats) {
    announce(context, repeats * (omp_get_wtime() - context->forecast.started), NULL);
}

cf_status cf_forecast_progress(cf_context *context, const char *stage, double fraction) {
    job_forecast *forecast = &context->forecast;
    if (forecast->hook != NULL && !forecast->given && cf_context_is_calling_thread(context)) {
        const double now = omp_get_wtime();
        const double spent = now - forecast->stage_started;
        if (stage != forecast->stage || fraction <= forecast->stage_fraction) {
            forecast->stage = stage;
            forecast->stage_started = now;
            forecast->stage_fraction = fraction;
        } else if (spent > SAMPLE_SHARE * context->thresholds.long_job &&
                   fraction > forecast->stage_fraction) {
            announce(context, spent * (1 - fraction) / (fraction - forecast->stage_fraction), NULL);
        }
    }
    return cf_context_progress(context, stage, fraction);
}
