#include "base/memory.h"
#include "numeric/series.h"
#include "support/fixtures.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

SUITE(base);

Test(base, wide_numbers_keep_their_range_and_thirty_digits) {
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

/* exp(x) exp(x) = exp(2x), with coefficients down to 1e-9000. */
Test(base, series_multiply_at_every_level_of_instructions) {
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

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    TRUE(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}

Test(base, the_tightest_control_group_counts) {
    static const char *const files[][2] = {
        {"outer/memory.max", "1000\n"},
        {"outer/memory.current", "700\n"},
        {"outer/memory.stat", "anon 1\nfile 400\nshmem 50\ninactive_file 200\nactive_file 150\n"},
        {"outer/inner/memory.max", "max\n"},
        {"outer/inner/memory.current", "10\n"},
        {"outer/inner/memory.limit_in_bytes", "90\n"},
        {"outer/inner/memory.usage_in_bytes", "30\n"},
        {"outer/inner/memory.stat", "total_inactive_file 5\ntotal_active_file 7\n"},
    };
    const char *root = scratch_folder();
    TRUE(chdir(root) == 0 && mkdir("outer", 0700) == 0 && mkdir("outer/inner", 0700) == 0);
    for (size_t file = 0; file < COUNT_OF(files); file++) {
        write_file(files[file][0], files[file][1]);
    }
    CLOSE(cf_memory_in_group(root, "/outer/inner", true), 650, 0);
    CLOSE(cf_memory_in_group(root, "/outer/inner", false), 72, 0);
    CLOSE(cf_memory_in_group(root, "/elsewhere", true), HUGE_VAL, 0);
}
