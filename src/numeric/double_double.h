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
} double_double;

/* a + b, exactly. */
static inline double_double two_sum(double a, double b) {
    const double sum = a + b;
    const double from_b = sum - a;
    return (double_double){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* a b, exactly. */
static inline double_double two_product(double a, double b) {
    const double product = a * b;
    return (double_double){product, fma(a, b, -product)};
}

static inline double_double double_double_add(double_double a, double_double b) {
    const double_double sum = two_sum(a.high, b.high);
    return two_sum(sum.high, sum.low + (a.low + b.low));
}

static inline double_double double_double_multiply(double_double a, double_double b) {
    const double_double product = two_product(a.high, b.high);
    return two_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

/* Compensated summation: the error does not grow with the number of terms. */
static inline void compensated_add(double_double *sum, double term) {
    const double_double next = two_sum(sum->high, term);
    sum->high = next.high;
    sum->low += next.low;
}

static inline double to_double(double_double a) {
    return a.high + a.low;
}

#endif
