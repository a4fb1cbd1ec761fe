#ifndef NUMERIC_BLAS_H
#define NUMERIC_BLAS_H

#include "base/context.h"

/* The floating-point operations that one core does in a large matrix product, roughly. */
#define WORK_PER_NANOSECOND 20.0

enum {
    LAPACK_WORK_PER_ROW = 160 /* enough workspace for its blocked algorithms */
};

/* Checks that `bytes` and the buffers of BLAS fit in memory, and sets the threads of BLAS until the
 * public call ends. */
cf_status cf_blas_prepare(cf_context *context, int threads, double bytes, const char *what);

/* OpenBLAS has LAPACK, but no header for it. Fortran takes the lengths of the strings last. */
void dbdsqr_(const char *triangle, const int *order, const int *right_columns, const int *left_rows,
             const int *other_columns, double *diagonal, double *off_diagonal, double *right,
             const int *right_stride, double *left, const int *left_stride, double *other,
             const int *other_stride, double *work, int *info, size_t);

void dgeev_(const char *want_left, const char *want_right, const int *order, double *matrix,
            const int *stride, double *real, double *imaginary, double *left,
            const int *left_stride, double *right, const int *right_stride, double *work,
            const int *work_length, int *info, size_t, size_t);

void dgesv_(const int *order, const int *columns, double *matrix, const int *stride, int *pivots,
            double *right_sides, const int *right_stride, int *info);

void dgetrf_(const int *rows, const int *columns, double *matrix, const int *stride, int *pivots,
             int *info);

void dgetri_(const int *order, double *factors, const int *stride, const int *pivots, double *work,
             const int *work_length, int *info);

void dpotrf_(const char *triangle, const int *order, double *matrix, const int *stride, int *info,
             size_t);

void dsyevr_(const char *want_vectors, const char *range, const char *triangle, const int *order,
             double *matrix, const int *stride, const double *least, const double *most,
             const int *first, const int *last, const double *tolerance, int *found, double *values,
             double *vectors, const int *vector_stride, int *support, double *work,
             const int *work_length, int *integer_work, const int *integer_work_length, int *info,
             size_t, size_t, size_t);

#endif
