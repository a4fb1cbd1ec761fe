/* The log-likelihood of movies lies within its stated error, on the exact chain and the reduced. */
#include "analysis/fit/movies/movies.h"
#include "support/reference_movies.h"

#include "property/draw.h"

static cf_model_spec draw_spec(uint64_t *seed, int particles) {
    const char *const merges[] = {"(i+j)^1.5", "1+abs(i-j)", "1/(i*j)", "1+5*(i==j)"};
    const char *const splits[] = {"a*(i+j)^1.5", "a*(1+abs(i-j))", "a^2/(i*j)", "a*(1+5*(i==j))"};
    cf_model_spec spec = {sizeof spec, particles, .a = draw_scale(seed, 0.03, 2)};
    const int own = random_between(seed, -6, 3);
    if (own < 0) {
        spec.kernel = KERNEL_NAMES[-1 - own];
    } else {
        spec.coag = merges[own];
        spec.frag = splits[own];
    }
    spec.max_size = happens(seed, 0.25) ? random_between(seed, 1 + particles / 3, particles) : 0;
    return spec;
}

/* The model is asked a little away from the truth. */
typedef struct {
    film shot;
    likelihood data;
    fit_setting at;
} question;

static question draw_question(uint64_t *seed, movie_plan plan) {
    const int size = plan.spec.particles / 5 + 1;
    plan.interval = draw_scale(seed, 0.003, 0.3) / model_rates(make_model(plan.spec), 1, size).coag;
    plan.uneven = happens(seed, 0.5);
    question made = {simulate_film(seed, plan)};
    const double a = plan.spec.a * draw_scale(seed, 0.7, 1.4);
    OK(film_likelihood(&made.shot, 1, &made.data));
    made.at = setting_at(&made.data, a, draw_scale(seed, 0.5, 2));
    return made;
}

Test(property, movies) {
    const draw_range draws = draws_wanted(60);
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        uint64_t seed = 2700 + 7919 * (uint64_t)draw;
        const cf_model_spec spec = draw_spec(&seed, random_between(&seed, 4, 16));
        const bool sizes = happens(&seed, 0.5);
        const int min_visible = happens(&seed, 0.3) ? 2 : 1;
        const double miss = happens(&seed, 0.5) ? draw_scale(&seed, 0.05, 0.7) : 0;
        const question asked =
            draw_question(&seed, (movie_plan){spec, 3, 8, .sizes = sizes, min_visible, miss});
        double value = 0;
        double error = 0;
        OK(cf_movie_methods.refine(&asked.data, &asked.at, &error));
        OK(cf_movie_methods.evaluate(&asked.data, &asked.at, &value));
        const long double truth = film_log_likelihood(
            &asked.shot, asked.at.parameters.of[STRENGTH].value, asked.at.rate_scale);
        const double missed = (double)fabsl((long double)value - truth);
        cr_expect(missed <= error && error <= 1e-4, "draw %ld: L misses by %g, with an error of %g",
                  draw, missed, error);
    }
}

/* Here the truth is from the whole exact chain, which the reduced one may not fall back on. */
Test(property, reduced_movies) {
    const draw_range draws = draws_wanted(30);
    long answered = 0;
    context->costs.movie_frame.setup = HUGE_VAL;
    context->costs.movie_row = 0;
    context->thresholds.quick_movie = context->thresholds.patient_movie = 0.05;
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        uint64_t seed = 2701 + 7919 * (uint64_t)draw;
        const cf_model_spec spec = draw_spec(&seed, random_between(&seed, 26, 34));
        const question asked = draw_question(&seed, (movie_plan){spec, 8, 15});
        cr_assert_not_null(asked.data.sample);
        movie_stratum *stratum = ((movie_sample *)asked.data.sample)->strata;
        double value = 0;
        double error = 0;
        forward_pass truth;
        const cf_status status = cf_movie_methods.refine(&asked.data, &asked.at, &error);
        if (status != CF_OK) {
            REFUSED(status, CF_ERROR_ACCURACY, "reduced chain does not converge");
            continue;
        }
        answered++;
        TRUE(!stratum->method.exact);
        OK(cf_movie_methods.evaluate(&asked.data, &asked.at, &value));
        OK(cf_stratum_forward(&asked.data, stratum, &asked.at, (movie_method){true, WHOLE_RUNG},
                              &truth));
        const double missed = fabs(value - truth.log_likelihood.value);
        cr_expect(missed <= error + truth.log_likelihood.error,
                  "draw %ld: L misses by %g, with an error of %g", draw, missed, error);
    }
    TRUE(draws.asked || 3 * answered >= 2 * draws.count);
}
