/* The integrals behind a bracket, against a residual that is taken event by event. */
#include "ritz/contour/contour.h"
#include "ritz/polynomial/refinement.h"
#include "support/fixtures.h"

SUITE(contour);

enum {
    MOST_CLUSTERS = 200,
    MOST_TERMS = 32
};

typedef struct {
    equilibrium theory;
    pair_law pair;
    coarse_space space;
    trial_refinement refinement;
    polynomial_trial trial;
} setting;

typedef struct {
    int count;
    int sizes[MOST_CLUSTERS];
} free_clusters;

static double no_cost(const void *data, const polynomial_trial *trial) {
    (void)data, (void)trial;
    return 0;
}

static const polynomial_trial *best_trial(const cf_model *model, cf_chain_kind kind,
                                          int requested_terms, setting *made) {
    wide *counts = NULL;
    bool found = true;
    static arena trial_memory;
    OK(cf_arena_nest(&memory, &trial_memory));
    OK(cf_equilibrium_create(&memory, model, &made->theory));
    OK(cf_equilibrium_mean_counts(&memory, &made->theory, &counts));
    OK(cf_pair_law(context, model, counts, &made->pair));
    made->space = cf_coarse_space(&made->theory, &made->pair, kind);
    OK(cf_refinement_create(&memory, &made->space, NULL, 100, &made->refinement));
    while (found && made->refinement.requested_terms < requested_terms) {
        OK(cf_refinement_next(&trial_memory, &made->refinement, no_cost, NULL, &made->trial,
                              &found));
    }
    TRUE(found);
    OK(cf_galerkin_solve(&made->refinement.law, 1e-9, &made->trial));
    return &made->trial;
}

/* `sums` are by monomial, of which those of degree 1 count. Up to two clusters come, and two go. */
static long double time_at(const polynomial_trial *trial, const int tagged[2],
                           const long double *sums, const int change[4]) {
    const double *row =
        trial_row(trial, tags_place_of(trial->classes->space->sizes, tagged[0], tagged[1]));
    long double values[MOST_TERMS] = {1};
    long double time = (long double)row[0];
    for (int term = 1; term < trial->terms.count; term++) {
        const monomial *own = &trial->terms.of[term];
        values[term] = own->degree == 1 ? sums[term] : values[own->parent] * values[own->variable];
        for (int which = 0; own->degree == 1 && which < 4; which++) {
            values[term] +=
                (which < 2 ? 1 : -1) * (long double)trial_powers(trial, term)[change[which]];
        }
        time += (long double)row[term] * values[term];
    }
    return time;
}

static long double tagged_events(const polynomial_trial *trial, int size, int other,
                                 const free_clusters *rest, const long double *sums,
                                 long double time) {
    const cf_model *model = trial->classes->model;
    long double change = 0;
    for (int kept = other > 0 ? 1 : 2; kept < size; kept++) {
        const long double stays =
            other > 0 ? (long double)kept / size : kept * (kept - 1.0L) / (size * (size - 1));
        change += 2 * stays * (long double)model_rates(model, kept, size - kept).frag *
                  (time_at(trial, (int[]){kept, other}, sums, (int[4]){size - kept}) - time);
    }
    for (const int *x = rest->sizes; x < rest->sizes + rest->count; x++) {
        if (size + *x <= model->max_size) {
            change +=
                (long double)model_rates(model, size, *x).coag *
                (time_at(trial, (int[]){size + *x, other}, sums, (int[]){0, 0, *x, 0}) - time);
        }
    }
    return change;
}

/* Returns r = 1 - A f, and gives f. */
static long double residual_at(const polynomial_trial *trial, const tag_class *class,
                               const free_clusters *rest, long double *time) {
    const cf_model *model = trial->classes->model;
    const int *tagged = class->tagged;
    long double sums[MOST_TERMS] = {0};
    for (int term = 1; term < trial->terms.count; term++) {
        sums[term] = (long double)trial->terms.origin[trial->terms.of[term].statistic];
        for (int which = 0; which < rest->count; which++) {
            sums[term] += (long double)trial_powers(trial, term)[rest->sizes[which]];
        }
    }
    *time = time_at(trial, tagged, sums, (int[4]){0});
    long double change = tagged_events(trial, tagged[0], tagged[1], rest, sums, *time);
    change += tagged[1] > 0 ? tagged_events(trial, tagged[1], tagged[0], rest, sums, *time) : 0;
    for (const int *x = rest->sizes; x < rest->sizes + rest->count; x++) {
        for (int piece = 1; piece < *x; piece++) {
            change += (long double)model_rates(model, piece, *x - piece).frag *
                      (time_at(trial, tagged, sums, (int[]){piece, *x - piece, *x, 0}) - *time);
        }
        for (const int *y = rest->sizes; y < x; y++) {
            if (*x + *y <= model->max_size) {
                change += (long double)model_rates(model, *x, *y).coag *
                          (time_at(trial, tagged, sums, (int[]){*x + *y, 0, *x, *y}) - *time);
            }
        }
    }
    return 1 - (long double)class->absorption * *time + (long double)trial->classes->unit * change;
}

typedef struct {
    const polynomial_trial *trial;
    const tag_class *class;
    const double *tilt;
    long double weight, value, square;
} listing;

/* Over the partitions of what is left, into sizes up to `most`. */
static void list_states(listing *sums, free_clusters *rest, int left, int most, long double weight,
                        long double tilt) {
    if (left == 0) {
        long double time = 0;
        const long double residual = residual_at(sums->trial, sums->class, rest, &time);
        sums->weight += weight;
        sums->value += weight * tilt * time * (1 + residual);
        sums->square += weight * tilt * residual * residual;
    }
    for (int size = smaller(left, most); size >= 1; size--) {
        const double own = cf_wide_value(series_get(&sums->trial->classes->model->weights, size));
        int copies = 1;
        for (int which = 0; which < rest->count; which++) {
            copies += rest->sizes[which] == size;
        }
        rest->sizes[rest->count++] = size;
        list_states(sums, rest, left - size, size, weight * (long double)own / copies,
                    tilt * (long double)sums->tilt[size]);
        rest->count--;
    }
}

static residual_means integrate(const polynomial_trial *trial, poisson_request law) {
    double *ones = NEW(&memory, double, trial->classes->count);
    residual_means means;
    for (size_t class = 0; class < trial->classes->count; class ++) {
        ones[class] = 1;
    }
    OK(cf_contour_integrate(&memory, &(contour_request){trial, law, ones, HUGE_VAL, HUGE_VAL},
                            &means));
    return means;
}

static void check_every_state(const polynomial_trial *trial, poisson_request law) {
    const class_table *classes = trial->classes;
    const residual_means means = integrate(trial, law);
    long double value = 0;
    long double excess = 0;
    for (size_t class = 0; class < classes->count; class ++) {
        listing sums = {trial, &classes->of[class], law.tilt};
        list_states(&sums, &(free_clusters){0}, sums.class->rest, classes->cap, 1, 1);
        const long double share = (long double)sums.class->weight / sums.weight;
        value += share * sums.value;
        excess += (long double)means.squares[class] - share * sums.square;
        TRUE((long double)means.squares[class] >= share * sums.square);
    }
    TRUE(fabsl((long double)means.value - value) <= (long double)means.value_error);
    TRUE((double)excess + means.value_error <= 3 * (law.aim + means.rounding));
    TRUE(means.rounding < 1e-5);
}

/* A loose aim leaves out sizes and nodes, and lets aliasing in. */
Test(contour, the_means_lie_within_their_errors_of_a_sum_over_every_state) {
    uint64_t seed = 5;
    for (int draw = 0; draw < 36; draw++) {
        const int particles = random_between(&seed, 6, 16);
        const int cap = draw % 5 == 0 ? random_between(&seed, 3, particles) : particles;
        const cf_model *model =
            draw % 3 == 0 ? random_model(&seed, (kernel_recipe){particles, cap, true, 1, 0.1})
                          : named_model(KERNEL_NAMES[draw / 3 % 6], particles, cap,
                                        pow(10, 2 * random_uniform(&seed)));
        double *tilt = NEW(&memory, double, cap + 1);
        setting made;
        for (int size = 1; size <= cap; size++) {
            tilt[size] = draw % 7 == 0 ? 1 + random_uniform(&seed) / 2 : 1;
        }
        context->simd = (simd_level)random_between(&seed, SIMD_BASELINE, (int)cf_simd_best());
        const polynomial_trial *trial =
            best_trial(model, draw % 2 ? CF_CHAIN_APART : CF_CHAIN_TOGETHER,
                       random_between(&seed, 1, 12), &made);
        check_every_state(trial, (poisson_request){tilt, 1e-13, 1});
        check_every_state(trial, (poisson_request){tilt, 1e-3, 100});
        cf_arena_close(&memory);
    }
}

/* Each cluster in turn is that of a particle picked at random from those left. */
static free_clusters draw_rest(uint64_t *seed, const equilibrium *theory, int left) {
    free_clusters rest = {0};
    while (left > 0) {
        double mass = left * random_uniform(seed);
        int size = 0;
        while (size < left && mass >= 0) {
            size++;
            mass -= size * equilibrium_count(theory, left, size);
        }
        rest.sizes[rest.count++] = size;
        left -= size;
    }
    return rest;
}

/* A class is drawn by its claimed share of the width, and its rest from the equilibrium. */
Test(contour, the_width_at_a_thousand_particles_is_that_of_exact_samples) {
    const int samples = 1500;
    uint64_t seed = 3;
    setting made;
    const polynomial_trial *trial =
        best_trial(named_model("brownian", 1000, 0, 2), CF_CHAIN_TOGETHER, 4, &made);
    const class_table *classes = trial->classes;
    const residual_means means = integrate(trial, (poisson_request){NULL, 1e-11, 1});
    double width = 0;
    double sums[2] = {0, 0};
    for (size_t class = 0; class < classes->count; class ++) {
        width += means.squares[class] / classes->of[class].absorption;
    }
    for (int sample = 0; sample < samples; sample++) {
        size_t place = 0;
        double chance = random_uniform(&seed) * width;
        while ((chance -= means.squares[place] / classes->of[place].absorption) > 0) {
            place++;
        }
        const tag_class *class = &classes->of[place];
        const free_clusters rest = draw_rest(&seed, &made.theory, class->rest);
        long double time = 0;
        const double term = pow((double)residual_at(trial, class, &rest, &time), 2) *
                            class->weight * width / means.squares[place];
        sums[0] += term / samples;
        sums[1] += term * term / samples;
    }
    const double standard_error = sqrt((sums[1] - sums[0] * sums[0]) / samples);
    TRUE(width < 1e-6 && standard_error < width / 5);
    TRUE(fabs(width - sums[0]) < 4 * standard_error);
}
