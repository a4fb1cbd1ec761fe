/* Times from a simulation, with standard errors by batch means.
 *
 * A mean spell is the time spent in spells over the number that end. That is counted for the tagged
 * pair, and also over all pairs at once, which has the same expectation and far less noise. */
#include "analysis/spell_source.h"
#include "chain/gillespie.h"

enum {
    /* Errors come from BATCHES stretches of the run; FINER times as many check that those are long.
     */
    BATCHES = 32,
    FINER = 8,
    FEW_SPELLS = 100
};

static const uint64_t DEFAULT_EVENTS = 1000000;
static const uint64_t MOST_EVENTS = 10000000000000;

typedef enum {
    TIME,
    CLUSTER_TIME,
    TOGETHER_TIME, /* these three for the average pair, and then for the tagged one */
    APART_TIME,
    CHANGES, /* half the spells that end, of either kind */
    TAGGED = CHANGES + 1 - TOGETHER_TIME,
    TOTALS = CHANGES + TAGGED + 1
} total;

typedef struct {
    const analysis *job;
    const cf_simulate_request *request;
    gillespie process;
    double time;
    double totals[BATCHES * FINER][TOTALS];
} simulation;

static void tell(const simulation *run, cf_event_kind kind, int i, int j) {
    const gillespie *process = &run->process;
    const cf_event seen = {
        run->time,        kind, i, j, process->clusters, {process->tagged[0], process->tagged[1]},
        process->together};
    run->request->observe(run->request->observer_data, &seen);
}

/* Without totals, the events are a warm-up. */
static cf_status run_events(simulation *run, uint64_t events, double *totals) {
    gillespie *process = &run->process;
    const double all_pairs = process->model->particles * (process->model->particles - 1.0);
    for (uint64_t done = 0; done < events; done++) {
        const gillespie before = *process;
        const gillespie_event step = cf_gillespie_step(process);
        if (isinf(step.wait)) {
            return FAIL(run->job->context, CF_ERROR_INPUT,
                        "the process stopped for good at %d clusters, so its spells have no end; "
                        "`passage` and `evolve` follow such a chain",
                        process->clusters);
        }
        TRY(done % 16384 == 0 ? cf_context_poll(run->job->context) : CF_OK);
        if (totals == NULL) {
            continue;
        }
        run->time += step.wait;
        totals[TIME] += step.wait;
        totals[CLUSTER_TIME] += step.wait * before.clusters;
        totals[TOGETHER_TIME] += step.wait * (before.pairs / all_pairs);
        totals[APART_TIME] += step.wait * ((all_pairs - before.pairs) / all_pairs);
        totals[CHANGES] += (double)step.i * step.j / all_pairs;
        totals[TAGGED + (before.together ? TOGETHER_TIME : APART_TIME)] += step.wait;
        totals[TAGGED + CHANGES] += before.together != process->together ? 0.5 : 0;
        if (run->request->observe != NULL) {
            tell(run, step.merge ? CF_EVENT_MERGE : CF_EVENT_SPLIT, step.i, step.j);
        }
    }
    return CF_OK;
}

static double sum_of(const simulation *run, int which, int first, int count) {
    double sum = 0;
    for (int batch = first; batch < first + count; batch++) {
        sum += run->totals[batch][which];
    }
    return sum;
}

/* The standard error of a ratio of totals, from how far each batch is from that ratio. */
static double standard_error(const simulation *run, int above, int below, int batches) {
    const int length = BATCHES * FINER / batches;
    const double divisor = sum_of(run, below, 0, BATCHES * FINER);
    const double ratio = sum_of(run, above, 0, BATCHES * FINER) / divisor;
    double square = 0;
    for (int first = 0; first < BATCHES * FINER; first += length) {
        square +=
            pow((sum_of(run, above, first, length) - ratio * sum_of(run, below, first, length)) /
                    divisor,
                2);
    }
    return sqrt(square * batches / (batches - 1));
}

static void write_ratio(const simulation *run, const char *name, const char *error_name, int above,
                        int below) {
    const double ratio =
        sum_of(run, above, 0, BATCHES * FINER) / sum_of(run, below, 0, BATCHES * FINER);
    const double error = standard_error(run, above, below, BATCHES);
    cf_result_set_number(run->job->result, name, isfinite(ratio) ? ratio : (double)NAN);
    cf_result_set_number(run->job->result, error_name, error);
    if (above < TOGETHER_TIME + TAGGED &&
        error > 1.6 * standard_error(run, above, below, BATCHES * FINER)) {
        cf_result_note(run->job->result, "The run is short for its correlations, so the standard "
                                         "errors may be too small. Use more --events.");
    }
}

static void write_estimates(const simulation *run, uint64_t events) {
    cf_result *result = run->job->result;
    const double spells = floor(sum_of(run, TAGGED + CHANGES, 0, BATCHES * FINER));
    write_ratio(run, "p2", "p2_stderr", TOGETHER_TIME, TIME);
    write_ratio(run, "separation.mean", "separation.stderr", TOGETHER_TIME, CHANGES);
    write_ratio(run, "recurrence.mean", "recurrence.stderr", APART_TIME, CHANGES);
    write_ratio(run, "clusters.mean", "clusters.stderr", CLUSTER_TIME, TIME);
    write_ratio(run, "tagged.p2", "tagged.p2_stderr", TAGGED + TOGETHER_TIME, TIME);
    write_ratio(run, "tagged.separation.mean", "tagged.separation.stderr", TAGGED + TOGETHER_TIME,
                TAGGED + CHANGES);
    write_ratio(run, "tagged.recurrence.mean", "tagged.recurrence.stderr", TAGGED + APART_TIME,
                TAGGED + CHANGES);
    cf_result_set_integer(result, "tagged.spells", (uint64_t)spells);
    cf_result_set_number(result, "time", run->time);
    if (spells < FEW_SPELLS) {
        cf_result_note(
            result,
            "The tagged pair had few spells, so its own figures and their errors are rough.");
    }
    if (events < 100 * (uint64_t)BATCHES * FINER) {
        cf_result_note(result, "The run is short for its correlations, so the standard errors may "
                               "be too small. Use more --events.");
    }
    if (run->job->model->balance.kind > BALANCE_MISMATCH) {
        cf_result_note(result, "Some events cannot be undone. If the chain has several closed "
                               "classes, these figures are of the one that the run entered.");
    }
}

static cf_status simulate(const analysis *job, const void *given) {
    const cf_simulate_request *request = given;
    const cf_model *model = job->model;
    const uint64_t events = request->events > 0 ? request->events : DEFAULT_EVENTS;
    const uint64_t warmup = request->warmup > 0
                                ? request->warmup
                                : (uint64_t)fmax((double)events / 10, 20.0 * model->particles);
    const uint64_t pieces = (uint64_t)BATCHES * FINER;
    partition start;
    TRY(cf_chain_check(job->context, model, CF_CHAIN_TOGETHER));
    TRY(cf_spell_check(job->context, model));
    TRY(cf_partition_parse(job->context, request->from != NULL ? request->from : "monomers",
                           model->particles, model->max_size, &start));
    if (request->seed >= UINT32_MAX) {
        return FAIL(job->context, CF_ERROR_INPUT, "--seed must be under %u", UINT32_MAX);
    }
    if (events > MOST_EVENTS || warmup > MOST_EVENTS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "a run is limited to %g events",
                    (double)MOST_EVENTS);
    }
    simulation *run = NEW(job->memory, simulation, 1);
    TRY(job->memory->status);
    *run = (simulation){job, request};
    TRY(cf_gillespie_create(job->memory, model, &start, request->seed, &run->process));
    for (uint64_t piece = 0; piece < pieces; piece++) {
        TRY(cf_context_progress(job->context, "warming up", (double)piece / (double)pieces));
        TRY(run_events(run, (warmup + piece) / pieces, NULL));
    }
    for (int which = 0; request->observe != NULL && which < run->process.class_count; which++) {
        tell(run, CF_EVENT_START, run->process.classes[which].size,
             run->process.classes[which].count);
    }
    for (uint64_t piece = 0; piece < pieces; piece++) {
        TRY(cf_context_progress(job->context, "simulating", (double)piece / (double)pieces));
        TRY(run_events(run, events * (piece + 1) / pieces - events * piece / pieces,
                       run->totals[piece]));
    }
    cf_result_set_integer(job->result, "events", events);
    cf_result_set_integer(job->result, "warmup", warmup);
    cf_result_set_integer(job->result, "seed", request->seed);
    write_estimates(run, events);
    return CF_OK;
}

cf_status cf_simulate(cf_context *context, const cf_model *model,
                      const cf_simulate_request *request, cf_result **result) {
    cf_simulate_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, simulate, result);
}
