#include "numeric/series.h"
#include "support/fixtures.h"

SUITE(series);

/* exp(x) exp(x) = exp(2x), with coefficients down to 1e-9000. */
Test(series, series_multiply_at_every_level_of_instructions) {
    const int degree = 3000;
    series exponential = cf_series_create(&memory, degree);
    series square = cf_series_create(&memory, degree);
    series_set(&exponential, 0, cf_wide(1));
    for (int n = 1; n <= degree; n++) {
        series_set(&exponential, n, cf_wide_divide(series_get(&exponential, n - 1), cf_wide(n)));
    }
    for (int level = 0; level <= (int)cf_simd_best(); level++) {
        context->simd = (simd_level)level;
        OK(cf_series_multiply(context, &exponential, &exponential, &square));
        for (int n = 0; n <= degree; n++) {
            wide expected = series_get(&exponential, n);
            expected.exponent += n;
            TRUE(fabs(cf_wide_ratio(cf_wide_subtract(series_get(&square, n), expected), expected)) <
                 1e-27);
        }
    }
}
