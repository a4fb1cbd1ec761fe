/* The filter and the descents, each with no other method behind it. They are held to LAPACK on the
 * resolvent, which tests/property holds to eigenvalues in several hundred bits. */
#include "analysis/reduced/guesses.h"
#include "property/draw.h"
#include "solve/eigen/methods.h"
#include "support/costs.h"
#include "support/fixtures.h"

#include <stdio.h>

SUITE(eigen);

enum {
    MOST_COUNT = 20
};

static const double TIME_ENOUGH = 1; /* for a filter, by the table of costs */

static cf_status (*plain_step)(bipartite_chain *, const bipartite_step *, bipartite_sums *);
static int half_products;

static cf_status counted_step(bipartite_chain *self, const bipartite_step *step,
                              bipartite_sums *sums) {
    half_products++;
    return plain_step(self, step, sums);
}

static eigen_problem pose(const cf_model *model, generator_form form, double tolerance) {
    state_space *space = NULL;
    OK(cf_space_open(&memory, model, CF_CHAIN_CONFIGURATION, form, &space));
    eigen_problem problem = {NULL, true, tolerance, cf_reduced_guesses(space)};
    OK(space_generator(space, NULL, &problem.chain));
    if (form == FORM_MATRIX_FREE) {
        plain_step = problem.chain->bipartite->step;
        problem.chain->bipartite->step = counted_step;
        half_products = 0;
    }
    return problem;
}

static cf_status by_lapack(const cf_model *model, size_t count, eigenvalue *rates) {
    const eigen_problem problem = pose(model, FORM_STORED, 1e-10);
    size_t found = 0;
    return cf_survey_slowest(&problem, true, count, rates, &found);
}

static cf_status by_descents(eigen_problem problem, bool patient, size_t count, eigenvalue *rates) {
    size_t found = 0;
    return cf_rayleigh_slowest(&problem, patient, count, rates, &found);
}

static cf_status by_filter(const cf_model *model, double tolerance, size_t count,
                           eigenvalue *rates) {
    const eigen_problem problem = pose(model, FORM_STORED, tolerance);
    return cf_filtered_slowest(&problem, count, TIME_ENOUGH, rates);
}

/* The largest true error, as a share of the stated ones. */
static double share_of_error(const eigenvalue *rates, const eigenvalue *truth, size_t count) {
    double worst = 0;
    for (size_t which = 0; which < count; which++) {
        worst = worse(worst, fabs(rates[which].rate - truth[which].rate) /
                                 (rates[which].error + truth[which].error));
    }
    return worst;
}

static void assert_descents_match_lapack(const cf_model *model, size_t count) {
    eigenvalue truth[MOST_COUNT];
    eigenvalue rates[MOST_COUNT];
    OK(by_lapack(model, count, truth));
    OK(by_descents(pose(model, FORM_MATRIX_FREE, 1e-10), true, count, rates));
    TRUE(share_of_error(rates, truth, count) <= 1);
}

Test(eigen, descents_sort_out_clustered_rates) {
    assert_descents_match_lapack(named_model("constant", 20, 0, 1e-4), 3);
    assert_descents_match_lapack(named_model("constant", 20, 0, 1e-4), 14);
    assert_descents_match_lapack(named_model("constant", 18, 0, 1e8), 8);
    assert_descents_match_lapack(named_model("ewens", 18, 0, 1), 8);
}

/* The last two keep many odd states. */
Test(eigen, descents_eliminate_the_fast_states) {
    assert_descents_match_lapack(named_model("constant", 22, 0, 1), 3);
    TRUE(half_products < 2 * 195);
    assert_descents_match_lapack(named_model("constant", 20, 0, 0.1), 6);
    assert_descents_match_lapack(named_model("brownian", 20, 0, 0.2), 6);
}

/* On the way from one rate of a cluster to a slower one, the residual rises again. The rates are
 * SciPy's, from a generator built apart. */
Test(eigen, a_descent_is_not_cut_short_among_close_rates) {
    static const eigenvalue truth[] = {
        {1.0063061357808079}, {1.006392326638996}, {1.0065127873812898}};
    eigenvalue rates[COUNT_OF(truth)];
    OK(by_descents(pose(named_model("linear", 38, 0, 1.04e-4), FORM_MATRIX_FREE, 1e-10), true,
                   COUNT_OF(truth), rates));
    TRUE(share_of_error(rates, truth, COUNT_OF(truth)) <= 1);
}

Test(eigen, descents_resolve_rates_far_under_the_fastest) {
    assert_descents_match_lapack(named_model("becker-doring", 20, 0, 1e-12), 4);
    assert_descents_match_lapack(named_model("constant", 28, 5, 1e-10), 4);
}

Test(eigen, the_reduced_modes_save_most_products) {
    context->thresholds.least_guessed = 100;
    assert_descents_match_lapack(named_model("brownian", 22, 0, 1), 3);
    TRUE(half_products < 2 * 60);
}

static mode_guesses true_guesses;
static size_t left_out;

static cf_status guess_all_but_one(const void *data, size_t count, const double *roots,
                                   double *const *modes) {
    double *all[MOST_COUNT];
    for (size_t which = 0; which <= count; which++) {
        all[which] = which == left_out ? NEW(&memory, double, *(const size_t *)data)
                                       : modes[which - (which > left_out)];
    }
    return true_guesses.find(true_guesses.data, count + 1, roots, all);
}

Test(eigen, the_guard_finds_a_mode_that_the_guesses_lack) {
    context->thresholds.least_guessed = 100;
    for (left_out = 0; left_out < 3; left_out++) {
        const cf_model *model = named_model("brownian", 21, 0, 2);
        eigenvalue truth[3];
        eigenvalue rates[3];
        eigen_problem problem = pose(model, FORM_MATRIX_FREE, 1e-10);
        true_guesses = problem.guesses;
        problem.guesses = (mode_guesses){guess_all_but_one, &problem.chain->size};
        OK(by_descents(problem, false, 3, rates));
        OK(by_lapack(model, 3, truth));
        TRUE(share_of_error(rates, truth, 3) <= 1);
    }
}

/* Diaconis and Hanlon's eigenvalues at a = 1 are the sums of contents, which repeat. */
Test(eigen, the_filter_finds_repeated_rates) {
    eigenvalue rates[MOST_COUNT];
    eigenvalue truth[MOST_COUNT];
    const cf_model *model = named_model("ewens", 16, 0, 1);
    OK(by_filter(model, 1e-10, MOST_COUNT, rates));
    OK(by_lapack(model, MOST_COUNT, truth));
    TRUE(share_of_error(rates, truth, MOST_COUNT) <= 1);
    int repeats = 0;
    for (size_t which = 1; which < MOST_COUNT; which++) {
        repeats += rates[which].rate - rates[which - 1].rate < 1e-9;
    }
    TRUE(repeats > 0);
}

/* Kernels whose chains are irreducible. Some have rare states that are slow to leave. */
static const cf_model *draw_kernel(uint64_t *seed, phrase *options) {
    static const cf_model_spec KERNELS[] = {
        {.coag = "1", .weights = "a*(i==N?1e4:1)"},
        {.coag = "i+j", .weights = "a*(i==4?300:1)"},
        {.coag = "abs(i-j)+0.01", .weights = "a/i^2"},
        {.coag = "min(i,j)<=2", .weights = "a*exp((i-6)^2/9)"},
        {.coag = "i+j", .frag = "a*100/(i*j)"},
        {.coag = "abs(i-j)+1", .frag = "a*(i+j)^2"},
        {.coag = "i*j", .frag = "a*(min(i,j)==1)"},
        {.coag = "min(i,j)==1", .frag = "a*(abs(i-j)<=1)"},
    };
    const int which = random_between(seed, 0, COUNT_OF(KERNELS) + COUNT_OF(KERNEL_NAMES) - 1);
    cf_model_spec spec =
        which < (int)COUNT_OF(KERNELS)
            ? KERNELS[which]
            : (cf_model_spec){.kernel = KERNEL_NAMES[which - (int)COUNT_OF(KERNELS)]};
    spec.particles = random_between(seed, 14, 18);
    spec.max_size = happens(seed, 0.25) ? random_between(seed, 5, 9) : 0;
    spec.a = draw_scale(seed, 1e-4, 1e4);
    *options =
        phrase_of("kernel %d, -N %d -M %d -a %.17g", which, spec.particles, spec.max_size, spec.a);
    return make_model(spec);
}

/* At loose tolerances too, where the errors are far over rounding. */
Test(property, spectrum_by_iteration) {
    const draw_range draws = draws_wanted(60);
    long asked[2] = {0, 0};
    long answered[2] = {0, 0};
    double worst[2] = {0, 0};
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        uint64_t seed = (uint64_t)draw << 32;
        phrase options;
        const cf_model *model = draw_kernel(&seed, &options);
        const size_t count = (size_t)random_between(&seed, 1, 12);
        const double tolerance = happens(&seed, 0.5) ? 1e-10 : draw_scale(&seed, 1e-9, 1e-3);
        context->thresholds.least_guessed = happens(&seed, 0.7) ? 50 : HUGE_VAL;
        eigenvalue truth[MOST_COUNT];
        eigenvalue rates[MOST_COUNT];
        const bool known = by_lapack(model, count, truth) == CF_OK;
        for (int method = 0; known && method <= model_is_balanced(model); method++) {
            const cf_status status = method == 0
                                         ? by_filter(model, tolerance, count, rates)
                                         : by_descents(pose(model, FORM_MATRIX_FREE, tolerance),
                                                       draw % 2 == 0, count, rates);
            const double share = status == CF_OK ? share_of_error(rates, truth, count) : 0;
            cr_expect(share <= 1 && (status == CF_OK || status == CF_ERROR_ACCURACY),
                      "draw %ld, method %d: %s --count %zu --tol %g is off by %g of its error",
                      draw, method, options.text, count, tolerance, share);
            asked[method]++;
            answered[method] += status == CF_OK;
            worst[method] = worse(worst[method], share);
        }
        cf_arena_close(&memory);
    }
    for (int method = 0; method < 2; method++) {
        if (draws.asked) {
            fprintf(stderr, "%s: %ld of %ld answered; the worst error is %.2g of the stated one\n",
                    method == 0 ? "filter" : "descents", answered[method], asked[method],
                    worst[method]);
        }
        TRUE(2 * answered[method] + 2 >= asked[method]);
    }
}
