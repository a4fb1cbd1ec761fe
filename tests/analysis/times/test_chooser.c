#include "base/minmax.h"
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

static const double CURVE_TIMES[] = {0, 0.01, 0.1, 1};

static const cf_result *curve_of(const cf_model *model, cf_method method, cf_spells only) {
    return run_times(model, (cf_times_request){.method = method,
                                               .only = only,
                                               .at = CURVE_TIMES,
                                               .at_count = COUNT_OF(CURVE_TIMES)});
}

static double largest_error(const cf_result *result, const char *name) {
    double largest = 0;
    for (size_t which = 0; which < COUNT_OF(CURVE_TIMES); which++) {
        largest = worse(largest, values(result, name)[which]);
    }
    return largest;
}

Test(times_chooser, auto_projects_a_curve_that_meets_the_tolerance_sooner) {
    const cf_model *model = named_model("brownian", 48, 0, 1);
    const cf_result *found = curve_of(model, CF_METHOD_AUTO, CF_SPELLS_SEPARATION);
    const cf_result *chain = curve_of(model, CF_METHOD_TAGGED, CF_SPELLS_SEPARATION);
    TRUE(has_note(found, "estimates"));
    TRUE(!has_note(chain, "estimates"));
    TRUE(largest_error(found, "separation.survival_error") <= 1e-10);
    TRUE(number(found, "separation.residual_error") <=
         1e-10 * number(found, "separation.residual"));
    for (size_t which = 0; which < COUNT_OF(CURVE_TIMES); which++) {
        TRUE(fabs(values(found, "separation.survival")[which] -
                  values(chain, "separation.survival")[which]) <=
             values(found, "separation.survival_error")[which] +
                 values(chain, "separation.survival_error")[which]);
    }
}

Test(times_chooser, auto_takes_the_chain_when_a_projected_curve_misses) {
    const cf_result *found =
        curve_of(named_model("becker-doring", 40, 0, 1), CF_METHOD_AUTO, CF_SPELLS_SEPARATION);
    TRUE(!has_note(found, "estimates"));
    TRUE(largest_error(found, "separation.survival_error") <= 1e-10);
}

Test(times_chooser, a_projected_curve_narrows_to_the_tolerance_where_no_chain_fits) {
    OK(cf_context_set_tolerance(context, 1e-9));
    const cf_result *found =
        curve_of(named_model("constant", 150, 0, 1), CF_METHOD_BOUNDS, CF_SPELLS_SEPARATION);
    TRUE(largest_error(found, "separation.survival_error") <= 1e-9);
}
