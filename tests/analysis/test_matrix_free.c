/* The methods on the operator, at sizes where they are the default. A limit on memory that the
 * matrix would pass shows that none of them gave way. */
#include "ritz/modes/linear_modes.h"
#include "solve/eigen/methods.h"
#include "space/state_space.h"
#include "support/costs.h"
#include "support/fixtures.h"

SUITE(matrix_free);

static const cf_model *one_way(int particles) {
    return make_model((cf_model_spec){
        .particles = particles, .a = 7.0 * particles, .coag = "i+j", .frag = "a/(i*j)"});
}

static void leave_no_room_for_a_matrix(double states) {
    cf_context_set_max_memory(context, (uint64_t)(context->held_memory + 200 * states));
}

static void leave_no_operator(void) {
    cf_context_set_max_memory(context, 0);
    prefer_stored(context);
}

Test(matrix_free, a_steady_state_without_balance_matches_the_matrix) {
    const cf_stationary_request request = {.configurations = true};
    leave_no_room_for_a_matrix(37338);
    const cf_result *found = run_stationary(one_way(40), request);
    leave_no_operator();
    const cf_result *stored = run_stationary(one_way(40), request);
    for (size_t rank = 0; rank < 37338; rank += 7) {
        CLOSE(values(found, "probabilities")[rank], values(stored, "probabilities")[rank],
              number(found, "relative_error") + number(stored, "relative_error"));
    }
}

Test(matrix_free, a_residual_time_without_balance_matches_the_matrix) {
    const cf_times_request request = {.method = CF_METHOD_TAGGED, .only = CF_SPELLS_SEPARATION};
    leave_no_room_for_a_matrix(146785);
    const cf_result *found = run_times(one_way(40), request);
    leave_no_operator();
    const cf_result *stored = run_times(one_way(40), request);
    CLOSE(number(found, "separation.residual"), number(stored, "separation.residual"), 2e-10);
}

/* Tavare's formula for the mean number of lines of Kingman's coalescent. */
Test(matrix_free, an_expansion_gives_the_coalescent_at_every_time) {
    const int particles = 40;
    const double at[] = {0, 1e-3, 0.02, 0.1, 0.7, 3, 20, 500};
    leave_no_room_for_a_matrix(37338);
    const cf_result *found =
        run_evolve(named_model("constant", particles, 0, 0), NULL, at, COUNT_OF(at));
    for (size_t which = 0; which < COUNT_OF(at); which++) {
        long double mean = 0;
        long double ratio = 1;
        for (int k = 1; k <= particles; k++) {
            ratio *= (long double)(particles - k + 1) / (particles + k - 1);
            mean += expl(-k * (k - 1) * (long double)at[which] / 2) * (2 * k - 1) * ratio;
        }
        TRUE(fabsl((long double)values(found, "mean_clusters")[which] - mean) <=
             (long double)values(found, "mean_clusters_error")[which]);
    }
}

/* From one cluster, the law moves into faster states. */
Test(matrix_free, an_expansion_follows_the_law_into_faster_states) {
    const double at[] = {1e-3, 0.01, 0.05, 5};
    const double a = 30;
    leave_no_room_for_a_matrix(37338);
    const cf_result *found = run_evolve(named_model("ewens", 40, 0, a), "single", at, COUNT_OF(at));
    for (size_t which = 0; which < COUNT_OF(at); which++) {
        TRUE(values(found, "p2_error")[which] < 1e-10);
    }
    leave_no_operator();
    const cf_result *stored = run_evolve(named_model("ewens", 40, 0, a), "single", at, 3);
    for (size_t which = 0; which < 3; which++) {
        TRUE(fabs(values(found, "p2")[which] - values(stored, "p2")[which]) <=
             values(found, "p2_error")[which] + values(stored, "p2_error")[which]);
    }
    TRUE(fabs(values(found, "p2")[3] - 1 / (1 + a)) <= values(found, "p2_error")[3]);
}

static cf_status (*plain_step)(bipartite_chain *, const bipartite_step *, bipartite_sums *);
static int half_products;

static cf_status counted_step(bipartite_chain *self, const bipartite_step *step,
                              bipartite_sums *sums) {
    half_products++;
    return plain_step(self, step, sums);
}

/* With no other method behind it. */
static void descend(const cf_model *model, size_t count, eigenvalue *rates) {
    state_space *space = NULL;
    equilibrium theory;
    eigen_problem problem = {NULL, true, 1e-10};
    size_t found = 0;
    prefer_matrix_free(context);
    OK(cf_space_open(&memory, model, CF_CHAIN_CONFIGURATION, FORM_MATRIX_FREE, &space));
    OK(space_generator(space, NULL, &problem.chain));
    OK(cf_equilibrium_create(&memory, model, &theory));
    OK(cf_linear_modes_create(&memory, &theory, &space->states, &problem.coarse));
    plain_step = problem.chain->bipartite->step;
    problem.chain->bipartite->step = counted_step;
    OK(cf_rayleigh_slowest(&problem, count, rates, &found));
    TRUE(found == count);
}

static void assert_descents_match_lapack(const cf_model *model, size_t count) {
    cf_result *dense = NULL;
    eigenvalue rates[16];
    prefer_stored(context);
    OK(cf_spectrum(context, model, &(cf_spectrum_request){sizeof(cf_spectrum_request), (int)count},
                   &dense));
    const cf_result *truth = keep_result(dense);
    descend(model, count, rates);
    for (size_t which = 0; which < count; which++) {
        TRUE(fabs(rates[which].rate - values(truth, "rates")[which]) <=
             rates[which].error + values(truth, "rates_error")[which]);
    }
}

Test(matrix_free, descents_sort_out_clustered_rates) {
    assert_descents_match_lapack(named_model("constant", 20, 0, 1e-4), 3);
    assert_descents_match_lapack(named_model("constant", 20, 0, 1e-4), 14);
    assert_descents_match_lapack(named_model("constant", 18, 0, 1e8), 8);
    assert_descents_match_lapack(named_model("ewens", 18, 0, 1), 8);
}

/* The first takes 165 products, and 227 with no state eliminated. The others keep many states. */
Test(matrix_free, descents_eliminate_the_fast_states) {
    assert_descents_match_lapack(named_model("constant", 22, 0, 1), 3);
    TRUE(half_products < 2 * 195);
    assert_descents_match_lapack(named_model("constant", 20, 0, 0.1), 6);
    assert_descents_match_lapack(named_model("brownian", 20, 0, 0.2), 6);
}

/* On the way from one rate of a cluster to a slower one, the residual rises again. The rates are
 * SciPy's, from a generator built apart. */
Test(matrix_free, a_descent_is_not_cut_short_among_close_rates) {
    static const double truth[] = {1.0063061357808079, 1.006392326638996, 1.0065127873812898};
    eigenvalue rates[COUNT_OF(truth)];
    descend(named_model("linear", 38, 0, 1.04e-4), COUNT_OF(truth), rates);
    for (size_t which = 0; which < COUNT_OF(truth); which++) {
        TRUE(fabs(rates[which].rate - truth[which]) <= rates[which].error);
    }
}

Test(matrix_free, descents_resolve_rates_far_under_the_fastest) {
    assert_descents_match_lapack(named_model("becker-doring", 20, 0, 1e-12), 4);
    assert_descents_match_lapack(named_model("constant", 28, 5, 1e-10), 4);
}

/* The value is release 0.2.0's, within 0.01. The norm of the inverse needs under 100 steps. */
Test(matrix_free, a_stiff_recurrence_under_a_cap_needs_no_rare_state_to_settle) {
    const cf_result *found = run_times(named_model("becker-doring", 200, 4, 1e-5),
                                       (cf_times_request){.only = CF_SPELLS_RECURRENCE});
    TRUE(fabs(number(found, "recurrence.residual") - 568929194.5758) <=
         number(found, "recurrence.residual_error") + 0.012);
    TRUE(cf_result_field(found, "recurrence.iterations")->integer < 200);
}
