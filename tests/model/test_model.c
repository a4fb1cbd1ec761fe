#include "support/fixtures.h"

SUITE(model);

Test(model, every_pair_of_a_named_kernel_is_in_balance) {
    for (size_t kernel = 0; kernel < COUNT_OF(KERNEL_NAMES); kernel++) {
        const cf_model *model = named_model(KERNEL_NAMES[kernel], 200, 0, 0.37);
        TRUE(model_is_balanced(model));
        for (int i = 1; i < 200; i++) {
            for (int j = 1; i + j <= 200; j++) {
                const rate_pair rates = model_rates(model, i, j);
                const wide apart = cf_wide_multiply(series_get(&model->weights, i),
                                                    series_get(&model->weights, j));
                CLOSE(rates.coag * cf_wide_ratio(apart, series_get(&model->weights, i + j)),
                      2 * rates.frag, 2e-14);
            }
        }
    }
}

Test(model, split_rates_match_their_closed_forms) {
    CLOSE(cf_model_split_rate(named_model("constant", 30, 0, 0.5), 12), 0.5 * 11, 1e-15);
    CLOSE(cf_model_split_rate(named_model("linear", 30, 0, 0.5), 12), 0.5 * 143 / 6, 1e-15);
    CLOSE(cf_model_split_rate(named_model("becker-doring", 30, 0, 0.5), 12), 0.5, 1e-15);
    CLOSE(cf_model_split_rate(named_model("becker-doring", 30, 0, 0.5), 2), 0.5, 1e-15);
    CLOSE(cf_model_parting_rate(named_model("constant", 30, 0, 0.5), 12), 0.5 * 13 / 3, 1e-15);
}

Test(model, closed_split_sums_match_the_sums_over_the_rates) {
    const int sizes[] = {LEAST_CLOSED_SIZE - 1, LEAST_CLOSED_SIZE, 129, 1000, 31415, 200000};
    for (size_t kernel = 0; kernel < COUNT_OF(KERNEL_NAMES); kernel++) {
        const cf_model *model = make_model((cf_model_spec){
            .particles = 200000, .kernel = KERNEL_NAMES[kernel], .a = 0.37, .rate_scale = 1.7});
        for (size_t which = 0; which < COUNT_OF(sizes); which++) {
            const int size = sizes[which];
            double_double splitting = {0, 0};
            double_double parting = {0, 0};
            for (int i = 1; i < size; i++) {
                const double rate = model_rates(model, i, size - i).frag;
                compensated_add(&splitting, rate);
                compensated_add(&parting, rate * (2.0 * i * (size - i)));
            }
            CLOSE(cf_model_split_rate(model, size), to_double(splitting), 1e-15);
            CLOSE(cf_model_parting_rate(model, size), to_double(parting) / size / (size - 1),
                  1e-15);
        }
    }
}

Test(model, balance_is_found_from_the_rates) {
    uint64_t seed = 2;
    for (int draw = 0; draw < 50; draw++) {
        TRUE(model_is_balanced(random_model(&seed, (kernel_recipe){40, 0, true, 24, 0.3})));
        TRUE(random_model(&seed, (kernel_recipe){10, 0, false, 2, 0})->balance.kind ==
             BALANCE_MISMATCH);
    }
    cr_assert_eq(named_model("constant", 5, 0, 0)->balance.kind, BALANCE_ONE_WAY);
}

Test(model, the_tests_know_every_named_kernel) {
    REFUSED(try_model((cf_model_spec){.particles = 5, .kernel = "?"}), CF_ERROR_INPUT, "one of");
    size_t named = 1;
    for (const char *letter = cf_context_message(context); *letter != '\0'; letter++) {
        named += *letter == ',';
    }
    cr_assert_eq(named, COUNT_OF(KERNEL_NAMES));
}

Test(model, bad_parameters_are_named) {
    REFUSED(try_model((cf_model_spec){.particles = 5, .a = -1}), CF_ERROR_INPUT, "negative");
    REFUSED(try_model((cf_model_spec){.particles = 5, .a = NAN}), CF_ERROR_INPUT, "finite");
    REFUSED(try_model((cf_model_spec){.particles = 5, .a = 1e200}), CF_ERROR_INPUT, "between");
    REFUSED(try_model((cf_model_spec){.particles = 5, .rate_scale = -2}), CF_ERROR_INPUT,
            "rate scale");
    REFUSED(try_model((cf_model_spec){.particles = 5, .max_size = -1}), CF_ERROR_INPUT, "cap");
    REFUSED(try_model((cf_model_spec){.particles = 5, .kernel = "ewans"}), CF_ERROR_INPUT, "ewens");
    REFUSED(try_model((cf_model_spec){.particles = 200001}), CF_ERROR_TOO_LARGE, "limit");
}

Test(model, structs_from_other_releases_are_read) {
    struct {
        cf_model_spec spec;
        int later_field;
    } newer = {{.size = sizeof newer, .particles = 4, .a = 1, .kernel = "unknown"}, 0};
    cf_model *model = NULL;
    newer.spec.size = offsetof(cf_model_spec, kernel);
    OK(cf_model_create(context, &newer.spec, &model));
    cf_model_destroy(model);
    newer.spec.size = offsetof(__typeof__(newer), later_field) + sizeof(int);
    newer.spec.kernel = NULL;
    OK(cf_model_create(context, &newer.spec, &model));
    cf_model_destroy(model);
    newer.later_field = 1;
    REFUSED(cf_model_create(context, &newer.spec, &model), CF_ERROR_INPUT, "newer");
    newer.spec.size = 0;
    REFUSED(cf_model_create(context, &newer.spec, &model), CF_ERROR_INPUT, "size field");
}
