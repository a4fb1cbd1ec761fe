#include "reference_fit.h"

/* w_i, and the derivative of its logarithm in log a. */
static long double weight_of(family_kind kind, int size, long double a, long double *slope) {
    *slope = 1;
    switch (kind) {
    case LINEAR:
        return 2 * a * size;
    case EWENS:
        return a / size;
    case BECKER_DORING:
        return size == 1 ? a : a / 2;
    case TABLE:
    case PROPORTIONAL:
        return 2 * a / (size * size);
    case POWER:
        *slope = 1 + 1.0L / size;
        return 2 * powl(a, *slope);
    case SATURATING:
        *slope = 1 + a / (a + size);
        return 2 * a * (a + size);
    default:
        return 2 * a;
    }
}

static cf_model_spec spec_of(const experiment *data) {
    static const cf_model_spec specs[FAMILIES] = {
        [CONSTANT] = {.kernel = "constant"},
        [LINEAR] = {.kernel = "linear"},
        [EWENS] = {.kernel = "ewens"},
        [BECKER_DORING] = {.kernel = "becker-doring"},
        [PROPORTIONAL] = {.coag = "i+j", .weights = "a/i^2"},
        [POWER] = {.weights = "a*exp(log(a)/i)"},
        [SATURATING] = {.weights = "a*(a+i)"},
    };
    cf_model_spec spec = specs[data->kind];
    spec.size = sizeof spec;
    spec.particles = data->particles;
    spec.max_size = data->max_size;
    return spec;
}

static void destroy_rates(void *rates) {
    cf_rates_destroy(rates);
}

static const cf_rates *table_of_rates(void) {
    cf_rate_entry entries[MOST_REFERENCE_PARTICLES * MOST_REFERENCE_PARTICLES];
    size_t count = 0;
    cf_rates *rates = NULL;
    for (int i = 1; i < MOST_REFERENCE_PARTICLES; i++) {
        for (int j = i; i + j <= MOST_REFERENCE_PARTICLES; j++) {
            entries[count++] = (cf_rate_entry){i, j, i * i * j * j, (i + j) * (i + j)};
        }
    }
    OK(cf_rates_create(context, entries, count, &rates));
    OK(cf_arena_defer(&memory, destroy_rates, rates));
    return rates;
}

cf_status try_fit(cf_model_spec spec, const experiment *data, cf_result **result) {
    const cf_fit_request request = {sizeof request, .cells = data->cells,
                                    .cell_count = MOST_REFERENCE_PARTICLES + 1,
                                    .min_visible = data->min_visible};
    return cf_fit(context, &spec, &request, result);
}

const cf_result *run_fit(const experiment *data) {
    cf_model_spec spec = spec_of(data);
    cf_result *result = NULL;
    spec.rates = data->kind == TABLE ? table_of_rates() : NULL;
    OK(try_fit(spec, data, &result));
    return keep_result(result);
}

/* Adds every way to share `left` particles among clusters of at most `size`. */
static void enumerate(const experiment *data, reference_law *law, int left, int size, int seen,
                      long double weight, long double slope) {
    if (left == 0) {
        law->chance[seen] += weight;
        law->growth[seen] += weight * slope;
    }
    for (int count = 0; left > 0 && size > 0 && count * size <= left; count++) {
        enumerate(data, law, left - count * size, size - 1,
                  seen + (size >= data->min_visible ? count : 0), weight,
                  slope + count * law->slopes[size]);
        weight *= law->weights[size] / (count + 1);
    }
}

reference_law law_at(const experiment *data, long double a) {
    reference_law law = {0};
    long double total = 0;
    for (int size = 1; size <= data->max_size; size++) {
        law.weights[size] = weight_of(data->kind, size, a, &law.slopes[size]);
    }
    enumerate(data, &law, data->particles, data->max_size, 0, 1, 0);
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        total += law.chance[seen];
    }
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        law.growth[seen] /= law.chance[seen] > 0 ? law.chance[seen] : 1;
        law.chance[seen] /= total;
    }
    return law;
}
