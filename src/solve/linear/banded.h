/* Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985), on a band matrix.
 *
 * A has minus the rates off its diagonal, and each row sums to a rate of absorption. So a pivot is
 * the sum of the rates that remain in its row, and the diagonal is never read. Every operation then
 * adds magnitudes, and each entry of a solution keeps its relative accuracy however stiff the
 * chain. A dense matrix is the case band = size; gth.c factorises large ones by blocks. */
#ifndef SOLVE_LINEAR_BANDED_H
#define SOLVE_LINEAR_BANDED_H

#include <stdbool.h>
#include <stddef.h>

/* A(i, j) = entries[i stride + j], for |i - j| <= band. A stride of 2 band packs the rows. */
typedef struct {
    size_t size, band, stride;
    double *entries;
} banded_matrix;

static inline double *banded_row(const banded_matrix *matrix, size_t row) {
    return matrix->entries + row * matrix->stride;
}

/* A = L U, in place. The pivots are on the diagonal of L, and U has a unit diagonal. A state that
 * cannot reach absorption, or a later state, gets a pivot of 0. `absorption` is overwritten. */
void cf_banded_factorise(const banded_matrix *matrix, double *absorption);

/* x = A^-1 x, or A^-T x, from the factors. It is 0 where the pivot is. */
void cf_banded_solve(const banded_matrix *factors, bool transposed, double *x);

#endif
