/* The log-likelihood of movies lies within its stated error, on the exact chain and the reduced. */
#include "../support/reference_movies.h"
#include "analysis/fit/movies/movies.h"
#include "draw.h"

SUITE(property_movies);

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

/* The model is asked a little away from the truth. Returns whether the reduced chain answered. */
static bool check_draw(uint64_t *seed, long draw, movie_plan plan) {
    const cf_model *model = make_model(plan.spec);
    const int size = plan.spec.particles / 5 + 1;
    plan.interval = draw_scale(seed, 0.003, 0.3) / model_rates(model, 1, size).coag;
    plan.uneven = happens(seed, 0.5);

    const film shot = simulate_film(seed, plan);
    const double a = plan.spec.a * draw_scale(seed, 0.7, 1.4);
    const double rate_scale = draw_scale(seed, 0.5, 2);
    likelihood data;
    double value = 0;
    double error = 0;
    OK(film_likelihood(&shot, 1, &data));
    const fit_setting at = setting_at(&data, a, rate_scale);
    OK(data.methods->refine(&data, &at, &error));
    OK(data.methods->evaluate(&data, &at, &value));
    const double missed =
        (double)fabsl((long double)value - film_log_likelihood(&shot, a, rate_scale));
    const movie_method method = ((const movie_sample *)data.sample)->strata->method;
    cr_expect(missed <= error && error <= 1e-2, "draw %ld: L misses by %g, with an error of %g",
              draw, missed, error);
    return !method.exact;
}

Test(property_movies, sizes_and_unseen_clusters_keep_their_error) {
    const draw_range draws = draws_wanted(60);
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        uint64_t seed = 2700 + 7919 * (uint64_t)draw;
        const cf_model_spec spec = draw_spec(&seed, random_between(&seed, 4, 16));
        const bool sizes = happens(&seed, 0.5);
        const int min_visible = happens(&seed, 0.3) ? 2 : 1;
        const double miss = happens(&seed, 0.5) ? draw_scale(&seed, 0.05, 0.7) : 0;
        (void)check_draw(&seed, draw, (movie_plan){spec, 3, 8, .sizes = sizes, min_visible, miss});
    }
}

Test(property_movies, the_reduced_chain_keeps_its_error) {
    const draw_range draws = draws_wanted(12);
    long reduced = 0;
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        uint64_t seed = 2701 + 7919 * (uint64_t)draw;
        const cf_model_spec spec = draw_spec(&seed, random_between(&seed, 21, 25));
        reduced += check_draw(&seed, draw, (movie_plan){spec, 2, 12});
    }
    TRUE(draws.asked || 2 * reduced >= draws.count);
}
