/* LAPACK reads a matrix column by column, and so sees the transpose of each of these. */
#include "numeric/dense.h"

#include "base/arena.h"
#include "numeric/blas.h"

bool cf_dense_invert(size_t order, double *matrix, int *pivots, double *work) {
    const int n = (int)order;
    const int room = n * n;
    int info = 0;
    dgetrf_(&n, &n, matrix, &n, pivots, &info);
    if (info == 0) {
        dgetri_(&n, matrix, &n, pivots, work, &room, &info);
    }
    return info == 0;
}

bool cf_dense_divide(size_t order, double *a, int *pivots, double *b) {
    const int n = (int)order;
    int info = 0;
    dgesv_(&n, &n, a, &n, pivots, b, &n, &info);
    return info == 0;
}

cf_status cf_general_solve(cf_context *context, size_t order, double *matrix, double *real,
                           double *imaginary, double *left, double *right) {
    const int n = (int)order;
    const int room = LAPACK_WORK_PER_ROW * n;
    int info = 0;
    SCRATCH(scratch, context);
    double *work = NEW(&scratch, double, room);
    TRY(scratch.status);
    dgeev_(left != NULL ? "V" : "N", right != NULL ? "V" : "N", &n, matrix, &n, real, imaginary,
           left, &n, right, &n, work, &room, &info, 1, 1);
    return info == 0
               ? CF_OK
               : FAIL(context, CF_ERROR_ACCURACY, "LAPACK did not converge (status %d)", info);
}
