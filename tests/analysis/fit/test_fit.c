/* Fits whose answer is known, and the notes on them. */
#include "support/reference_fit.h"

#include <stdio.h>

SUITE(fit);

Test(fit, one_cell_gives_the_estimate_of_ewens) {
    const cf_result *result = run_fit(&(experiment){EWENS, 12, 12, 1, {[11] = 1}});
    TRUE(assert_within_error(result, "a", 58.44537345944964L) < 1e-10 * 58);
}

/* With every cell in one cluster, the log-likelihood is -n (N - 1) a, to first order. */
Test(fit, a_bound_on_one_side_is_measured_from_the_limit) {
    for (uint64_t cells = 1000000000000; cells <= 1000000000000000000; cells *= 1000) {
        const cf_result *result = run_fit(&(experiment){CONSTANT, 12, 12, 1, {[1] = cells}});
        TRUE(number(result, "a") == 0 && isnan(number(result, "a_error")));
        CLOSE(number(result, "a_high"), DROP / 11 / (long double)cells, 1e-10);
    }
}

Test(fit, a_missed_tolerance_is_said) {
    const experiment data = {CONSTANT, 12, 12, 1, {[3] = 20, [4] = 30}};
    const cf_result *plain = run_fit(&data);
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
    const cf_result *result = run_fit(&data);
    const reference_law law = law_at(&data, (long double)number(result, "a"));
    long double statistic = 0;
    int bins = 0;
    long double observed = 0;
    long double expected = 0;
    long double left = 33;
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        observed += (long double)data.cells[seen];
        expected += 33 * law.chance[seen];
        left -= 33 * law.chance[seen];
        if ((expected >= 5 && left >= 5) || seen == MOST_REFERENCE_PARTICLES) {
            statistic += (observed - expected) * (observed - expected) / expected;
            observed = expected = 0;
            bins++;
        }
    }
    TRUE(values(result, "histogram.clusters")[0] > 1);
    CLOSE(number(result, "chi_square"), statistic, 1e-12);
    TRUE(number(result, "degrees_of_freedom") == bins - 2);
}
