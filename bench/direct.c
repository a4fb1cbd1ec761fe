/* Plain UMFPACK or CHOLMOD, by the last argument, ordered by METIS. Only the solve is timed. */
#include "base/host.h"
#include "peer.h"

#include <cholmod.h>
#include <omp.h>
#include <string.h>
#include <umfpack.h>

static void by_umfpack(const cf_matrix *matrix, const double *b, double *x) {
    double control[UMFPACK_CONTROL];
    void *symbolic = NULL;
    void *numeric = NULL;
    umfpack_dl_defaults(control);
    control[UMFPACK_ORDERING] = UMFPACK_ORDERING_METIS;
    require(umfpack_dl_symbolic(matrix->rows, matrix->rows, matrix->start, matrix->column,
                                matrix->value, &symbolic, control, NULL) == 0 &&
                umfpack_dl_numeric(matrix->start, matrix->column, matrix->value, symbolic, &numeric,
                                   control, NULL) == 0 &&
                umfpack_dl_solve(UMFPACK_A, matrix->start, matrix->column, matrix->value, x, b,
                                 numeric, control, NULL) == 0,
            "UMFPACK");
    umfpack_dl_free_symbolic(&symbolic);
    umfpack_dl_free_numeric(&numeric);
}

static void by_cholmod(const cf_matrix *matrix, const double *b, double *x) {
    const size_t size = (size_t)matrix->rows;
    cholmod_common common;
    cholmod_l_start(&common);
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_METIS;
    if (!cf_host_blas_needs_openmp()) {
        omp_set_max_active_levels(0); /* its own threads would fight those of BLAS */
    }
    cholmod_sparse sparse = {.nrow = size,
                             .ncol = size,
                             .nzmax = (size_t)matrix->start[size],
                             .p = (void *)matrix->start,
                             .i = (void *)matrix->column,
                             .x = (void *)matrix->value,
                             .stype = 1,
                             .itype = CHOLMOD_LONG,
                             .xtype = CHOLMOD_REAL,
                             .sorted = true,
                             .packed = true};
    cholmod_dense right_side = {
        .nrow = size, .ncol = 1, .nzmax = size, .d = size, .x = (void *)b, .xtype = CHOLMOD_REAL};
    cholmod_factor *factor = cholmod_l_analyze(&sparse, &common);
    require(factor != NULL && cholmod_l_factorize(&sparse, factor, &common), "CHOLMOD");
    cholmod_dense *solution = cholmod_l_solve(CHOLMOD_A, factor, &right_side, &common);
    require(solution != NULL, "CHOLMOD");
    memcpy(x, solution->x, size * sizeof *x);
    cholmod_l_free_dense(&solution, &common);
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
}

int main(int count, char **arguments) {
    const peer_problem problem = peer_open(count, arguments);
    cf_matrix *matrix = peer_rows(&problem, true, 0, UINT64_MAX);
    double *x = calloc((size_t)matrix->rows, sizeof *x);
    require(x != NULL, "memory");
    const double started = omp_get_wtime();
    (strcmp(arguments[count - 1], "umfpack") == 0 ? by_umfpack : by_cholmod)(matrix,
                                                                             problem.right_side, x);
    const double seconds = omp_get_wtime() - started;
    double value = 0;
    for (int64_t row = 0; row < matrix->rows; row++) {
        value += problem.right_side[row] * x[row];
    }
    printf("{\"seconds\": %g, \"value\": %.17g}\n", seconds, value);
    free(x);
    cf_matrix_destroy(matrix);
    peer_close(&problem);
    return 0;
}
