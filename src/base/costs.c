#include "base/costs.h"

/* The times are only orders of magnitude, for a tolerance of 1e-10. What matters is their ratios
 * within a group, which are set by the sizes at which the choice should change. */
const cost_table cf_usual_costs = {
    /* With few moves a state, as under a tight cap, the matrix is small, and a Gauss-Seidel sweep
     * crosses a long chain at once. So it wins at up to 16 moves a state; with 20, it loses from
     * 5,000 states. Past 3 million, the threads and the memory of the other form outweigh that. */
    .linear = {.stored = {.per_move = 2e-7, .most_states = 3e6},
               .matrix_free = {3.2e-6, 1, .setup = 0.004}},
    /* Matrix-free from 20,000 states, and from 2,000. */
    .evolution = {.stored = {5e-6, 1}, .matrix_free = {1e-6, 1, .setup = 0.08}},
    .spectrum = {.stored = {4.5e-5, 1}, .matrix_free = {5e-6, 1, .setup = 0.08}},

    /* LU to 200 states. For a stiff chain, GTH to 3,000; it takes a minute at its limit. */
    .sparse_lu = {1.7e-8, 2},
    .gauss_seidel = {3.4e-6, 1},
    .aggregation = {1.8e-4, 1},
    .gth = {2e-11, 3, .most_states = 16000},
    /* These move the first of those to 3,000 states, and to 10,000. */
    .resolvent_solves = 15,
    .stationary_solves = 50,

    /* Squaring to 1,000 states, and to 3,000 for a far tail. A rational series costs as much as
     * 20,000 stored products, or 100,000 matrix-free ones. */
    .stored_product = {5e-8, 1},
    .matrix_free_product = {1e-8, 1},
    .squaring = {1e-9, 3},
    .rational = {1e-3, 1},
    .rational_for_tail = {9e-3, 1},
    .solved_limit = {1e-4, 1},
    .formula_limit = {4e-5, 1},

    /* Dense to 2,000 states. */
    .arpack = {4e-4, 1},
    .dense_eigen = {1e-10, 3},

    /* A cap slows convergence, most of all if it can keep the pair's clusters from merging. */
    .tagged = {2 / 30e6, 1},
    .tagged_capped = {2 / 10e6, 1},
    .tagged_blocked = {2 / 3e6, 1},
    .tagged_unbalanced = {2 / 1.5e6, 1},
    .bracket = 1e-9,
};

const method_thresholds cf_usual_thresholds = {
    .quick_chain = 2,
    .quick_bracket = 2.5,
    .patient_bracket = 25,
    .quick_rung = 9,
    .patient_rung = 60,
    .quick_mean_field = 3000, /* its cost is cubic, and a few seconds here */
    .least_fitted_start = 1e5,
    .least_whole_passage = 1e5,
    .quick_survey = 0.0125,
    .most_checked = 2000,
    .most_wide_law = 200,
    .most_terms = 160,
};

double cf_cost_seconds(method_cost method, double states, double moves) {
    if (method.most_states > 0 && states > method.most_states) {
        return NOT_APPLICABLE;
    }
    return method.setup + method.per_state * pow(states, method.power) + method.per_move * moves;
}

int cf_cost_cheapest(const double *seconds, int first, int count) {
    int cheapest = count;
    for (int method = first; method < count; method++) {
        if (seconds[method] < (cheapest < count ? seconds[cheapest] : NOT_APPLICABLE)) {
            cheapest = method;
        }
    }
    return cheapest;
}
