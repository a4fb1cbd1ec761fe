#include "base/costs.h"

/* Seconds on one core at a tolerance of 1e-10, fitted to bench/speed_map.py. They hold within a
 * factor of two or three, but a stiff chain takes longer. */
const cost_table cf_usual_costs = {
    /* With few moves a state, as under a tight cap, the matrix is small, and a Gauss-Seidel sweep
     * crosses a long chain at once. So it wins at up to 16 moves a state; with 20, it loses from
     * 2,500 states. Past 3 million, the threads and the memory of the other form outweigh that. */
    .linear = {.stored = {.per_move = 2e-7, .most_states = 3e6},
               .matrix_free = {3.2e-6, 1, .setup = 0.002}},
    /* Up to a time of about 1, in the units of the named kernels. Matrix-free from 600 states. */
    .evolution = {.stored = {1.4e-5, 1}, .matrix_free = {6e-6, 1, .setup = 0.005}},
    /* Matrix-free from 500 states, where descents may pay. It still stores a matrix to filter. */
    .spectrum = {.stored = {2e-5, 1}, .matrix_free = {5e-6, 1, .setup = 0.0075}},

    /* LU for a graph over some 160 levels deep, unless it is also wide. Up to about 200 states both
     * are instant, and the setup stands for LU's smaller errors. */
    .sparse_lu = {1e-9, 3, .per_move = 1.6e-6},
    .gauss_seidel = {.setup = 0.003, .per_move = 1e-8},
    /* For a stiff chain, GTH to 3,000 states; it takes a minute at its limit. */
    .aggregation = {1.8e-4, 1},
    .gth = {2e-11, 3, .most_states = 16000},
    .resolvent_solves = 8,
    .factorisation = 2e-12,

    /* Squaring to 600 states, and to 3,000 for a far tail. A rational series costs as much as
     * 20,000 products. */
    .stored_product = {2e-8, 1},
    .matrix_free_product = {2e-8, 1},
    .squaring = {1e-9, 3, .most_states = 3000},
    .rational = {4e-4, 1},
    .rational_for_tail = {9e-3, 1},
    /* Far over the time that they take. The steps that they are set against are only an upper
     * bound, and a limit is seldom reached in under some thousands. */
    .solved_limit = {2e-4, 1},
    .formula_limit = {8e-5, 1},

    /* For three rates: the filter from 250 states to 50,000. If it fails, dense to 2,000. */
    .filter = {7e-7, 1.24, .most_states = 2e6},
    .descent = {2e-6, 1, .setup = 0.004},
    .arpack = {1e-4, 1},
    .panel_product = {5e-9, 1, .per_move = 7e-10},
    .dense_eigen = {1e-10, 3},
    .movie_frame = {4e-8, 1},
    .movie_row = 1,

    /* A cap slows convergence, most of all if it can keep the pair's clusters from merging. */
    .tagged = {2 / 30e6, 1},
    .tagged_capped = {2 / 10e6, 1},
    .tagged_blocked = {2 / 3e6, 1},
    .tagged_unbalanced = {2 / 1.5e6, 1},
    .tagged_curve = {6e-7, 1},
    .bracket = 1e-9,
};

const method_thresholds cf_usual_thresholds = {
    .long_job = 10,
    .quick_chain = 2,
    .quick_bracket = 2.5,
    .patient_bracket = 25,
    .quick_curve = 0.75,
    .least_projected_curve = 1e5, /* a smaller chain takes less than the first trial spaces */
    .quick_rung = 9,
    .patient_rung = 60,
    .quick_movie = 1.5,
    .patient_movie = 20,
    .quick_mean_field = 3000, /* its cost is cubic, and a few seconds here */
    .least_fitted_start = 1e5,
    .least_whole_tail = 1e5,
    .least_guessed = 5e4,
    .quick_steps = 0.05,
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
