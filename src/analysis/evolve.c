/* The master equation from a start. It is solved on the full chain, since K alone is not Markov. */
#include "analysis/backend.h"
#include "analysis/sizing.h"
#include "analysis/state_law.h"
#include "analysis/survival.h"

enum {
    MOST_ENTRIES = 50000000
};

/* The figures of a law: its chances by K - 1, and then its mean counts by size - 1. */
typedef struct {
    const double *values;
} census;

static void add_state(const void *data, const visited_state *at) {
    const census *work = data;
    const partition *parts = &at->state->rest;
    const double weight = work->values[at->place];
    compensated_add(&at->sums[cf_partition_clusters(parts) - 1], weight);
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        compensated_add(&at->sums[parts->total + run->size - 1], weight * run->count);
    }
}

static size_t census_size(const cf_model *model) {
    return (size_t)model->particles + (size_t)model->max_size;
}

static cf_status take_census(const void *data, const double *values, double *figures) {
    const state_space *space = data;
    const size_t count = census_size(space->chain.model);
    if (space->blocks != NULL) {
        return cf_block_census(&space->states, values, NULL, figures);
    }
    SCRATCH(scratch, space->memory->context);
    double_double *sums = NEW(&scratch, double_double, count);
    TRY(scratch.status);
    TRY(cf_space_sum(space, "counting clusters", add_state, &(census){values}, count, sums));
    for (size_t which = 0; which < count; which++) {
        figures[which] = to_double(sums[which]);
    }
    return CF_OK;
}

typedef struct {
    double *values, *errors;
} history;

typedef struct {
    history p2, mean_clusters, clusters, sizes;
} histories;

static void record(const history *into, size_t place, bounded figure) {
    into->values[place] = figure.value;
    into->errors[place] = figure.error;
}

static void record_point(const cf_model *model, const expm *flow, const expm_point *point,
                         size_t moment, const histories *into) {
    const size_t particles = (size_t)model->particles;
    const double all_pairs = (double)(particles * (particles - 1));
    bounded clusters = {0, 0};
    bounded together = {0, 0};
    for (size_t place = 0; place < particles; place++) {
        const bounded chance = point->figures[place];
        const bounded count =
            place < (size_t)model->max_size ? point->figures[particles + place] : (bounded){0, 0};
        const double pairs = (double)((place + 1) * place) / all_pairs;
        const size_t most = particles / (place + 1);
        record(&into->clusters, moment * particles + place, cf_expm_average(flow, chance, 1));
        record(&into->sizes, moment * particles + place,
               cf_expm_average(flow, count, (double)most));
        clusters = (bounded){clusters.value + count.value, clusters.error + count.error};
        together =
            (bounded){together.value + pairs * count.value, together.error + pairs * count.error};
    }
    record(&into->mean_clusters, moment, cf_expm_average(flow, clusters, (double)particles));
    record(&into->p2, moment,
           particles > 1 ? cf_expm_average(flow, together, 1) : (bounded){NAN, NAN});
}

/* The limit lets late times be answered at once. It must be worth its cost, which is a solve
 * without detailed balance, and with it a vector. */
static cf_status find_limit(const analysis *job, const state_space *space, const char *from,
                            expm_problem *problem) {
    const int particles = job->model->particles;
    const double steps = problem->latest * space->chain.rates.most * particles * particles;
    const double worth = !model_is_balanced(job->model) ? 0.5 : space->blocks != NULL ? 0.2 : 0;
    if (steps < worth * job->context->thresholds.most_steps) {
        return CF_OK;
    }
    SCRATCH(scratch, job->context);
    state_law law;
    double *steady = NULL;
    bool *possible = NULL;
    const cf_status status = cf_state_law_find(
        &(analysis){job->context, job->model, &scratch, job->result}, from, &space->chain, &law);
    if (status != CF_OK) {
        return status == CF_ERROR_ACCURACY || status == CF_ERROR_TOO_LARGE ? CF_OK : status;
    }
    TRY(cf_state_law_fill(job->memory, &law, space, false, &steady, &possible));
    problem->stationary = steady;
    problem->stationary_error = law.source->error;
    return CF_OK;
}

static cf_status follow(const analysis *job, expm *flow, number_span times, const size_t *order) {
    cf_result *result = job->result;
    const size_t particles = (size_t)job->model->particles;
    histories into;
    into.p2.values = cf_result_add_vector(result, "p2", times.count);
    into.p2.errors = cf_result_add_vector(result, "p2_error", times.count);
    into.mean_clusters.values = cf_result_add_vector(result, "mean_clusters", times.count);
    into.mean_clusters.errors = cf_result_add_vector(result, "mean_clusters_error", times.count);
    into.clusters.values = cf_result_add_matrix(result, "clusters", times.count, particles);
    into.clusters.errors = cf_result_add_matrix(result, "clusters_error", times.count, particles);
    into.sizes.values = cf_result_add_matrix(result, "sizes", times.count, particles);
    into.sizes.errors = cf_result_add_matrix(result, "sizes_error", times.count, particles);
    TRY(result->memory.status);
    for (const size_t *next = order; next < order + times.count; next++) {
        expm_point point;
        TRY(cf_analysis_explain(job, "the evolution", CF_SOLVER_AUTO,
                                cf_expm_at(flow, times.values[*next], &point)));
        record_point(job->model, flow, &point, *next, &into);
    }
    return CF_OK;
}

static cf_status find_evolution(const analysis *job, const void *given) {
    const cf_evolve_request *request = given;
    const cf_model *model = job->model;
    const number_span times = {request->at, request->at_count};
    const char *from = request->from != NULL ? request->from : "monomers";
    chain_state start = {.tagged = {0, 0}};
    expm_problem problem = {.rounding = cf_model_rounding(model), .least = 1};
    if (times.count == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "evolve needs times, as in --at 0.1,1,5 or --at 0:2:0.1");
    }
    if ((double)times.count * model->particles > MOST_ENTRIES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "N times the number of times may be at most %d; list fewer with --at",
                    MOST_ENTRIES);
    }
    cf_result_set_text(job->result, "from", from);
    TRY(cf_span_check_times(job, times));
    TRY(cf_partition_parse(job->context, from, model->particles, model->max_size, &start.rest));
    TRY(cf_analysis_tolerance(job, &problem.tolerance));
    cf_backend_consider(job, CF_SOLVER_AUTO, backend_needs_operator(job->context));
    TRY(cf_sizing_require(job->context, model,
                          (solve_plan){CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_EVOLUTION},
                          "`simulate` needs no states"));
    state_space *space = NULL;
    size_t *order = NULL;
    expm *flow = NULL;
    TRY(cf_space_open(job->memory, model, CF_CHAIN_CONFIGURATION, true, &space));
    TRY(cf_span_order(job->memory, times, &order));
    problem.earliest = times.values[order[0]];
    problem.latest = times.values[order[times.count - 1]];
    problem.observer = (expm_observer){census_size(model), take_census, space,
                                       space->blocks != NULL ? CENSUS_ROUNDING : 0};
    TRY(find_limit(job, space, from, &problem));
    double *law = NEW(job->memory, double, space->length);
    TRY(cf_space_generator(space, NULL, &problem.chain));
    cf_space_set(space, &start, 1, law);
    problem.start = law;
    TRY(cf_expm_create(job->memory, &problem, &flow));
    cf_result_set_integer(job->result, "states", space->chain.count);
    return follow(job, flow, times, order);
}

cf_status cf_evolve(cf_context *context, const cf_model *model, const cf_evolve_request *request,
                    cf_result **result) {
    cf_evolve_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, find_evolution,
                           result);
}
