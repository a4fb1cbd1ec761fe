/* Every figure of the reduced chain against the exact chain, at sizes where its basis is far from
 * complete. */
#include "trial.h"

enum {
    LEAST_PARTICLES = 15,
    MOST_UNBALANCED_PARTICLES = 32 /* past this, the exact spectrum is slow */
};

/* Smooth and rough, with detailed balance and without. */
static const cf_model_spec OWN_KERNELS[] = {
    {.coag = "i+j", .frag = "a"},
    {.coag = "i+j", .frag = "a/(i*j)"},
    {.coag = "i*j", .frag = "a"},
    {.coag = "sqrt(i*j)", .frag = "a*(i+j)^0.3"},
    {.coag = "1", .frag = "a*exp(-abs(i-j)/3)"},
    {.coag = "abs(i-j)+1", .frag = "a*(i+j)^2"},
    {.coag = "exp(-(i+j)/4)", .frag = "a/(i+j)"},
    {.coag = "1/(i*j)", .weights = "a*i"},
    {.coag = "1+30*mod(i+j,2)", .weights = "a"},
    {.coag = "1+100*(i==j)", .weights = "a/i^2"},
    {.coag = "min(i,j)<3", .weights = "a*exp(-i^(2/3))"},
    {.coag = "1", .weights = "a*(1+9*mod(i,2))"},
};

static const cf_model *draw_large_model(uint64_t *seed, int most_particles, phrase *options) {
    cf_model_spec spec = {.kernel = KERNEL_NAMES[random_between(seed, 0, 5)]};
    if (happens(seed, 0.45)) {
        spec = OWN_KERNELS[random_between(seed, 0, (int)COUNT_OF(OWN_KERNELS) - 1)];
    }
    /* Mostly the smaller sizes, whose exact chains are quicker. */
    most_particles = spec.frag != NULL ? MOST_UNBALANCED_PARTICLES : most_particles;
    spec.particles = LEAST_PARTICLES +
                     (int)((most_particles - LEAST_PARTICLES + 1) * pow(random_uniform(seed), 4));
    spec.max_size = happens(seed, 0.25) ? random_between(seed, 3, spec.particles) : spec.particles;
    spec.a = happens(seed, 0.05)   ? 0
             : happens(seed, 0.75) ? draw_scale(seed, 1e-2, 1e2)
                                   : draw_scale(seed, 1e-6, 1e5);
    *options = phrase_of("-N %d -M %d -a %.17g", spec.particles, spec.max_size, spec.a);
    *options = spec.kernel != NULL ? phrase_of("%s -k %s", options->text, spec.kernel)
                                   : phrase_of("%s --coag '%s' --%s '%s'", options->text, spec.coag,
                                               spec.frag != NULL ? "frag" : "weights",
                                               spec.frag != NULL ? spec.frag : spec.weights);
    return make_model(spec);
}

typedef enum {
    SPECTRUM,
    EVOLVE,
    PASSAGE,
    STATIONARY,
    CORRELATION,
    TIMES
} command;

typedef struct {
    command asked;
    int count; /* of rates, of times, or of the particles that are together */
    double at[2];
    const char *from, *of;
    phrase until;
    bool more; /* a change of a, a quantile, or a given number of clusters */
    int clusters;
} drawn_question;

static drawn_question draw_question(uint64_t *seed, const cf_model *model) {
    static const command commands[] = {SPECTRUM,   SPECTRUM,    EVOLVE,      EVOLVE,
                                       EVOLVE,     PASSAGE,     PASSAGE,     PASSAGE,
                                       STATIONARY, CORRELATION, CORRELATION, TIMES};
    static const char *const quantities[] = {"clusters", "p2", "count(1)", "count(3)"};
    const int least = (model->particles + model->max_size - 1) / model->max_size;
    const bool rises = model->max_size == model->particles && happens(seed, 0.15);
    drawn_question drawn = {commands[random_between(seed, 0, (int)COUNT_OF(commands) - 1)]};
    drawn.count = random_between(seed, 1, 3);
    drawn.at[0] = draw_scale(seed, 3e-3, 10);
    drawn.at[1] = draw_scale(seed, 3e-3, 10);
    drawn.from = rises ? "single" : happens(seed, 0.2) ? "equilibrium" : "monomers";
    drawn.of = quantities[random_between(seed, 0, 3)];
    drawn.more = happens(seed, 0.25);
    drawn.clusters = random_between(seed, least, least + model->particles / 2);
    drawn.until = phrase_of(rises ? "clusters>=%d" : "clusters<=%d", drawn.clusters);
    return drawn;
}

static cf_status ask(const cf_model *model, const drawn_question *drawn, bool reduced,
                     cf_result **result) {
    const cf_method method = reduced ? CF_METHOD_REDUCED : CF_METHOD_AUTO;
    cf_model *later = NULL;
    OK(cf_model_moved(&memory, model, STRENGTH, drawn->count, &later));
    switch (drawn->asked) {
    case SPECTRUM:
        return cf_spectrum(
            context, model,
            &(cf_spectrum_request){sizeof(cf_spectrum_request), drawn->count, .method = method},
            result);
    case EVOLVE:
        return cf_evolve(context, model,
                         &(cf_evolve_request){sizeof(cf_evolve_request), drawn->from, drawn->at, 2,
                                              &(cf_change){drawn->at[0] / 2, later}, drawn->more,
                                              .method = method},
                         result);
    case PASSAGE:
        return cf_passage(context, model,
                          &(cf_passage_request){sizeof(cf_passage_request), drawn->from,
                                                drawn->until.text, .at = drawn->at,
                                                .at_count = (size_t)drawn->count - 1,
                                                .quantiles = &(double){0.5},
                                                .quantile_count = drawn->more, .method = method},
                          result);
    case STATIONARY:
        return cf_stationary(
            context, model,
            &(cf_stationary_request){sizeof(cf_stationary_request), method,
                                     .given_clusters = drawn->more ? drawn->clusters : 0,
                                     .together = drawn->count + 1, .moments = 3},
            result);
    case CORRELATION:
        return cf_correlation(context, model,
                              &(cf_correlation_request){sizeof(cf_correlation_request), drawn->of,
                                                        drawn->at, 2, method},
                              result);
    default:
        return cf_times(context, model,
                        &(cf_times_request){sizeof(cf_times_request), reduced ? method
                                                                      : model_is_balanced(model)
                                                                          ? CF_METHOD_FORMULA
                                                                          : CF_METHOD_LUMPED},
                        result);
    }
}

static void compare(trial *draw, const cf_result *exact) {
    expect_figures_of(draw, exact);
    const cf_field *upper = cf_result_field(draw->result, "rates_upper");
    for (size_t rate = 0; upper != NULL && rate < upper->rows; rate++) {
        expect(draw,
               upper->values[rate] >=
                   values(exact, "rates")[rate] - values(exact, "rates_error")[rate],
               "rates_upper", "[%zu] is %.17g, under the true rate", rate, upper->values[rate]);
    }
}

static void check_reduced(trial *draw) {
    const drawn_question drawn = draw_question(&draw->seed, draw->model);
    const double tolerance = draw_scale(&draw->seed, 1e-10, 1e-3);
    /* A large chain can afford fewer rungs than these could. */
    const double seconds = draw_scale(&draw->seed, 0.3, 9);
    cf_result *exact = NULL;
    OK(cf_context_set_tolerance(context, 1e-10));
    const bool posed = ask(draw->model, &drawn, false, &exact) == CF_OK;
    (void)keep_result(exact);
    OK(cf_context_set_tolerance(context, tolerance));
    while (posed && next_variant(draw)) {
        cf_result *result = NULL;
        context->thresholds.quick_rung = context->thresholds.patient_rung = seconds;
        const cf_status status = ask(draw->model, &drawn, true, &result);
        const phrase options =
            phrase_of("[command %d, count %d, more %d] --at %.17g,%.17g --from %s --of '%s' "
                      "--until '%s' --tol %.17g",
                      drawn.asked, drawn.count, drawn.more, drawn.at[0], drawn.at[1], drawn.from,
                      drawn.of, drawn.until.text, tolerance);
        draw->forced = true;
        if (status == CF_ERROR_INPUT) { /* a chain that may get stuck */
            expect(draw, draw->model->a == 0, "refusal", ": %s", cf_context_message(context));
        } else if (answered(draw, options, status, result)) {
            compare(draw, exact);
        }
    }
}

Test(property, reduced) {
    check_property(&(property){"--method reduced", check_reduced, .most_particles = 50,
                               .usual_draws = 12, .defaults_only = true,
                               .refusals = {{"defaults", 0.3}}, .draw_model = draw_large_model});
}
