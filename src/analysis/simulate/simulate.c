/* Times from a simulation, with standard errors by batch means. */
#include "analysis/simulate/simulation.h"
#include "analysis/stationary_source.h"

static const uint64_t DEFAULT_EVENTS = 1000000;
static const uint64_t MOST_EVENTS = 10000000000000; /* doubles still count these exactly */

static void write_estimates(const simulation *run, uint64_t events) {
    cf_result *result = run->job->result;
    const double spells = floor(cf_simulation_total(run, TAGGED + CHANGES));
    bool correlated = events < FEW_EVENTS;
    for (int which = 0; which < FIGURE_COUNT; which++) {
        const ratio_figure *figure = cf_simulation_figure(which);
        const estimate found = cf_simulation_estimate(run, figure);
        cf_result_set_number(result, figure->name,
                             isfinite(found.value) ? found.value : (double)NAN);
        cf_result_set_number(result, figure->error_name, found.error);
        correlated |= which < FIRST_TAGGED_FIGURE && found.correlated;
    }
    cf_result_set_integer(result, "tagged.spells", (uint64_t)spells);
    cf_result_set_number(result, "time", run->time);
    if (correlated) {
        cf_result_note(result, "The run is short for its correlations, so the standard errors may "
                               "be too small. Use more --events.");
    }
    if (spells < FEW_SPELLS) {
        cf_result_note(
            result,
            "The tagged pair had few spells, so its own figures and their errors are rough.");
    }
}

static void note_closed_classes(const analysis *job) {
    static const char consequence[] =
        "If the chain has several closed classes, these figures are of the one that the run "
        "entered.";
    const balance_report *balance = &job->model->balance;
    if (balance->kind == BALANCE_ONE_WAY) {
        cf_result_note(job->result, "Some events cannot be undone. %s", consequence);
    } else if (balance->kind == BALANCE_INERT) {
        cf_result_note(job->result, "Clusters of size %d neither form by merging nor split. %s",
                       balance->i + balance->j, consequence);
    }
}

static cf_status simulate(const analysis *job, const void *given) {
    const cf_simulate_request *request = given;
    const cf_model *model = job->model;
    const uint64_t events = request->events > 0 ? request->events : DEFAULT_EVENTS;
    const uint64_t warmup = request->warmup > 0
                                ? request->warmup
                                : (uint64_t)fmax((double)events / 10, 20.0 * model->particles);
    const uint64_t pieces = FINE_BATCHES;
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
        TRY(cf_simulation_advance(run, (warmup + piece) / pieces, false, NULL));
    }
    cf_simulation_begin(run);
    for (uint64_t piece = 0; piece < pieces; piece++) {
        TRY(cf_context_progress(job->context, "simulating", (double)piece / (double)pieces));
        TRY(cf_simulation_advance(run, events * (piece + 1) / pieces - events * piece / pieces,
                                  true, run->totals[piece]));
    }
    cf_result_set_integer(job->result, "events", events);
    cf_result_set_integer(job->result, "warmup", warmup);
    cf_result_set_integer(job->result, "seed", request->seed);
    write_estimates(run, events);
    note_closed_classes(job);
    return cf_simulation_judge(run);
}

cf_status cf_simulate(cf_context *context, const cf_model *model,
                      const cf_simulate_request *request, cf_result **result) {
    cf_simulate_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, simulate, result);
}
