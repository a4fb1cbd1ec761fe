/* Coefficients of powers in doubles, against plain products in wide numbers. */
#include "numeric/tilt.h"
#include "support/fixtures.h"

SUITE(tilted_powers);

/* c_n = r^n n^p exp(-s n^(2/3)), on first ... last */
static series draw_series(uint64_t *seed, int first, int last, double barrier) {
    const wide ratio = cf_wide(pow(10, 40 * random_uniform(seed) - 20));
    const double power = 6 * random_uniform(seed) - 4;
    series made = cf_series_create(&memory, last);
    for (int n = first; n <= last; n++) {
        const wide surface = cf_wide_power(cf_wide(exp(-barrier * cbrt(n * n) / 64)), 64);
        series_set(
            &made, n,
            cf_wide_multiply(cf_wide_scale(cf_wide_power(ratio, n), pow(n + 1, power)), surface));
    }
    return made;
}

Test(tilted_powers, every_coefficient_keeps_its_digits) {
    for (uint64_t draw = 0; draw < 60; draw++) {
        uint64_t seed = draw << 32;
        const int degree = random_between(&seed, 2, 260);
        const int lowest = draw % 2 == 0 ? 1 : random_between(&seed, 1, degree / 8 + 1);
        const series base = draw_series(
            &seed, lowest, draw % 3 == 0 ? random_between(&seed, lowest, degree) : degree,
            (double)(draw % 4));
        const series factor = draw_series(&seed, 0, lowest > 1 ? degree : 0, 0);
        const power_range wanted = {&factor, &base, degree, draw % 5 == 0 ? degree / 3 : 0, degree};
        series products[2] = {cf_series_create(&memory, degree), cf_series_create(&memory, degree)};
        wide *found = NEW(&memory, wide, degree + 1);
        bool in_range = false;
        OK(cf_tilted_powers(context, &wanted, found, &in_range));
        TRUE(in_range);
        for (int power = 0; power <= degree; power++) {
            const series *product = power > 0 ? &products[power % 2] : &factor;
            const wide expected = series_get(product, degree);
            if (power >= wanted.first && wide_is_zero(expected)) {
                TRUE(wide_is_zero(found[power - wanted.first]));
            } else if (power >= wanted.first) {
                CLOSE(cf_wide_ratio(found[power - wanted.first], expected), 1,
                      (64 + 4 * power) * ROUNDOFF);
            }
            OK(cf_series_multiply(context, product, &base, &products[(power + 1) % 2]));
        }
        cf_arena_close(&memory);
    }
}

/* Two odd sizes make 9 only as 1 + 8 and the like, at a cost that no tilt removes. */
Test(tilted_powers, what_is_out_of_range_is_said) {
    series base = cf_series_create(&memory, 9);
    series one = cf_series_create(&memory, 0);
    wide found;
    bool in_range = true;
    series_set(&one, 0, cf_wide(1));
    for (int n = 1; n <= 9; n++) {
        series_set(&base, n, cf_wide(n % 2 == 1 ? 1 : 1e-200));
    }
    OK(cf_tilted_powers(context, &(power_range){&one, &base, 9, 2, 2}, &found, &in_range));
    TRUE(!in_range);
}
