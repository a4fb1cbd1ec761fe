/* Smooth functions of a cluster's size. Times vary fastest among small sizes, so the basis is the
 * Chebyshev polynomials in the logarithm of the size. */
#ifndef RITZ_BASIS_CHEBYSHEV_H
#define RITZ_BASIS_CHEBYSHEV_H

/* log(size + shift) is mapped onto [-1, 1] for sizes from `least` to `most`. A larger size counts
 * as `most`. */
typedef struct {
    double least, most, shift;
} size_range;

/* values = T_0 ... T_(count - 1) at this size. */
void cf_basis_polynomials(size_range range, double size, int count, double *values);

/* A basis of symmetric functions of two sizes: first[i] second[j] + first[j] second[i], for
 * j <= i < orders and i + j < total. Returns their number. `degrees` gets i + j. Either output may
 * be NULL. */
int cf_basis_products(const double *first, const double *second, int orders, int total,
                      double *values, int *degrees);

#endif
