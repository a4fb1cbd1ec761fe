#include "support/fixtures.h"

SUITE(bracket);

Test(bracket, each_bracket_holds_the_tagged_result) {
    uint64_t seed = 14;
    for (int draw = 0; draw < 150; draw++) {
        const int particles = random_between(&seed, 2, 18);
        const int cap = draw % 3 == 0 ? random_between(&seed, 2, particles) : particles;
        const cf_model *model =
            draw % 4 > 0 ? random_model(&seed, (kernel_recipe){particles, cap, true, draw % 7,
                                                               draw % 5 == 0 ? 0.3 : 0})
                         : named_model(KERNEL_NAMES[draw / 4 % 6], particles, cap,
                                       pow(10, random_between(&seed, -15, 15)));
        context->thresholds.most_terms = draw % 10 == 0 ? 12 : 4;
        OK(cf_context_set_tolerance(context, 1e-12));
        const cf_result *exact = run_times(
            model, (cf_times_request){.method = CF_METHOD_TAGGED, .solver = CF_SOLVER_GTH});
        const cf_result *bounds = run_times(model, (cf_times_request){.method = CF_METHOD_BOUNDS});
        (void)assert_within_error(bounds, "separation.residual",
                                  (long double)number(exact, "separation.residual"));
        (void)assert_within_error(bounds, "separation.sd",
                                  (long double)number(exact, "separation.sd"));
        if (isnan(number(bounds, "recurrence.residual"))) {
            TRUE(number(bounds, "recurrence.residual_lower") <=
                 number(exact, "recurrence.residual"));
            TRUE(number(bounds, "recurrence.residual_lower") >=
                 (1 - 1e-12) * number(exact, "recurrence.mean"));
        } else {
            (void)assert_within_error(bounds, "recurrence.residual",
                                      (long double)number(exact, "recurrence.residual"));
        }
        cf_arena_close(&memory);
    }
}

static const cf_result *bounds_within(const cf_model *model, cf_spells only, double tolerance) {
    OK(cf_context_set_tolerance(context, tolerance));
    return run_times(model, (cf_times_request){.method = CF_METHOD_BOUNDS, .only = only});
}

typedef struct {
    const char *kernel;
    int particles, max_size;
    double a;
    cf_spells only;
    double tolerance;
    double residual; /* from --method tagged, to 1e-11 or better */
} exact_case;

Test(bracket, it_meets_the_tolerance_around_the_exact_solves) {
    static const exact_case CASES[] = {
        {"constant", 100, 0, 1, CF_SPELLS_SEPARATION, 1e-8, 0.159936671467},
        {"brownian", 70, 0, 0.5, CF_SPELLS_SEPARATION, 1e-8, 0.2778551886377},
        {"brownian", 80, 0, 0.5, CF_SPELLS_SEPARATION, 1e-8, 0.2591506336952},
        {"ewens", 52, 0, 2, CF_SPELLS_SEPARATION, 1e-6, 0.004242329898686},
        {"becker-doring", 26, 0, 1, CF_SPELLS_SEPARATION, 1e-4, 7.4655282371092895},
        {"brownian", 26, 0, 1, CF_SPELLS_RECURRENCE, 1e-7, 0.9696632851307887},
        {"constant", 32, 8, 0.3, CF_SPELLS_RECURRENCE, 3e-2, 8.460541309140842},
    };
    for (const exact_case *own = CASES; own < CASES + COUNT_OF(CASES); own++) {
        const bool together = own->only == CF_SPELLS_SEPARATION;
        const cf_result *result =
            bounds_within(named_model(own->kernel, own->particles, own->max_size, own->a),
                          own->only, own->tolerance);
        const double error =
            assert_within_error(result, together ? "separation.residual" : "recurrence.residual",
                                (long double)own->residual);
        TRUE(error <= own->tolerance * own->residual);
        TRUE(number(result, together ? "separation.degree" : "recurrence.degree") >= 1);
    }
}

Test(bracket, it_holds_the_solve_of_sixty_particles) {
    const cf_model *model = named_model("additive", 60, 0, 3);
    const cf_result *exact = run_times(
        model, (cf_times_request){.method = CF_METHOD_TAGGED, .only = CF_SPELLS_SEPARATION});
    (void)assert_within_error(bounds_within(model, CF_SPELLS_SEPARATION, 1e-7),
                              "separation.residual",
                              (long double)number(exact, "separation.residual"));
}

Test(bracket, three_threads_agree_with_one) {
    double residuals[2];
    context->thread_share = 1;
    for (int which = 0; which < 2; which++) {
        OK(cf_context_set_threads(context, 1 + 2 * which));
        residuals[which] =
            number(bounds_within(named_model("linear", 150, 0, 1), CF_SPELLS_SEPARATION, 1e-7),
                   "separation.residual");
    }
    CLOSE(residuals[0], residuals[1], 1e-9);
}

Test(bracket, little_memory_leaves_a_wider_bracket) {
    const cf_model *model = named_model("constant", 300, 0, 1);
    const cf_result *narrow = bounds_within(model, CF_SPELLS_SEPARATION, 1e-8);
    cf_context_set_max_memory(context, 17 << 20);
    const cf_result *loose = bounds_within(model, CF_SPELLS_SEPARATION, 1e-8);
    TRUE(assert_within_error(loose, "separation.residual",
                             (long double)number(narrow, "separation.residual")) >
         number(narrow, "separation.residual_error"));
    TRUE(has_note(loose, "wider than --tol"));
}

/* On these the first refinements agree with each other, and not with the chain. */
Test(bracket, a_loose_tolerance_leaves_the_curve_within_its_error) {
    static const struct {
        cf_model_spec model;
        cf_spells only;
        double time;
    } CASES[] = {
        {{.particles = 23, .max_size = 6, .a = 0.00264, .kernel = "brownian"},
         CF_SPELLS_SEPARATION,
         163},
        {{.particles = 15, .max_size = 12, .a = 43.8, .coag = "1+100*(i==j)", .weights = "a"},
         CF_SPELLS_RECURRENCE,
         0.000275},
        {{.particles = 19, .a = 1.15, .coag = "1+20*(i+j==7)", .weights = "a*exp(-i^(2/3))"},
         CF_SPELLS_SEPARATION,
         0.1},
    };
    context->thresholds.most_terms = 21;
    for (size_t which = 0; which < COUNT_OF(CASES); which++) {
        const cf_model *model = make_model(CASES[which].model);
        const char *spell = CASES[which].only == CF_SPELLS_SEPARATION ? "separation" : "recurrence";
        cf_times_request request = {.method = CF_METHOD_TAGGED,
                                    .only = CASES[which].only,
                                    .at = &CASES[which].time,
                                    .at_count = 1};
        OK(cf_context_set_tolerance(context, 1e-10));
        const cf_result *exact = run_times(model, request);
        OK(cf_context_set_tolerance(context, which == 0 ? 1e-4 : 1e-3));
        request.method = CF_METHOD_BOUNDS;
        const cf_result *projected = run_times(model, request);
        for (int density = 0; density < 2; density++) {
            const field_name name = cf_result_name(spell, density ? "density" : "survival");
            TRUE(fabs(*values(projected, name.text) - *values(exact, name.text)) <=
                 *values(projected, cf_result_suffixed(name.text, "error").text));
        }
    }
}

Test(bracket, its_curve_lies_within_its_estimate_of_the_chain) {
    const double at[] = {0, 0.002, 0.02, 0.1, 0.5, 3};
    static const char *const FIELDS[][2] = {{"separation.survival", "separation.survival_error"},
                                            {"separation.density", "separation.density_error"},
                                            {"recurrence.survival", "recurrence.survival_error"},
                                            {"recurrence.density", "recurrence.density_error"}};
    for (int kernel = 0; kernel < 6; kernel++) {
        const cf_model *model = named_model(KERNEL_NAMES[kernel], 18, kernel == 1 ? 9 : 0, 1.5);
        cf_times_request request = {.method = CF_METHOD_TAGGED, .at = at, .at_count = COUNT_OF(at)};
        OK(cf_context_set_tolerance(context, 1e-10));
        const cf_result *exact = run_times(model, request);
        OK(cf_context_set_tolerance(context, 1e-3));
        request.method = CF_METHOD_BOUNDS;
        const cf_result *projected = run_times(model, request);
        TRUE(has_note(projected, "estimates"));
        for (size_t field = 0; field < COUNT_OF(FIELDS); field++) {
            for (size_t time = 0; time < COUNT_OF(at); time++) {
                const double error = values(projected, FIELDS[field][1])[time];
                TRUE(fabs(values(projected, FIELDS[field][0])[time] -
                          values(exact, FIELDS[field][0])[time]) <= error);
                /* Under becker-doring the pair is often blocked, and refinement converges slowly.
                 */
                TRUE(field % 2 == 1 || error <= (kernel == 5 && field == 2 ? 1e-3 : 1e-4));
            }
        }
    }
}
