/* The two routines of LAPACK that are used. OpenBLAS has them, but no header for them. The last
 * arguments are the lengths of the texts, which Fortran passes unseen. */
#ifndef NUMERIC_LAPACK_H
#define NUMERIC_LAPACK_H

#include <stddef.h>

void dgeev_(const char *want_left, const char *want_right, const int *order, double *matrix,
            const int *stride, double *real, double *imaginary, double *left,
            const int *left_stride, double *right, const int *right_stride, double *work,
            const int *work_length, int *info, size_t, size_t);

void dsyevr_(const char *want_vectors, const char *range, const char *triangle, const int *order,
             double *matrix, const int *stride, const double *least, const double *most,
             const int *first, const int *last, const double *tolerance, int *found, double *values,
             double *vectors, const int *vector_stride, int *support, double *work,
             const int *work_length, int *integer_work, const int *integer_work_length, int *info,
             size_t, size_t, size_t);

#endif
