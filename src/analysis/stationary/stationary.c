/* The steady state: checks the request, chooses the method, and writes what both methods share. */
#include "analysis/stationary/stationary.h"

#include "analysis/reduced/reduced.h"
#include "analysis/simulate/sampling.h"
#include "equilibrium/equilibrium.h"
#include "space/backend.h"

enum {
    MOST_MOMENTS = 50,
    MOST_COVARIANCE_PARTICLES = 5000,
    /* The laws of K and of the largest cluster: unasked, when asked, and when asked given K. */
    QUICK_LAW_PARTICLES = 5000,
    MOST_LAW_PARTICLES = 50000,
    MOST_GIVEN_LAW_PARTICLES = 10000
};

static cf_status check_range(cf_context *context, const char *option, int value, int least,
                             int most) {
    if (value != 0 && (value < least || value > most)) {
        return FAIL(context, CF_ERROR_INPUT, "%s is %d; here it must be between %d and %d", option,
                    value, least, most);
    }
    return CF_OK;
}

static cf_status check_request(const analysis *job, const cf_stationary_request *request) {
    const cf_model *model = job->model;
    const int particles = model->particles;
    if (request->method != CF_METHOD_AUTO && request->method != CF_METHOD_FORMULA &&
        request->method != CF_METHOD_MATRIX && request->method != CF_METHOD_SIMULATE &&
        request->method != CF_METHOD_REDUCED) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "stationary has no method '%s'; use auto, formula, matrix, reduced or simulate",
                    cf_method_name(request->method));
    }
    const bool simulated = request->method == CF_METHOD_SIMULATE;
    TRY(simulated ? CF_OK : cf_model_require_table(job->context, model));
    if (request->method == CF_METHOD_FORMULA) {
        TRY(cf_balance_require(job->context, model, "--method formula",
                               "use --method auto or matrix"));
    }
    TRY(request->asymptotic && !simulated ? cf_asymptotic_check(job, request) : CF_OK);
    TRY(simulated ? CF_OK : cf_analysis_check_solver(job, request->solver));
    TRY(check_range(job->context, "--given-clusters", request->given_clusters,
                    (particles + model->max_size - 1) / model->max_size, particles));
    TRY(check_range(job->context, "--together", request->together, 1, particles));
    TRY(check_range(job->context, "--moments", request->moments, 1, MOST_MOMENTS));
    if (request->covariance && particles > MOST_COVARIANCE_PARTICLES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--covariance is limited to N = %d, since it has N^2 entries; the variances "
                    "come without it",
                    MOST_COVARIANCE_PARTICLES);
    }
    const int most_law =
        request->given_clusters > 0 ? MOST_GIVEN_LAW_PARTICLES : MOST_LAW_PARTICLES;
    if (!simulated && (request->distributions || request->moments > 0) && particles > most_law) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--distributions and --moments are limited to N = %d here; the means and "
                    "variances come without them, and --method simulate takes any N",
                    most_law);
    }
    return cf_analysis_check_start(job, request->from);
}

/* The mean square has the law's relative error. The mean distance is at most its root, so the
 * square of the shift adds at most twice as much. */
double cf_statistics_variance_error(const cf_model *model, const stationary_statistics *statistics,
                                    double mean_square) {
    return 3 * (statistics->error + cf_model_rounding(model)) * mean_square;
}

void cf_statistics_from_law(const cf_model *model, stationary_statistics *statistics) {
    const int particles = model->particles;
    const double *law = statistics->distribution;
    int mode = 0;
    for (int place = 0; place < particles; place++) {
        mode = law[place] > law[mode] ? place : mode;
    }
    double_double shift = {0, 0};
    double_double square = {0, 0};
    for (int place = 0; place < particles; place++) {
        compensated_add(&shift, law[place] * (place - mode));
        compensated_add(&square, law[place] * (place - mode) * (place - mode));
    }
    statistics->cluster_mean = mode + 1 + to_double(shift);
    statistics->cluster_variance = to_double(square) - pow(to_double(shift), 2);
    statistics->cluster_variance_error =
        cf_statistics_variance_error(model, statistics, to_double(square));
}

static double moment(const double *law, int particles, int order) {
    double_double sum = {0, 0};
    for (int value = 1; value <= particles; value++) {
        compensated_add(&sum, law[value - 1] * pow(value, order));
    }
    return to_double(sum);
}

static cf_status add_arrays(const analysis *job, const cf_stationary_request *request,
                            bool by_formula, stationary_statistics *statistics) {
    cf_result *result = job->result;
    const size_t particles = (size_t)job->model->particles;
    if (!by_formula || particles <= QUICK_LAW_PARTICLES || request->distributions ||
        request->moments > 0) {
        statistics->distribution = cf_result_add_vector(result, "clusters.distribution", particles);
        statistics->separation_rate =
            cf_result_add_vector(result, "clusters.separation_rate", particles);
        statistics->formation_rate =
            cf_result_add_vector(result, "clusters.formation_rate", particles);
        statistics->largest = cf_result_add_vector(result, "largest.distribution", particles);
    } else {
        cf_result_note(
            result,
            "Above N = %d, the laws of K and of the largest cluster wait for --distributions.",
            QUICK_LAW_PARTICLES);
    }
    statistics->variance = cf_result_add_vector(result, "sizes.variance", particles);
    statistics->variance_error = cf_result_add_vector(result, "sizes.variance_error", particles);
    if (request->covariance) {
        statistics->covariance =
            cf_result_add_matrix(result, "sizes.covariance", particles, particles);
    }
    return result->memory.status;
}

static double chance_together(const cf_model *model, const stationary_statistics *statistics,
                              int chosen) {
    return chosen > model->particles
               ? (double)NAN
               : fmin(cf_wide_value(cf_chance_together(model, statistics->mean_counts, chosen)), 1);
}

static cf_status write_statistics(const analysis *job, const cf_stationary_request *request,
                                  const stationary_statistics *statistics) {
    const cf_model *model = job->model;
    cf_result *result = job->result;
    const double error = statistics->error + cf_model_rounding(model);
    const double p2 = chance_together(model, statistics, 2);
    cf_result_set_number(result, "relative_error", error);
    cf_result_set_bounded(result, "p2", p2, error * p2);
    if (request->together > 0) {
        cf_result_set_number(result, "together",
                             chance_together(model, statistics, request->together));
    }
    if (request->given_clusters > 0) {
        cf_result_set_integer(result, "given_clusters", (uint64_t)request->given_clusters);
    }
    cf_result_set_number(result, "clusters.mean", statistics->cluster_mean);
    cf_result_set_bounded(result, "clusters.variance", statistics->cluster_variance,
                          statistics->cluster_variance_error);
    if (statistics->largest != NULL) {
        cf_result_set_number(result, "largest.mean",
                             moment(statistics->largest, model->particles, 1));
    }
    double *means = cf_result_add_vector(result, "sizes.mean", (size_t)model->particles);
    double *moments = request->moments > 0 ? cf_result_add_vector(result, "clusters.moments",
                                                                  (size_t)request->moments)
                                           : NULL;
    TRY(result->memory.status);
    for (int size = 1; size <= model->max_size; size++) {
        means[size - 1] = cf_wide_value(statistics->mean_counts[size]);
    }
    for (int order = 1; moments != NULL && order <= request->moments; order++) {
        moments[order - 1] = moment(statistics->distribution, model->particles, order);
    }
    return CF_OK;
}

static cf_status solve_steady_state(const analysis *job, const cf_stationary_request *request) {
    stationary_statistics statistics = {0};
    const bool balanced = model_is_balanced(job->model);
    const bool by_formula =
        request->method == CF_METHOD_FORMULA ||
        (request->method == CF_METHOD_AUTO && request->solver == CF_SOLVER_AUTO && balanced);
    double tolerance = 0;
    TRY(cf_analysis_tolerance(job, &tolerance));
    cf_result_set_text(job->result, "method",
                       cf_method_name(by_formula ? CF_METHOD_FORMULA : CF_METHOD_MATRIX));
    cf_result_set_flag(job->result, "estimated", false);
    cf_result_set_flag(job->result, "reversible", balanced);
    if (!by_formula) {
        cf_backend_consider(job, request->solver, NULL);
    }
    TRY(add_arrays(job, request, by_formula, &statistics));
    TRY((by_formula ? cf_stationary_by_formula : cf_stationary_by_matrix)(job, request,
                                                                          &statistics));
    TRY(write_statistics(job, request, &statistics));
    return request->asymptotic ? cf_asymptotic_compare(job, &statistics) : CF_OK;
}

static cf_status find_steady_state(const analysis *job, const void *given) {
    const cf_stationary_request *request = given;
    TRY(check_request(job, request));
    cf_analysis_note_unused_options(job, request->method, request->solver, request->from);
    if (request->method == CF_METHOD_REDUCED) {
        return cf_stationary_by_reduction(job, request);
    }
    return request->method == CF_METHOD_SIMULATE
               ? cf_stationary_by_sampling(job, request)
               : cf_analysis_offer_simulation(job, solve_steady_state(job, request));
}

/* Most figures of the steady state have no error of their own, but share "relative_error". */
static double error_from_relative(const cf_result *result, const cf_field *field, size_t entry) {
    static const char *const figures[] = {"together",
                                          "clusters.mean",
                                          "clusters.distribution",
                                          "clusters.moments",
                                          "clusters.separation_rate",
                                          "clusters.formation_rate",
                                          "clusters.normaliser",
                                          "clusters.log_normaliser",
                                          "largest.mean",
                                          "largest.distribution",
                                          "sizes.mean",
                                          "sizes.covariance",
                                          "probabilities"};
    size_t which = 0;
    while (which < sizeof figures / sizeof *figures && strcmp(field->name, figures[which]) != 0) {
        which++;
    }
    if (which == sizeof figures / sizeof *figures) {
        return -1;
    }
    double size = fabs(field_entry(field, entry));
    if (strcmp(field->name, "sizes.covariance") == 0) { /* <m_i m_j> - <m_i> <m_j> */
        const double *means = cf_result_field(result, "sizes.mean")->values;
        size += 2 * means[entry / field->columns] * means[entry % field->columns];
    } else if (strcmp(field->name, "clusters.log_normaliser") == 0) {
        size += 1;
    }
    /* Twice, since some are ratios of two such figures. */
    return 2 * cf_result_number(result, "relative_error") * size;
}

cf_status cf_stationary(cf_context *context, const cf_model *model,
                        const cf_stationary_request *request, cf_result **result) {
    cf_stationary_request own;
    const question asked = {find_steady_state,
                            &own,
                            sizeof own,
                            &own.sensitivity,
                            &own.method,
                            &own.solver,
                            .may_reduce = !model_is_balanced(model),
                            .implied_error = error_from_relative};
    return cf_analysis_run(context, model, request, &asked, result);
}
