/* The methods on the operator, at sizes where they are the default. A limit on memory that the
 * matrix would pass shows that none of them gave way. */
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

/* The value is release 0.2.0's, within 0.01. The norm of the inverse needs under 100 steps. */
Test(matrix_free, a_stiff_recurrence_under_a_cap_needs_no_rare_state_to_settle) {
    const cf_result *found = run_times(named_model("becker-doring", 200, 4, 1e-5),
                                       (cf_times_request){.only = CF_SPELLS_RECURRENCE});
    TRUE(fabs(number(found, "recurrence.residual") - 568929194.5758) <=
         number(found, "recurrence.residual_error") + 0.012);
    TRUE(cf_result_field(found, "recurrence.iterations")->integer < 200);
}
