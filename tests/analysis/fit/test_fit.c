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

static const cf_result *fit_counts(cf_model_spec spec, int min_visible, const int *counts,
                                   size_t count) {
    uint64_t *cells = NEW(&memory, uint64_t, spec.particles + 1);
    cf_result *result = NULL;
    for (size_t cell = 0; cell < count; cell++) {
        cells[counts[cell]]++;
    }
    spec.size = sizeof spec;
    OK(cf_fit(context, &spec,
              &(cf_fit_request){sizeof(cf_fit_request), .cells = cells,
                                .cell_count = (size_t)spec.particles + 1,
                                .min_visible = min_visible},
              &result));
    return keep_result(result);
}

/* Under Ewens' law the mean of K is the sum of a / (a + i), for i < N. */
Test(fit, a_large_n_meets_the_equation_of_ewens) {
    static const int counts[][3] = {{225, 225, 225}, {2, 40, 900}, {4990, 4999, 5000}};
    for (size_t which = 0; which < COUNT_OF(counts); which++) {
        const cf_result *result =
            fit_counts((cf_model_spec){.particles = 5000, .kernel = "ewens"}, 1, counts[which], 3);
        long double means[2] = {0, 0};
        for (int i = 0; i < 2 * 5000; i++) {
            const long double a = (long double)number(result, "a") +
                                  (i % 2 * 2 - 1) * (long double)number(result, "a_error");
            means[i % 2] += 3 * a / (a + (i >> 1));
        }
        const int total = counts[which][0] + counts[which][1] + counts[which][2];
        TRUE(means[0] < total && total < means[1] && !has_note(result, "misses the tolerance"));
    }
}

/* The last has a barrier to nucleation that leaves the range of a double. */
Test(fit, the_bulk_in_doubles_gives_the_fit_of_the_whole_law) {
    static const struct {
        cf_model_spec spec;
        int min_visible, counts[4];
    } cases[] = {
        {{.particles = 400, .kernel = "linear"}, 1, {12, 15, 19, 300}},
        {{.particles = 210, .max_size = 9}, 2, {40, 44, 45, 50}},
        {{.particles = 210, .max_size = 30, .weights = "a*(a+i)"}, 1, {30, 33, 34, 41}},
        {{.particles = 400, .weights = "a*exp(-12*i^(2/3))"}, 1, {100, 120, 130, 160}},
        {{.particles = 300, .weights = "a*(i<3||i==7?1:1e-140)", .max_size = 7},
         1,
         {43, 44, 50, 60}},
    };
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        const cf_result *results[2];
        for (int wide_law = 0; wide_law < 2; wide_law++) {
            context->thresholds.most_wide_law = 1000 * wide_law;
            results[wide_law] =
                fit_counts(cases[which].spec, cases[which].min_visible, cases[which].counts, 4);
        }
        CLOSE(number(results[0], "log_likelihood"), number(results[1], "log_likelihood"), 1e-11);
        CLOSE(number(results[0], "a"), number(results[1], "a"), 1e-10);
        CLOSE(number(results[0], "a_high"), number(results[1], "a_high"), 1e-10);
    }
}

static long double log_likelihood(const experiment *data, long double a) {
    const reference_law law = law_at(data, a);
    long double sum = 0;
    for (int seen = 0; seen <= MOST_REFERENCE_PARTICLES; seen++) {
        sum += data->cells[seen] > 0 ? (long double)data->cells[seen] * logl(law.chance[seen]) : 0;
    }
    return sum;
}

static bool is_in_region(const cf_result *result, double a) {
    const cf_field *region = cf_result_field(result, "region");
    bool inside = false;
    for (size_t piece = 0; piece < region->rows; piece++) {
        inside |= a >= region->values[2 * piece] && a <= region->values[2 * piece + 1];
    }
    TRUE(!inside || (a >= number(result, "a_low") && a <= number(result, "a_high")));
    return inside;
}

Test(fit, the_region_has_a_piece_around_each_peak_that_fits) {
    const experiment data = {CONSTANT, 12, 12, 2, {[1] = 8, [2] = 12, [3] = 7, [4] = 1}};
    const cf_result *result = run_fit(&data);
    const cf_field *region = cf_result_field(result, "region");
    TRUE(region->rows == 2 && has_note(result, "2 pieces"));
    for (size_t end = 0; end < 4; end++) {
        CLOSE(number(result, "log_likelihood"),
              log_likelihood(&data, (long double)region->values[end]) + DROP, 1e-10);
    }
    TRUE(is_in_region(result, number(result, "a")) &&
         is_in_region(result, number(result, "second_peak.a")));
}

/* Counts near the most that can be seen, where two peaks close up and merge. */
Test(fit, two_peaks_are_both_found) {
    int twins = 0;
    for (uint64_t draw = 0; draw < 40; draw++) {
        const experiment data = {CONSTANT, 12, 12, 2, {[2] = 10 + draw, [3] = 100, [4] = 30}};
        const cf_result *result = run_fit(&data);
        long double heights[3] = {0};
        int peaks = 0;
        for (int step = 0; step < 400; step++) {
            heights[2] = log_likelihood(&data, expl(step / 50.0L - 3));
            peaks += step > 1 && heights[1] > heights[0] && heights[1] > heights[2];
            TRUE(heights[2] <= (long double)number(result, "log_likelihood") + 1e-10L);
            const long double drop = (long double)number(result, "log_likelihood") - heights[2];
            TRUE(is_in_region(result, exp(step / 50.0 - 3)) == (drop < DROP));
            heights[0] = heights[1];
            heights[1] = heights[2];
        }
        TRUE(has_note(result, "two peaks") == (peaks == 2));
        if (peaks == 2) {
            CLOSE(number(result, "second_peak.log_likelihood"),
                  log_likelihood(&data, (long double)number(result, "second_peak.a")), 1e-12);
            twins++;
        }
    }
    TRUE(twins > 0 && twins < 40);
}

/* Seeded experiments of 30 cells, with the true a on either side of the valley. The third is the
 * worst case that is known: there chance often raises the wrong peak, and a note says so. */
Test(fit, the_region_covers_the_truth_where_there_are_two_peaks) {
    static const double truths[] = {0.5, 2, 15};
    static const int least_covered[] = {186, 186, 168};
    uint64_t seed = 1;
    for (size_t which = 0; which < COUNT_OF(truths); which++) {
        const reference_law law =
            law_at(&(experiment){CONSTANT, 12, 12, 2}, (long double)truths[which]);
        int covered = 0;
        int warned = 0;
        for (int draw = 0; draw < 200; draw++) {
            experiment data = {CONSTANT, 12, 12, 2};
            for (int cell = 0; cell < 30; cell++) {
                int seen = 0;
                long double left = (long double)random_uniform(&seed);
                while (seen < 6 && (left -= law.chance[seen]) > 0) {
                    seen++;
                }
                data.cells[seen]++;
            }
            const cf_result *result = run_fit(&data);
            const bool inside = is_in_region(result, truths[which]);
            covered += inside;
            warned += !inside && has_note(result, "the wrong peak");
            cf_arena_close(&memory);
        }
        TRUE(covered >= least_covered[which] && covered + warned >= 186);
    }
}
