#include "support/fixtures.h"

SUITE(times_chooser);

static const char *method_of(int particles) {
    return cf_result_field(
               run_times(named_model("constant", particles, 0, 1), (cf_times_request){0}),
               "separation.method")
        ->texts[0];
}

Test(times_chooser, auto_steps_down_as_n_grows) {
    cr_assert_str_eq(method_of(40), "tagged");
    cr_assert_str_eq(method_of(20000), "formula");
    OK(cf_context_set_tolerance(context, 1e-4));
    cr_assert_str_eq(method_of(4000), "bounds");
}

Test(times_chooser, auto_takes_the_bracket_where_it_is_sooner) {
    OK(cf_context_set_tolerance(context, 1e-6));
    cr_assert_str_eq(method_of(20), "tagged");
    cr_assert_str_eq(method_of(64), "bounds");
}

Test(times_chooser, auto_projects_a_curve_where_no_chain_fits) {
    const double at[] = {0.05};
    OK(cf_context_set_tolerance(context, 1e-6));
    const cf_result *result =
        run_times(named_model("constant", 300, 0, 1), (cf_times_request){.at = at, .at_count = 1});
    TRUE(values(result, "separation.survival_error")[0] <= 1e-4);
    CLOSE(values(result, "recurrence.survival")[0], exp(-at[0]), 1e-6);
    TRUE(has_note(result, "estimates"));
}
