/* Wide numbers: a double-double mantissa with an exponent of its own.
 *
 * Partition functions leave the range of a double (Z_N is about exp(2 sqrt(2aN))), and a variance
 * is a difference of their ratios that can lose fifteen digits. */
#ifndef NUMERIC_WIDE_H
#define NUMERIC_WIDE_H

#include "numeric/double_double.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* mantissa * 2^exponent, with |mantissa.high| in [0.5, 1), or zero. */
typedef struct {
    double_double mantissa;
    int64_t exponent;
} wide;

/* Far below any other exponent, so that zero needs no special case in sums. */
#define WIDE_ZERO_EXPONENT (-((int64_t)1 << 60))

wide cf_wide(double value);
wide cf_wide_normalise(double_double mantissa, int64_t exponent);
wide cf_wide_add(wide a, wide b);
wide cf_wide_subtract(wide a, wide b);
wide cf_wide_multiply(wide a, wide b);
wide cf_wide_scale(wide a, double factor);
wide cf_wide_divide(wide a, wide b);
/* For a power that is not negative. */
wide cf_wide_power(wide a, int power);
wide cf_wide_exp(double value);

/* Rounded to a double, which may be 0 or infinite. */
double cf_wide_value(wide a);
double cf_wide_ratio(wide a, wide b);
double cf_wide_log(wide a);

static inline bool wide_is_zero(wide a) {
    return a.mantissa.high == 0;
}

/* 2^exponent for exponent <= 0, and 0 well before that would underflow. It vectorises. */
static inline double wide_power_of_two(int64_t exponent) {
    const int64_t bias = DBL_MAX_EXP - 1;
    const uint64_t bits = (uint64_t)(exponent < -bias / 2 ? 0 : exponent + bias)
                          << (DBL_MANT_DIG - 1);
    double power = 0;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* value * 2^exponent, for any exponent. */
static inline double wide_shift(double value, int64_t exponent) {
    const int64_t reach = 4096;
    if (exponent > -DBL_MAX_EXP / 2 && exponent < DBL_MAX_EXP / 2) {
        const uint64_t bits = (uint64_t)(exponent + DBL_MAX_EXP - 1) << (DBL_MANT_DIG - 1);
        double power = 0;
        memcpy(&power, &bits, sizeof power);
        return value * power;
    }
    return ldexp(value, (int)(exponent < -reach ? -reach : exponent > reach ? reach : exponent));
}

#endif
