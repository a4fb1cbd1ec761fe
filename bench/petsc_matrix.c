#include "petsc_matrix.h"

enum {
    BATCH = 20000,
    MOST_ENTRIES = 1024 /* of a row, and the parts of a state */
};

petsc_chain petsc_chain_open(int count, char **arguments) {
    petsc_chain made = {peer_open(count, arguments)};
    const peer_problem *problem = &made.problem;
    PetscInt rows = (PetscInt)cf_chain_count(problem->chain);
    PetscInt own = PETSC_DECIDE;
    made.clusters = calloc((size_t)rows, sizeof *made.clusters);
    require(made.clusters != NULL, "memory");
    for (PetscInt row = 0; row < rows; row++) {
        int tagged[2];
        int parts[MOST_ENTRIES];
        uint64_t rank = 0;
        CHECK(cf_chain_state(problem->context, problem->chain, (uint64_t)row, tagged, &rank, parts,
                             &made.clusters[row]));
    }
    CHECK(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &rows));
    CHECK(MPI_Scan(&own, &made.end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    made.first = made.end - own;
    return made;
}

void petsc_chain_close(const petsc_chain *chain) {
    free(chain->clusters);
    peer_close(&chain->problem);
}

typedef struct {
    const petsc_chain *chain;
    int ended;
    PetscBool upper;
    bool symmetric;
} assembly;

/* Counts the entries inside and outside this rank's diagonal block, or stores them. */
static void pass_over_rows(const assembly *work, PetscInt *counts, Mat matrix) {
    const petsc_chain *chain = work->chain;
    const PetscInt own = chain->end - chain->first;
    for (PetscInt next = chain->first; next < chain->end; next += BATCH) {
        cf_matrix *rows = peer_rows(&chain->problem, work->symmetric && matrix != NULL,
                                    (uint64_t)next, (uint64_t)PetscMin(BATCH, chain->end - next));
        for (PetscInt row = next; row < next + rows->rows; row++) {
            PetscInt columns[MOST_ENTRIES];
            double values[MOST_ENTRIES];
            PetscInt count = 0;
            for (int64_t entry = rows->start[row - next]; entry < rows->start[row - next + 1];
                 entry++) {
                const PetscInt column = columns[count] = (PetscInt)rows->column[entry];
                const bool remote = column < chain->first || column >= chain->end;
                const bool kept = column == row || (chain->clusters[row] > work->ended &&
                                                    chain->clusters[column] > work->ended &&
                                                    (!work->upper || column > row));
                values[count] = rows->value[entry];
                count += kept;
                counts[(remote ? own : 0) + row - chain->first] += kept;
            }
            CHECK(matrix != NULL
                      ? MatSetValues(matrix, 1, &row, count, columns, values, INSERT_VALUES)
                      : 0);
        }
        cf_matrix_destroy(rows);
    }
}

Mat petsc_chain_matrix(const petsc_chain *chain, matrix_form form, int ended) {
    const PetscInt own = chain->end - chain->first;
    assembly work = {chain, ended, PETSC_FALSE, form == FORM_SYMMETRIC};
    Mat matrix = NULL;
    PetscInt *counts = calloc(2 * (size_t)own, sizeof *counts);
    require(counts != NULL, "memory");
    CHECK(MatCreate(PETSC_COMM_WORLD, &matrix));
    CHECK(MatSetSizes(matrix, own, own, PETSC_DETERMINE, PETSC_DETERMINE));
    CHECK(MatSetFromOptions(matrix));
    CHECK(
        PetscObjectTypeCompareAny((PetscObject)matrix, &work.upper, MATSEQSBAIJ, MATMPISBAIJ, ""));
    pass_over_rows(&work, counts, NULL);
    CHECK(MatXAIJSetPreallocation(matrix, 1, counts, counts + own, counts, counts + own));
    pass_over_rows(&work, counts, matrix);
    CHECK(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    CHECK(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    CHECK(form == FORM_TRANSPOSED ? MatTranspose(matrix, MAT_INPLACE_MATRIX, &matrix) : 0);
    free(counts);
    return matrix;
}

double row_one(const petsc_chain *chain, PetscInt row) {
    (void)chain, (void)row;
    return 1;
}

double row_is_first(const petsc_chain *chain, PetscInt row) {
    (void)chain;
    return row == 0;
}

double row_clusters(const petsc_chain *chain, PetscInt row) {
    return chain->clusters[row];
}

double row_root_of_weight(const petsc_chain *chain, PetscInt row) {
    return chain->problem.right_side[row];
}

double row_weight(const petsc_chain *chain, PetscInt row) {
    return pow(chain->problem.right_side[row], 2);
}

Vec petsc_chain_vector(const petsc_chain *chain, row_function *entry) {
    Vec made = NULL;
    double *values = NULL;
    CHECK(VecCreateMPI(PETSC_COMM_WORLD, chain->end - chain->first, PETSC_DETERMINE, &made));
    CHECK(VecGetArray(made, &values));
    for (PetscInt row = chain->first; row < chain->end; row++) {
        values[row - chain->first] = entry(chain, row);
    }
    CHECK(VecRestoreArray(made, &values));
    return made;
}

double petsc_seconds_since(double started) {
    double seconds = MPI_Wtime() - started;
    CHECK(MPI_Bcast(&seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
    return seconds;
}

void petsc_report(double seconds, double value, PetscInt steps) {
    double own = 0;
    double bytes = 0;
    CHECK(PetscMemoryGetCurrentUsage(&own));
    CHECK(MPI_Allreduce(&own, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    CHECK(PetscPrintf(PETSC_COMM_WORLD,
                      "{\"seconds\": %.6e, \"value\": %.16e, \"bytes\": %.0f, \"steps\": %d}\n",
                      seconds, value, bytes, (int)steps));
}
