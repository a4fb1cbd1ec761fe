/* Small dense symmetric problems, by LAPACK. Eigenvectors are stored one after another. */
#ifndef NUMERIC_SYMMETRIC_H
#define NUMERIC_SYMMETRIC_H

#include "base/context.h"

/* The `count` largest eigenvalues in rising order, and their orthonormal eigenvectors. It
 * overwrites the matrix, and `values` needs `order` entries. */
cf_status cf_symmetric_solve(cf_context *context, size_t order, size_t count, double *matrix,
                             double *values, double *vectors);

/* The generalised eigenproblem form v = value gram v, where the Gram matrix may be singular. */
typedef struct {
    size_t order;
    const double *form, *gram;
    double least_diagonal; /* a coordinate with a smaller diagonal in `gram` is dropped */
    double least_share;    /* so is an eigenvector of `gram`, scaled to unit diagonal, under this */
} symmetric_pencil;

/* A basis of the `count` directions that remain, orthonormal in the Gram matrix. */
cf_status cf_gram_basis(cf_context *context, const symmetric_pencil *pencil, double *basis,
                        size_t *count);

/* Solves it on the `count` directions that remain. The eigenvectors have v^T gram v = 1. */
cf_status cf_pencil_solve(cf_context *context, const symmetric_pencil *pencil, double *values,
                          double *vectors, size_t *count);

/* x = (A + ridge diag(A)) \ x by Cholesky, for a positive semidefinite A. The ridge grows tenfold
 * until the factorisation succeeds. It reads the lower triangle, stored by rows, and overwrites the
 * upper. Call cf_blas_prepare first. */
cf_status cf_ridge_solve(cf_context *context, size_t order, size_t stride, double ridge,
                         double *matrix, double *x);

#endif
