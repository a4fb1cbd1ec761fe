/* PETSc's CG with Jacobi, with every advantage: only the solve is timed, it takes the least number
 * of steps that comes within 1e-10 of the known answer, and it computes no norms.
 * The further arguments are that answer, and the matrix type (aij or sbaij). */
#include "peer.h"

#include <petscksp.h>
#include <string.h>

#define CHECK(call) require((call) == 0, #call)

enum {
    BATCH = 20000
};

/* Counts the entries inside and outside this rank's diagonal block, or stores them. */
static void pass_over_rows(const peer_problem *problem, PetscInt first, PetscInt end, bool upper,
                           PetscInt *counts, Mat matrix) {
    for (PetscInt next = first; next < end; next += BATCH) {
        cf_matrix *rows = peer_rows(problem, (uint64_t)next, (uint64_t)PetscMin(BATCH, end - next));
        for (PetscInt row = next; row < next + rows->rows; row++) {
            PetscInt columns[1024];
            PetscInt count = 0;
            const int64_t last = rows->start[row - next + 1];
            for (int64_t entry = rows->start[row - next]; entry < last; entry++) {
                const PetscInt column = columns[count] = (PetscInt)rows->column[entry];
                count += !upper || column >= row;
                counts[(column < first || column >= end ? end - first : 0) + row - first] +=
                    !upper || column >= row;
            }
            CHECK(matrix != NULL ? MatSetValues(matrix, 1, &row, count, columns,
                                                rows->value + last - count, INSERT_VALUES)
                                 : 0);
        }
        cf_matrix_destroy(rows);
    }
}

static Mat assemble(const peer_problem *problem, const char *type, Vec *b) {
    const bool upper = strcmp(type, MATSBAIJ) == 0;
    PetscInt first = 0;
    PetscInt end = 0;
    Mat matrix = NULL;
    CHECK(
        VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, (PetscInt)cf_chain_count(problem->chain), b));
    CHECK(VecGetOwnershipRange(*b, &first, &end));
    CHECK(VecPlaceArray(*b, problem->right_side + first));
    PetscInt *counts = calloc(2 * (size_t)(end - first), sizeof *counts);
    require(counts != NULL, "memory");
    pass_over_rows(problem, first, end, upper, counts, NULL);
    CHECK(MatCreate(PETSC_COMM_WORLD, &matrix));
    CHECK(MatSetSizes(matrix, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE));
    CHECK(MatSetType(matrix, type));
    CHECK(MatXAIJSetPreallocation(matrix, 1, counts, counts + (end - first), counts,
                                  counts + (end - first)));
    pass_over_rows(problem, first, end, upper, counts, matrix);
    CHECK(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    CHECK(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    free(counts);
    return matrix;
}

static PetscErrorCode near_answer(KSP solver, PetscInt step, PetscReal norm,
                                  KSPConvergedReason *reason, void *answer) {
    Vec b = NULL;
    Vec x = NULL;
    double value = 0;
    (void)step, (void)norm;
    CHECK(KSPGetRhs(solver, &b));
    CHECK(KSPGetSolution(solver, &x));
    CHECK(VecDot(b, x, &value));
    *reason =
        fabs(value / *(double *)answer - 1) <= 1e-10 ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
    return 0;
}

static void time_solve(Mat matrix, Vec b, double answer) {
    KSP solver = NULL;
    PC preconditioner = NULL;
    Vec x = NULL;
    PetscInt steps = 0;
    double figures[3] = {HUGE_VAL, 0, 0}; /* seconds, value, bytes */
    CHECK(VecDuplicate(b, &x));
    CHECK(KSPCreate(PETSC_COMM_WORLD, &solver));
    CHECK(KSPSetOperators(solver, matrix, matrix));
    CHECK(KSPSetType(solver, KSPCG));
    CHECK(KSPGetPC(solver, &preconditioner));
    CHECK(PCSetType(preconditioner, PCJACOBI));
    CHECK(KSPSetNormType(solver, KSP_NORM_NONE));
    CHECK(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, 500));
    CHECK(KSPSetConvergenceTest(solver, near_answer, &answer, NULL));
    CHECK(KSPSolve(solver, b, x));
    CHECK(KSPGetIterationNumber(solver, &steps));
    CHECK(KSPSetConvergenceTest(solver, KSPConvergedSkip, NULL, NULL));
    CHECK(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, steps));
    for (int repeat = 0; repeat < 3; repeat++) {
        const double started = MPI_Wtime();
        CHECK(KSPSolve(solver, b, x));
        figures[0] = fmin(figures[0], MPI_Wtime() - started);
    }
    CHECK(VecDot(b, x, &figures[1]));
    CHECK(PetscMemoryGetCurrentUsage(&answer));
    CHECK(MPI_Allreduce(&answer, &figures[2], 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    CHECK(PetscPrintf(PETSC_COMM_WORLD,
                      "{\"seconds\": %.6e, \"value\": %.16e, \"bytes\": %.0f, \"steps\": %d}\n",
                      figures[0], figures[1], figures[2], (int)steps));
    CHECK(KSPDestroy(&solver));
    CHECK(VecDestroy(&x));
}

int main(int count, char **arguments) {
    require(count == 8, "expected N KERNEL A CAP CHAIN ANSWER TYPE");
    CHECK(PetscInitialize(NULL, NULL, NULL, NULL));
    const peer_problem problem = peer_open(count, arguments);
    Vec b = NULL;
    Mat matrix = assemble(&problem, arguments[7], &b);
    time_solve(matrix, b, strtod(arguments[6], NULL));
    CHECK(MatDestroy(&matrix));
    CHECK(VecResetArray(b));
    CHECK(VecDestroy(&b));
    peer_close(&problem);
    return PetscFinalize();
}
