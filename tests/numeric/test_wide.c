#include "numeric/wide.h"
#include "support/fixtures.h"

SUITE(wide);

Test(wide, wide_numbers_keep_their_range_and_thirty_digits) {
    wide power = cf_wide(1);
    for (int factor = 0; factor < 1000; factor++) {
        power = cf_wide_scale(power, 1e200);
    }
    CLOSE(cf_wide_log(power), 200000 * M_LN10, 1e-14);
    TRUE(isinf(cf_wide_value(power)) && cf_wide_ratio(cf_wide(1), power) == 0);
    const wide third = cf_wide_divide(power, cf_wide(3));
    const wide nudged = cf_wide_add(cf_wide_scale(third, 3), cf_wide_scale(power, 1e-20));
    CLOSE(cf_wide_ratio(cf_wide_subtract(nudged, power), power), 1e-20, 1e-10);
}
