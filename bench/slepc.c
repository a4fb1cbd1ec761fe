/* SLEPc on the configuration chain. Only the solve is timed, and its options choose the method and
 * the tolerance. The further arguments are one of
 *
 *   spectrum COUNT   the last of the slowest rates, from the symmetric form with 0 deflated;
 *   evolve TIME      the mean number of clusters at that time, from monomers. */
#include "petsc_matrix.h"

#include <slepceps.h>
#include <slepcmfn.h>
#include <string.h>

static void time_spectrum(const petsc_chain *chain, PetscInt count) {
    Mat matrix = petsc_chain_matrix(chain, FORM_SYMMETRIC, -1);
    Vec steady = petsc_chain_vector(chain, row_root_of_weight);
    EPS solver = NULL;
    PetscInt steps = 0;
    double rate = 0;
    CHECK(EPSCreate(PETSC_COMM_WORLD, &solver));
    CHECK(EPSSetOperators(solver, matrix, NULL));
    CHECK(EPSSetProblemType(solver, EPS_HEP));
    CHECK(EPSSetWhichEigenpairs(solver, EPS_SMALLEST_REAL));
    CHECK(EPSSetDimensions(solver, count, PETSC_DEFAULT, PETSC_DEFAULT));
    CHECK(EPSSetDeflationSpace(solver, 1, &steady));
    CHECK(EPSSetFromOptions(solver));
    const double started = MPI_Wtime();
    CHECK(EPSSolve(solver));
    const double seconds = petsc_seconds_since(started);
    CHECK(EPSGetEigenvalue(solver, count - 1, &rate, NULL));
    CHECK(EPSGetIterationNumber(solver, &steps));
    petsc_report(seconds, rate, steps);
    CHECK(EPSDestroy(&solver));
    CHECK(VecDestroy(&steady));
    CHECK(MatDestroy(&matrix));
}

static void time_evolution(const petsc_chain *chain, double time) {
    Mat matrix = petsc_chain_matrix(chain, FORM_TRANSPOSED, -1);
    Vec start = petsc_chain_vector(chain, row_is_first);
    Vec law = petsc_chain_vector(chain, row_one);
    Vec clusters = petsc_chain_vector(chain, row_clusters);
    MFN solver = NULL;
    FN function = NULL;
    PetscInt steps = 0;
    double mean = 0;
    CHECK(MFNCreate(PETSC_COMM_WORLD, &solver));
    CHECK(MFNSetOperator(solver, matrix));
    CHECK(MFNGetFN(solver, &function));
    CHECK(FNSetType(function, FNEXP));
    CHECK(FNSetScale(function, -time, 1));
    CHECK(MFNSetFromOptions(solver));
    const double started = MPI_Wtime();
    CHECK(MFNSolve(solver, start, law));
    const double seconds = petsc_seconds_since(started);
    CHECK(VecDot(law, clusters, &mean));
    CHECK(MFNGetIterationNumber(solver, &steps));
    petsc_report(seconds, mean, steps);
    CHECK(MFNDestroy(&solver));
    CHECK(VecDestroy(&clusters));
    CHECK(VecDestroy(&law));
    CHECK(VecDestroy(&start));
    CHECK(MatDestroy(&matrix));
}

int main(int count, char **arguments) {
    require(count >= 8, "expected N KERNEL A CAP CHAIN JOB NUMBER");
    CHECK(SlepcInitialize(&count, &arguments, NULL, NULL));
    const petsc_chain chain = petsc_chain_open(count, arguments);
    if (strcmp(arguments[6], "spectrum") == 0) {
        time_spectrum(&chain, (PetscInt)strtol(arguments[7], NULL, 10));
    } else {
        time_evolution(&chain, strtod(arguments[7], NULL));
    }
    petsc_chain_close(&chain);
    return SlepcFinalize();
}
