/* With S(x) = sum of w_i x^i, Z_(n,K) is the coefficient of x^n in S^K / K!. */
#include "equilibrium/counts.h"

#include "base/forecast.h"

/* The relative error of a ratio of partition functions, with a margin of ten. */
static const double WIDE_ROUNDOFF = 1e-29;

static void divide_series(series *coefficients, wide divisor) {
    for (int n = 0; n <= coefficients->degree; n++) {
        series_set(coefficients, n, cf_wide_divide(series_get(coefficients, n), divisor));
    }
}

/* S^K / K!, by repeated squaring. */
static cf_status raise_weights(arena *owner, const cf_model *model, int clusters, series *power) {
    cf_context *context = owner->context;
    *power = cf_series_create(owner, model->particles);
    series spare = cf_series_create(owner, model->particles);
    TRY(owner->status);
    series_set(power, 0, cf_wide(clusters >= 0));
    const int bits = clusters > 0 ? ilogb(clusters) + 1 : 0;
    for (int bit = bits - 1; bit >= 0; bit--) {
        TRY(cf_forecast_progress(context, "conditioning on K", 1 - (bit + 1.0) / bits));
        TRY(cf_series_multiply(context, power, power, &spare));
        if (clusters >> bit & 1) {
            TRY(cf_series_multiply(context, &model->weights, &spare, power));
        } else {
            const series square = spare;
            spare = *power;
            *power = square;
        }
    }
    wide factorial = cf_wide(1);
    for (int factor = 2; factor <= clusters; factor++) {
        factorial = cf_wide_scale(factorial, factor);
    }
    divide_series(power, factorial);
    return CF_OK;
}

cf_status cf_ensemble_create(arena *owner, const equilibrium *theory, int given, ensemble *made) {
    const cf_model *model = theory->model;
    *made = (ensemble){model, given, series_get(&theory->normaliser, model->particles),
                       theory->normaliser, theory->normaliser};
    if (given == 0) {
        return CF_OK;
    }
    TRY(raise_weights(owner, model, given - 2, &made->less_two));
    made->less_one = cf_series_create(owner, model->particles);
    TRY(owner->status);
    if (given == 1) {
        series_set(&made->less_one, 0, cf_wide(1));
    } else {
        TRY(cf_series_multiply(owner->context, &model->weights, &made->less_two, &made->less_one));
        divide_series(&made->less_one, cf_wide(given - 1));
    }
    made->total =
        cf_wide_divide(cf_series_convolve(owner->context, &model->weights, &made->less_one,
                                          model->particles, 1, model->particles),
                       cf_wide(given));
    return CF_OK;
}

wide cf_ensemble_mean(const ensemble *states, int size) {
    const wide with_cluster =
        cf_wide_multiply(series_get(&states->model->weights, size),
                         series_get(&states->less_one, states->model->particles - size));
    return cf_wide_divide(with_cluster, states->total);
}

static central_moment centre(wide second_moment, wide product_of_means) {
    const double value = cf_wide_value(cf_wide_subtract(second_moment, product_of_means));
    const double cancellation = WIDE_ROUNDOFF * cf_wide_value(product_of_means);
    return (central_moment){fabs(value) > cancellation ? value : 0, 2 * cancellation};
}

/* <M_i (M_j - [i = j])> = w_i w_j Z_(N-i-j) / Z_N */
central_moment cf_ensemble_covariance(const ensemble *states, int i, int j) {
    const series *weights = &states->model->weights;
    const wide pair = cf_wide_multiply(series_get(weights, i), series_get(weights, j));
    const wide rest = series_get(&states->less_two, states->model->particles - i - j);
    const wide mean = cf_ensemble_mean(states, i);
    const wide different = cf_wide_divide(cf_wide_multiply(pair, rest), states->total);
    return centre(i == j ? cf_wide_add(different, mean) : different,
                  cf_wide_multiply(mean, cf_ensemble_mean(states, j)));
}

/* <K> and <K (K - 1)> are the coefficients of x^N in S Z and S S Z, over Z_N. */
cf_status cf_cluster_moments(cf_context *context, const equilibrium *theory, double *mean,
                             central_moment *variance) {
    const cf_model *model = theory->model;
    const int particles = model->particles;
    SCRATCH(scratch, context);
    series marked = cf_series_create(&scratch, particles);
    TRY(scratch.status);
    /* G = S Z has x G' = x Z' + x S' G, so G_n = Z_n + the sum over i of i w_i G_(n - i) / n. */
    for (int n = 1; n <= particles; n++) {
        series_set(&marked, n, series_get(&theory->normaliser, n));
    }
    TRY(cf_equilibrium_recur(context, theory, &marked));
    const wide total = series_get(&theory->normaliser, particles);
    const wide first = cf_wide_divide(series_get(&marked, particles), total);
    const wide second = cf_wide_divide(
        cf_series_convolve(context, &model->weights, &marked, particles, 1, particles), total);
    *mean = cf_wide_value(first);
    *variance = centre(cf_wide_add(second, first), cf_wide_multiply(first, first));
    return CF_OK;
}

/* With Y_n the partition function of the other sizes, m clusters of size s have the weight
 * w_s^m Y_(N - m s) / m!. Y has the recurrence of Z without the term of s, so nothing cancels. */
cf_status cf_count_law(arena *owner, const cf_model *model, int size, wide **weights) {
    cf_context *context = owner->context;
    const int particles = model->particles;
    *weights = NEW(owner, wide, particles / size + 1);
    TRY(owner->status);
    SCRATCH(scratch, context);
    series masses = cf_series_create(&scratch, model->max_size);
    series others = cf_series_create(&scratch, particles);
    TRY(scratch.status);
    for (int i = 1; i <= model->max_size; i++) {
        series_set(&masses, i,
                   i == size ? cf_wide(0) : cf_wide_scale(series_get(&model->weights, i), i));
    }
    series_set(&others, 0, cf_wide(1));
    for (int n = 1; n <= particles; n++) {
        const double done = (double)n / particles;
        TRY(n % 256 == 0 ? cf_forecast_progress(context, "the law of a count", done * done)
                         : CF_OK);
        series_set(
            &others, n,
            cf_wide_divide(cf_series_convolve(context, &masses, &others, n, 1, n), cf_wide(n)));
    }
    wide power = cf_wide(1);
    for (int count = 0; count <= particles / size; count++) {
        (*weights)[count] = cf_wide_multiply(power, series_get(&others, particles - count * size));
        power = cf_wide_divide(cf_wide_multiply(power, series_get(&model->weights, size)),
                               cf_wide(count + 1));
    }
    return CF_OK;
}
