#include "numeric/wide.h"

static double_double shifted(double_double value, int64_t exponent) {
    return (double_double){wide_shift(value.high, exponent), wide_shift(value.low, exponent)};
}

wide cf_wide_normalise(double_double mantissa, int64_t exponent) {
    if (mantissa.high == 0) {
        return (wide){.exponent = WIDE_ZERO_EXPONENT};
    }
    int excess = 0;
    const double high = frexp(mantissa.high, &excess);
    return (wide){{high, ldexp(mantissa.low, -excess)}, exponent + excess};
}

wide cf_wide(double value) {
    return cf_wide_normalise((double_double){value, 0}, 0);
}

wide cf_wide_add(wide a, wide b) {
    const wide larger = a.exponent >= b.exponent ? a : b;
    const wide smaller = a.exponent >= b.exponent ? b : a;
    const double_double aligned = shifted(smaller.mantissa, smaller.exponent - larger.exponent);
    return cf_wide_normalise(double_double_add(larger.mantissa, aligned), larger.exponent);
}

wide cf_wide_subtract(wide a, wide b) {
    return cf_wide_add(a, (wide){{-b.mantissa.high, -b.mantissa.low}, b.exponent});
}

wide cf_wide_multiply(wide a, wide b) {
    return cf_wide_normalise(double_double_multiply(a.mantissa, b.mantissa),
                             a.exponent + b.exponent);
}

wide cf_wide_scale(wide a, double factor) {
    return cf_wide_multiply(a, cf_wide(factor));
}

wide cf_wide_divide(wide a, wide b) {
    const double first = a.mantissa.high / b.mantissa.high;
    const double_double rest = double_double_add(
        a.mantissa, double_double_multiply(b.mantissa, (double_double){-first, 0}));
    return cf_wide_normalise(two_sum(first, rest.high / b.mantissa.high), a.exponent - b.exponent);
}

wide cf_wide_power(wide a, int power) {
    wide product = cf_wide(1);
    for (; power > 0; power /= 2) {
        product = power % 2 == 1 ? cf_wide_multiply(product, a) : product;
        a = cf_wide_multiply(a, a);
    }
    return product;
}

wide cf_wide_exp(double value) {
    const double twos = floor(value / M_LN2);
    return cf_wide_normalise((double_double){exp(value - twos * M_LN2), 0}, (int64_t)twos);
}

double cf_wide_value(wide a) {
    return wide_shift(a.mantissa.high, a.exponent);
}

double cf_wide_ratio(wide a, wide b) {
    return wide_shift(a.mantissa.high / b.mantissa.high, a.exponent - b.exponent);
}

double cf_wide_log(wide a) {
    return log(a.mantissa.high) + (double)a.exponent * M_LN2;
}
