/* Fits, against a likelihood summed over every partition in long double. The reference knows each
 * family by its weights and their exact derivatives, and takes nothing from the library.
 * COAGFRAG_DRAWS sets the number of random fits, and prints a summary. */
#include "notes.h"
#include "support/fixtures.h"

#include <stdio.h>
#include <stdlib.h>

SUITE(fit);

enum {
    MOST = 14
};

static const long double DROP = 1.92072941034706297918L;

typedef enum {
    CONSTANT,
    LINEAR,
    EWENS,
    BECKER_DORING,
    TABLE,
    PROPORTIONAL,
    POWER,
    SATURATING,
    FAMILIES
} family_kind;

typedef struct {
    family_kind kind;
    int particles, max_size, min_visible;
    uint64_t cells[MOST + 1];
} experiment;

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
    cf_rate_entry entries[MOST * MOST];
    size_t count = 0;
    cf_rates *rates = NULL;
    for (int i = 1; i < MOST; i++) {
        for (int j = i; i + j <= MOST; j++) {
            entries[count++] = (cf_rate_entry){i, j, i * i * j * j, (i + j) * (i + j)};
        }
    }
    OK(cf_rates_create(context, entries, count, &rates));
    OK(cf_arena_defer(&memory, destroy_rates, rates));
    return rates;
}

static cf_status try_fit(cf_model_spec spec, const experiment *data, cf_result **result) {
    const cf_fit_request request = {sizeof request, .cells = data->cells, .cell_count = MOST + 1,
                                    .min_visible = data->min_visible};
    return cf_fit(context, &spec, &request, result);
}

static const cf_result *fit(const experiment *data) {
    cf_model_spec spec = spec_of(data);
    cf_result *result = NULL;
    spec.rates = data->kind == TABLE ? table_of_rates() : NULL;
    OK(try_fit(spec, data, &result));
    return keep_result(result);
}

typedef struct {
    long double weights[MOST + 1], slopes[MOST + 1]; /* by size */
    long double chance[MOST + 1], growth[MOST + 1];  /* by the number seen */
} reference_law;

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

static reference_law law_at(const experiment *data, long double a) {
    reference_law law = {0};
    long double total = 0;
    for (int size = 1; size <= data->max_size; size++) {
        law.weights[size] = weight_of(data->kind, size, a, &law.slopes[size]);
    }
    enumerate(data, &law, data->particles, data->max_size, 0, 1, 0);
    for (int seen = 0; seen <= MOST; seen++) {
        total += law.chance[seen];
    }
    for (int seen = 0; seen <= MOST; seen++) {
        law.growth[seen] /= law.chance[seen] > 0 ? law.chance[seen] : 1;
        law.chance[seen] /= total;
    }
    return law;
}

/* As a sum over pairs of counts, in which a count that is nearly certain loses no digit. */
static long double score_at(const experiment *data, long double a) {
    const reference_law law = law_at(data, a);
    long double sum = 0;
    for (int seen = 0; seen <= MOST; seen++) {
        for (int other = 0; other <= MOST; other++) {
            sum += (long double)data->cells[seen] * law.chance[other] *
                   (law.growth[seen] - law.growth[other]);
        }
    }
    return sum;
}

/* The change of the log-likelihood, as the integral of the score by three-point Gauss rules. */
static long double gain(const experiment *data, long double from, long double to) {
    const long double span = logl(to / from);
    const int panels = 4 + (int)(200 * fabsl(span));
    const long double half = span / panels / 2;
    long double sum = 0;
    for (int panel = 0; panel < panels; panel++) {
        for (int node = -1; node <= 1; node++) {
            const long double a = from * expl(half * (2 * panel + 1 + node * sqrtl(0.6L)));
            sum += (node == 0 ? 8 : 5) * score_at(data, a);
        }
    }
    return sum * half / 9;
}

/* The true root is one Newton step away, and the true peak is where the score changes sign. */
static void check_against_reference(const experiment *data, const cf_result *result) {
    static const char *const ends[] = {"a_low", "a_high"};
    const long double a = (long double)number(result, "a");
    const long double error = (long double)number(result, "a_error");
    const bool excused = has_note(result, "misses the tolerance");
    TRUE(excused || error <= 1e-10L * a);
    TRUE(score_at(data, a * a / (a + error)) > 0 && score_at(data, a + error) < 0);
    for (int side = 0; side < 2; side++) {
        const long double end = (long double)number(result, ends[side]);
        if (end > 0 && isfinite(end)) {
            const long double step = (gain(data, a, end) + DROP) / score_at(data, end);
            const double stated = assert_within_error(result, ends[side], end * expl(-step));
            TRUE(excused || (long double)stated <= 1e-10L * end);
        } else {
            TRUE(has_note(result, "The interval has no"));
        }
    }
}

/* From one cell to 1e15 of them: near their expected numbers, or else far from any model. */
static experiment draw_experiment(uint64_t seed) {
    experiment data = {(family_kind)random_between(&seed, 0, FAMILIES - 1),
                       random_between(&seed, 4, MOST)};
    data.max_size =
        random_uniform(&seed) < 0.5 ? random_between(&seed, 3, data.particles) : data.particles;
    data.min_visible = random_uniform(&seed) < 0.5 ? random_between(&seed, 2, 3) : 1;
    const double cells = pow(10, (random_uniform(&seed) < 0.5 ? 3 : 15) * random_uniform(&seed));
    const double reach = 2 + log10(cells);
    const bool misfit = random_uniform(&seed) < 0.25;
    const reference_law law =
        law_at(&data, (long double)pow(10, reach * (random_uniform(&seed) - 0.5)));
    int mode = 0;
    for (int seen = 0; seen <= MOST; seen++) {
        const double mean = cells * (double)law.chance[seen];
        const double noise = (misfit ? mean : sqrt(mean)) * (2 * random_uniform(&seed) - 1);
        data.cells[seen] = (uint64_t)fmax(mean + noise + random_uniform(&seed), 0);
        mode = law.chance[seen] > law.chance[mode] ? seen : mode;
    }
    data.cells[mode]++;
    return data;
}

Test(fit, each_fit_is_within_its_error_and_meets_the_tolerance_or_says_so) {
    const char *asked = getenv("COAGFRAG_DRAWS");
    const long draws = asked != NULL ? strtol(asked, NULL, 10) : 200;
    long at_an_end = 0;
    long excused = 0;
    for (long draw = 0; draw < draws; draw++) {
        const experiment data = draw_experiment((uint64_t)draw << 32);
        const cf_result *result = fit(&data);
        const double a = number(result, "a");
        if (a > 0 && isfinite(a)) {
            check_against_reference(&data, result);
        } else {
            /* No a nearer the middle does better. */
            const long double far = a > 0 ? 1e8L : 1e-8L;
            TRUE(has_note(result, "The best a is"));
            TRUE((double)(score_at(&data, far) * logl(far)) >
                 -1e-15 * number(result, "observations"));
            at_an_end++;
        }
        excused += has_note(result, "misses the tolerance");
        cf_arena_close(&memory);
    }
    TRUE(excused <= draws / 10 && at_an_end <= draws / 2);
    if (asked != NULL) {
        fprintf(stderr, "fit: %ld draws, %ld with a best a of 0 or infinity, %ld past --tol\n",
                draws, at_an_end, excused);
    }
}

Test(fit, one_cell_gives_the_estimate_of_ewens) {
    const cf_result *result = fit(&(experiment){EWENS, 12, 12, 1, {[11] = 1}});
    TRUE(assert_within_error(result, "a", 58.44537345944964L) < 1e-10 * 58);
}

/* With every cell in one cluster, the log-likelihood is -n (N - 1) a, to first order. */
Test(fit, a_bound_on_one_side_is_measured_from_the_limit) {
    for (uint64_t cells = 1000000000000; cells <= 1000000000000000000; cells *= 1000) {
        const cf_result *result = fit(&(experiment){CONSTANT, 12, 12, 1, {[1] = cells}});
        TRUE(number(result, "a") == 0 && isnan(number(result, "a_error")));
        CLOSE(number(result, "a_high"), DROP / 11 / (long double)cells, 1e-10);
    }
}

Test(fit, a_missed_tolerance_is_said) {
    const experiment data = {CONSTANT, 12, 12, 1, {[3] = 20, [4] = 30}};
    const cf_result *plain = fit(&data);
    cf_model_spec spec = {sizeof spec, 12};
    cf_result *flat = NULL;
    TRUE(!has_note(plain, "misses the tolerance"));
    /* The best F lies midway in this family's narrow range, at a = 1. */
    char text[64];
    (void)snprintf(text, sizeof text, "%.17g+1e-4*(a-1)/(a+1)", number(plain, "a"));
    spec.frag = text;
    OK(try_fit(spec, &data, &flat));
    TRUE(has_note(keep_result(flat), "misses the tolerance"));
    TRUE(assert_within_error(flat, "a", 1) < 1e-2);
}

Test(fit, a_peak_at_a_kink_is_within_its_error) {
    const experiment data = {CONSTANT, 12, 12, 1, {[9] = 20}};
    cf_result *result = NULL;
    OK(try_fit((cf_model_spec){sizeof(cf_model_spec), 12, .frag = "min(a/3,9/a^2)"}, &data,
               &result));
    TRUE(assert_within_error(keep_result(result), "a", 3) < 1e-9);
}

/* Pearson's sum over all the counts, which are too many for the histogram to list. */
Test(fit, the_test_pools_the_tails_that_no_cell_reached) {
    const experiment data = {CONSTANT, 14, 14, 1, {[6] = 9, [7] = 14, [8] = 10}};
    const cf_result *result = fit(&data);
    const reference_law law = law_at(&data, (long double)number(result, "a"));
    long double statistic = 0;
    int bins = 0;
    long double observed = 0;
    long double expected = 0;
    long double left = 33;
    for (int seen = 0; seen <= MOST; seen++) {
        observed += (long double)data.cells[seen];
        expected += 33 * law.chance[seen];
        left -= 33 * law.chance[seen];
        if ((expected >= 5 && left >= 5) || seen == MOST) {
            statistic += (observed - expected) * (observed - expected) / expected;
            observed = expected = 0;
            bins++;
        }
    }
    TRUE(values(result, "histogram.clusters")[0] > 1);
    CLOSE(number(result, "chi_square"), statistic, 1e-12);
    TRUE(number(result, "degrees_of_freedom") == bins - 2);
}
