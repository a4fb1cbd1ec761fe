/* The polynomials that every trial function is made of. Times vary fastest among small sizes, so
 * they are Chebyshev's, in a logarithm. */
#ifndef RITZ_BASIS_CHEBYSHEV_H
#define RITZ_BASIS_CHEBYSHEV_H

/* The variable is log(size + shift), from the least size to the most. Past that it stays put. */
typedef struct {
    double least, most, shift;
} size_range;

/* T_0 ... T_(count - 1). */
void cf_basis_polynomials(size_range range, double size, int count, double *values);

/* The symmetric products of the polynomials of two sizes, whose degrees are each under `orders` and
 * together under `total`. Returns their number. `values` and `degrees` may be NULL. */
int cf_basis_products(const double *first, const double *second, int orders, int total,
                      double *values, int *degrees);

#endif
