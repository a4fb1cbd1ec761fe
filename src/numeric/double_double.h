/* Double-double arithmetic: a value high + low, good to about 1e-31. */
#ifndef NUMERIC_DOUBLE_DOUBLE_H
#define NUMERIC_DOUBLE_DOUBLE_H

#include <float.h>
#include <math.h>

/* The relative error of one rounding to a double. */
#define ROUNDOFF (DBL_EPSILON / 2)

/* Smaller numbers count as 0: times a rate they would be subnormal, and so slow and imprecise. */
#define UNDERFLOW_GUARD 1e-280

typedef struct {
    double high, low;
} twofold;

/* a + b, exactly. */
static inline twofold twofold_sum(double a, double b) {
    const double sum = a + b;
    const double from_b = sum - a;
    return (twofold){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* a b, exactly. */
static inline twofold twofold_product(double a, double b) {
    const double product = a * b;
    return (twofold){product, fma(a, b, -product)};
}

static inline twofold twofold_add(twofold a, twofold b) {
    const twofold sum = twofold_sum(a.high, b.high);
    return twofold_sum(sum.high, sum.low + (a.low + b.low));
}

static inline twofold twofold_multiply(twofold a, twofold b) {
    const twofold product = twofold_product(a.high, b.high);
    return twofold_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

/* Compensated summation: the error does not grow with the number of terms. */
static inline void twofold_accumulate(twofold *sum, double term) {
    const twofold next = twofold_sum(sum->high, term);
    sum->high = next.high;
    sum->low += next.low;
}

static inline double twofold_value(twofold a) {
    return a.high + a.low;
}

#endif
