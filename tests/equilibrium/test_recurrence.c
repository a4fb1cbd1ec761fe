/* The recurrence at sizes where a named kernel shares its sums: against the same weights summed
 * term by term, and against closed forms at the largest N. */
#include "equilibrium/counts.h"
#include "support/fixtures.h"

SUITE(recurrence);

enum {
    LARGEST = 200000
};

static void assert_same_wide(wide value, wide expected) {
    TRUE(fabs(cf_wide_ratio(cf_wide_subtract(value, expected), expected)) < 1e-29);
}

static void assert_same_moment(central_moment value, central_moment expected) {
    TRUE(fabs(value.value - expected.value) <= value.cancellation + 4 * ROUNDOFF * expected.value);
}

static void compare_with_plain_sums(const cf_model *named) {
    cf_model plain = *named;
    plain.kernel = NULL;
    const cf_model *models[2] = {named, &plain};
    equilibrium theories[2];
    ensemble states[2];
    double means[2];
    central_moment variances[2];
    for (int which = 0; which < 2; which++) {
        OK(cf_equilibrium_create(&memory, models[which], &theories[which]));
        OK(cf_ensemble_create(&memory, &theories[which], 0, &states[which]));
        OK(cf_cluster_moments(context, &theories[which], &means[which], &variances[which]));
    }
    CLOSE(means[0], means[1], 4 * ROUNDOFF);
    assert_same_moment(variances[0], variances[1]);
    for (int size = 1; size <= named->max_size; size++) {
        assert_same_wide(cf_ensemble_mean(&states[0], size), cf_ensemble_mean(&states[1], size));
        assert_same_moment(cf_ensemble_covariance(&states[0], size, size),
                           cf_ensemble_covariance(&states[1], size, size));
    }
}

/* The caps lie on both sides of the least at which sums are shared, and at the ends of blocks. */
Test(recurrence, shared_sums_match_plain_ones) {
    const int caps[] = {0, 768, 769, 1023, 1024, 1025, 1536, 2047};
    const double strengths[] = {1e-60, 1e-9, 1e-4, 0.01, 1, 100};
    for (size_t kernel = 0; kernel < COUNT_OF(KERNEL_NAMES); kernel++) {
        for (size_t cap = 0; cap < COUNT_OF(caps); cap++) {
            for (size_t which = (kernel + cap) % 2; which < COUNT_OF(strengths); which += 2) {
                compare_with_plain_sums(named_model(KERNEL_NAMES[kernel], 2048 + (int)which,
                                                    caps[cap], strengths[which]));
                cf_arena_close(&memory);
            }
        }
    }
}

/* 1F1(-degree; lower; -z) over 1F1(-degree - 1; lower - 1; -z). The second series has the terms t_k
 * below, and the first has t_(k + 1) (k + 1) (lower - 1) / ((degree + 1) z). */
static long double kummer_ratio(int degree, int lower, long double z) {
    long double term = 1;
    long double total = 1;
    long double weighted = 0;
    for (int k = 0; k <= degree; k++) {
        term *= (degree + 1 - k) * z / ((long double)(lower - 1 + k) * (k + 1));
        total += term;
        weighted += term * (k + 1);
        term /= total;
        weighted /= total;
        total = 1;
    }
    return weighted * (lower - 1) / ((degree + 1) * z);
}

Test(recurrence, the_constant_kernel_has_its_hypergeometric_forms_at_the_largest_size) {
    const double strengths[] = {1e-7, 0.01, 100};
    for (size_t which = 0; which < COUNT_OF(strengths); which++) {
        const long double a = (long double)strengths[which];
        const cf_model *model = named_model("constant", LARGEST, 0, strengths[which]);
        const cf_result *steady = run_stationary(model, (cf_stationary_request){0});
        const cf_result *times = run_times(model, (cf_times_request){.method = CF_METHOD_FORMULA});
        const long double g1 = kummer_ratio(LARGEST - 2, 3, 2 * a);
        const long double g2 = g1 * kummer_ratio(LARGEST - 3, 4, 2 * a);
        const long double excess = a * (LARGEST - 1) * g1;
        CLOSE(number(steady, "p2"), g1, 1e-14);
        CLOSE(number(steady, "clusters.mean"), 1 + excess, 1e-14);
        CLOSE(number(steady, "clusters.variance"),
              excess + 2 * a * a * (LARGEST - 1) * (LARGEST - 2) * g2 / 3 - excess * excess, 1e-12);
        /* Two clusters merge at the rate 1. */
        CLOSE(number(times, "recurrence.mean"), 1, 1e-14);
        CLOSE(number(times, "separation.mean"), g1 / (1 - g1), 1e-14);
        cf_arena_close(&memory);
    }
}

/* <M_i> = (a / i) times the product over j < i of (N - j) / (a + N - 1 - j). */
Test(recurrence, every_size_has_the_ewens_mean_at_the_largest_size) {
    const double strengths[] = {1e-40, 0.3, 50};
    for (size_t which = 0; which < COUNT_OF(strengths); which++) {
        const long double a = (long double)strengths[which];
        const cf_result *result = run_stationary(named_model("ewens", LARGEST, 0, strengths[which]),
                                                 (cf_stationary_request){0});
        const double *means = values(result, "sizes.mean");
        long double product = a;
        long double variance = 0;
        for (int size = 1; size <= LARGEST; size++) {
            product *= (LARGEST + 1 - size) / (a + (LARGEST - size));
            CLOSE(means[size - 1], product / size, 1e-13);
            variance += a * (size - 1) / ((a + (size - 1)) * (a + (size - 1)));
        }
        assert_within_error(result, "clusters.variance", variance);
        /* M_N is 0 or 1, and at the least a it is all but certain. */
        long double log_whole = 0;
        for (int others = 1; others < LARGEST; others++) {
            log_whole -= log1pl(a / others);
        }
        const long double off = (long double)values(result, "sizes.variance")[LARGEST - 1] +
                                expl(log_whole) * expm1l(log_whole);
        TRUE((double)fabsl(off) <= values(result, "sizes.variance_error")[LARGEST - 1]);
        cf_arena_close(&memory);
    }
}

/* Four full clusters are certain to 1e-50, so rounding alone could give their count a variance. */
Test(recurrence, a_certain_count_has_no_variance_at_the_largest_size) {
    for (size_t kernel = 0; kernel < COUNT_OF(KERNEL_NAMES); kernel++) {
        const int cap = LARGEST / 4 - 1111 * (int)kernel;
        const cf_model *model = named_model(KERNEL_NAMES[kernel], 4 * cap, cap, 3e-90);
        equilibrium theory;
        ensemble states;
        OK(cf_equilibrium_create(&memory, model, &theory));
        OK(cf_ensemble_create(&memory, &theory, 0, &states));
        assert_same_wide(cf_ensemble_mean(&states, cap), cf_wide(4));
        TRUE(cf_ensemble_covariance(&states, cap, cap).value == 0);
        cf_arena_close(&memory);
    }
}

/* Magic sizes, a barrier with weights that rise again beyond it, and weights that alternate. */
Test(recurrence, uneven_weights_give_the_moments_of_the_law_of_clusters) {
    const char *const weights[] = {"1+1e40*exp(-(i-290)^2)", "exp(-8*i^(2/3)+i^2/400)",
                                   "exp(20*(-1)^i)"};
    for (size_t which = 0; which < COUNT_OF(weights); which++) {
        const cf_model *model = make_model((cf_model_spec){
            .particles = 1200, .max_size = 400, .a = 1, .coag = "1", .weights = weights[which]});
        const cf_result *by_law = run_stationary(model, (cf_stationary_request){0});
        equilibrium theory;
        double mean = 0;
        central_moment variance;
        OK(cf_equilibrium_create(&memory, model, &theory));
        OK(cf_cluster_moments(context, &theory, &mean, &variance));
        CLOSE(mean, number(by_law, "clusters.mean"), 1e-14);
        TRUE(fabs(variance.value - number(by_law, "clusters.variance")) <=
             variance.cancellation + number(by_law, "clusters.variance_error"));
    }
}
