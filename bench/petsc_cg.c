/* PETSc's CG with Jacobi, with every advantage: only the solve is timed, it takes the least number
 * of steps that comes within 1e-10 of the known answer, and it computes no norms.
 *
 * The further arguments are the matrix type (aij or sbaij) and the residual time. For the
 * configuration chain they are the type, the mean and half the mean square of the passage from
 * monomers, and the number of clusters at which it ends; each of those moments takes a solve.
 * Monomers are too rare for CG to reach that accuracy there, so BiCGStab solves A itself. */
#include "peer.h"

#include <petscksp.h>
#include <string.h>

#define CHECK(call) require((call) == 0, #call)

enum {
    BATCH = 20000,
    MOST_STEPS = 1000
};

typedef struct {
    peer_problem problem;
    bool *ended; /* by row; such a state keeps only its diagonal */
    PetscInt first, end;
    bool upper, symmetric;
} assembly;

static void mark_ends(assembly *work, int clusters) {
    const peer_problem *problem = &work->problem;
    work->ended = calloc(cf_chain_count(problem->chain), sizeof *work->ended);
    require(work->ended != NULL, "memory");
    for (uint64_t row = 0; clusters > 0 && row < cf_chain_count(problem->chain); row++) {
        int tagged[2];
        int parts[1024];
        int count = 0;
        uint64_t rank = 0;
        CHECK(cf_chain_state(problem->context, problem->chain, row, tagged, &rank, parts, &count));
        work->ended[row] = count <= clusters;
        problem->right_side[row] = count > clusters;
    }
}

/* Counts the entries inside and outside this rank's diagonal block, or stores them. */
static void pass_over_rows(const assembly *work, PetscInt *counts, Mat matrix) {
    const PetscInt own = work->end - work->first;
    for (PetscInt next = work->first; next < work->end; next += BATCH) {
        cf_matrix *rows = peer_rows(&work->problem, work->symmetric && matrix != NULL,
                                    (uint64_t)next, (uint64_t)PetscMin(BATCH, work->end - next));
        for (PetscInt row = next; row < next + rows->rows; row++) {
            PetscInt columns[1024];
            double values[1024];
            PetscInt count = 0;
            for (int64_t entry = rows->start[row - next]; entry < rows->start[row - next + 1];
                 entry++) {
                const PetscInt column = columns[count] = (PetscInt)rows->column[entry];
                const bool remote = column < work->first || column >= work->end;
                const bool kept = column == row || (!work->ended[row] && !work->ended[column] &&
                                                    (!work->upper || column > row));
                values[count] = rows->value[entry];
                count += kept;
                counts[(remote ? own : 0) + row - work->first] += kept;
            }
            CHECK(matrix != NULL
                      ? MatSetValues(matrix, 1, &row, count, columns, values, INSERT_VALUES)
                      : 0);
        }
        cf_matrix_destroy(rows);
    }
}

static Mat assemble(const assembly *work, const char *type) {
    const PetscInt own = work->end - work->first;
    Mat matrix = NULL;
    PetscInt *counts = calloc(2 * (size_t)own, sizeof *counts);
    require(counts != NULL, "memory");
    pass_over_rows(work, counts, NULL);
    CHECK(MatCreate(PETSC_COMM_WORLD, &matrix));
    CHECK(MatSetSizes(matrix, own, own, PETSC_DETERMINE, PETSC_DETERMINE));
    CHECK(MatSetType(matrix, type));
    CHECK(MatXAIJSetPreallocation(matrix, 1, counts, counts + own, counts, counts + own));
    pass_over_rows(work, counts, matrix);
    CHECK(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    CHECK(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    free(counts);
    return matrix;
}

/* The figure wanted is <probe, x>. */
typedef struct {
    KSP solver;
    Vec b, x, probe;
    double answer, value, seconds;
    PetscInt steps;
} trial;

static PetscErrorCode near_answer(KSP solver, PetscInt step, PetscReal norm,
                                  KSPConvergedReason *reason, void *data) {
    trial *run = data;
    (void)solver, (void)step, (void)norm;
    CHECK(VecDot(run->probe, run->x, &run->value));
    *reason =
        fabs(run->value / run->answer - 1) <= 1e-10 ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
    return 0;
}

static double solve_for(const trial *run, PetscInt steps) {
    CHECK(KSPSetTolerances(run->solver, 0, 0, PETSC_DEFAULT, steps));
    const double started = MPI_Wtime();
    CHECK(KSPSolve(run->solver, run->b, run->x));
    double seconds = MPI_Wtime() - started;
    CHECK(MPI_Bcast(&seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
    return seconds;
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
    for (int repeat = 0; repeat < (best < 10 ? 3 : 1); repeat++) {
        best = fmin(best, solve_for(run, steps));
    }
    run->seconds += best;
    run->steps += steps;
}

static void create_solver(Mat matrix, KSPType type, trial *run) {
    PC preconditioner = NULL;
    CHECK(KSPCreate(PETSC_COMM_WORLD, &run->solver));
    CHECK(KSPSetOperators(run->solver, matrix, matrix));
    CHECK(KSPSetType(run->solver, type));
    CHECK(KSPGetPC(run->solver, &preconditioner));
    CHECK(PCSetType(preconditioner, PCJACOBI));
    CHECK(KSPSetNormType(run->solver, KSP_NORM_NONE));
}

/* Monomers are row 0. The second solve is given its right side to full accuracy, for nothing. */
static void time_passage(char **moments, trial *run) {
    CHECK(VecDuplicate(run->b, &run->probe));
    CHECK(VecSetValue(run->probe, 0, 1, INSERT_VALUES));
    CHECK(VecAssemblyBegin(run->probe));
    CHECK(VecAssemblyEnd(run->probe));
    time_solve(moments[0], run);
    const double mean = run->value;
    (void)solve_for(run, run->steps + 4);
    CHECK(VecCopy(run->x, run->b));
    time_solve(moments[1], run);
    run->value = mean;
    CHECK(VecDestroy(&run->probe));
}

int main(int count, char **arguments) {
    require(count == 8 || count == 10, "expected N KERNEL A CAP CHAIN TYPE ANSWER [SQUARE K]");
    CHECK(PetscInitialize(NULL, NULL, NULL, NULL));
    assembly work = {peer_open(count, arguments), .upper = strcmp(arguments[6], MATSBAIJ) == 0,
                     .symmetric = count == 8};
    trial run = {0};
    double bytes = 0;
    mark_ends(&work, count == 10 ? (int)strtol(arguments[9], NULL, 10) : 0);
    CHECK(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, (PetscInt)cf_chain_count(work.problem.chain),
                       &run.b));
    CHECK(VecDuplicate(run.b, &run.x));
    CHECK(VecGetOwnershipRange(run.b, &work.first, &work.end));
    CHECK(VecPlaceArray(run.b, work.problem.right_side + work.first));
    Mat matrix = assemble(&work, arguments[6]);
    create_solver(matrix, work.symmetric ? KSPCG : KSPBCGS, &run);
    if (count == 10) {
        time_passage(arguments + 7, &run);
    } else {
        run.probe = run.b;
        time_solve(arguments[7], &run);
    }
    CHECK(PetscMemoryGetCurrentUsage(&bytes));
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    CHECK(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    CHECK(PetscPrintf(PETSC_COMM_WORLD,
                      "{\"seconds\": %.6e, \"value\": %.16e, \"bytes\": %.0f, \"steps\": %d}\n",
                      run.seconds, run.value, bytes, (int)run.steps));
    CHECK(KSPDestroy(&run.solver));
    CHECK(MatDestroy(&matrix));
    CHECK(VecResetArray(run.b));
    CHECK(VecDestroy(&run.b));
    CHECK(VecDestroy(&run.x));
    free(work.ended);
    peer_close(&work.problem);
    return PetscFinalize();
}
