/* The likelihood of movies, against the forward algorithm on every state; and its comparisons. */
#include "support/reference_movies.h"

#include <gsl/gsl_cdf.h>

SUITE(movies);

static cf_model_spec named(const char *kernel, int particles, double a) {
    return (cf_model_spec){sizeof(cf_model_spec), particles, .kernel = kernel, .a = a};
}

static likelihood likelihood_of(const film *shot) {
    likelihood data;
    OK(film_likelihood(shot, 1, &data));
    return data;
}

static double value_at(const likelihood *data, double a, double rate_scale) {
    const fit_setting at = setting_at(data, a, rate_scale);
    double value = 0;
    OK(data->methods->evaluate(data, &at, &value));
    return value;
}

static void assert_agrees(const likelihood *data, double a, double rate_scale, long double truth) {
    const fit_setting at = setting_at(data, a, rate_scale);
    double error = 0;
    OK(data->methods->refine(data, &at, &error));
    const double missed = (double)fabsl((long double)value_at(data, a, rate_scale) - truth);
    cr_assert(missed <= error && error <= 1e-4, "L misses by %g, with an error of %g", missed,
              error);
}

/* Counts and sizes, each with all clusters seen and with some missed. */
static movie_plan plan_of_kind(int kind, int particles) {
    return (movie_plan){named("brownian", particles, 0.3),
                        10,
                        12,
                        0.03,
                        true,
                        kind % 2 == 1,
                        1,
                        kind >= 2 ? 0.5 : 0};
}

Test(movies, cells_may_differ_in_size) {
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 1;
        const film shots[] = {simulate_film(&seed, plan_of_kind(kind, 12)),
                              simulate_film(&seed, plan_of_kind(kind, 7))};
        likelihood data;
        OK(film_likelihood(shots, 2, &data));
        assert_agrees(&data, 0.4, 1.3,
                      film_log_likelihood(&shots[0], 0.4, 1.3) +
                          film_log_likelihood(&shots[1], 0.4, 1.3));
    }
}

Test(movies, rare_steps_keep_their_digits) {
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 2;
        const film shot = simulate_film(&seed, plan_of_kind(kind, 12));
        const likelihood data = likelihood_of(&shot);
        assert_agrees(&data, 0.3, 1e-6, film_log_likelihood(&shot, 0.3, 1e-6));
        assert_agrees(&data, 3e-7, 1, film_log_likelihood(&shot, 3e-7, 1));
    }
}

Test(movies, a_frame_far_from_its_neighbours_keeps_its_digits) {
    for (int kind = 0; kind < 4; kind += 2) {
        uint64_t seed = 3;
        movie_plan plan = plan_of_kind(kind, 22);
        plan.movies = 2;
        const film shot = simulate_film(&seed, plan);
        shot.frames[3].clusters = 19;
        const likelihood data = likelihood_of(&shot);
        assert_agrees(&data, 0.3, 1, film_log_likelihood(&shot, 0.3, 1));
    }
}

Test(movies, frames_far_apart_are_stills) {
    for (int kind = 0; kind < 4; kind += 2) {
        uint64_t seed = 4;
        const film shot = simulate_film(&seed, plan_of_kind(kind, 20));
        const likelihood data = likelihood_of(&shot);
        /* Each frame as a movie of its own. */
        film stills = {shot.plan, NEW(&memory, movie, data.observations)};
        stills.plan.movies = (int)data.observations;
        for (int place = 0; place < stills.plan.movies; place++) {
            stills.movies[place] = (movie){.count = 1, .frames = &shot.frames[place]};
        }
        const long double truth = film_log_likelihood(&stills, 0.3, 1);
        for (int power = 3; power <= 12; power += 3) {
            assert_agrees(&data, 0.3, pow(10, power), truth);
        }
    }
}

Test(movies, far_settings_are_unlikely_but_do_not_fail) {
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 5;
        movie_plan plan = plan_of_kind(kind, kind == 0 ? 24 : 12);
        plan.interval = 0.1;
        const film shot = simulate_film(&seed, plan);
        const likelihood data = likelihood_of(&shot);
        const double near = value_at(&data, 0.3, 1);
        for (int corner = 0; corner < 9; corner++) {
            const int powers[] = {corner / 3 - 1, corner % 3 - 1};
            const double value = value_at(&data, 0.3 * pow(1e6, powers[0]), pow(1e6, powers[1]));
            cr_expect(corner == 4 ? fabs(value - near) < 1e-9 : value < near,
                      "kind %d, corner %d: %g", kind, corner, value);
        }
    }
}

/* Over this range, levels come in and the series grows. A fourth difference would show a jump. */
Test(movies, the_likelihood_is_smooth) {
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 6;
        const film shot = simulate_film(&seed, plan_of_kind(kind, kind == 0 ? 24 : 14));
        const likelihood data = likelihood_of(&shot);
        double last[5] = {0};
        for (int step = 0; step < 300; step++) {
            memmove(last + 1, last, 4 * sizeof *last);
            last[0] = value_at(&data, 0.1 * exp(0.002 * step), exp(0.001 * step));
            const double fourth = last[0] - 4 * last[1] + 6 * last[2] - 4 * last[3] + last[4];
            cr_assert(step < 4 || fabs(fourth) < 2e-8, "kind %d, step %d: %g", kind, step, fourth);
        }
    }
}

Test(movies, an_impossible_frame_is_refused_with_its_line) {
    uint64_t seed = 7;
    likelihood data;
    movie_plan plan = plan_of_kind(0, 12);
    plan.spec.max_size = 4;
    film shot = simulate_film(&seed, plan);
    shot.frames[5].clusters = 2;
    REFUSED(film_likelihood(&shot, 1, &data), CF_ERROR_INPUT, "film:5: the model cannot step");
    plan.min_visible = 3;
    shot = simulate_film(&seed, plan);
    shot.frames[9].clusters = 5;
    REFUSED(film_likelihood(&shot, 1, &data), CF_ERROR_INPUT, "film:9: the model cannot step");
}

Test(movies, too_many_configurations_are_refused) {
    movie_frame frame = {.clusters = 5};
    movie one = {"", 0, 100, 1, &frame};
    const film shot = {{named("constant", 100, 1), 1, .miss = 0.5}, &one};
    likelihood data;
    REFUSED(film_likelihood(&shot, 1, &data), CF_ERROR_TOO_LARGE, "without --time");
}

Test(movies, the_guess_is_near_the_rate_scale) {
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 8;
        movie_plan plan = plan_of_kind(kind, 12);
        plan.movies = 200;
        const film shot = simulate_film(&seed, plan);
        const likelihood data = likelihood_of(&shot);
        double guess = 0;
        OK(data.methods->guess_rate_scale(&data, &data.family->parameters, &guess));
        TRUE(guess > 0.5 && guess < 2);
    }
}

static goodness_of_fit compare_at(const likelihood *data, double a, double rate_scale) {
    const fit_setting at = setting_at(data, a, rate_scale);
    goodness_of_fit goodness = {0};
    OK(data->methods->compare(&memory, data, &at, NULL, &goodness));
    return goodness;
}

Test(movies, the_predicted_correlation_is_that_of_the_exact_chain) {
    uint64_t seed = 9;
    const film shot = simulate_film(&seed, (movie_plan){named("brownian", 24, 0.5), 5, 20, 0.02});
    const likelihood data = likelihood_of(&shot);
    const goodness_of_fit goodness = compare_at(&data, 0.5, 1);
    const comparison *own = cf_comparison_find(&goodness, "correlation");
    const cf_correlation_request request = {sizeof request, .at = own->abscissae, own->rows};
    cf_result *result = NULL;
    OK(cf_correlation(context, make_model(shot.plan.spec), &request, &result));
    const double *truth = values(keep_result(result), "correlation");
    TRUE(own->rows == 11);
    for (size_t lag = 0; lag < own->rows; lag++) {
        CLOSE(own->expected[lag], truth[lag], 1e-6);
    }
}

/* At the truth, so that no freedom is lost to fitting. */
Test(movies, the_test_and_the_intervals_are_calibrated) {
    const int trials = 150;
    for (int kind = 0; kind < 4; kind++) {
        uint64_t seed = 10;
        movie_plan plan = plan_of_kind(kind / 2 * 2, 8);
        plan.movies = kind % 2 == 0 ? 60 : 1;
        plan.frames = kind % 2 == 0 ? 30 : 1500;
        plan.interval = 0.05;
        int rejected = 0;
        double inside[2][3] = {{0}};
        for (int trial = 0; trial < trials; trial++) {
            const film shot = simulate_film(&seed, plan);
            const likelihood data = likelihood_of(&shot);
            const goodness_of_fit goodness = compare_at(&data, 0.3, 1);
            TRUE(goodness.count == 3 && goodness.test.freedom >= 5);
            rejected += gsl_cdf_chisq_Q(goodness.test.statistic, goodness.test.freedom) < 0.05;
            for (size_t which = 0; which < goodness.count; which++) {
                const comparison *own = &goodness.of[which];
                for (size_t row = which == 1; row < own->rows; row++) {
                    if (which == 1 || own->expected[row] > 10) {
                        inside[0][which]++;
                        inside[1][which] += own->low[row] <= own->expected[row] &&
                                            own->expected[row] <= own->high[row];
                    }
                }
            }
        }
        TRUE(rejected >= 1 && rejected <= trials / 9);
        for (int which = 0; which < 3; which++) {
            TRUE(inside[1][which] > 0.9 * inside[0][which] && inside[1][which] < inside[0][which]);
        }
    }
}
