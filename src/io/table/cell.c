#include "io/table/cell.h"

#include "io/table/clock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_CHARACTERS = 400
};

static const char DIGITS[] = "0123456789";

static void trim(const char **text, size_t *length, const char *before, const char *after) {
    for (; *length > 0 && strchr(before, **text) != NULL; --*length) {
        ++*text;
    }
    while (*length > 0 && strchr(after, (*text)[*length - 1]) != NULL) {
        --*length;
    }
}

/* The length of a whole part in groups of three, as in "1,234,567"; 0 if it is not one. */
static size_t grouped_length(const char *text, int *groups) {
    size_t length = strspn(text, DIGITS);
    const char separator = text[length];
    *groups = 0;
    if (length == 0 || length > 3 || text[0] == '0' || separator == '\0' ||
        strchr(".,' ", separator) == NULL) {
        return 0;
    }
    for (; text[length] == separator && strspn(text + length + 1, DIGITS) == 3; length += 4) {
        ++*groups;
    }
    return *groups > 0 ? length : 0;
}

/* Copies the digits before the decimal mark, and returns what follows them. */
static const char *read_whole_part(const char *text, char **digits, cell_number *number) {
    int groups = 0;
    const char separator = text[strspn(text, DIGITS)];
    const bool could_be_decimal = separator == '.' || separator == ',';
    size_t length = grouped_length(text, &groups);
    if (length == 0 ||
        (groups == 1 && could_be_decimal && text[length] != '.' && text[length] != ',')) {
        number->ambiguous = length > 0 && text[length] == '\0';
        length = strspn(text, DIGITS);
    } else if (could_be_decimal) {
        number->mark = separator == '.' ? ',' : '.';
    }
    for (size_t place = 0; place < length; place++) {
        **digits = text[place];
        *digits += strchr(DIGITS, text[place]) != NULL;
    }
    return text + length;
}

bool cf_cell_number(const char *text, size_t length, cell_number *number) {
    char cell[MOST_CHARACTERS + 1];
    char plain[MOST_CHARACTERS + 32];
    /* Spreadsheets mark a number kept as text by 'n or ="n". */
    trim(&text, &length, " \t'=\"", " \t'\",;");
    if (length == 0 || length > MOST_CHARACTERS) {
        return false;
    }
    memcpy(cell, text, length);
    cell[length] = '\0';
    *number = (cell_number){0, 0, false};
    char *digits = plain;
    const char *next = read_whole_part(cell + (cell[0] == '-' || cell[0] == '+'), &digits, number);
    long exponent = 0;
    if ((*next == '.' || *next == ',') && (number->mark == 0 || number->mark == *next)) {
        number->mark = *next++;
        for (; *next >= '0' && *next <= '9'; exponent--) {
            *digits++ = *next++;
        }
    }
    if (*next != '\0' && strchr("eEdD", *next) != NULL &&
        strspn(next + 1 + (next[1] == '-' || next[1] == '+'), DIGITS) > 0) {
        char *end = NULL;
        exponent += (long)fmax(fmin((double)strtol(next + 1, &end, 10), 9999), -9999);
        next = end;
    }
    if (digits == plain || *next != '\0') {
        return false;
    }
    /* With no decimal mark left, the locale has no say. */
    *digits = '\0';
    const bool zero = plain[strspn(plain, "0")] == '\0';
    if (exponent != 0) {
        (void)snprintf(digits, 16, "e%d", (int)exponent);
    }
    number->value = strtod(plain, NULL);
    number->value = number->value == 0 && !zero ? (double)NAN
                    : cell[0] == '-' && !zero   ? -number->value
                                                : number->value;
    return true;
}

double cf_cell_value(const char *text) {
    cell_number number;
    return cf_cell_number(text, strlen(text), &number) ? number.value : (double)NAN;
}

bool cf_cell_has_value(const char *text, bool times) {
    return !isnan(cf_cell_value(text)) || (times && cf_cell_time(text, &(cell_time){0}));
}

static bool same_name(const char *text, size_t length, const char *name, size_t name_length) {
    return length == name_length && strncasecmp(text, name, length) == 0;
}

int cf_cell_which_name(const char *text, size_t length, const char *names) {
    trim(&text, &length, " \t'\"`", " \t'\"`");
    size_t bare = 0;
    while (bare < length && text[bare] != '(' && text[bare] != '[') {
        bare++;
    }
    trim(&text, &bare, "", " \t:*=");
    if (same_name(text, length, names, strlen(names))) {
        return 0;
    }
    for (int which = 0;; which++, names++) {
        const size_t name_length = strcspn(names, "|");
        if (name_length > 0 && same_name(text, bare, names, name_length)) {
            return which;
        }
        names += name_length;
        if (*names == '\0') {
            return -1;
        }
    }
}

double cf_cell_round_count(double value) {
    const double whole = round(value);
    return fabs(value - whole) <= 1e-9 ? whole + 0.0 : value;
}

bool cf_cell_is_missing(const char *text) {
    return text[strspn(text, " \t\"")] == '\0' ||
           cell_is_named(text, "na|nan|n/a|n.a.|#n/a|#nv|<na>|null");
}
