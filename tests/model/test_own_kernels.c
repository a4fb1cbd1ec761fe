/* Kernels of the user's own. */
#include "support/fixtures.h"

#include <string.h>

SUITE(own_kernels);

static cf_status create(cf_model_spec spec) {
    spec.particles = 6;
    return try_model(spec);
}

Test(own_kernels, expressions_give_the_named_kernels) {
    const cf_model_spec specs[] = {
        {.weights = "a"},
        {.frag = "a*i*j/(i+j)"},
        {.coag = "i + j", .weights = "a * 2^i"},
        {.coag = "(cbrt(i)+cbrt(j))*(i^(-1/3)+pow(j,-1/3))/4", .weights = "a*exp(log(N))/N"},
        {.coag = "i*j", .weights = "a*factorial(i-1)/gamma(i+1)/2"},
        {.coag = "min(i,j)==1", .frag = "min(i,j)>1 ? 0 : i==j ? a : a/2"},
    };
    for (size_t kernel = 0; kernel < COUNT_OF(specs); kernel++) {
        cf_model_spec spec = specs[kernel];
        spec.particles = 40;
        spec.a = 0.3;
        const cf_model *own = make_model(spec);
        const cf_model *named = named_model(KERNEL_NAMES[kernel], 40, 0, 0.3);
        TRUE(model_is_balanced(own) && own->constant_coag == named->constant_coag &&
             !model_ignores_a(own));
        for (int pair = 0; pair < 40 * 40; pair++) {
            CLOSE(model_rates(own, pair / 40 + 1, pair % 40 + 1).coag,
                  model_rates(named, pair / 40 + 1, pair % 40 + 1).coag, 1e-14);
            CLOSE(model_rates(own, pair / 40 + 1, pair % 40 + 1).frag,
                  model_rates(named, pair / 40 + 1, pair % 40 + 1).frag, 1e-14);
        }
    }
}

Test(own_kernels, a_syntax_error_is_pointed_at) {
    static const char *const cases[][2] = {
        {"2*(i+j", "character 3: this parenthesis is never closed\n    2*(i+j\n      ^"},
        {"i+j)", "character 4: this parenthesis closes none"},
        {"i+k", "character 3: unknown name"},
        {"2i", "character 2: an operator is missing"},
        {"i+", "ends too soon"},
        {"0,5", "decimals with a point"},
        {"i=j", "write =="},
        {"i**2", "write ^"},
        {"i\xC3\x97j", "character 2: this character"},
        {"sqrt(i,j)", "number of arguments"},
    };
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        REFUSED(create((cf_model_spec){.a = 1, .frag = cases[which][0]}), CF_ERROR_INPUT,
                cases[which][1]);
    }
    char *deep = memset(NEW(&memory, char, 5000), '(', 200);
    REFUSED(create((cf_model_spec){.a = 1, .frag = deep}), CF_ERROR_INPUT, "100 deep");
    REFUSED(create((cf_model_spec){.a = 1, .frag = memset(deep, '1', 4999)}), CF_ERROR_INPUT,
            "4000 characters");
    REFUSED(create((cf_model_spec){.a = 1, .weights = "j"}), CF_ERROR_INPUT, "i, a and N");
}

Test(own_kernels, bad_rates_name_their_pair) {
    REFUSED(create((cf_model_spec){.a = 1, .frag = "4.5-i-j"}), CF_ERROR_INPUT,
            "F(1,4) is negative");
    REFUSED(create((cf_model_spec){.a = 1, .frag = "1/abs(i-j)"}), CF_ERROR_INPUT,
            "F(1,1) is infinite");
    REFUSED(create((cf_model_spec){.a = 1, .frag = "sqrt(2-i*j)"}), CF_ERROR_INPUT,
            "F(1,3) is not a number");
    REFUSED(create((cf_model_spec){.a = 1, .coag = "i", .frag = "1"}), CF_ERROR_INPUT,
            "C(1,2) is 1 but C(2,1) is 2");
    REFUSED(create((cf_model_spec){.a = 1, .weights = "i<4"}), CF_ERROR_INPUT, "a_4 is 0");
    REFUSED(create((cf_model_spec){.a = 1, .coag = "1"}), CF_ERROR_INPUT, "needs --frag");
    REFUSED(create((cf_model_spec){.a = 1, .kernel = "ewens", .frag = "1"}), CF_ERROR_INPUT,
            "two ways");
    OK(create((cf_model_spec){.max_size = 4, .a = 1, .frag = "4.5-i-j"}));
}

Test(own_kernels, a_rounded_table_is_solved_as_given) {
    cf_rate_entry entries[64];
    cf_rates *rates = NULL;
    for (int pair = 0; pair < 64; pair++) {
        const int i = pair / 8 + 1;
        const int j = pair % 8 + 1;
        entries[pair] = (cf_rate_entry){i, j, 1, round(1e6 * i * j / (i + j)) / 1e6};
    }
    OK(cf_rates_create(context, entries, 64, &rates));
    const cf_result *result = run_times(
        make_model((cf_model_spec){.particles = 9, .a = 2, .rates = rates}), (cf_times_request){0});
    const double change =
        number(result, "separation.residual") /
            number(run_times(named_model("linear", 9, 0, 2), (cf_times_request){0}),
                   "separation.residual") -
        1;
    TRUE(fabs(change) > 1e-9 && fabs(change) < 1e-6);
    TRUE(number(result, "model.imbalance") > 1e-7 && number(result, "model.imbalance") < 1e-5);
    TRUE(strstr(cf_result_field(result, "notes")->texts[0], "nearly has detailed balance") != NULL);
    cf_rates_destroy(rates);
    OK(cf_rates_create(context, entries, 10, &rates));
    REFUSED(create((cf_model_spec){.a = 1, .rates = rates}), CF_ERROR_INPUT, "(2,3) is missing");
    cf_rates_destroy(rates);
    entries[8].frag = 5;
    REFUSED(cf_rates_create(context, entries, 64, &rates), CF_ERROR_INPUT, "entry 9: F(2,1) is 5");
}

static void count_calls(void *calls, int i, int j, double a, double *coag, double *frag) {
    ++*(int *)calls;
    *coag = i * j;
    *frag = a * (i + j) / 2;
}

Test(own_kernels, a_function_is_called_again_only_if_it_was_kept) {
    int calls = 0;
    cf_model_spec spec = {
        .particles = 5, .a = 2, .rate_function = count_calls, .rate_data = &calls};
    const cf_model *made_once = make_model(spec);
    const cf_stationary_request request = {sizeof request, .sensitivity = "a"};
    cf_result *result = NULL;
    calls = 0;
    REFUSED(cf_stationary(context, made_once, &request, &result), CF_ERROR_INPUT, "keep_function");
    TRUE(calls == 0);
    spec.keep_function = true;
    assert_within_error(run_stationary(make_model(spec), request), "sensitivity.a.p2", -1.0L / 9);
}
