/* The statistics of the steady state under detailed balance, from the weights alone. */
#include "analysis/stationary/stationary.h"
#include "base/forecast.h"
#include "base/text.h"
#include "chain/count.h"
#include "chain/weights.h"
#include "equilibrium/counts.h"

static const double MOST_CONFIGURATIONS = 1e9; /* their probabilities alone take 8 GB */

/* Ten digits are promised, so a result that cannot have them says so. */
static double rounded_with_note(const analysis *job, wide value) {
    const double rounded = cf_wide_value(value);
    if (!wide_is_zero(value) && rounded < DBL_MIN) {
        cf_result_note(job->result, "Values under 1e-308 are past the range of a double: they show "
                                    "as 0, or with fewer digits.");
    }
    return rounded;
}

static double check_digits(const analysis *job, central_moment variance, const char *field) {
    if (variance.cancellation > job->context->tolerance * variance.value) {
        cf_result_note(job->result,
                       "A count is so nearly certain that its variance does not keep all its "
                       "digits; %s bounds the error.",
                       field);
    }
    return variance.cancellation + cf_model_rounding(job->model) * variance.value;
}

static cf_status fill_sizes(const analysis *job, const ensemble *states,
                            stationary_statistics *statistics) {
    const int cap = job->model->max_size;
    const size_t particles = (size_t)job->model->particles;
    statistics->mean_counts = NEW(job->memory, wide, cap + 1);
    TRY(job->memory->status);
    /* With this many clusters there is only one configuration. */
    const bool certain = cap == 1 || states->given == 1 || states->given >= (int)particles - 1 ||
                         (cap == 2 && states->given > 0);
    for (int size = 1; size <= cap; size++) {
        const central_moment variance = cf_ensemble_covariance(states, size, size);
        statistics->mean_counts[size] = cf_ensemble_mean(states, size);
        (void)rounded_with_note(job, statistics->mean_counts[size]);
        statistics->variance[size - 1] = variance.value;
        statistics->variance_error[size - 1] =
            certain ? 0 : check_digits(job, variance, "sizes.variance_error");
    }
    if (statistics->covariance == NULL) {
        return CF_OK;
    }
    const double cost = 100.0 * cap * cap; /* nanoseconds */
#pragma omp parallel for num_threads(cf_context_threads_for(job->context, cost)) schedule(dynamic)
    for (int i = 1; i <= cap; i++) {
        for (int j = 1; j <= i && !job->context->cancelled; j++) {
            statistics->covariance[(size_t)(i - 1) * particles + (size_t)j - 1] =
                statistics->covariance[(size_t)(j - 1) * particles + (size_t)i - 1] =
                    cf_ensemble_covariance(states, i, j).value;
        }
        (void)cf_forecast_progress(job->context, "covariances", pow((double)i / cap, 2));
    }
    return cf_context_poll(job->context);
}

/* The paper's C_(N,K) = Z_(N,K) / 2^K, once the weights are scaled so that w_1 = 2 a_1. */
static cf_status write_normalisers(const analysis *job, const wide *weights) {
    const int particles = job->model->particles;
    double *constants = cf_result_add_vector(job->result, "clusters.normaliser", (size_t)particles);
    double *logarithms =
        cf_result_add_vector(job->result, "clusters.log_normaliser", (size_t)particles);
    TRY(job->result->memory.status);
    cf_result_set_number(job->result, "clusters.first_weight", job->model->first_weight);
    wide gauge = cf_wide(1);
    for (int particle = 0; particle < particles; particle++) {
        gauge = cf_wide_scale(gauge, 2 * job->model->first_weight);
    }
    for (int clusters = 1; clusters <= particles; clusters++) {
        wide constant = cf_wide_multiply(gauge, weights[clusters]);
        constant.exponent -= clusters;
        const double rounded = cf_wide_value(constant);
        constants[clusters - 1] =
            wide_is_zero(constant) || isnormal(rounded) ? rounded : (double)NAN;
        logarithms[clusters - 1] = cf_wide_log(constant);
    }
    return CF_OK;
}

static cf_status fill_laws(const analysis *job, const equilibrium *theory, const ensemble *states,
                           stationary_statistics *statistics) {
    const cf_model *model = job->model;
    const wide total = series_get(&theory->normaliser, model->particles);
    SCRATCH(scratch, job->context);
    wide *weights = NULL;
    wide *splitting = NULL;
    wide *largest = NULL;
    TRY(cf_cluster_law(&scratch, model, &weights, &splitting));
    TRY(cf_largest_law(&scratch, model, states->given, &largest));
    for (int clusters = 1; clusters <= model->particles; clusters++) {
        const bool occurs = !wide_is_zero(weights[clusters]);
        statistics->distribution[clusters - 1] =
            states->given > 0 ? clusters == states->given
                              : rounded_with_note(job, cf_wide_divide(weights[clusters], total));
        /* Pi_(K-1) s_(K-1) = Pi_K f_K */
        statistics->separation_rate[clusters - 1] =
            occurs ? cf_wide_ratio(splitting[clusters], weights[clusters]) : (double)NAN;
        statistics->formation_rate[clusters - 1] =
            occurs ? cf_wide_ratio(splitting[clusters - 1], weights[clusters]) : (double)NAN;
    }
    for (int size = 1; size <= model->max_size; size++) {
        statistics->largest[size - 1] =
            fmin(rounded_with_note(job, cf_wide_divide(largest[size], states->total)), 1);
    }
    cf_statistics_from_law(model, statistics);
    return write_normalisers(job, weights);
}

static cf_status fill_moments(const analysis *job, const equilibrium *theory, int given,
                              stationary_statistics *statistics) {
    central_moment variance = {0, 0};
    statistics->cluster_mean = given;
    if (given == 0) {
        TRY(cf_cluster_moments(job->context, theory, &statistics->cluster_mean, &variance));
        statistics->cluster_variance_error = check_digits(job, variance, "clusters.variance_error");
    }
    statistics->cluster_variance = variance.value;
    return CF_OK;
}

typedef struct {
    const ensemble *states;
    weight_table powers;
    double *probabilities;
} listing;

static void weigh_configuration(void *data, uint64_t row, const chain_state *state,
                                event_list *list) {
    const listing *work = data;
    (void)list;
    if (work->states->given == 0 || work->states->given == cf_partition_clusters(&state->rest)) {
        work->probabilities[row] = cf_wide_ratio(
            cf_weights_product(&work->powers, CF_CHAIN_CONFIGURATION, state), work->states->total);
    }
}

static cf_status list_configurations(const analysis *job, const ensemble *states) {
    SCRATCH(scratch, job->context);
    cf_chain chain;
    listing work = {.states = states};
    TRY(cf_chain_build(&scratch, job->model, CF_CHAIN_CONFIGURATION, &chain));
    TRY(cf_weights_tabulate(&scratch, job->model, &work.powers));
    work.probabilities = cf_result_add_vector(job->result, "probabilities", chain.count);
    TRY(job->result->memory.status);
    return cf_chain_visit(job->context, &chain, "weighing states", weigh_configuration, &work);
}

static cf_status check_listing(const analysis *job) {
    double states = 0;
    TRY(cf_count_states(job->context, job->model, CF_CHAIN_CONFIGURATION, &states));
    if (states > MOST_CONFIGURATIONS) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "there are %s configurations, and a listing is limited to %s; leave out "
                    "--configurations",
                    cf_text_count(states).text, cf_text_count(MOST_CONFIGURATIONS).text);
    }
    return CF_OK;
}

cf_status cf_stationary_by_formula(const analysis *job, const cf_stationary_request *request,
                                   stationary_statistics *statistics) {
    equilibrium theory;
    ensemble states;
    if (request->configurations) {
        TRY(check_listing(job));
    }
    TRY(cf_equilibrium_create(job->memory, job->model, &theory));
    TRY(cf_ensemble_create(job->memory, &theory, request->given_clusters, &states));
    TRY(fill_sizes(job, &states, statistics));
    TRY(statistics->distribution != NULL ? fill_laws(job, &theory, &states, statistics)
                                         : fill_moments(job, &theory, states.given, statistics));
    return request->configurations ? list_configurations(job, &states) : CF_OK;
}
