#include "ritz/basis/chebyshev.h"

#include <math.h>
#include <stddef.h>

void cf_basis_polynomials(size_range range, double size, int count, double *values) {
    const double least = range.least + range.shift;
    const double here = fmin(size, range.most) + range.shift;
    const double x = range.most > range.least
                         ? 2 * log(here / least) / log((range.most + range.shift) / least) - 1
                         : 0;
    for (int degree = 0; degree < count; degree++) {
        values[degree] = degree == 0   ? 1
                         : degree == 1 ? x
                                       : 2 * x * values[degree - 1] - values[degree - 2];
    }
}

int cf_basis_products(const double *first, const double *second, int orders, int total,
                      double *values, int *degrees) {
    int count = 0;
    for (int high = 0; high < orders; high++) {
        for (int low = 0; low <= high && high + low < total; low++, count++) {
            if (values != NULL) {
                values[count] = first[high] * second[low] + first[low] * second[high];
            }
            if (degrees != NULL) {
                degrees[count] = high + low;
            }
        }
    }
    return count;
}
