/* The master equation from a start. It is solved on the full chain, since K alone is not Markov. */
#include "analysis/evolve/evolve.h"
#include "analysis/stationary/state_law.h"
#include "space/backend.h"
#include "space/sizing.h"

#include <strings.h>

/* The figures of a law: its chances by K - 1, its mean counts by size - 1, and its chances by the
 * largest size - 1. */
typedef struct {
    const double *values;
    int cap;
} census;

static void add_state(const void *data, const visited_state *at) {
    const census *work = data;
    const partition *parts = &at->state->rest;
    const double weight = work->values[at->place];
    compensated_add(&at->sums[cf_partition_clusters(parts) - 1], weight);
    compensated_add(&at->sums[parts->total + work->cap + parts->runs[0].size - 1], weight);
    for (const part_run *run = parts->runs; run < parts->runs + parts->distinct; run++) {
        compensated_add(&at->sums[parts->total + run->size - 1], weight * run->count);
    }
}

static cf_status take_census(const void *data, const double *values, double *figures) {
    const state_space *space = data;
    const size_t count = census_size(&space->chain.rates);
    if (space->blocks != NULL) {
        return cf_block_census(&space->states, values, NULL, figures);
    }
    SCRATCH(scratch, space->memory->context);
    double_double *sums = NEW(&scratch, double_double, count);
    TRY(scratch.status);
    TRY(cf_space_sum(space, "counting clusters", add_state,
                     &(census){values, space->chain.rates.max_size}, count, sums));
    for (size_t which = 0; which < count; which++) {
        figures[which] = to_double(sums[which]);
    }
    return CF_OK;
}

/* A stretch of time with one model. */
typedef struct {
    const evolution *work;
    analysis job; /* with its model, and memory of its own */
    double start, end;
    bool last;
    double inherited; /* the error of its start, summed over the states */
    state_space *space;
    expm *flow;
} stretch;

static void record(const stretch *now, history into, size_t place, bounded sums, double most) {
    const bounded figure = cf_expm_average(now->flow, sums, most);
    into.values[place] = figure.value;
    into.errors[place] = figure.error + now->inherited * most;
}

/* About the computed mean, whose error adds only its square. */
static void record_variance(const stretch *now, const bounded *law, size_t moment) {
    const evolution *work = now->work;
    const int particles = now->job.model->particles;
    const double mean = work->mean_clusters.values[moment];
    bounded square = {0, pow(work->mean_clusters.errors[moment], 2)};
    for (int place = 0; place < particles; place++) {
        square.value += law[place].value * pow(place + 1 - mean, 2);
        square.error += law[place].error * pow(place + 1 - mean, 2);
    }
    record(now, work->variance_clusters, moment, square, pow(fmax(mean - 1, particles - mean), 2));
}

static void record_point(const stretch *now, const expm_point *point, size_t moment) {
    const evolution *work = now->work;
    const size_t particles = (size_t)now->job.model->particles;
    const size_t cap = (size_t)now->job.model->max_size;
    const double all_pairs = (double)(particles * (particles - 1));
    const bounded none = {0, 0};
    bounded clusters = none;
    bounded together = none;
    for (size_t place = 0; place < particles; place++) {
        const bounded count = place < cap ? point->figures[particles + place] : none;
        const double pairs = (double)((place + 1) * place) / all_pairs;
        const size_t most = particles / (place + 1);
        const size_t entry = moment * particles + place;
        record(now, work->clusters, entry, point->figures[place], 1);
        record(now, work->sizes, entry, count, (double)most);
        record(now, work->largest, entry,
               place < cap ? point->figures[particles + cap + place] : none, 1);
        clusters = (bounded){clusters.value + count.value, clusters.error + count.error};
        together =
            (bounded){together.value + pairs * count.value, together.error + pairs * count.error};
    }
    record(now, work->mean_clusters, moment, clusters, (double)particles);
    record_variance(now, point->figures, moment);
    record(now, work->p2, moment, together, 1);
    if (particles == 1) {
        work->p2.values[moment] = work->p2.errors[moment] = NAN;
    }
    for (size_t rank = 0; rank < work->states; rank++) {
        record(now, work->probabilities, moment * work->states + rank,
               (bounded){point->law[rank], point->errors[rank]}, 1);
    }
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

typedef struct {
    const cf_chain *chain;
    const double *by_row;
    double *law;
} handover;

static void take_from_row(const void *data, const visited_state *at) {
    const handover *work = data;
    work->law[at->place] = work->by_row[cf_chain_row(work->chain, at->state)];
}

static cf_status start_in_equilibrium(stretch *now, double **law) {
    state_law steady;
    bool *possible = NULL;
    const cf_status status = cf_state_law_find(&now->job, NULL, &now->space->chain, &steady);
    if (status == CF_ERROR_INPUT) {
        return FAIL(now->job.context, status, "there is no one equilibrium to start from: %s",
                    now->job.context->message);
    }
    TRY(status);
    now->inherited = steady.source->error + cf_model_rounding(now->job.model);
    return cf_state_law_fill(now->job.memory, &steady, now->space, false, law, &possible);
}

/* From a configuration, from the equilibrium if that is NULL, or from the last stretch's law. */
static cf_status find_start(stretch *now, const chain_state *start, const double *by_row,
                            double **law) {
    if (by_row == NULL && start == NULL) {
        return start_in_equilibrium(now, law);
    }
    *law = NEW(now->job.memory, double, now->space->length);
    TRY(now->job.memory->status);
    if (by_row == NULL) {
        cf_space_set(now->space, start, 1, *law);
        return CF_OK;
    }
    return space_visit(now->space, "ordering states", take_from_row,
                       &(handover){&now->space->chain, by_row, *law});
}

/* `next` is the first time that it must give. */
static cf_status open_stretch(stretch *now, const chain_state *start, const double *by_row,
                              double next) {
    const analysis *job = &now->job;
    const cf_evolve_request *request = now->work->request;
    expm_problem problem = {.rounding = cf_model_rounding(job->model),
                            .least = 1,
                            .earliest = fmin(next, now->end) - now->start,
                            .latest = now->end - now->start,
                            .hands_on = !now->last};
    double *law = NULL;
    TRY(cf_analysis_tolerance(job, &problem.tolerance));
    problem.tolerance /= (double)request->change_count + 1;
    TRY(cf_space_open(job->memory, job->model, CF_CHAIN_CONFIGURATION, !request->configurations,
                      &now->space));
    problem.observer =
        (expm_observer){census_size(&now->space->chain.rates), take_census, now->space,
                        now->space->blocks != NULL ? CENSUS_ROUNDING : 0};
    /* The limit of a reducible chain depends on the start, which must then be a configuration. */
    const bool from_configuration = by_row == NULL && start != NULL;
    if (from_configuration || cf_model_is_plainly_irreducible(job->model)) {
        TRY(find_limit(job, now->space,
                       !from_configuration     ? NULL
                       : request->from != NULL ? request->from
                                               : "monomers",
                       &problem));
    }
    TRY(find_start(now, start, by_row, &law));
    TRY(cf_space_generator(now->space, NULL, &problem.chain));
    problem.start = law;
    cf_result_set_integer(job->result, "states", now->space->chain.count);
    return cf_expm_create(job->memory, &problem, &now->flow);
}

/* Leaves the law at its end by rows, since the next model's operator may have another order. */
static cf_status hand_on(stretch *now, double **by_row) {
    const analysis *whole = now->work->job;
    const size_t states = now->space->chain.count;
    const double *law = NULL;
    double error = 0;
    TRY(cf_analysis_explain(whole, "the evolution", CF_SOLVER_AUTO,
                            cf_expm_last_law(now->flow, &law, &error)));
    now->inherited += error;
    *by_row = *by_row != NULL ? memset(*by_row, 0, states * sizeof **by_row)
                              : NEW(whole->memory, double, states);
    TRY(whole->memory->status);
    return cf_space_by_row(now->space, law, *by_row);
}

static cf_status follow(const evolution *work, const chain_state *start) {
    const cf_evolve_request *request = work->request;
    const size_t *next = work->order;
    const size_t *end = work->order + work->times.count;
    const double latest = work->times.values[end[-1]];
    stretch now = {work, *work->job};
    double *by_row = NULL;
    for (size_t changed = 0; next < end; changed++) {
        SCRATCH(memory, now.job.context);
        now.job.memory = &memory;
        now.job.model = changed > 0 ? request->changes[changed - 1].model : now.job.model;
        now.start = now.end;
        now.last = changed == request->change_count || request->changes[changed].time >= latest;
        now.end = now.last ? latest : request->changes[changed].time;
        TRY(open_stretch(&now, start, by_row, work->times.values[*next]));
        for (; next < end && work->times.values[*next] <= now.end; next++) {
            expm_point point;
            TRY(cf_analysis_explain(
                &now.job, "the evolution", CF_SOLVER_AUTO,
                cf_expm_at(now.flow, work->times.values[*next] - now.start, &point)));
            record_point(&now, &point, *next);
        }
        TRY(now.last ? CF_OK : hand_on(&now, &by_row));
    }
    return CF_OK;
}

cf_status cf_evolve_exactly(evolution *work) {
    const analysis *job = work->job;
    const cf_model *model = job->model;
    const char *from = work->request->from != NULL ? work->request->from : "monomers";
    const bool from_equilibrium = strcasecmp(from, "equilibrium") == 0;
    chain_state start = {.tagged = {0, 0}};
    TRY(from_equilibrium ? CF_OK
                         : cf_partition_parse(job->context, from, model->particles, model->max_size,
                                              &start.rest));
    cf_backend_consider(job, CF_SOLVER_AUTO,
                        work->states > 0 ? "it lists the configurations"
                                         : backend_needs_operator(job->context));
    TRY(cf_sizing_require(job->context, model,
                          (solve_plan){CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_EVOLUTION},
                          NULL));
    TRY(cf_evolution_open(work, "error"));
    return follow(work, from_equilibrium ? NULL : &start);
}
