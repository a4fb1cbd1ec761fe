/* PETSc's linear solves, with every advantage: only the solve is timed, it takes the least number
 * of steps that brings one figure within 1e-10 of the known answer, and it computes no norms that
 * it can do without. -ksp_type and -pc_type choose the method. The further arguments are one of
 *
 *   average RESIDUAL          the residual time, from the symmetric form;
 *   times RESIDUAL            the same from A itself, given the steady state;
 *   stationary CLUSTERS       the mean number of clusters, from A^T x = 0;
 *   passage MEAN SQUARE K     from monomers to K clusters: the mean, and half the mean square. */
#include "petsc_matrix.h"

#include <petscksp.h>
#include <string.h>

enum {
    MOST_STEPS = 1000
};

/* The figure wanted is <probe, x>; for a steady state, over the sum of x. */
typedef struct {
    KSP solver;
    Vec b, x, probe;
    bool steady;
    double answer, value, seconds;
    PetscInt steps;
} trial;

static PetscErrorCode near_answer(KSP solver, PetscInt step, PetscReal norm,
                                  KSPConvergedReason *reason, void *data) {
    trial *run = data;
    Vec x = NULL;
    double total = 1;
    (void)step, (void)norm;
    CHECK(KSPBuildSolution(solver, NULL, &x));
    CHECK(VecDot(run->probe, x, &run->value));
    CHECK(run->steady ? VecSum(x, &total) : 0);
    run->value /= total;
    *reason =
        fabs(run->value / run->answer - 1) <= 1e-10 ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
    return 0;
}

static double solve_for(const trial *run, PetscInt steps) {
    CHECK(KSPSetTolerances(run->solver, 0, 0, PETSC_DEFAULT, steps));
    CHECK(VecSet(run->x, run->steady));
    const double started = MPI_Wtime();
    CHECK(KSPSolve(run->solver, run->b, run->x));
    return petsc_seconds_since(started);
}

/* Adds the steps, and the best time of a few solves. */
static void time_solve(const char *answer, trial *run) {
    PetscInt steps = 0;
    run->answer = strtod(answer, NULL);
    CHECK(KSPSetConvergenceTest(run->solver, near_answer, run, NULL));
    double best = solve_for(run, MOST_STEPS);
    CHECK(KSPGetIterationNumber(run->solver, &steps));
    require(steps < MOST_STEPS, "coming near the answer");
    CHECK(KSPSetConvergenceTest(run->solver, KSPConvergedSkip, NULL, NULL));
    for (int repeat = 0; repeat < (best < 10 ? 2 : 1); repeat++) {
        best = fmin(best, solve_for(run, steps));
    }
    run->seconds += best;
    run->steps += steps;
}

static void create_solver(Mat matrix, trial *run) {
    CHECK(KSPCreate(PETSC_COMM_WORLD, &run->solver));
    CHECK(KSPSetOperators(run->solver, matrix, matrix));
    CHECK(KSPSetNormType(run->solver, KSP_NORM_NONE));
    CHECK(KSPSetInitialGuessNonzero(run->solver, run->steady));
    CHECK(KSPSetFromOptions(run->solver));
    CHECK(MatDestroy(&matrix));
}

/* Monomers are row 0. The second solve is given its right side to full accuracy, for nothing. */
static void time_passage(const petsc_chain *chain, char **given, trial *run) {
    const int ended = (int)strtol(given[2], NULL, 10);
    double *b = NULL;
    create_solver(petsc_chain_matrix(chain, FORM_SYSTEM, ended), run);
    CHECK(VecGetArray(run->b, &b));
    for (PetscInt row = chain->first; row < chain->end; row++) {
        b[row - chain->first] = chain->clusters[row] > ended;
    }
    CHECK(VecRestoreArray(run->b, &b));
    time_solve(given[0], run);
    const double mean = run->value;
    (void)solve_for(run, run->steps + 4);
    CHECK(VecCopy(run->x, run->b));
    time_solve(given[1], run);
    run->value = mean;
}

int main(int count, char **arguments) {
    require(count >= 8, "expected N KERNEL A CAP CHAIN JOB ANSWER...");
    CHECK(PetscInitialize(&count, &arguments, NULL, NULL));
    const petsc_chain chain = petsc_chain_open(count, arguments);
    const bool symmetric = strcmp(arguments[6], "average") == 0;
    const bool passage = strcmp(arguments[6], "passage") == 0;
    trial run = {.steady = strcmp(arguments[6], "stationary") == 0};
    run.b = petsc_chain_vector(&chain, symmetric ? row_root_of_weight : row_one);
    run.x = petsc_chain_vector(&chain, row_one);
    run.probe = petsc_chain_vector(&chain, symmetric    ? row_root_of_weight
                                           : passage    ? row_is_first
                                           : run.steady ? row_clusters
                                                        : row_weight);
    CHECK(VecScale(run.b, !run.steady));
    if (passage) {
        time_passage(&chain, arguments + 7, &run);
    } else {
        const matrix_form form = symmetric    ? FORM_SYMMETRIC
                                 : run.steady ? FORM_TRANSPOSED
                                              : FORM_SYSTEM;
        create_solver(petsc_chain_matrix(&chain, form, -1), &run);
        time_solve(arguments[7], &run);
    }
    petsc_report(run.seconds, run.value, run.steps);
    CHECK(KSPDestroy(&run.solver));
    CHECK(VecDestroy(&run.b));
    CHECK(VecDestroy(&run.x));
    CHECK(VecDestroy(&run.probe));
    petsc_chain_close(&chain);
    return PetscFinalize();
}
