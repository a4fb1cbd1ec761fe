/* The master equation from a start. It is solved on the full chain, since K alone is not Markov. */
#include "analysis/evolve/evolve.h"
#include "analysis/refusal.h"
#include "analysis/stationary/state_law.h"
#include "space/backend.h"

#include <strings.h>

static const solve_plan PLAN = {CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_EVOLUTION};

static cf_status take_census(const void *space, const double *values, double *sums) {
    return space_census(space, values, sums);
}

/* A period of time between two changes of the model. */
typedef struct {
    const evolution *work;
    analysis job; /* with its model, and memory of its own */
    double start, end;
    bool last;
    double inherited; /* the error of its start, summed over the states */
    state_space *space;
    expm *flow;
} period;

static void record(const period *now, history into, size_t place, bounded sums, double most) {
    const bounded figure = cf_expm_average(now->flow, sums, most);
    into.values[place] = figure.value;
    into.errors[place] = figure.error + now->inherited * most;
}

/* It is taken about the computed mean, so the error of that adds only its square. */
static void record_variance(const period *now, const bounded *law, size_t row) {
    const evolution *work = now->work;
    const int particles = now->job.model->particles;
    const double mean = work->mean_clusters.values[row];
    bounded square = {0, pow(work->mean_clusters.errors[row], 2)};
    for (int place = 0; place < particles; place++) {
        square.value += law[place].value * pow(place + 1 - mean, 2);
        square.error += law[place].error * pow(place + 1 - mean, 2);
    }
    record(now, work->variance_clusters, row, square, pow(fmax(mean - 1, particles - mean), 2));
}

static void record_largest(const period *now, const bounded *law, size_t row) {
    const int cap = now->job.model->max_size;
    bounded mean = {0, 0};
    for (int size = 1; size <= cap; size++) {
        mean.value += size * law[size - 1].value;
        mean.error += size * law[size - 1].error;
    }
    record(now, now->work->mean_largest, row, mean, cap);
}

/* The observables are those of space_census. */
static void record_point(const period *now, const expm_point *point, size_t row) {
    const evolution *work = now->work;
    const size_t particles = (size_t)now->job.model->particles;
    const size_t cap = (size_t)now->job.model->max_size;
    const double all_pairs = (double)(particles * (particles - 1));
    const bounded none = {0, 0};
    bounded clusters = none;
    bounded together = none;
    for (size_t place = 0; place < particles; place++) {
        const bounded count = place < cap ? point->observables[particles + place] : none;
        const double pairs = (double)((place + 1) * place) / all_pairs;
        const size_t most = particles / (place + 1);
        const size_t entry = row * particles + place;
        record(now, work->clusters, entry, point->observables[place], 1);
        record(now, work->sizes, entry, count, (double)most);
        record(now, work->largest, entry,
               place < cap ? point->observables[particles + cap + place] : none, 1);
        clusters = (bounded){clusters.value + count.value, clusters.error + count.error};
        together =
            (bounded){together.value + pairs * count.value, together.error + pairs * count.error};
    }
    record(now, work->mean_clusters, row, clusters, (double)particles);
    record_variance(now, point->observables, row);
    record_largest(now, point->observables + particles + cap, row);
    record(now, work->p2, row, together, 1);
    if (particles == 1) {
        work->p2.values[row] = work->p2.errors[row] = NAN;
    }
    for (size_t rank = 0; rank < work->states; rank++) {
        record(now, work->probabilities, row * work->states + rank,
               (bounded){point->law[rank], point->errors[rank]}, 1);
    }
}

/* The steady state lets late times be answered at once. It is found only if the steps to the latest
 * time may cost more. No exit rate is above N^2 times the largest rate of the kernel. */
static cf_status find_limit(const analysis *job, const state_space *space, const char *from,
                            expm_problem *problem) {
    const cost_table *costs = &job->context->costs;
    const double states = (double)space->chain.count;
    const double steps = problem->latest * space->chain.rates.most * pow(job->model->particles, 2);
    const method_cost limit =
        model_is_balanced(job->model) ? costs->formula_limit : costs->solved_limit;
    if (steps * cf_cost_seconds(costs->matrix_free_product, states, 0) <
        cf_cost_seconds(limit, states, 0)) {
        return CF_OK;
    }
    SCRATCH(scratch, job->context);
    state_law law;
    double *steady = NULL;
    bool *possible = NULL;
    const cf_status status = cf_state_law_find(
        &(analysis){job->context, job->model, &scratch, job->result}, from, &space->chain, &law);
    if (status != CF_OK) {
        return is_out_of_reach(status) ? CF_OK : status;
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
} reordering;

static void take_from_row(const void *data, const visited_state *at) {
    const reordering *work = data;
    work->law[at->place] = work->by_row[cf_chain_row(work->chain, at->state)];
}

static cf_status start_in_equilibrium(period *now, double **law) {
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

/* From a configuration, from the equilibrium if that is NULL, or from the last period's law. */
static cf_status find_start(period *now, const chain_state *start, const double *by_row,
                            double **law) {
    if (by_row == NULL && start == NULL) {
        return start_in_equilibrium(now, law);
    }
    *law = NEW(now->job.memory, double, now->space->length);
    TRY(now->job.memory->status);
    if (by_row == NULL) {
        cf_space_mark(now->space, start, *law);
        return CF_OK;
    }
    return space_visit(now->space, "ordering states", take_from_row,
                       &(reordering){&now->space->chain, by_row, *law});
}

/* `next` is the earliest time that is still to be answered. */
static cf_status open_period(period *now, const chain_state *start, const double *by_row,
                             double next) {
    const analysis *job = &now->job;
    const cf_evolve_request *request = now->work->request;
    expm_problem problem = {.rounding = cf_model_rounding(job->model),
                            .least = 1,
                            .earliest = fmin(next, now->end) - now->start,
                            .latest = now->end - now->start,
                            .needs_last_law = !now->last};
    double *law = NULL;
    TRY(cf_analysis_tolerance(job, &problem.tolerance));
    problem.tolerance /= (double)request->change_count + 1;
    generator_form form = FORM_STORED;
    TRY(request->configurations ? CF_OK : cf_sizing_form(job->context, job->model, PLAN, &form));
    TRY(cf_space_open(job->memory, job->model, PLAN.kind, form, &now->space));
    problem.observer = (expm_observer){census_size(&now->space->chain.rates), take_census,
                                       now->space, now->space->operations->census_rounding};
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
    TRY(space_generator(now->space, NULL, &problem.chain));
    problem.start = law;
    cf_result_set_integer(job->result, "states", now->space->chain.count);
    return cf_expm_create(job->memory, &problem, &now->flow);
}

/* Leaves the law at its end by rows, since the next model's operator may have another order. */
static cf_status pass_law_on(period *now, double **by_row) {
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
    period now = {work, *work->job};
    double *by_row = NULL;
    for (size_t changed = 0; next < end; changed++) {
        SCRATCH(memory, now.job.context);
        now.job.memory = &memory;
        now.job.model = changed > 0 ? request->changes[changed - 1].model : now.job.model;
        now.start = now.end;
        now.last = changed == request->change_count || request->changes[changed].time >= latest;
        now.end = now.last ? latest : request->changes[changed].time;
        TRY(open_period(&now, start, by_row, work->times.values[*next]));
        for (; next < end && work->times.values[*next] <= now.end; next++) {
            expm_point point;
            TRY(cf_analysis_explain(
                &now.job, "the evolution", CF_SOLVER_AUTO,
                cf_expm_at(now.flow, work->times.values[*next] - now.start, &point)));
            record_point(&now, &point, *next);
        }
        TRY(now.last ? CF_OK : pass_law_on(&now, &by_row));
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
    TRY(cf_require_plan(job, PLAN, NULL));
    TRY(cf_forecast_plan(job, PLAN, 0, REDUCED_IS_QUICKER));
    TRY(cf_evolution_open(work, "error"));
    return follow(work, from_equilibrium ? NULL : &start);
}
