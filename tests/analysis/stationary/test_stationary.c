#include "chain/chain.h"
#include "markov/classes.h"
#include "solve/stationary/stationary.h"
#include "support/reference.h"

SUITE(stationary);

static double violation_of(const cf_model *model) {
    cf_chain chain;
    sparse_chain matrix;
    stationary_solution solution;
    OK(cf_chain_build(&memory, model, CF_CHAIN_CONFIGURATION, &chain));
    OK(cf_chain_assemble(&memory, &chain, &matrix));
    uint32_t *class_of = NEW(&memory, uint32_t, matrix.size);
    stationary_problem problem = {&matrix, class_of, .linear = {CF_SOLVER_UMFPACK, 1e-10}};
    OK(cf_strong_components(context, &matrix, NULL, class_of, &problem.class_count));
    OK(cf_stationary_solve(&memory, &problem, &solution));
    double violation = 0;
    OK(cf_stationary_violation(context, &matrix, solution.probability, &violation));
    return violation;
}

static void one_rate_off(void *data, int i, int j, double a, double *coag, double *frag) {
    *coag = 1;
    *frag = i == 2 && j == 2 ? a * (1 + *(const double *)data) : a;
}

Test(stationary, the_check_of_balance_fails_without_it) {
    uint64_t seed = 8;
    double excess = 1e-6;
    TRUE(violation_of(random_model(&seed, (kernel_recipe){12, 0, true, 2, 0})) < 1e-12);
    TRUE(violation_of(random_model(&seed, (kernel_recipe){12, 0, false, 2, 0})) > 0.1);
    const cf_model *nearly = make_model((cf_model_spec){
        .particles = 12, .a = 1, .rate_function = one_rate_off, .rate_data = &excess});
    TRUE(violation_of(nearly) > 1e-7 && violation_of(nearly) < 1e-5);
    const cf_result *result = run_stationary(nearly, (cf_stationary_request){0});
    TRUE(number(result, "reversible") == 0 && cf_result_field(result, "balance.violation") == NULL);
}

Test(stationary, every_solver_verifies_balance_on_the_named_kernels) {
    for (int draw = 0; draw < 24; draw++) {
        const cf_model *model = named_model(KERNEL_NAMES[draw % 6], 19, draw % 5 == 0 ? 6 : 0, 0.3);
        const cf_result *result =
            run_stationary(model, (cf_stationary_request){.method = CF_METHOD_MATRIX,
                                                          .solver = (cf_solver)(1 + draw / 6)});
        TRUE(number(result, "balance.violation") < 1e-10 &&
             number(result, "balance.formula_error") < 1e-10);
    }
}

Test(stationary, the_solved_law_matches_labelled_particles) {
    uint64_t seed = 9;
    for (int draw = 0; draw < 10; draw++) {
        const cf_model *model = random_model(&seed, (kernel_recipe){6, 3 + draw % 4, false, 4, 0});
        const dense_chain chain = labelled_chain(&memory, model);
        const reference_answer truth = reference_solve(&memory, &chain);
        const cf_result *result =
            run_stationary(model, (cf_stationary_request){.method = CF_METHOD_MATRIX});
        (void)assert_within_error(result, "p2", truth.p2);
        for (int clusters = 0; clusters < 6; clusters++) {
            CLOSE(values(result, "clusters.distribution")[clusters], truth.clusters[clusters],
                  number(result, "relative_error"));
        }
    }
}
