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
    cr_assert_str_eq(method_of(100), "bounds");
    cr_assert_str_eq(method_of(4000), "formula");
    const cf_result *result = run_times(named_model("constant", 1000, 0, 1), (cf_times_request){0});
    CLOSE(number(result, "separation.residual") - number(result, "separation.residual_error"),
          0.051274851994, 1e-9);
    CLOSE(number(result, "separation.residual") + number(result, "separation.residual_error"),
          0.051296171905, 1e-9);
}
