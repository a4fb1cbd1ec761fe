#include "numeric/symmetric.h"

#include "base/arena.h"
#include "numeric/blas.h"
#include "numeric/double_double.h"

#include <cblas.h>
#include <math.h>

enum {
    INTEGERS_PER_ROW = 10 /* of LAPACK's workspace */
};

cf_status cf_symmetric_solve(cf_context *context, size_t order, size_t count, double *matrix,
                             double *values, double *vectors) {
    const int rows = (int)order;
    const int first = rows - (int)count + 1;
    const int lengths[2] = {LAPACK_WORK_PER_ROW * rows, INTEGERS_PER_ROW * rows};
    const double unused = 0;
    int found = 0;
    int info = 0;
    SCRATCH(scratch, context);
    double *work = NEW(&scratch, double, lengths[0]);
    int *integers = NEW(&scratch, int, lengths[1] + 2 * rows);
    TRY(scratch.status);
    TRY(cf_blas_prepare(context, cf_context_threads_for(context, pow(rows, 3) / 100), 0, "LAPACK"));
    if (count > 0) {
        dsyevr_("V", "I", "L", &rows, matrix, &rows, &unused, &unused, &first, &rows, &unused,
                &found, values, vectors, &rows, integers + lengths[1], work, &lengths[0], integers,
                &lengths[1], &info, 1, 1, 1);
    }
    return info == 0 && found == (int)count
               ? CF_OK
               : FAIL(context, CF_ERROR_ACCURACY, "LAPACK did not converge (status %d)", info);
}

cf_status cf_gram_basis(cf_context *context, const symmetric_pencil *pencil, double *basis,
                        size_t *count) {
    const size_t order = pencil->order;
    SCRATCH(scratch, context);
    double *scale = NEW(&scratch, double, order);
    double *values = NEW(&scratch, double, order);
    double *scaled = NEW(&scratch, double, order *order);
    TRY(scratch.status);
    for (size_t row = 0; row < order; row++) {
        const double diagonal = pencil->gram[row * order + row];
        scale[row] = diagonal > pencil->least_diagonal ? 1 / sqrt(diagonal) : 0;
    }
    for (size_t entry = 0; entry < order * order; entry++) {
        scaled[entry] = pencil->gram[entry] * scale[entry / order] * scale[entry % order];
    }
    TRY(cf_symmetric_solve(context, order, order, scaled, values, basis));
    *count = 0;
    for (size_t which = 0; which < order; which++) {
        for (size_t row = 0; values[which] > pencil->least_share && row < order; row++) {
            basis[*count * order + row] =
                basis[which * order + row] * scale[row] / sqrt(values[which]);
        }
        *count += values[which] > pencil->least_share;
    }
    return CF_OK;
}

cf_status cf_pencil_solve(cf_context *context, const symmetric_pencil *pencil, double *values,
                          double *vectors, size_t *count) {
    const size_t entries = pencil->order * pencil->order;
    const int order = (int)pencil->order;
    SCRATCH(scratch, context);
    double *basis = NEW(&scratch, double, entries);
    double *image = NEW(&scratch, double, entries);
    double *reduced = NEW(&scratch, double, entries);
    TRY(scratch.status);
    TRY(cf_gram_basis(context, pencil, basis, count));
    const int kept = (int)*count;
    if (kept == 0) {
        return CF_OK;
    }
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, kept, order, 1, pencil->form,
                order, basis, order, 0, image, order);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, kept, kept, order, 1, basis, order, image,
                order, 0, reduced, kept);
    TRY(cf_symmetric_solve(context, *count, *count, reduced, values, image));
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, kept, kept, 1, basis, order,
                image, kept, 0, vectors, order);
    return CF_OK;
}

cf_status cf_ridge_solve(cf_context *context, size_t order, size_t stride, double ridge,
                         double *matrix, double *x) {
    const int rows = (int)order;
    const int leading = (int)stride;
    SCRATCH(scratch, context);
    double *scale = NEW(&scratch, double, order);
    TRY(scratch.status);
    for (size_t row = 0; row < order; row++) {
        const double diagonal = matrix[row * stride + row];
        scale[row] = diagonal > UNDERFLOW_GUARD ? 1 / sqrt(diagonal) : 0;
        x[row] *= scale[row];
    }
    /* LAPACK factorises the upper triangle, which each attempt fills from the lower. */
    for (int info = 1; info != 0 && ridge < 10 * rows;) {
        for (size_t row = 0; row < order; row++) {
            matrix[row * stride + row] = 1 + ridge;
            for (size_t column = row + 1; column < order; column++) {
                matrix[row * stride + column] =
                    scale[row] * matrix[column * stride + row] * scale[column];
            }
        }
        dpotrf_("L", &rows, matrix, &leading, &info, 1);
        TRY(cf_context_poll(context));
        ridge *= 10;
    }
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, rows, matrix, leading, x, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, rows, matrix, leading, x, 1);
    for (size_t row = 0; row < order; row++) {
        x[row] *= scale[row];
    }
    return CF_OK;
}
