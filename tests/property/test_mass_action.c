/* The figures of `evolve --mass-action`, against Taylor series in long double. */
#include "trial.h"

enum {
    TERMS = 20,
    SIZES = MOST_REFERENCE_PARTICLES + 1
};

/* Over ordered pairs, so that equal sizes need no case of their own. */
static void take_step(const cf_model *model, long double step, long double *counts) {
    long double terms[TERMS][SIZES] = {{0}};
    for (int size = 1; size <= model->max_size; size++) {
        terms[0][size] = counts[size];
    }
    for (int power = 0; power + 1 < TERMS; power++) {
        for (int i = 1; i < model->max_size; i++) {
            for (int j = 1; i + j <= model->max_size; j++) {
                const rate_pair rates = model_rates(model, i, j);
                long double flux = -(long double)rates.frag * terms[power][i + j];
                for (int first = 0; first <= power; first++) {
                    flux += (long double)rates.coag / 2 * terms[first][i] * terms[power - first][j];
                }
                flux *= step / (power + 1);
                terms[power + 1][i] -= flux;
                terms[power + 1][j] -= flux;
                terms[power + 1][i + j] += flux;
            }
        }
        for (int size = 1; size <= model->max_size; size++) {
            counts[size] += terms[power + 1][size];
        }
    }
}

static double total_rate(const cf_model *model) {
    double most = 1e-30;
    for (int i = 1; i < model->max_size; i++) {
        for (int j = 1; i + j <= model->max_size; j++) {
            const rate_pair rates = model_rates(model, i, j);
            most = fmax(most, rates.coag * model->particles + rates.frag * (i + j));
        }
    }
    return most;
}

/* The series may converge only to about 1 / total_rate, so a step is an eighth of that. */
static void follow(const cf_model *model, double time, long double *counts) {
    const int steps = (int)ceil(8 * time * total_rate(model));
    for (int step = 0; step < steps; step++) {
        take_step(model, (long double)time / steps, counts);
    }
}

static void expect_counts(trial *draw, size_t moment, const long double *counts) {
    const size_t particles = (size_t)draw->model->particles;
    const size_t cap = (size_t)draw->model->max_size;
    long double clusters = 0;
    for (size_t size = 1; size <= particles; size++) {
        expect_figure(draw, "mass_action.sizes", moment * particles + size - 1, counts[size]);
        clusters += counts[size];
    }
    expect_figure(draw, "mass_action.mean_clusters", moment, clusters);
    if (cap < particles) {
        expect_figure(draw, "mass_action.yield", moment, counts[cap] * cap / particles);
    }
}

/* The second time comes after a change to another kernel. */
static void check_mass_action(trial *draw) {
    const cf_model *model = draw->model;
    const dense_chain chain = unmarked_chain(&memory, model);
    const dense_state *start = &chain.states[draw_start(&draw->seed, &chain)];
    const cf_model *later = random_model(
        &draw->seed, (kernel_recipe){model->particles, model->max_size, false, 2, 0.1});
    const double first = draw_scale(&draw->seed, 0.01, 300) / total_rate(model);
    const double times[] = {first, first + draw_scale(&draw->seed, 0.01, 300) / total_rate(later)};
    const double tolerance = draw_scale(&draw->seed, 1e-10, 1e-3);
    const phrase from = phrase_of_state(start);
    OK(cf_context_set_tolerance(context, tolerance));
    while (next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status =
            cf_evolve(context, model,
                      &(cf_evolve_request){sizeof(cf_evolve_request), from.text, times, 2,
                                           &(cf_change){first, later}, 1, .mass_action = true},
                      &result);
        const phrase options = phrase_of("--mass-action --from %s --at %s --tol %.17g", from.text,
                                         phrase_of_list(times, 2).text, tolerance);
        if (!answered(draw, options, status, result)) {
            continue;
        }
        long double counts[SIZES] = {0};
        for (int size = 1; size <= model->max_size; size++) {
            counts[size] = start->counts[size];
        }
        follow(model, first, counts);
        expect_counts(draw, 0, counts);
        follow(later, times[1] - first, counts);
        expect_counts(draw, 1, counts);
    }
}

Test(property, mass_action) {
    check_property(&(property){"evolve --mass-action", check_mass_action, .most_particles = 10,
                               .usual_draws = 100, .defaults_only = true});
}
