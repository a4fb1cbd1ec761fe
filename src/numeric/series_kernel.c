/* One coefficient of a product of series, in double-double, a vector of terms at a time. */
#include "numeric/series.h"

enum {
    LANES = 8,
    /* A block whose terms are this many bits below the largest cannot change the sum. */
    NEGLIGIBLE_BITS = 130,
    BLOCK = 32 * LANES
};

static int64_t top_exponent(const series *a, const series *b, int n, int first, int last) {
    int64_t top = 2 * WIDE_ZERO_EXPONENT;
    for (int i = first; i <= last; i++) {
        const int64_t exponent = a->exponent[i] + b->exponent[n - i];
        top = exponent > top ? exponent : top;
    }
    return top;
}

static inline void add_term(const series *a, const series *b, ptrdiff_t i, ptrdiff_t j, int64_t top,
                            double *high, double *low) {
    const double scale = wide_power_of_two(a->exponent[i] + b->exponent[j] - top);
    const double_double product = two_product(a->high[i], b->high[j]);
    const double rest = product.low + (a->high[i] * b->low[j] + a->low[i] * b->high[j]);
    const double_double sum = two_sum(*high, scale * product.high);
    *high = sum.high;
    *low += sum.low + scale * rest;
}

static double_double block_sum(const series *a, const series *b, int n, int first, int last,
                               int64_t top) {
    double high[LANES] = {0};
    double low[LANES] = {0};
    ptrdiff_t i = first;
    for (; i + LANES - 1 <= last; i += LANES) {
#pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++) {
            add_term(a, b, i + lane, n - i - lane, top, &high[lane], &low[lane]);
        }
    }
    for (; i <= last; i++) {
        add_term(a, b, i, n - i, top, &high[0], &low[0]);
    }
    double_double sum = {0, 0};
    for (int lane = 0; lane < LANES; lane++) {
        compensated_add(&sum, high[lane]);
        sum.low += low[lane];
    }
    return sum;
}

wide SIMD_NAME(cf_series_kernel)(const series *a, const series *b, int n, int first, int last) {
    double_double sum = {0, 0};
    int64_t top = WIDE_ZERO_EXPONENT / 2;
    for (int start = first; start <= last; start += BLOCK) {
        const int end = start + BLOCK - 1 < last ? start + BLOCK - 1 : last;
        const int64_t block_top = top_exponent(a, b, n, start, end);
        if (block_top > top) {
            const double scale = wide_power_of_two(top - block_top);
            sum = (double_double){scale * sum.high, scale * sum.low};
            top = block_top;
        }
        if (block_top > top - NEGLIGIBLE_BITS) {
            sum = double_double_add(sum, block_sum(a, b, n, start, end, top));
        }
    }
    return cf_wide_normalise(sum, top);
}
