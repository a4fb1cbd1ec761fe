/* Small dense matrices, stored row by row with no padding, through BLAS and LAPACK. Call
 * cf_blas_prepare first. */
#ifndef NUMERIC_DENSE_H
#define NUMERIC_DENSE_H

#include "base/context.h"

#include <cblas.h>
#include <stdbool.h>
#include <stddef.h>

/* c = alpha a b + beta c, where a is rows by inner, and b is inner by columns. */
static inline void dense_multiply(size_t rows, size_t inner, size_t columns, double alpha,
                                  const double *a, const double *b, double beta, double *c) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)rows, (int)columns, (int)inner,
                alpha, a, (int)inner, b, (int)columns, beta, c, (int)columns);
}

/* y = alpha x a + beta y, for row vectors x and y. */
static inline void dense_row_times(size_t rows, size_t columns, double alpha, const double *x,
                                   const double *a, double beta, double *y) {
    cblas_dgemv(CblasRowMajor, CblasTrans, (int)rows, (int)columns, alpha, a, (int)columns, x, 1,
                beta, y, 1);
}

/* y = a x, for column vectors x and y. */
static inline void dense_times_column(size_t rows, size_t columns, const double *a, const double *x,
                                      double *y) {
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)rows, (int)columns, 1, a, (int)columns, x, 1, 0,
                y, 1);
}

static inline double dense_dot(size_t count, const double *x, const double *y) {
    return cblas_ddot((int)count, x, 1, y, 1);
}

/* In place. `work` has room for another such matrix. False if it is singular. */
bool cf_dense_invert(size_t order, double *matrix, int *pivots, double *work);

/* b = b a^-1, for square matrices. It overwrites a. False if that is singular. */
bool cf_dense_divide(size_t order, double *a, int *pivots, double *b);

/* The eigenvalues of any matrix, which is stored column by column and is overwritten. The left and
 * the right eigenvectors are laid out as by LAPACK's dgeev, and either may be NULL. */
cf_status cf_general_solve(cf_context *context, size_t order, double *matrix, double *real,
                           double *imaginary, double *left, double *right);

#endif
