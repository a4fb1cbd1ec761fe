/* The formulas of the named kernels at sizes where they use closed forms and shared sums, against
 * plain sums over the rates in long doubles. */
#include "trial.h"

static const cf_model *draw_large_model(uint64_t *seed, int most_particles, phrase *options) {
    const char *kernel = KERNEL_NAMES[random_between(seed, 0, (int)COUNT_OF(KERNEL_NAMES) - 1)];
    const int particles = random_between(seed, most_particles / 3, most_particles);
    const int cap = happens(seed, 0.4) ? random_between(seed, particles / 3, particles) : particles;
    const double a = draw_scale(seed, 1e-9, 1e3);
    *options = phrase_of("-N %d -M %d -k %s -a %.17g", particles, cap, kernel, a);
    return named_model(kernel, particles, cap, a);
}

/* <M_i>. Each weight is multiplied by (2a)^i, which keeps Z_n in range and changes no mean. */
static long double *mean_counts(const cf_model *model) {
    const int particles = model->particles;
    long double *weights = NEW(&memory, long double, particles + 1);
    long double *totals = NEW(&memory, long double, particles + 1);
    const long double gauge = 2 * (long double)model->first_weight;
    weights[1] = gauge;
    for (int size = 2; size <= model->max_size; size++) {
        const rate_pair rates = model_rates(model, 1, size - 1);
        weights[size] =
            weights[size - 1] * gauge * (long double)rates.coag / (2 * (long double)rates.frag);
    }
    totals[0] = 1;
    for (int n = 1; n <= particles; n++) {
        for (int size = 1; size <= n; size++) {
            totals[n] += size * weights[size] * totals[n - size];
        }
        totals[n] /= n;
    }
    for (int size = 1; size <= particles; size++) {
        weights[size] *= totals[particles - size] / totals[particles];
    }
    return weights;
}

static void check_steady_state(trial *draw, const long double *counts) {
    const cf_stationary_request request = {sizeof request, CF_METHOD_FORMULA};
    cf_result *result = NULL;
    const cf_status status = cf_stationary(context, draw->model, &request, &result);
    if (!answered(draw, phrase_of("--method formula"), status, result)) {
        return;
    }
    const double error = figure(draw, "relative_error", 0);
    long double clusters = 0;
    for (int size = 1; size <= draw->model->particles; size++) {
        clusters += counts[size];
        expect_within(draw, "sizes.mean", (size_t)size - 1, error * (double)counts[size] + DBL_MIN,
                      counts[size]);
    }
    expect_within(draw, "clusters.mean", 0, error * (double)clusters, clusters);
}

static void check_spells(trial *draw, const long double *counts) {
    const cf_model *model = draw->model;
    const cf_times_request request = {sizeof request, .method = CF_METHOD_FORMULA};
    cf_result *result = NULL;
    const cf_status status = cf_times(context, model, &request, &result);
    if (!answered(draw, phrase_of("--method formula"), status, result)) {
        return;
    }
    long double together = 0;
    long double apart = 0;
    long double flux = 0;
    for (int size = 1; size <= model->max_size; size++) {
        together += counts[size] * size * (size - 1);
        apart += counts[size] * size * (model->particles - size);
        for (int i = 1; i < size; i++) {
            flux += counts[size] * 2 * i * (size - i) *
                    (long double)model_rates(model, i, size - i).frag;
        }
    }
    expect_figure(draw, "p2", 0, together / (together + apart));
    expect_figure(draw, "separation.mean", 0, together / flux);
    expect_figure(draw, "recurrence.mean", 0, apart / flux);
}

static void check_large_steady_state(trial *draw) {
    while (next_variant(draw)) {
        check_steady_state(draw, mean_counts(draw->model));
    }
}

static void check_large_spells(trial *draw) {
    while (next_variant(draw)) {
        check_spells(draw, mean_counts(draw->model));
    }
}

Test(property, large_stationary_formulas) {
    check_property(&(property){"stationary", check_large_steady_state, .most_particles = 2000,
                               .usual_draws = 8, .defaults_only = true,
                               .draw_model = draw_large_model});
}

Test(property, large_times_formulas) {
    check_property(&(property){"times", check_large_spells, .most_particles = 3000,
                               .usual_draws = 12, .defaults_only = true,
                               .draw_model = draw_large_model});
}
