/* `simulate`: one sample path. If it is a long run in the steady state, its ratios are given too.
 */
#include "analysis/simulate/long_run.h"
#include "analysis/stationary/stationary_source.h"
#include "base/forecast.h"

#include <string.h>

/* The default for a path with a target, which it may never meet. */
static const uint64_t USUAL_EVENTS_TO_TARGET = 10000000;

typedef struct {
    uint64_t events, warmup;
    bool has_spells; /* pairs both join and part */
    bool transient;  /* the path is followed from its start, and may stop for good */
    partition start;
    condition target;
} path_plan;

static cf_status plan_path(const analysis *job, const cf_simulate_request *request,
                           path_plan *plan) {
    const cf_model *model = job->model;
    const bool ends = request->until != NULL || request->time != 0;
    TRY(cf_chain_check(job->context, model, CF_CHAIN_TOGETHER));
    plan->has_spells = cf_spell_check(job->context, model) == CF_OK;
    plan->transient = ends || request->no_warmup || !plan->has_spells;
    plan->events = request->events > 0 ? request->events
                   : request->time > 0 ? MOST_EVENTS
                   : ends              ? USUAL_EVENTS_TO_TARGET
                                       : USUAL_EVENTS;
    plan->warmup = request->warmup > 0 || plan->transient ? request->warmup
                                                          : usual_warmup(model, plan->events);
    if (!(request->time >= 0 && request->time < MOST_TIME)) {
        return FAIL(job->context, CF_ERROR_INPUT, "--time is %g; give one above 0, and under %g",
                    request->time, MOST_TIME);
    }
    TRY(cf_events_check(job->context, plan->events, plan->warmup));
    TRY(request->until != NULL
            ? cf_condition_parse(job->context, model, request->until, &plan->target)
            : CF_OK);
    return cf_partition_parse(job->context, request->from != NULL ? request->from : "monomers",
                              model->particles, model->max_size, &plan->start);
}

/* Fills the batches afresh. They have equal numbers of events; or about equal times,
 * if only a time ends the path. */
static cf_status fill_batches(long_run *run, sample_path *path, const path_plan *plan, bool warming,
                              path_end *end) {
    const uint64_t events_between_looks = 256;
    const uint64_t events = warming ? plan->warmup : plan->events;
    const bool by_time = isfinite(path->end_time) && events == MOST_EVENTS;
    memset(run->batches, 0, sizeof run->batches);
    *end = PATH_GOES_ON;
    for (uint64_t batch = 0; batch < SHORT_BATCHES && *end == PATH_GOES_ON; batch++) {
        const uint64_t own = events * (batch + 1) / SHORT_BATCHES - events * batch / SHORT_BATCHES;
        TRY(cf_forecast_progress(path->context, warming ? "warming up" : "simulating",
                                 (double)batch / SHORT_BATCHES));
        do {
            *end = cf_path_advance(path, by_time ? events_between_looks : own, run->batches[batch]);
        } while (by_time && *end == PATH_GOES_ON &&
                 path->time < path->end_time * (double)(batch + 1) / SHORT_BATCHES);
    }
    return cf_path_check(path, plan->transient ? PATH_GOES_ON : *end);
}

/* The ratios are undefined unless the path is a sample of the steady state. */
static void write_ratios(const long_run *run, bool steady) {
    cf_result *result = run->job->result;
    const double spells = floor(run->totals[TAGGED_SPELLS]);
    for (int which = RATIO_P2; which < RATIOS; which++) {
        const estimate found = run->ratios[which];
        const bool known =
            steady && isfinite(found.value) && (which < TAGGED_P2 || spells >= LEAST_SAMPLES);
        cf_result_set_number(result, cf_ratios[which].name, known ? found.value : (double)NAN);
        cf_result_set_number(result, cf_ratios[which].error_name,
                             known ? found.error : (double)NAN);
    }
    cf_result_set_integer(result, "tagged.spells", (uint64_t)spells);
    if (steady && spells < FEW_SPELLS) {
        cf_result_note(
            result, "The tagged pair had few spells, so its own figures and their errors are %s.",
            spells >= LEAST_SAMPLES ? "rough" : "left undefined");
    }
}

static void write_end(cf_result *result, const sample_path *path, path_end end) {
    static const char *const REASONS[] = {[PATH_GOES_ON] = "events",
                                          [PATH_STOPPED] = "stopped",
                                          [PATH_ARRIVED] = "until",
                                          [PATH_OUT_OF_TIME] = "time"};
    cf_result_set_text(result, "end.reason", REASONS[end]);
    cf_result_set_integer(result, "end.clusters", (uint64_t)path->clusters);
    cf_result_set_integer(result, "end.largest", (uint64_t)path->largest);
    if (path->target != NULL && end != PATH_ARRIVED) {
        cf_result_note(result, "The path ended before it met the condition of --until%s.",
                       end == PATH_GOES_ON ? "; --events allows it more" : "");
    }
}

static cf_status simulate(const analysis *job, const void *given) {
    const cf_simulate_request *request = given;
    path_plan plan;
    rate_cache rates;
    path_end end = PATH_GOES_ON;
    TRY(plan_path(job, request, &plan));
    long_run *run = NEW(job->memory, long_run, 1);
    sample_path path = {job->context, .end_time = HUGE_VAL};
    TRY(cf_rate_cache_create(job->memory, job->model, &rates));
    TRY(cf_gillespie_create(job->memory, &rates, &path.process));
    run->job = job;
    cf_random_start(request->seed, 0, &path.process.random);
    cf_gillespie_start(&path.process, &plan.start);
    cf_gillespie_tag(&path.process, 1);
    TRY(fill_batches(run, &path, &plan, true, &end));
    path.time = 0;
    path.observer = request->observe != NULL ? request : NULL;
    path.target = request->until != NULL ? &plan.target : NULL;
    path.end_time = request->time > 0 ? request->time : HUGE_VAL;
    cf_path_report_start(&path);
    TRY(fill_batches(run, &path, &plan, false, &end));
    cf_batch_means(run);
    /* A path that ends at a random time, or before its last batch, is a biased sample. */
    const bool steady = plan.has_spells && request->until == NULL && end != PATH_STOPPED &&
                        run->batches[SHORT_BATCHES - 1][EVENTS] > 0;
    cf_result_set_integer(job->result, "events", (uint64_t)run->totals[EVENTS]);
    cf_result_set_integer(job->result, "warmup", plan.warmup);
    cf_result_set_integer(job->result, "seed", request->seed);
    write_ratios(run, steady);
    cf_result_set_number(job->result, "time", end == PATH_OUT_OF_TIME ? path.end_time : path.time);
    if (plan.transient) {
        write_end(job->result, &path, end);
    }
    return steady ? cf_long_run_diagnose(run, &path, request->from, plan.warmup > 0, true) : CF_OK;
}

cf_status cf_simulate(cf_context *context, const cf_model *model,
                      const cf_simulate_request *request, cf_result **result) {
    cf_simulate_request own;
    const question asked = {simulate, &own, sizeof own};
    return cf_analysis_run(context, model, request, &asked, result);
}
