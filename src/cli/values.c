#include "cli/values.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool complain(complaint *problem, const char *format, ...) {
    complaint written;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(written.text, sizeof written.text, format, arguments);
    va_end(arguments);
    *problem = written;
    return false;
}

/* Reads a number that ends at one of `stops`, or with the text. */
static bool read_number(const char **text, const char *stops, double *number, complaint *problem) {
    const char *start = *text;
    const int length = (int)strcspn(start, stops);
    char *end = NULL;
    errno = 0;
    *number = strtod(start, &end);
    const bool out_of_range = errno == ERANGE;
    if (end == start || end + strspn(end, " ") != start + length ||
        memchr(start, 'x', (size_t)length) != NULL) {
        return complain(problem, "'%.*s' is not a number; write one as 12, 0.3 or 1e-5",
                        length > 100 ? 100 : length, start);
    }
    if (!isfinite(*number) || out_of_range) {
        return complain(problem, "'%.*s' is not a finite number in the range of a double",
                        length > 100 ? 100 : length, start);
    }
    *text = start + length;
    return true;
}

bool parse_number(const char *text, double *number, complaint *problem) {
    return read_number(&text, "", number, problem);
}

bool parse_whole(const char *text, uint64_t *whole, complaint *problem) {
    if (text[0] != '\0' && text[strspn(text, "0123456789")] == '\0') {
        errno = 0;
        *whole = strtoull(text, NULL, 10);
        return errno == 0 || complain(problem, "'%.100s' does not fit in 64 bits", text);
    }
    double number = 0;
    if (!parse_number(text, &number, problem)) {
        return false;
    }
    if (number < 0 || number != floor(number) || number > 0x1p53) {
        return complain(problem, "'%.100s' is not a whole number; give one from 0 up, in digits",
                        text);
    }
    *whole = (uint64_t)number;
    return true;
}

bool check_count(double number, complaint *problem) {
    if (number != floor(number) || number < 1) {
        return complain(problem, "%g is not a positive whole number; give one that is at least 1",
                        number);
    }
    return number <= INT_MAX ||
           complain(problem, "%g is too large; the most is %d", number, INT_MAX);
}

bool parse_bytes(const char *text, uint64_t *bytes, complaint *problem) {
    static const char prefixes[] = "KMGT";
    char *unit = NULL;
    double number = strtod(text, &unit);
    unit += strspn(unit, " ");
    const char *prefix = *unit != '\0' ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
    if (prefix != NULL) {
        number = ldexp(number, 10 * (int)(prefix - prefixes + 1));
        unit += 1 + (tolower((unsigned char)unit[1]) == 'i');
    }
    if (!(number >= 1 && number < 0x1p63) || (*unit != '\0' && strcasecmp(unit, "B") != 0)) {
        return complain(problem, "'%.100s' is not a size; write one as 500M or 4G", text);
    }
    *bytes = (uint64_t)number;
    return true;
}

typedef struct {
    double first, last, step;
    double count;
    bool logarithmic;
} range;

static bool read_step(const char **text, range *span, complaint *problem) {
    span->logarithmic = strncmp(*text, "log", 3) == 0;
    *text += span->logarithmic ? 3 : 0;
    return read_number(text, ",", span->logarithmic ? &span->count : &span->step, problem);
}

static bool read_range(const char **text, range *span, complaint *problem) {
    *span = (range){.step = 1, .count = 1};
    if (!read_number(text, ",:", &span->first, problem)) {
        return false;
    }
    span->last = span->first;
    if (**text != ':') {
        return true;
    }
    ++*text;
    if (!read_number(text, ",:", &span->last, problem) ||
        (**text == ':' && (++*text, !read_step(text, span, problem)))) {
        return false;
    }
    if (span->logarithmic) {
        return (span->first > 0 && span->last > 0 && span->count >= 2 &&
                span->count == floor(span->count)) ||
               complain(
                   problem,
                   "a log range needs positive ends and at least 2 points, as in 0.01:100:log25");
    }
    span->count = floor((span->last - span->first) / span->step + 1e-9) + 1;
    return (span->step != 0 && span->count >= 1) ||
           complain(problem, "steps of %g never lead from %g to %g; write a range as 10:100:10",
                    span->step, span->first, span->last);
}

/* Rounded to 14 digits, so that 0.1:0.5:0.1 holds 0.3 and not its neighbour; and a
 * range across 0 holds 0. */
static double value_at(const range *span, double place) {
    if (place == 0 || (span->logarithmic && place == span->count - 1)) {
        return place == 0 ? span->first : span->last;
    }
    if (!span->logarithmic && fabs(span->first + place * span->step) < 1e-12 * fabs(span->step)) {
        return 0;
    }
    const double share = place / (span->count - 1);
    char digits[32];
    (void)snprintf(digits, sizeof digits, "%.14g",
                   span->logarithmic
                       ? pow(10, (1 - share) * log10(span->first) + share * log10(span->last))
                       : span->first + place * span->step);
    return strtod(digits, NULL);
}

static bool append_range(const range *span, bool whole, number_list *list, complaint *problem) {
    if (!((double)list->count + span->count <= MOST_LIST_VALUES)) {
        return complain(problem, "a list may have at most %d values", MOST_LIST_VALUES);
    }
    double *values = realloc(list->values, (list->count + (size_t)span->count) * sizeof *values);
    if (values == NULL) {
        return complain(problem, "out of memory");
    }
    list->values = values;
    for (size_t place = 0; place < (size_t)span->count; place++) {
        const bool rounded = whole && span->logarithmic;
        const double value =
            rounded ? round(value_at(span, (double)place)) : value_at(span, (double)place);
        if (whole && !check_count(value, problem)) {
            return false;
        }
        if (!rounded || place == 0 || value != values[list->count - 1]) {
            values[list->count++] = value;
        }
    }
    return true;
}

bool parse_list(const char *text, bool whole, number_list *list, complaint *problem) {
    list->count = 0;
    list->stunted = false;
    do {
        range span;
        if (!read_range(&text, &span, problem) || !append_range(&span, whole, list, problem)) {
            return false;
        }
        list->stunted |= span.count == 1 && span.last != span.first;
    } while (*text++ == ',');
    return true;
}

/* Levenshtein's distance, between names cut to a length that no real one reaches. */
static size_t distance(const char *a, const char *b) {
    size_t row[32];
    const size_t length = strnlen(b, 31);
    for (size_t column = 0; column <= length; column++) {
        row[column] = column;
    }
    for (; *a != '\0'; a++) {
        size_t diagonal = row[0]++;
        for (size_t column = 1; column <= length; column++) {
            const size_t replaced = diagonal + (tolower((unsigned char)*a) != b[column - 1]);
            const size_t moved =
                1 + (row[column] < row[column - 1] ? row[column] : row[column - 1]);
            diagonal = row[column];
            row[column] = replaced < moved ? replaced : moved;
        }
    }
    return row[length];
}

const char *nearer_name(const char *typed, const char *candidate, const char *best) {
    const bool starts_alike =
        strlen(typed) > 2 && (strncmp(typed, candidate, strlen(typed)) == 0 ||
                              strncmp(typed, candidate, strlen(candidate)) == 0);
    const size_t apart = distance(typed, candidate);
    return (apart <= 2 || starts_alike) && (best == NULL || apart < distance(typed, best))
               ? candidate
               : best;
}
