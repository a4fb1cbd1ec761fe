/* One path of the process; and if it is in its steady state, the times that it shows. */
#include "analysis/simulate/simulation.h"
#include "analysis/stationary/stationary_source.h"

/* By default, for a path that may never meet its condition. */
static const uint64_t SEEKING_EVENTS = 10000000;

/* With no estimates, their fields are undefined. */
static void write_estimates(const simulation *run, bool steady) {
    cf_result *result = run->job->result;
    const double spells = floor(cf_simulation_total(run, TAGGED + CHANGES));
    for (int which = 0; which < FIGURE_COUNT; which++) {
        const ratio_figure *figure = cf_simulation_figure(which);
        const estimate found = cf_simulation_estimate(run, figure);
        const bool known = steady && isfinite(found.value) &&
                           (which < FIRST_TAGGED_FIGURE || spells >= LEAST_SAMPLES);
        cf_result_set_number(result, figure->name, known ? found.value : (double)NAN);
        cf_result_set_number(result, figure->error_name, known ? found.error : (double)NAN);
    }
    cf_result_set_integer(result, "tagged.spells", (uint64_t)spells);
    if (steady && spells < FEW_SPELLS) {
        cf_result_note(
            result, "The tagged pair had few spells, so its own figures and their errors are %s.",
            spells >= LEAST_SAMPLES ? "rough" : "left undefined");
    }
}

typedef struct {
    uint64_t events, warmup;
    bool has_spells;
    bool is_path; /* it was asked for as one, and so may stop for good */
    partition start;
    condition target;
} path_plan;

static cf_status plan_path(const analysis *job, const cf_simulate_request *request,
                           path_plan *plan) {
    const cf_model *model = job->model;
    const bool ends = request->until != NULL || request->time != 0;
    TRY(cf_chain_check(job->context, model, CF_CHAIN_TOGETHER));
    plan->has_spells = cf_spell_check(job->context, model) == CF_OK;
    plan->is_path = ends || request->no_warmup || !plan->has_spells;
    plan->events = request->events > 0 ? request->events
                   : request->time > 0 ? MOST_EVENTS
                   : ends              ? SEEKING_EVENTS
                                       : USUAL_EVENTS;
    plan->warmup = request->warmup > 0 || plan->is_path ? request->warmup
                                                        : simulation_warmup(model, plan->events);
    if (!(request->time >= 0 && request->time < MOST_TIME)) {
        return FAIL(job->context, CF_ERROR_INPUT, "--time is %g; give one above 0, and under %g",
                    request->time, MOST_TIME);
    }
    if (plan->events > MOST_EVENTS || plan->warmup > MOST_EVENTS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "a run is limited to %g events",
                    (double)MOST_EVENTS);
    }
    TRY(request->until != NULL
            ? cf_condition_parse(job->context, model, request->until, &plan->target)
            : CF_OK);
    return cf_partition_parse(job->context, request->from != NULL ? request->from : "monomers",
                              model->particles, model->max_size, &plan->start);
}

static cf_status warm_up(walker *path, const path_plan *plan) {
    double dropped[TOTALS] = {0};
    for (uint64_t piece = 0; piece < FINE_BATCHES; piece++) {
        TRY(cf_context_progress(path->context, "warming up", (double)piece / FINE_BATCHES));
        const path_end end = cf_walk(path, (plan->warmup + piece) / FINE_BATCHES, dropped);
        TRY(cf_walk_require_motion(path, plan->is_path ? PATH_GOES_ON : end));
    }
    path->time = 0;
    return CF_OK;
}

/* A run that ends at a time is cut into batches by the time, and any other by its events. */
static cf_status follow(simulation *run, const path_plan *plan, path_end *end) {
    const uint64_t stretch = 256;
    walker *path = run->path;
    uint64_t done = 0;
    *end = PATH_GOES_ON;
    for (uint64_t piece = 0; piece < FINE_BATCHES && *end == PATH_GOES_ON; piece++) {
        const bool by_time = isfinite(path->end_time) && plan->events == MOST_EVENTS;
        const uint64_t events = plan->events * (piece + 1) / FINE_BATCHES - done;
        TRY(cf_context_progress(path->context, "simulating", (double)piece / FINE_BATCHES));
        do {
            *end = cf_walk(path, by_time ? stretch : events, run->totals[piece]);
        } while (by_time && *end == PATH_GOES_ON &&
                 path->time < path->end_time * (double)(piece + 1) / FINE_BATCHES);
        done += events;
    }
    return cf_walk_require_motion(path, plan->is_path ? PATH_GOES_ON : *end);
}

static void write_end(const simulation *run, const path_plan *plan, path_end end) {
    static const char *const ENDS[] = {[PATH_GOES_ON] = "events",
                                       [PATH_STOPPED] = "stopped",
                                       [PATH_ARRIVED] = "until",
                                       [PATH_OUT_OF_TIME] = "time"};
    cf_result *result = run->job->result;
    const walker *path = run->path;
    cf_result_set_number(result, "time", end == PATH_OUT_OF_TIME ? path->end_time : path->time);
    if (!plan->is_path) {
        return;
    }
    cf_result_set_text(result, "end.reason", ENDS[end]);
    cf_result_set_integer(result, "end.clusters", (uint64_t)path->last.clusters);
    cf_result_set_integer(result, "end.largest", (uint64_t)path->last.largest);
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
    simulation *run = NEW(job->memory, simulation, 1);
    walker *path = NEW(job->memory, walker, 1);
    TRY(cf_rate_cache_create(job->memory, job->model, &rates));
    *run = (simulation){job, request->from, path, .has_tagged_figures = true};
    *path = (walker){job->context, .end_time = HUGE_VAL};
    TRY(cf_gillespie_create(job->memory, &rates, &path->process));
    cf_random_start(request->seed, 0, &path->process.random);
    cf_gillespie_start(&path->process, &plan.start);
    cf_gillespie_tag(&path->process, 1);
    TRY(warm_up(path, &plan));
    path->observer = request->observe != NULL ? request : NULL;
    path->target = request->until != NULL ? &plan.target : NULL;
    path->end_time = request->time > 0 ? request->time : HUGE_VAL;
    cf_walk_begin(path);
    TRY(follow(run, &plan, &end));
    /* A path that ends by chance, or is cut short of its batches, is no sample of a steady state.
     */
    const bool steady = plan.has_spells && request->until == NULL && end != PATH_STOPPED &&
                        run->totals[FINE_BATCHES - 1][EVENTS] > 0;
    cf_result_set_integer(job->result, "events", (uint64_t)cf_simulation_total(run, EVENTS));
    cf_result_set_integer(job->result, "warmup", plan.warmup);
    cf_result_set_integer(job->result, "seed", request->seed);
    write_estimates(run, steady);
    write_end(run, &plan, end);
    if (steady && plan.warmup == 0) {
        cf_result_note(job->result, "With no warm-up, the start biases every figure.");
    }
    path->observer = NULL;
    path->end_time = HUGE_VAL;
    return steady ? cf_simulation_judge(run) : CF_OK;
}

cf_status cf_simulate(cf_context *context, const cf_model *model,
                      const cf_simulate_request *request, cf_result **result) {
    cf_simulate_request own;
    const question asked = {simulate, &own, sizeof own};
    return cf_analysis_run(context, model, request, &asked, result);
}
