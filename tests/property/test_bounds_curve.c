/* The curves that `times` finds with no chain, against the tagged chain, at sizes where the trial
 * space is far smaller than the chain, and at every tolerance. */
#include "trial.h"

enum {
    LEAST_PARTICLES = 12,
    MOST_APART_PARTICLES = 20,
    LEAST_MILD_PARTICLES = 24,
    MOST_MILD_APART_PARTICLES = 30,
    TIMES = 12
};

/* The second is for chains that are too stiff for the first. */
static const double CHAIN_TOLERANCES[] = {1e-11, 1e-8};

static const char *const MILD_KERNELS[] = {"constant", "linear", "additive", "brownian"};

/* The trial functions are smooth in the sizes, and most of these kernels are not. */
static const char *const COAGS[] = {
    "1+100*(i==j)", "1+30*mod(i+j,2)", "1+50*(min(i,j)==1)", "1+20*(i+j==7)", "0.01+(abs(i-j)<3)",
    "(i*j)^2",      "1/(i*j)",         "exp(-(i+j)/2)",      "min(i,j)<3",    "i+j"};
static const char *const WEIGHTS[] = {
    "a", "a", "a*i", "a/i^2", "a*(1+9*mod(i,2))", "a*exp(-i^(2/3))"};

static const char *draw_text(uint64_t *seed, const char *const *texts, size_t count) {
    return texts[random_between(seed, 0, (int)count - 1)];
}

static const cf_model *draw_balanced_model(uint64_t *seed, int most_particles, phrase *options) {
    /* Mostly the smaller sizes, whose chains are quicker. */
    const int most = random_between(seed, LEAST_PARTICLES, most_particles);
    cf_model_spec spec = {.particles = random_between(seed, LEAST_PARTICLES, most)};
    spec.max_size = happens(seed, 0.4) ? random_between(seed, 3, spec.particles) : spec.particles;
    spec.a = draw_scale(seed, 1e-3, 1e3);
    *options = phrase_of("-N %d -M %d", spec.particles, spec.max_size);
    const double kind = random_uniform(seed);
    if (kind < 0.1) {
        const double orders = 6 * random_uniform(seed);
        *options = phrase_of("%s [a random kernel over %.0f orders]", options->text, orders);
        return random_model(seed, (kernel_recipe){spec.particles, spec.max_size, true, orders});
    }
    if (kind < 0.55) {
        spec.kernel = draw_text(seed, KERNEL_NAMES, COUNT_OF(KERNEL_NAMES));
        *options = phrase_of("%s -a %.17g -k %s", options->text, spec.a, spec.kernel);
    } else {
        spec.coag = draw_text(seed, COAGS, COUNT_OF(COAGS));
        spec.weights = draw_text(seed, WEIGHTS, COUNT_OF(WEIGHTS));
        *options = phrase_of("%s -a %.17g --coag '%s' --weights '%s'", options->text, spec.a,
                             spec.coag, spec.weights);
    }
    return make_model(spec);
}

static const cf_model *draw_mild_model(uint64_t *seed, int most_particles, phrase *options) {
    const int most = random_between(seed, LEAST_MILD_PARTICLES, most_particles);
    cf_model_spec spec = {.particles = random_between(seed, LEAST_MILD_PARTICLES, most)};
    spec.kernel = draw_text(seed, MILD_KERNELS, COUNT_OF(MILD_KERNELS));
    spec.a = draw_scale(seed, 0.03, 30);
    *options = phrase_of("-N %d -a %.17g -k %s", spec.particles, spec.a, spec.kernel);
    return make_model(spec);
}

static const cf_result *solve_chain(const cf_model *model, cf_times_request request) {
    cf_result *result = NULL;
    request.method = CF_METHOD_TAGGED;
    OK(cf_context_set_tolerance(context, CHAIN_TOLERANCES[0]));
    const cf_status status = cf_times(context, model, &request, &result);
    if (status == CF_OK) {
        return keep_result(result);
    }
    OK(cf_context_set_tolerance(context, CHAIN_TOLERANCES[1]));
    return run_times(model, request);
}

static void expect_chain_values(trial *draw, const cf_result *chain, field_name name,
                                size_t count) {
    const double *truth = values(chain, name.text);
    const double *truth_error = values(chain, cf_result_suffixed(name.text, "error").text);
    for (size_t which = 0; which < count; which++) {
        expect_within(draw, name.text, which,
                      figure_error(draw, name.text, which) + truth_error[which],
                      (long double)truth[which]);
    }
}

typedef struct {
    bool apart;
    double tolerance;
    int most_terms; /* a large N limits the trial space in the same way */
    double latest;  /* the end of the times, in means */
} curve_question;

static void expect_chain_curve(trial *draw, cf_times_request request, curve_question asked,
                               const cf_result *chain) {
    const char *spell = asked.apart ? "recurrence" : "separation";
    cf_result *result = NULL;
    const cf_status status = cf_times(context, draw->model, &request, &result);
    if (answered(draw,
                 phrase_of("[%d monomials] --method %s --only %s --tol %.17g --at %s",
                           asked.most_terms, request.method == CF_METHOD_AUTO ? "auto" : "bounds",
                           spell, asked.tolerance,
                           phrase_of_list(request.at, request.at_count).text),
                 status, result)) {
        expect_chain_values(draw, chain, cf_result_name(spell, "survival"), request.at_count);
        expect_chain_values(draw, chain, cf_result_name(spell, "density"), request.at_count);
    }
}

static void check_curve(trial *draw, curve_question asked) {
    uint64_t *seed = &draw->seed;
    const bool apart = asked.apart;
    const char *spell = apart ? "recurrence" : "separation";
    cf_times_request request = {sizeof request, CF_METHOD_FORMULA,
                                .only = apart ? CF_SPELLS_RECURRENCE : CF_SPELLS_SEPARATION};
    const double mean = number(run_times(draw->model, request), cf_result_name(spell, "mean").text);
    double times[TIMES];
    for (int which = 0; which < TIMES; which++) {
        /* One in each half of a decade. */
        times[which] = mean * asked.latest * pow(10, (which + random_uniform(seed) - TIMES) / 2);
    }
    /* The trial space grows until every time has settled, so a single time is the harder case. */
    const bool single = happens(seed, 0.5);
    request.at = single ? times + random_between(seed, 0, TIMES - 1) : times;
    request.at_count = single ? 1 : TIMES;
    const cf_result *chain = solve_chain(draw->model, request);
    while (next_variant(draw)) {
        context->thresholds.most_terms = asked.most_terms;
        OK(cf_context_set_tolerance(context, asked.tolerance));
        request.method = CF_METHOD_BOUNDS;
        expect_chain_curve(draw, request, asked, chain);
        /* As on a large chain, where `auto` checks the curve against the chain's own residual. */
        context->thresholds.least_projected_curve = 0;
        context->costs.tagged_curve.setup = HUGE_VAL;
        request.method = CF_METHOD_AUTO;
        expect_chain_curve(draw, request, asked, chain);
    }
}

static void check_any_curve(trial *draw) {
    uint64_t *seed = &draw->seed;
    curve_question asked = {.latest = 100};
    asked.apart = draw->model->particles <= MOST_APART_PARTICLES && happens(seed, 0.5);
    asked.tolerance = draw_scale(seed, happens(seed, 0.5) ? 1e-10 : 1e-4, 1e-1);
    asked.most_terms = (int)draw_scale(seed, 7, asked.apart ? 22 : 40);
    check_curve(draw, asked);
}

static void check_tight_curve(trial *draw) {
    uint64_t *seed = &draw->seed;
    curve_question asked = {.latest = 10};
    asked.apart = draw->model->particles <= MOST_MILD_APART_PARTICLES && happens(seed, 0.6);
    asked.tolerance = draw_scale(seed, 1e-11, 1e-8);
    asked.most_terms = (int)draw_scale(seed, 12, asked.apart ? 30 : 50);
    check_curve(draw, asked);
}

Test(property, bounds_curve_of_a_mild_kernel) {
    check_property(&(property){"times", check_tight_curve, .most_particles = 40, .usual_draws = 6,
                               .defaults_only = true, .draw_model = draw_mild_model});
}

Test(property, bounds_curve) {
    check_property(&(property){"times", check_any_curve, .most_particles = 30, .usual_draws = 20,
                               .defaults_only = true, .draw_model = draw_balanced_model});
}

/* The last three trial spaces agree to 6e-7, and all miss the truth by 6e-5. */
Test(property, bounds_curve_whose_trial_spaces_all_lack_the_same_terms) {
    const cf_model *model = make_model((cf_model_spec){.particles = 22,
                                                       .max_size = 16,
                                                       .a = 21.62,
                                                       .coag = "1+100*(i==j)",
                                                       .weights = "a*exp(-i^(2/3))"});
    cf_times_request request = {.method = CF_METHOD_TAGGED,
                                .only = CF_SPELLS_SEPARATION,
                                .at = &(double){0.0013},
                                .at_count = 1};
    const double truth = *values(run_times(model, request), "separation.survival");
    request.method = CF_METHOD_BOUNDS;
    context->thresholds.most_terms = 9;
    OK(cf_context_set_tolerance(context, 1e-4));
    const cf_result *found = run_times(model, request);
    TRUE(fabs(*values(found, "separation.survival") - truth) <=
         *values(found, "separation.survival_error"));
}

/* The slowest mode takes 1e15 times as long as the fast ones, whose times are therefore noise. */
Test(property, bounds_curve_whose_fast_modes_are_lost_in_rounding) {
    const cf_model *model = named_model("brownian", 7, 6, 6.559954922040139e-16);
    const double times[] = {1e-6, 1e-5, 1e-4, 5.784e-4, 1e-2, 0.1, 1, 10, 1e3};
    cf_times_request request = {
        .method = CF_METHOD_TAGGED, .at = times, .at_count = sizeof times / sizeof *times};
    const double *truth = values(run_times(model, request), "recurrence.density");
    request.method = CF_METHOD_BOUNDS;
    const cf_result *found = run_times(model, request);
    for (size_t which = 0; which < request.at_count; which++) {
        TRUE(fabs(values(found, "recurrence.density")[which] - truth[which]) <=
             values(found, "recurrence.density_error")[which]);
    }
}
