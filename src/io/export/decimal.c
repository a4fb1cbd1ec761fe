#include "io/export/decimal.h"

#include <string.h>

enum {
    DIGITS = 17
};

void cf_decimal_prepare(decimal_table *table) {
    wide *one = table->powers - LEAST_POWER_OF_TEN;
    *one = cf_wide(1);
    for (int power = 1; power < POWERS_OF_TEN + LEAST_POWER_OF_TEN; power++) {
        one[power] = cf_wide_scale(one[power - 1], 10);
    }
    for (int power = 1; power <= -LEAST_POWER_OF_TEN; power++) {
        one[-power] = cf_wide_divide(*one, one[power]);
    }
}

char *cf_decimal_integer(uint64_t value, char *text) {
    char digits[40] = {0};
    char *first = digits + 20;
    for (; value >= 100; value /= 100) {
        const unsigned pair = (unsigned)(value % 100);
        *--first = (char)('0' + pair % 10);
        *--first = (char)('0' + pair / 10);
    }
    *--first = (char)('0' + value % 10);
    if (value >= 10) {
        *--first = (char)('0' + value / 10);
    }
    memcpy(text, first, 20);
    return text + (digits + 20 - first);
}

/* mantissa * 2^exponent * 10^power, to the nearest integer. The product is good to 29 digits. */
static uint64_t scaled(const decimal_table *table, double mantissa, int exponent, int power) {
    const wide *ten = &table->powers[power - LEAST_POWER_OF_TEN];
    const double shift = wide_shift(1, exponent + ten->exponent);
    const double_double product =
        double_double_multiply((double_double){mantissa * shift, 0}, ten->mantissa);
    return (uint64_t)product.high + (uint64_t)(int64_t)rint(product.low);
}

static char *put(char *text, const char *from, int count) {
    memcpy(text, from, (size_t)count);
    return text + count;
}

/* The digits d.ddd times 10^leading. */
static char *lay_out(const char *digits, int count, int leading, char *text) {
    const bool scientific = leading < -4 || leading >= DIGITS;
    const int whole = scientific ? 1 : leading + 1;
    if (whole <= 0) {
        return put(put(text, "0.000", 2 - whole), digits, count);
    }
    text = put(text, digits, whole);
    text = count > whole ? put(put(text, ".", 1), digits + whole, count - whole) : text;
    if (!scientific) {
        return text;
    }
    const int size = leading < 0 ? -leading : leading;
    return cf_decimal_integer((uint64_t)size,
                              put(text, leading < 0 ? "e-0" : "e+0", size < 10 ? 3 : 2));
}

char *cf_decimal_real(const decimal_table *table, double value, char *text) {
    const uint64_t limit = 100000000000000000;
    text = value < 0 ? put(text, "-", 1) : text;
    value = fabs(value);
    if (!isfinite(value)) {
        return put(text, isinf(value) ? "inf" : "nan", 3);
    }
    if (value < 1e15 && value == (double)(int64_t)value) {
        return cf_decimal_integer((uint64_t)value, text);
    }
    int exponent = 0;
    const double mantissa = frexp(value, &exponent);
    int leading = (int)floor((exponent - 1) * (M_LN2 / M_LN10)); /* right, or one too low */
    uint64_t rounded = scaled(table, mantissa, exponent, DIGITS - 1 - leading);
    if (rounded >= limit) {
        rounded = scaled(table, mantissa, exponent, DIGITS - 1 - ++leading);
    }
    char digits[DECIMAL_WIDTH];
    int count = (int)(cf_decimal_integer(rounded, digits) - digits);
    while (digits[count - 1] == '0') {
        count--;
    }
    return lay_out(digits, count, leading, text);
}
