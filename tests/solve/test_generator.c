/* The two forms of a generator against one another, and the choice between methods. */
#include "solve/linear/resolvent.h"
#include "space/sizing.h"
#include "support/costs.h"
#include "support/fixtures.h"

SUITE(generator);

/* A matrix-free generator, with some of its states made absorbing. */
static generator *open_part(const cf_model *model, uint64_t *seed) {
    state_space *space = NULL;
    generator *chain = NULL;
    OK(cf_space_open(&memory, model, CF_CHAIN_TOGETHER, FORM_MATRIX_FREE, &space));
    bool *keep = NEW(&memory, bool, space->length);
    for (size_t place = 0; place < space->length; place++) {
        keep[place] = space->is_state[place] && random_uniform(seed) < 0.8;
    }
    OK(space_generator(space, keep, &chain));
    return chain;
}

Test(generator, both_forms_have_the_same_rates_and_products) {
    uint64_t seed = 1;
    generator *chain = open_part(named_model("brownian", 12, 0, 0.7), &seed);
    OK(generator_store(chain));
    generator *forms[2] = {chain, chain->stored};
    TRUE(generator_is_matrix_free(forms[0]) && !generator_is_matrix_free(forms[1]));
    double *x[2];
    double *y[2];
    for (int form = 0; form < 2; form++) {
        x[form] = NEW(&memory, double, forms[form]->size);
        y[form] = NEW(&memory, double, forms[form]->size);
        OK(generator_rates(forms[form], x[form], y[form]));
    }
    for (int transposed = 0; transposed <= 2; transposed++) {
        for (size_t row = 0; row < forms[1]->size; row++) {
            const size_t place = generator_place(forms[0], row);
            CLOSE(x[0][place], x[1][row], 1e-13);
            CLOSE(y[0][place], y[1][row], 1e-13);
        }
        for (int form = 0; form < 2 && transposed < 2; form++) {
            const generator_product product = {transposed, 0.5, 2, 1e3, .most_exit = 100.5};
            OK(generator_multiply(forms[form], product, x[form], y[form]));
        }
    }
}

Test(generator, a_resolvent_takes_the_vectors_of_the_form_that_it_is_given) {
    uint64_t seed = 2;
    generator *chain = open_part(named_model("brownian", 12, 0, 0.7), &seed);
    OK(generator_store(chain));
    generator *forms[2] = {chain, chain->stored};
    double *x[2];
    for (int form = 0; form < 2; form++) {
        resolvent inverse_of;
        x[form] = NEW(&memory, double, chain->size);
        OK(generator_rates(forms[form], x[form], NULL));
        OK(cf_resolvent_create(&memory, forms[form], 3, true, 1e-12, &inverse_of));
        OK(cf_resolvent_apply(&inverse_of, x[form], x[form], NULL));
    }
    for (size_t row = 0; row < forms[1]->size; row++) {
        CLOSE(x[0][generator_place(chain, row)], x[1][row], 1e-11);
    }
}

static generator_form form_of(const cf_model *model, solve_goal goal) {
    generator_form form = FORM_STORED;
    OK(cf_sizing_form(context, model, (solve_plan){CF_CHAIN_CONFIGURATION, CF_SOLVER_AUTO, goal},
                      &form));
    return form;
}

Test(generator, each_question_takes_its_cheaper_form) {
    const cf_model *middling = named_model("constant", 28, 0, 1);
    TRUE(form_of(middling, WANT_EIGENVALUES) == FORM_MATRIX_FREE);
    TRUE(form_of(middling, WANT_EVOLUTION) == FORM_MATRIX_FREE);
    TRUE(form_of(named_model("constant", 16, 0, 1), WANT_EVOLUTION) == FORM_STORED);
    const cf_model *capped = named_model("constant", 600, 3, 1);
    TRUE(form_of(capped, WANT_EVOLUTION) == FORM_MATRIX_FREE);
    TRUE(form_of(capped, WANT_STATIONARY) == FORM_STORED);
    const cf_model *large = named_model("constant", 40, 0, 1);
    TRUE(form_of(large, WANT_STATIONARY) == FORM_MATRIX_FREE);
    TRUE(form_of(large, WANT_MATRIX) == FORM_STORED);
}

static const char *solver_of_steady_state(const cf_model *model) {
    const cf_stationary_request request = {.method = CF_METHOD_MATRIX};
    return cf_result_field(run_stationary(model, request), "solver")->texts[0];
}

Test(generator, only_a_deep_and_narrow_graph_is_factorised) {
    prefer_stored(context);
    TRUE(strcmp(solver_of_steady_state(named_model("additive", 400, 3, 0.0461)), "umfpack") == 0);
    TRUE(strcmp(solver_of_steady_state(named_model("additive", 28, 0, 0.3)), "iterative") == 0);
}

Test(generator, the_cheapest_method_is_one_that_applies) {
    const double seconds[] = {1, NOT_APPLICABLE, 3, 2, NOT_APPLICABLE};
    TRUE(cf_cost_cheapest(seconds, 0, 5) == 0);
    TRUE(cf_cost_cheapest(seconds, 1, 5) == 3);
    TRUE(cf_cost_cheapest(seconds, 4, 5) == 5);
}
