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
