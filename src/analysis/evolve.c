/* The master equation from a start. It is solved on the full chain, since K alone is not Markov. */
#include "analysis/chain_form.h"
#include "analysis/curve.h"
#include "analysis/sizing.h"
#include "analysis/state_law.h"

enum {
    MOST_ENTRIES = 50000000
};

typedef struct {
    const double *law;
    twofold *clusters, *sizes;
} observation;

static void observe_state(void *data, uint64_t row, const chain_state *state, event_list *list) {
    const observation *seen = data;
    (void)list;
    twofold_accumulate(&seen->clusters[cf_partition_clusters(&state->rest) - 1], seen->law[row]);
    for (int run = 0; run < state->rest.distinct; run++) {
        twofold_accumulate(&seen->sizes[state->rest.runs[run].size - 1],
                           seen->law[row] * state->rest.runs[run].count);
    }
}

typedef struct {
    double *p2, *p2_error, *mean_clusters, *clusters, *sizes;
} histories;

static cf_status observe(const analysis *job, const cf_chain *chain, const double *law,
                         size_t moment, const histories *into) {
    const size_t particles = (size_t)job->model->particles;
    SCRATCH(scratch, job->context);
    observation seen = {law, NEW(&scratch, twofold, particles), NEW(&scratch, twofold, particles)};
    TRY(scratch.status);
    TRY(cf_chain_visit(job->context, chain, "averaging", false, observe_state, &seen));
    double pairs = 0;
    for (size_t place = 0; place < particles; place++) {
        const double count = into->sizes[moment * particles + place] =
            twofold_value(seen.sizes[place]);
        into->clusters[moment * particles + place] = fmin(twofold_value(seen.clusters[place]), 1);
        into->mean_clusters[moment] += count;
        pairs += count * (double)((place + 1) * place);
    }
    into->p2[moment] =
        particles > 1 ? fmin(pairs / (double)(particles * (particles - 1)), 1) : (double)NAN;
    return CF_OK;
}

/* The limit lets late times be answered at once. Where it needs a solve, it must be worth one. */
static cf_status find_limit(const analysis *job, const cf_chain *chain, const char *from,
                            double latest, transient_problem *problem) {
    const double steps = latest * chain->rates.most * job->model->particles * job->model->particles;
    if (!model_is_balanced(job->model) && steps < 1e4) {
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
    problem->steady = steady;
    problem->known_error = law.source->error;
    return CF_OK;
}

static cf_status follow(const analysis *job, const cf_chain *chain, transient *flow,
                        number_span times, const size_t *order) {
    cf_result *result = job->result;
    const size_t particles = (size_t)job->model->particles;
    const histories into = {cf_result_add_vector(result, "p2", times.count),
                            cf_result_add_vector(result, "p2_error", times.count),
                            cf_result_add_vector(result, "mean_clusters", times.count),
                            cf_result_add_matrix(result, "clusters", times.count, particles),
                            cf_result_add_matrix(result, "sizes", times.count, particles)};
    TRY(result->memory.status);
    for (const size_t *next = order; next < order + times.count; next++) {
        transient_point point;
        TRY(cf_analysis_explain(job, "the evolution", CF_SOLVER_AUTO,
                                cf_transient_at(flow, times.values[*next], &point)));
        cf_transient_keep(flow);
        TRY(observe(job, chain, point.law, *next, &into));
        into.p2_error[*next] = point.error + cf_model_rounding(job->model);
    }
    return CF_OK;
}

static cf_status find_evolution(const analysis *job, const void *given) {
    const cf_evolve_request *request = given;
    const cf_model *model = job->model;
    const number_span times = {request->at, request->at_count};
    const char *from = request->from != NULL ? request->from : "monomers";
    chain_state start = {.tagged = {0, 0}};
    transient_problem problem = {0};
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
    TRY(cf_curve_check(job, times));
    TRY(cf_partition_parse(job->context, from, model->particles, model->max_size, &start.rest));
    TRY(cf_analysis_tolerance(job, &problem.tolerance));
    TRY(cf_sizing_require(job->context, model,
                          (solve_plan){CF_CHAIN_CONFIGURATION, CF_SOLVER_ITERATIVE, WANT_ENTRIES},
                          "`simulate` needs no states"));
    cf_chain chain;
    size_t *order = NULL;
    transient *flow = NULL;
    TRY(cf_chain_build(job->memory, model, CF_CHAIN_CONFIGURATION, &chain));
    TRY(cf_curve_order(job->memory, times, &order));
    TRY(find_limit(job, &chain, from, times.values[order[times.count - 1]], &problem));
    double *law = NEW(job->memory, double, chain.count);
    TRY(cf_form_create(job->memory, &chain, NULL, true, &problem.chain));
    law[cf_chain_row(&chain, &start)] = 1;
    TRY(cf_transient_create(job->memory, &problem, law, &flow));
    cf_result_set_integer(job->result, "states", chain.count);
    return follow(job, &chain, flow, times, order);
}

cf_status cf_evolve(cf_context *context, const cf_model *model, const cf_evolve_request *request,
                    cf_result **result) {
    cf_evolve_request current;
    return cf_analysis_run(context, model, request, &current, sizeof current, find_evolution,
                           result);
}
