/* Small dense symmetric eigenproblems, by LAPACK. Vectors lie one after another. */
#ifndef NUMERIC_SYMMETRIC_H
#define NUMERIC_SYMMETRIC_H

#include "base/context.h"

/* The `count` largest values in rising order, and their orthonormal vectors. It spoils the matrix,
 * and needs room for `order` values. */
cf_status cf_symmetric_solve(cf_context *context, size_t order, size_t count, double *matrix,
                             double *values, double *vectors);

/* form v = value gram v, where the Gram matrix may be singular. */
typedef struct {
    size_t order;
    const double *form, *gram;
    double least_diagonal; /* a coordinate with less is left out */
    double least_share;    /* and so is a direction with less, once the diagonal is scaled to 1 */
} symmetric_pencil;

/* The `count` values on the directions left, with vectors orthonormal in the Gram matrix. */
cf_status cf_pencil_solve(cf_context *context, const symmetric_pencil *pencil, double *values,
                          double *vectors, size_t *count);

cf_status cf_ridge_solve(cf_context *context, size_t order, size_t stride, double ridge,
                         double *matrix, double *x);

#endif
