/* Columns of text as times. */
#ifndef IO_TABLE_TIMES_H
#define IO_TABLE_TIMES_H

#include "io/table/clock.h"
#include "io/table/table.h"

typedef struct {
    const text_table *table;
    size_t place;
    const char *name; /* for messages */
    time_form form;   /* of every row */
    /* By row, and NaN where missing. They are in microseconds, unless they are plain numbers. */
    double *values;
    /* The same with the month before the day, if no date settles that order; otherwise NULL. */
    double *month_first;
    /* What the clock could be: one of 24 hours, of 12, or of minutes and seconds. */
    bool may_wrap[3];
} time_column;

/* Refuses a value that reads in two ways, as 1:30 does, unless the column settles it. */
cf_status cf_times_read(arena *owner, const text_table *table, size_t place, time_column *column);

/* The same, for a column that may hold no dates and no times of day. */
cf_status cf_durations_read(arena *owner, const text_table *table, size_t place,
                            time_column *column);

/* Refuses the rows of one series, given by rising time, if their intervals read in two ways. */
cf_status cf_times_check_series(cf_context *context, const time_column *column, const size_t *rows,
                                size_t count);

/* "s"; or NULL for plain numbers, whose unit only the user knows. */
static inline const char *time_unit_of(const time_column *column) {
    return column->form != TIME_NUMBER ? "s" : NULL;
}

/* A value, or a difference of two, in that unit. */
static inline double in_time_unit(const time_column *column, double value) {
    return column->form != TIME_NUMBER ? value / MICROSECONDS : value;
}

#endif
