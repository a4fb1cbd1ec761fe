#include "io/export/decimal.h"
#include "support/fixtures.h"

#include <stdio.h>
#include <string.h>

SUITE(decimal);

Test(decimal, numbers_are_written_as_printf_writes_them) {
    static const double edges[] = {0,    1,    -2.5, 0.1,     1e-4,    1e-5,         1e15,    1e16,
                                   1e17, 1e22, 1e23, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, HUGE_VAL};
    decimal_table *table = NEW(&memory, decimal_table, 1);
    uint64_t seed = 11;
    cf_decimal_prepare(table);
    for (size_t draw = 0; draw < 200000; draw++) {
        const double value = draw < COUNT_OF(edges) ? edges[draw]
                             : draw < 630           ? pow(10, (double)draw - 323)
                                                    : ldexp(random_uniform(&seed) - 0.5,
                                                  draw % 2 ? random_between(&seed, -1060, 1023)
                                                                     : random_between(&seed, -20, 60));
        char ours[DECIMAL_WIDTH];
        char theirs[DECIMAL_WIDTH];
        *cf_decimal_real(table, value, ours) = '\0';
        (void)snprintf(theirs, sizeof theirs, "%.17g", value + 0.0);
        if (strcmp(ours, theirs) != 0) {
            cr_assert_fail("%s is written as %s", theirs, ours);
        }
    }
}
