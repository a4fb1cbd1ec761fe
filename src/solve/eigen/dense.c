/* The resolvent of a small chain as a dense matrix, by GTH elimination. */
#include "numeric/double_double.h"
#include "solve/eigen/methods.h"
#include "solve/linear/inverse.h"

/* The resolvent, and at most LAPACK's copy and its two sets of vectors. */
double cf_dense_bytes(size_t states) {
    return 4 * pow((double)states, 2) * sizeof(double);
}

/* Smaller entries move no eigenvalue, and their products would be slow subnormal numbers. */
static double floored(double entry) {
    return entry * entry > UNDERFLOW_GUARD ? entry : 0;
}

cf_status cf_dense_resolvent(arena *owner, const eigen_problem *problem, const double *scale,
                             double shift, subspace *whole) {
    const size_t size = problem->chain->size;
    double *image = NEW(owner, double, size *size);
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    sparse_chain shifted;
    TRY(cf_sparse_shift(&scratch, problem->chain->matrix, shift, &shifted));
    TRY(cf_gth_invert(owner->context, &shifted, shift, image));
    /* It came row by row, and is wanted column by column. */
    for (size_t x = 0; x < size; x++) {
        for (size_t y = 0; y < x; y++) {
            const double there = image[x * size + y];
            const double back = image[y * size + x];
            const double mean = sqrt(there) * sqrt(back);
            image[y * size + x] =
                floored(eigen_is_symmetric(problem) ? mean : there * (scale[x] / scale[y]));
            image[x * size + y] =
                floored(eigen_is_symmetric(problem) ? mean : back * (scale[y] / scale[x]));
        }
    }
    *whole = (subspace){size, NULL, image, NULL, cf_gth_rounding(size)};
    return CF_OK;
}
