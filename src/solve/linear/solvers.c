#include "solve/linear/solvers.h"

enum {
    KRYLOV_BYTES = GAUSS_SEIDEL_VECTORS * sizeof(double),
    GAUSS_SEIDEL_BYTES = KRYLOV_BYTES + 2 * sizeof(double),
    /* Aggregation holds the matrix twice more, and a second set of vectors. */
    AGGREGATION_BYTES = KRYLOV_BYTES + 19 * sizeof(double)
};

/* The bytes of the direct solvers are fitted to data/growth.csv. */
const solver_kind cf_solvers[] = {
    [CF_SOLVER_AUTO] = {"auto", .any_iteration = true, .surest = true,
                        .per_state = GAUSS_SEIDEL_BYTES},
    [CF_SOLVER_UMFPACK] = {"umfpack", cf_umfpack_open, .per_entry = 60, .per_factor_entry = 14,
                           .growth_column = 3},
    [CF_SOLVER_CHOLMOD] = {"cholmod", cf_cholmod_open, .needs_balance = true, .per_entry = 40,
                           .per_factor_entry = 7, .growth_column = 2},
    [CF_SOLVER_GTH] = {"gth", cf_gth_open, .surest = true, .per_pair = 8, .growth_column = 4},
    [CF_SOLVER_ITERATIVE] = {"iterative", cf_gauss_seidel_open, .any_iteration = true,
                             .per_state = GAUSS_SEIDEL_BYTES, .growth_column = 1},
    [CF_SOLVER_REDUCTION] = {"reduction", cf_aggregation_open, .per_state = AGGREGATION_BYTES,
                             .per_entry = 24},
};

const int cf_solver_count = sizeof cf_solvers / sizeof *cf_solvers;
