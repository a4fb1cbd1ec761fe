/* Every figure of --method truncated against the exact chain, where many states are left out. */
#include "property/trial.h"

enum {
    LEAST_PARTICLES = 14,
    MOST_UNCAPPED_PARTICLES = 24
};

/* Smooth and rough, with magic sizes, and with a nucleus that is hard to make. */
static const cf_model_spec OWN_KERNELS[] = {
    {.coag = "1", .weights = "a^(1-i)*(i==4 ? 1e12 : 1)"},
    {.coag = "min(i,j)==1 || i==j", .weights = "a^(1-i)*(i==3 ? 1e8 : i==2 ? 1e-4 : 1)"},
    {.coag = "i+j==3 || i==3 || j==3 ? 1e-8 : 1", .weights = "a^(1-i)"},
    {.coag = "1/(i*j)", .weights = "a*i"},
    {.coag = "1+30*mod(i+j,2)", .weights = "a"},
    {.coag = "1+100*(i==j)", .weights = "a/i^2"},
    {.coag = "min(i,j)<3", .weights = "a*exp(-i^(2/3))"},
    {.coag = "1", .weights = "a*(1+9*mod(i,2))"},
    {.coag = "min(i,j)==1", .weights = "a*(i==4 ? 1e4 : 1)"},
    {.coag = "i+j", .weights = "a*(i==3 || i==6 ? a : 1)"},
    {.coag = "min(i,j)==1", .frag = "min(i,j)==1 ? (i+j<=3 ? a : 0.1) : 0"},
};

static const cf_model *draw_assembly(uint64_t *seed, int most_particles, phrase *options) {
    cf_model_spec spec = {.kernel = happens(seed, 0.3) ? "becker-doring"
                                                       : KERNEL_NAMES[random_between(seed, 0, 5)]};
    if (happens(seed, 0.4)) {
        spec = OWN_KERNELS[random_between(seed, 0, (int)COUNT_OF(OWN_KERNELS) - 1)];
    }
    const bool capped = happens(seed, 0.6);
    spec.particles =
        random_between(seed, LEAST_PARTICLES, capped ? most_particles : MOST_UNCAPPED_PARTICLES);
    spec.max_size = capped ? random_between(seed, 3, 7) : spec.particles;
    spec.a = happens(seed, 0.6) ? draw_scale(seed, 3, 1e4) : draw_scale(seed, 1e-3, 1e7);
    *options = phrase_of("-N %d -M %d -a %.17g", spec.particles, spec.max_size, spec.a);
    *options = spec.kernel != NULL ? phrase_of("%s -k %s", options->text, spec.kernel)
                                   : phrase_of("%s --coag '%s' --%s '%s'", options->text, spec.coag,
                                               spec.frag != NULL ? "frag" : "weights",
                                               spec.frag != NULL ? spec.frag : spec.weights);
    return make_model(spec);
}

static phrase draw_configuration(uint64_t *seed, const cf_model *model) {
    phrase text = {""};
    const int largest = random_between(seed, 2, model->max_size);
    for (int left = model->particles, size = 0; left > 0; left -= size) {
        size = happens(seed, 0.5) ? 1 : random_between(seed, 1, left < largest ? left : largest);
        text = phrase_of("%s%s%d", text.text, left < model->particles ? "+" : "", size);
    }
    return text;
}

static phrase draw_target(uint64_t *seed, const cf_model *model) {
    static const char *const signs[] = {">=", "<=", "="};
    const char *sign = signs[random_between(seed, 0, 2)];
    const int size = random_between(seed, 2, model->max_size < 12 ? model->max_size : 12);
    const int clusters = random_between(seed, model->particles / 3 + 1, model->particles - 1);
    const int count = random_between(seed, 1, model->particles / size < 3 ? 1 : 3);
    return happens(seed, 0.4)    ? phrase_of("largest>=%d", size)
           : happens(seed, 0.15) ? phrase_of("largest%s%d", sign, size)
           : happens(seed, 0.5)  ? phrase_of("count(%d)%s%d", size, sign, count)
           : happens(seed, 0.7)  ? phrase_of("clusters%s%d", sign, clusters)
                                 : draw_configuration(seed, model);
}

static void check_truncated(trial *draw) {
    uint64_t *seed = &draw->seed;
    const phrase from = happens(seed, 0.45)  ? phrase_of("monomers")
                        : happens(seed, 0.5) ? phrase_of("equilibrium")
                                             : draw_configuration(seed, draw->model);
    const phrase until = draw_target(seed, draw->model);
    const double tolerance = draw_scale(seed, 1e-9, 1e-2);
    cf_passage_request request = {sizeof request, from.text, until.text,
                                  .method = CF_METHOD_MATRIX};
    cf_result *exact = NULL;
    OK(cf_context_set_tolerance(context, 1e-9));
    bool posed = cf_passage(context, draw->model, &request, &exact) == CF_OK;
    const double mean = posed ? number(keep_result(exact), "mean") : 0;
    const double at[] = {mean * draw_scale(seed, 1e-6, 1), mean * draw_scale(seed, 0.1, 10)};
    const double level = happens(seed, 0.5) ? random_uniform(seed) : draw_scale(seed, 1e-5, 1);
    if (posed && happens(seed, 0.12)) {
        request.at = at;
        request.at_count = 2;
        request.quantiles = &level;
        request.quantile_count = happens(seed, 0.3);
        posed = cf_passage(context, draw->model, &request, &exact) == CF_OK;
        (void)keep_result(exact);
    }
    OK(cf_context_set_tolerance(context, tolerance));
    request.method = CF_METHOD_TRUNCATED;
    const phrase options =
        phrase_of("--from %s --until '%s' --tol %.17g [%zu times, %zu levels] --at %.17g,%.17g "
                  "--quantiles %.17g",
                  from.text, until.text, tolerance, request.at_count, request.quantile_count, at[0],
                  at[1], level);
    while (posed && next_variant(draw)) {
        cf_result *result = NULL;
        const cf_status status = cf_passage(context, draw->model, &request, &result);
        draw->forced = true;
        if (answered(draw, options, status, result)) {
            expect_figures_of(draw, exact);
        }
    }
}

Test(property, truncated) {
    check_property(&(property){"passage --method truncated", check_truncated, .most_particles = 36,
                               .usual_draws = 25, .defaults_only = true,
                               .refusals = {{"defaults", 0.05}}, .draw_model = draw_assembly});
}
