#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

short_text cf_text_bytes(double bytes) {
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
    size_t unit = 0;
    while (bytes >= 999.5 && unit + 1 < sizeof units / sizeof *units) {
        bytes /= 1024;
        unit++;
    }
    short_text written;
    (void)snprintf(written.text, sizeof written.text, "%.3g %s", bytes, units[unit]);
    return written;
}

short_text cf_text_integer(uint64_t integer) {
    short_text written = {""};
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%" PRIu64, integer);
    char *next = written.text;
    for (int place = 0; place < length; place++) {
        if (place > 0 && (length - place) % 3 == 0) {
            *next++ = ',';
        }
        *next++ = digits[place];
    }
    return written;
}

short_text cf_text_count(double count) {
    short_text written = {"over 1e+300"};
    if (count < 1e300) {
        (void)snprintf(written.text, sizeof written.text, "%.3g", count);
    }
    return count >= 0 && count < 1e15 ? cf_text_integer((uint64_t)rint(count)) : written;
}

short_text cf_text_exact(double number) {
    short_text written;
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(written.text, sizeof written.text, "%.*g", digits, number);
        if (strtod(written.text, NULL) == number) {
            break;
        }
    }
    return written;
}
