#include "io/table/clock.h"

#include "io/table/cell.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static const char DIGITS[] = "0123456789";
static const char LETTERS[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
static const char MONTHS[] =
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|january|february|march|"
    "april|may|june|july|august|september|october|november|december";

/* Each reader below moves `text` past what it has read. */

static bool read_digits(const char **text, size_t least, size_t most, int *value) {
    const size_t length = strspn(*text, DIGITS);
    if (length < least || length > most) {
        return false;
    }
    *value = 0;
    for (size_t place = 0; place < length; place++) {
        *value = 10 * *value + (*(*text)++ - '0');
    }
    return true;
}

static bool read_mark(const char **text, const char *marks) {
    const bool found = **text != '\0' && strchr(marks, **text) != NULL;
    *text += found;
    return found;
}

/* Which of the names comes next, after any spaces; or -1. */
static int read_word(const char **text, const char *names) {
    const char *start = *text + strspn(*text, " ");
    const size_t length = strspn(start, LETTERS);
    const int which = length > 0 ? cf_cell_which_name(start, length, names) : -1;
    *text = which >= 0 ? start + length : *text;
    return which;
}

static bool is_at_end(const char *text) {
    return text[strspn(text, " \t\"")] == '\0';
}

static double read_fraction(const char **text, cell_time *time) {
    double fraction = 0;
    double unit = MICROSECONDS;
    time->fraction = strspn(*text, ".,") == 1 && strspn(*text + 1, DIGITS) > 0;
    *text += time->fraction;
    for (; time->fraction && **text >= '0' && **text <= '9'; ++*text) {
        unit /= 10;
        fraction += unit * (**text - '0');
    }
    return round(fraction);
}

/* If `of_day`, two fields are hours and minutes. */
static bool read_clock(const char **text, bool of_day, cell_time *time) {
    int fields[3] = {0, 0, 0};
    if (!read_digits(text, 1, 6, &fields[0]) || !read_mark(text, ":") ||
        !read_digits(text, 2, 2, &fields[1])) {
        return false;
    }
    const bool three = read_mark(text, ":");
    if ((three && !read_digits(text, 2, 2, &fields[2])) || fields[1] > 59 || fields[2] > 59) {
        return false;
    }
    const double fraction = read_fraction(text, time);
    const int half = read_word(text, "am|pm");
    time->meridiem = half >= 0;
    if ((time->meridiem && fields[0] > 12) || (of_day && fields[0] > 23) ||
        (!three && time->fraction && (of_day || time->meridiem))) {
        return false;
    }
    fields[0] = time->meridiem ? fields[0] % 12 + 12 * half : fields[0];
    time->two_fields = !three && !of_day && !time->meridiem;
    const double seconds = 3600.0 * fields[0] + 60 * fields[1] + fields[2];
    time->microseconds = seconds / (time->two_fields ? 60 : 1) * MICROSECONDS + fraction;
    return true;
}

static double days_since_1970(int year, int month, int day) {
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    const time_t seconds = timegm(&date);
    return date.tm_mon == month - 1 && date.tm_mday == day ? (double)seconds / 86400 : (double)NAN;
}

/* 2024-03-01, 01.03.2024, 3/1/24, 1-Mar-2024 or Mar 1, 2024. */
static bool read_date(const char **text, cell_time *time) {
    int fields[3] = {0, 0, 0};
    int named = -1; /* the field that is a month's name */
    const bool year_first = strspn(*text, DIGITS) == 4;
    const bool dotted = (*text)[strspn(*text, DIGITS)] == '.';
    for (int field = 0; field < 3; field++) {
        const int month = field < 2 && named < 0 ? read_word(text, MONTHS) : -1;
        named = month >= 0 ? field : named;
        fields[field] = month % 12 + 1;
        if ((month < 0 && !read_digits(text, 1, 4, &fields[field])) ||
            (field < 2 && !read_mark(text, named >= 0 || field == 0 ? "-/., " : "-/."))) {
            return false;
        }
        *text += field < 2 ? strspn(*text, " ") : 0;
    }
    const int year = fields[2] < 100 ? 2000 + fields[2] : fields[2];
    const double day_first = days_since_1970(year, fields[1], fields[0]);
    const double month_first = days_since_1970(year, fields[0], fields[1]);
    if (year_first) {
        time->days[0] = time->days[1] = days_since_1970(fields[0], fields[1], fields[2]);
    } else {
        time->days[0] = named == 0 ? month_first : day_first;
        time->days[1] = named >= 0 || dotted ? time->days[0] : month_first;
    }
    return !isnan(time->days[0]) || !isnan(time->days[1]);
}

/* Z, UTC, +01:00 or -0500. */
static bool read_zone(const char **text, cell_time *time) {
    int hours = 0;
    int minutes = 0;
    (void)read_word(text, "z|utc|gmt");
    *text += strspn(*text, " ");
    const int sign = **text == '-' ? -1 : 1;
    if (read_mark(text, "+-")) {
        const bool joined = strspn(*text, DIGITS) == 4;
        if (!read_digits(text, 1, joined ? 4 : 2, &hours) ||
            (!joined && read_mark(text, ":") && !read_digits(text, 2, 2, &minutes))) {
            return false;
        }
        minutes += joined ? hours / 100 * 60 + hours % 100 : 60 * hours;
    }
    time->form = TIME_ZONED_DATE;
    time->microseconds -= sign * minutes * 60 * MICROSECONDS;
    return is_at_end(*text);
}

static bool is_date(const char *text, cell_time *time) {
    *time = (cell_time){TIME_DATE};
    if (!read_date(&text, time)) {
        return false;
    }
    if (is_at_end(text)) {
        return true;
    }
    text += strspn(text, "T ,");
    return read_clock(&text, true, time) && (is_at_end(text) || read_zone(&text, time));
}

static bool is_clock(const char *text, cell_time *time) {
    *time = (cell_time){TIME_CLOCK};
    return read_clock(&text, false, time) && is_at_end(text);
}

/* Python and pandas write a duration as "1 day, 2:00:00" and "1 days 02:00:00". */
static bool is_days_and_clock(const char *text, cell_time *time) {
    int days = 0;
    *time = (cell_time){TIME_WITH_UNIT};
    if (!read_digits(&text, 1, 5, &days) || read_word(&text, "day|days") < 0) {
        return false;
    }
    text += strspn(text, ", ");
    const bool found = read_clock(&text, true, time) && !time->meridiem && is_at_end(text);
    time->microseconds += 86400.0 * days * MICROSECONDS;
    return found;
}

static bool is_number_with_unit(const char *text, cell_time *time) {
    static const struct {
        const char *names;
        double seconds;
    } units[] = {{"ms|msec", 1e-3},
                 {"s|sec|secs|second|seconds", 1},
                 {"min|mins|minute|minutes", 60},
                 {"h|hr|hrs|hour|hours", 3600},
                 {"d|day|days", 86400}};
    const size_t length = strspn(text, "0123456789.,+- ");
    cell_number number;
    for (size_t which = 0; which < sizeof units / sizeof *units; which++) {
        const char *rest = text + length;
        if (read_word(&rest, units[which].names) >= 0 && is_at_end(rest) &&
            cf_cell_number(text, length, &number)) {
            *time = (cell_time){TIME_WITH_UNIT,
                                round(number.value * units[which].seconds * MICROSECONDS),
                                .doubtful_mark = (char)(number.ambiguous ? number.mark : 0)};
            return fabs(time->microseconds) < 1e18;
        }
    }
    return false;
}

bool cf_cell_time(const char *text, cell_time *time) {
    text += strspn(text, " \t'=\"");
    return isnan(cf_cell_value(text)) && (is_clock(text, time) || is_days_and_clock(text, time) ||
                                          is_number_with_unit(text, time) || is_date(text, time));
}
