#include "cli/report/text_cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

cell show_number(double number, int digits) {
    cell shown;
    if (isfinite(number)) {
        (void)snprintf(shown.text, sizeof shown.text, "%.*g", digits, number);
    } else {
        (void)snprintf(shown.text, sizeof shown.text, "%s", isnan(number) ? "-" : "infinite");
    }
    return shown;
}

static cell show_integer(uint64_t integer) {
    cell shown;
    (void)snprintf(shown.text, sizeof shown.text, "%s", cf_text_integer(integer).text);
    return shown;
}

static cell show_field(const cf_field *field, size_t entry, int digits) {
    cell shown = {"-"};
    if (field == NULL) {
        return shown;
    }
    if (field->type == CF_FIELD_INTEGER) {
        return show_integer(field->integer);
    }
    if (field->type == CF_FIELD_FLAG || field->texts != NULL) {
        (void)snprintf(shown.text, sizeof shown.text, "%s",
                       field->texts != NULL ? field->texts[entry]
                       : field->integer     ? "yes"
                                            : "no");
        return shown;
    }
    const double number = field->values != NULL ? field->values[entry] : field->number;
    const bool is_count =
        field->values != NULL && number >= 1e4 && number < 1e10 && number == floor(number);
    return is_count ? show_integer((uint64_t)number) : show_number(number, digits);
}

static cell show_bytes(double bytes) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
    const int unit = bytes >= 1 ? (int)fmin(log2(bytes * 1.025) / 10, 5) : 0;
    cell shown = show_number(ldexp(bytes, -10 * unit), 3);
    if (isfinite(bytes)) {
        (void)snprintf(shown.text + strlen(shown.text), 8, " %s", units[unit]);
    }
    return shown;
}

static bool counts_bytes(const char *name) {
    return strstr(name, "memory") != NULL && strstr(name, "sensitivity.") != name;
}

cell show_cell(const cf_field *field, size_t entry) {
    if (field != NULL && counts_bytes(field->name)) {
        return show_bytes(field->values != NULL ? field->values[entry] : field->number);
    }
    const bool rounded = field != NULL && field->type == CF_FIELD_INTEGER && field->number >= 1e12;
    return rounded ? show_number(field->number, CELL_DIGITS)
                   : show_field(field, entry, CELL_DIGITS);
}

cell suffixed_name(const char *name, const char *suffix) {
    cell full;
    (void)snprintf(full.text, sizeof full.text, "%s_%s", name, suffix);
    return full;
}

static double entry_of(const cf_result *result, const char *name, size_t entry) {
    const cf_field *field = cf_result_field(result, name);
    return field->values != NULL ? field->values[entry] : field->number;
}

cell show_range(const cf_result *result, const char *name, size_t entry) {
    const int digits = 4;
    cell shown;
    const double low = entry_of(result, suffixed_name(name, "low").text, entry);
    const double high = entry_of(result, suffixed_name(name, "high").text, entry);
    const int length = snprintf(shown.text, sizeof shown.text, "%.20s",
                                show_number(entry_of(result, name, entry), digits).text);
    if (high > low + 1e-12 * fabs(low)) {
        (void)snprintf(shown.text + length, 64, " (%.20s to %.20s)", show_number(low, digits).text,
                       show_number(high, digits).text);
    }
    return shown;
}

/* Rounds up to two significant digits. */
static double round_up(double bound) {
    const double unit = pow(10, floor(log10(bound)) - 1);
    return ceil(bound / unit) * unit;
}

cell show_line(const cf_result *result, const report_line *line) {
    const cf_field *field = cf_result_field(result, line->field);
    const cf_field *error = cf_result_field(
        result, line->error != NULL ? line->error : suffixed_name(line->field, "error").text);
    if (line->ranged) {
        return show_range(result, line->field, 0);
    }
    if (error == NULL || !(error->number > 0) ||
        (!line->with_error && error->number < 1e-10 * fabs(field->number))) {
        return counts_bytes(line->field)
                   ? show_bytes(field->number)
                   : show_field(field, 0, line->digits > 0 ? line->digits : DIGITS);
    }
    /* The error is rounded up, and covers the rounding of the value. */
    const double leading = floor(log10(fabs(field->number)));
    const int digits = (int)fmin(fmax(leading - floor(log10(error->number)) + 2, 2), DIGITS + 1);
    const cell value = show_number(field->number, digits);
    const double bound = error->number + fabs(strtod(value.text, NULL) - field->number);
    cell shown;
    (void)snprintf(shown.text, sizeof shown.text, "%.40s +/- %.2g", value.text, round_up(bound));
    return shown;
}

cell show_within(double value, double error, int digits) {
    const double known = error > 0 ? floor(log10(fabs(value))) - ceil(log10(error)) + 1 : digits;
    if (known >= 1 || isnan(value)) {
        return show_number(value, (int)fmin(known, digits));
    }
    cell shown;
    (void)snprintf(shown.text, sizeof shown.text, "<%.2g", round_up(fabs(value) + error));
    return shown;
}

cell show_entry(const cf_result *result, const cf_field *field, size_t entry, int digits) {
    const cf_field *errors = cf_result_field(result, suffixed_name(field->name, "error").text);
    if (strstr(field->name, "_stderr") != NULL) {
        return show_number(field->values != NULL ? field->values[entry] : field->number, 2);
    }
    if (errors == NULL || errors->values == NULL || !(errors->values[entry] > 0) ||
        !isfinite(field->values[entry])) {
        return show_cell(field, entry);
    }
    return show_within(field->values[entry], errors->values[entry], digits);
}
