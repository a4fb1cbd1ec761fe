/* The text of one cell as a time: on a clock, with a date, or as a number with a unit. */
#ifndef IO_TABLE_CLOCK_H
#define IO_TABLE_CLOCK_H

#include <stdbool.h>

/* Times are whole microseconds, so that their differences are exact. */
static const double MICROSECONDS = 1e6; /* in a second */

typedef enum {
    TIME_NUMBER,    /* 90, in the user's own unit */
    TIME_WITH_UNIT, /* 90 s, 1.5 min, 0 days 00:01:30 */
    TIME_CLOCK,     /* 10:02:30: the time of day, or a duration */
    TIME_DATE,      /* 2024-03-01 10:02:30 */
    TIME_ZONED_DATE /* 2024-03-01T10:02:30+01:00 */
} time_form;

typedef struct {
    time_form form;
    double microseconds; /* within the day, if there is a date */
    /* Since 1970: with the day before the month, and after it. NaN where that makes no date. */
    double days[2];
    bool meridiem;      /* it ends in AM or PM */
    bool two_fields;    /* as 1:30, which is here taken as minutes and seconds */
    bool fraction;      /* of a second */
    char doubtful_mark; /* of a number that reads as "1,234 s" or "1.234 s"; or 0 */
} cell_time;

/* Returns false if the text is no time, or is a plain number. */
bool cf_cell_time(const char *text, cell_time *time);

#endif
