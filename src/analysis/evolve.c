/* The master equation from a start. It is solved on the full chain, since K alone is not Markov. */
#include "analysis/chain_generator.h"
#include "analysis/sizing.h"
#include "analysis/state_law.h"
#include "analysis/survival.h"

enum {
    MOST_ENTRIES = 50000000
};

/* Sums over the states, of the law or of its errors. */
typedef struct {
    double_double *clusters, *sizes; /* by K - 1, and by size - 1 */
} census;

static void add_state(const partition *parts, double weight, const census *sums) {
    compensated_add(&sums->clusters[cf_partition_clusters(parts) - 1], weight);
    for (int run = 0; run < parts->distinct; run++) {
        compensated_add(&sums->sizes[parts->runs[run].size - 1], weight * parts->runs[run].count);
    }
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

static cf_status observe(const analysis *job, const cf_chain *chain, const expm *flow,
                         const expm_point *point, size_t moment, const histories *into) {
    const size_t particles = (size_t)job->model->particles;
    const double all_pairs = (double)(particles * (particles - 1));
    SCRATCH(scratch, job->context);
    double_double *sums = NEW(&scratch, double_double, 4 * particles);
    TRY(scratch.status);
    const census of_law = {sums, sums + particles};
    const census of_error = {sums + 2 * particles, sums + 3 * particles};
    for (chain_cursor at = {chain, 0, chain->rows, job->context}; cf_chain_next(&at);) {
        add_state(&at.state.rest, point->law[at.row], &of_law);
        add_state(&at.state.rest, point->error[at.row], &of_error);
    }
    TRY(cf_context_poll(job->context));
    bounded clusters = {0, 0};
    bounded together = {0, 0};
    for (size_t place = 0; place < particles; place++) {
        const bounded chance = {to_double(of_law.clusters[place]),
                                to_double(of_error.clusters[place])};
        const bounded count = {to_double(of_law.sizes[place]), to_double(of_error.sizes[place])};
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
    return CF_OK;
}

/* The limit lets late times be answered at once. Where it needs a solve, it must be worth one. */
static cf_status find_limit(const analysis *job, const cf_chain *chain, const char *from,
                            double latest, expm_problem *problem) {
    const double steps = latest * chain->rates.most * job->model->particles * job->model->particles;
    if (!model_is_balanced(job->model) && steps < job->context->thresholds.most_steps / 2) {
        return CF_OK;
    }
    state_law law;
    double *steady = NULL;
    bool *possible = NULL;
    const cf_status status = cf_state_law_find(job, from, chain, &law);
    if (status != CF_OK) {
        return status == CF_ERROR_ACCURACY || status == CF_ERROR_TOO_LARGE ? CF_OK : status;
    }
    TRY(cf_state_law_fill(job->memory, &law, false, &steady, &possible));
    problem->stationary = steady;
    problem->stationary_error = law.source->error;
    return CF_OK;
}

static cf_status follow(const analysis *job, const cf_chain *chain, expm *flow, number_span times,
                        const size_t *order) {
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
        cf_expm_keep(flow);
        TRY(observe(job, chain, flow, &point, *next, &into));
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
    TRY(cf_sizing_require(job->context, model,
                          (solve_plan){CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_ENTRIES},
                          "`simulate` needs no states"));
    cf_chain chain;
    size_t *order = NULL;
    expm *flow = NULL;
    TRY(cf_chain_build(job->memory, model, CF_CHAIN_CONFIGURATION, &chain));
    TRY(cf_span_order(job->memory, times, &order));
    TRY(find_limit(job, &chain, from, times.values[order[times.count - 1]], &problem));
    double *law = NEW(job->memory, double, chain.count);
    TRY(cf_chain_generator(job->memory, &chain, NULL, true, &problem.chain));
    law[cf_chain_row(&chain, &start)] = 1;
    problem.start = law;
    TRY(cf_expm_create(job->memory, &problem, &flow));
    cf_result_set_integer(job->result, "states", chain.count);
    return follow(job, &chain, flow, times, order);
}

cf_status cf_evolve(cf_context *context, const cf_model *model, const cf_evolve_request *request,
                    cf_result **result) {
    cf_evolve_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, find_evolution,
                           result);
}
