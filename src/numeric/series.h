/* Power series whose coefficients are wide numbers (wide.h), none of them negative. */
#ifndef NUMERIC_SERIES_H
#define NUMERIC_SERIES_H

#include "base/arena.h"
#include "numeric/wide.h"

/* The coefficients of x^0 ... x^degree, as three arrays so that their products vectorise. */
typedef struct {
    int degree;
    double *high, *low;
    int64_t *exponent;
} series;

/* All zero. Check the arena before use. */
series cf_series_create(arena *owner, int degree);

/* The sum over i = first ... last of a_i b_(n - i). */
wide cf_series_convolve(const cf_context *context, const series *a, const series *b, int n,
                        int first, int last);

/* product = a b, up to the product's degree. The product must be a third series. */
cf_status cf_series_multiply(cf_context *context, const series *a, const series *b,
                             series *product);

/* Zero outside 0 ... degree. */
static inline wide series_get(const series *from, int n) {
    if (n < 0 || n > from->degree) {
        return (wide){.exponent = WIDE_ZERO_EXPONENT};
    }
    return (wide){{from->high[n], from->low[n]}, from->exponent[n]};
}

static inline void series_set(series *into, int n, wide value) {
    into->high[n] = value.mantissa.high;
    into->low[n] = value.mantissa.low;
    into->exponent[n] = value.exponent;
}

typedef wide series_kernel(const series *a, const series *b, int n, int first, int last);
SIMD_DECLARE(series_kernel, cf_series_kernel);

#endif
