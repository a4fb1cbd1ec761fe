/* The average time from a distributed matrix. The ranks' Krylov solver gets its symmetric form, and
 * the variational bound tells when to stop. */
#include "solve/linear/refine.h"
#include "solve/pcg/pcg.h"

enum {
    MOST_ROUNDS = 8,
    /* After this many rounds, the error lies in rare states, which Gauss-Seidel sweeps correct. */
    PLAIN_ROUNDS = 2,
    SETTLING_SWEEPS = 100
};

cf_status cf_pcg_solve_stored(cf_context *context, const sparse_chain *chain, const double *weights,
                              const variational_limits *limits, double tolerance,
                              pcg_solution *solution) {
    const size_t size = chain->size;
    SCRATCH(scratch, context);
    double *vectors = NEW(&scratch, double, 8 * size);
    double *exit_low = NULL;
    sparse_chain rows;
    TRY(cf_residual_prepare(&scratch, chain, &exit_low));
    TRY(cf_sparse_rows(&scratch, chain, false, &rows));
    double *ones = vectors;
    double *time = vectors + size;
    double *r = vectors + 2 * size;
    double *change = vectors + 3 * size;
    double *rounding = vectors + 4 * size;
    const double *zeros = vectors + 5 * size;
    double *roots = vectors + 6 * size;
    scaled_system system = {roots, roots + size, .symmetric = true};
    for (size_t row = 0; row < size; row++) {
        roots[row] = sqrt(fmax(weights[row], UNDERFLOW_GUARD));
        roots[size + row] = 1 / roots[row];
        r[row] = ones[row] = 1;
    }
    for (int round = 0; round < MOST_ROUNDS; round++) {
        TRY(rows.halo->solve(rows.halo, &system, r, change));
        for (size_t row = 0; row < size; row++) {
            time[row] = fmax(time[row] + change[row], 0);
        }
        for (int sweep = 0; round >= PLAIN_ROUNDS && sweep < SETTLING_SWEEPS; sweep++) {
            TRY(cf_gauss_seidel_sweep(context, &rows, ones, time));
        }
        TRY(cf_residual(context, &rows, exit_low, ones, time, zeros, r, rounding));
        for (size_t row = 0; row < size; row++) {
            change[row] = 1 - r[row];
            rounding[row] += 2 * ROUNDOFF * (1 + fabs(r[row]));
        }
        /* Passed as odd states, for which no residual is written. */
        const bipartite_run all = {
            1, 0, 0, size, time, change, rounding, chain->exit, chain->absorption, weights};
        variational_sums total = {0};
        SIMD_SELECT(context->simd, cf_variational_visit)(&(bound_evaluation){&total}, &all);
        const variational_bound found = cf_variational_bound(context, limits, &total, 1);
        *solution =
            (pcg_solution){found.sums[SUM_VALUE], found.gap + found.rounding, system.iterations};
        if (solution->error <= tolerance * solution->value) {
            return CF_OK;
        }
    }
    return FAIL(context, CF_ERROR_ACCURACY, "PETSc's solver reached a relative error of %.1e",
                fabs(solution->error / solution->value));
}
