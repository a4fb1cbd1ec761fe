/* The approximations of Hoze and Holcman, each beside the exact value. docs/model.md lists where
 * they differ from the printed ones. */
#include "analysis/stationary/stationary.h"

#include <stdio.h>
#include <string.h>

enum {
    ORDERS = 4,             /* G_1 to G_4 are compared */
    QUANTITIES = ORDERS + 5 /* and the others in compare_constant */
};

/* 1F1(-(N - 1 - n); 2 + n; -2a), a finite sum of positive terms. */
static wide kummer(int particles, double a, int order) {
    wide term = cf_wide(1);
    wide sum = term;
    for (int k = 0; k < particles - 1 - order; k++) {
        term = cf_wide_divide(cf_wide_scale(cf_wide_scale(term, 2 * a), particles - 1 - order - k),
                              cf_wide((2.0 + order + k) * (k + 1)));
        sum = cf_wide_add(sum, term);
    }
    return sum;
}

/* f_k in G1 = 1 / (1 + a f_1 / (1 + a f_2 / ...)), which ends at k = 2N - 3. */
static double coefficient(int particles, int k) {
    const int shift = k % 2 == 1 ? (k + 1) / 2 : -(k / 2) - 1;
    return k > 2 * particles - 3 ? 0 : 2.0 * (particles + shift) / ((k + 1.0) * (k + 2));
}

static double continued_fraction(int particles, double a, int depth) {
    double tail = 1;
    for (int k = depth; k >= 1; k--) {
        tail = 1 + a * coefficient(particles, k) / tail;
    }
    return 1 / tail;
}

static double small_a_series(int particles, double a) {
    const double f1 = coefficient(particles, 1);
    const double f2 = coefficient(particles, 2);
    const double f3 = coefficient(particles, 3);
    return 1 - a * f1 * (1 - a * (f1 + f2 - a * (f2 * f3 + f2 * f2 + 2 * f1 * f2 + f1 * f1)));
}

typedef struct {
    cf_result *result;
    size_t count;
    double approximation[QUANTITIES], exact[QUANTITIES], error[QUANTITIES];
} comparison;

static void compare(comparison *table, const char *name, double approximation, double exact) {
    cf_result_append(table->result, "asymptotic.quantity", name);
    table->approximation[table->count] = approximation;
    table->exact[table->count] = exact;
    table->error[table->count++] = approximation / exact - 1;
}

static void compare_constant(const analysis *job, const stationary_statistics *statistics) {
    const int particles = job->model->particles;
    const double a = job->model->a;
    const double damping = exp(-sqrt(a / (2 * particles)));
    const wide base = kummer(particles, a, 0);
    const double g1 = cf_wide_ratio(kummer(particles, a, 1), base);
    comparison table = {.result = job->result};
    double large_n = 1;
    for (int order = 1; order <= ORDERS && order < particles; order++) {
        char name[32];
        (void)snprintf(name, sizeof name, "G%d for large N", order);
        large_n *= (order + 1) * damping / sqrt(2 * a * particles);
        compare(&table, name, large_n, cf_wide_ratio(kummer(particles, a, order), base));
    }
    compare(&table, "mu1 for large N", 1 + sqrt(2 * a * particles) * damping,
            statistics->cluster_mean);
    compare(&table, "P2 for large N", sqrt(2 / (a * particles)), g1);
    compare(&table, "G1 by the whole fraction", continued_fraction(particles, a, 2 * particles - 3),
            g1);
    compare(&table, "G1 by its first 4 levels", continued_fraction(particles, a, 4), g1);
    compare(&table, "G1 to third order in a", small_a_series(particles, a), g1);
    cf_result_set_vector(job->result, "asymptotic.approximation", table.approximation, table.count);
    cf_result_set_vector(job->result, "asymptotic.exact", table.exact, table.count);
    cf_result_set_vector(job->result, "asymptotic.relative_error", table.error, table.count);
}

static cf_status compare_linear(const analysis *job, const stationary_statistics *statistics) {
    const int particles = job->model->particles;
    const double a = job->model->a;
    double *exact = cf_result_add_vector(job->result, "asymptotic.sizes.exact", (size_t)particles);
    double *approximation =
        cf_result_add_vector(job->result, "asymptotic.sizes.approximation", (size_t)particles);
    double *error =
        cf_result_add_vector(job->result, "asymptotic.sizes.relative_error", (size_t)particles);
    TRY(job->result->memory.status);
    for (int size = 1; size <= particles; size++) {
        const double logarithm = log(2 * a * size) - size * cbrt(4 * a / particles);
        exact[size - 1] = cf_wide_value(statistics->mean_counts[size]);
        approximation[size - 1] = exp(logarithm);
        error[size - 1] = expm1(logarithm - cf_wide_log(statistics->mean_counts[size]));
    }
    return CF_OK;
}

static bool is_kernel(const cf_model *model, const char *name) {
    return model->kernel != NULL && strcmp(model->kernel->name, name) == 0;
}

cf_status cf_asymptotic_check(const analysis *job, const cf_stationary_request *request) {
    const cf_model *model = job->model;
    if ((!is_kernel(model, "constant") && !is_kernel(model, "linear")) ||
        model->max_size < model->particles || model->particles < 2 || model->a == 0 ||
        request->given_clusters > 0) {
        return FAIL(
            job->context, CF_ERROR_INPUT,
            "--asymptotic has approximations only for the constant and linear kernels, with "
            "N of 2 or more, a above 0, no cap and no --given-clusters");
    }
    return CF_OK;
}

cf_status cf_asymptotic_compare(const analysis *job, const stationary_statistics *statistics) {
    if (is_kernel(job->model, "linear")) {
        return compare_linear(job, statistics);
    }
    compare_constant(job, statistics);
    return CF_OK;
}
