#include "io/table/times.h"

static const double HOUR = 3600e6;
static const double DAY = 86400e6;

/* The clocks of `may_wrap`. Each shows the hours from `first` to just under `first + period`. */
static const struct {
    double first, period;
    const char *passes;
} CLOCKS[] = {{0, 24, "midnight"}, {1, 12, "from 12:59 to 1:00"}, {0, 1, "from 59:59 to 00:00"}};

/* The first rows, if any, that say how the column is to be read. */
typedef struct {
    size_t any, two_fields, three_fields, minutes_and_seconds, meridiem;
    size_t not_in_order[2]; /* no date with the day first; with the month first */
} telling_rows;

static const size_t NO_ROW = SIZE_MAX;

#define REFUSE_TIME(context, column, row, format, ...)                                             \
    REFUSE_LINE((context), (column)->table, (column)->table->rows[row].line,                       \
                "%.100s is '%.60s', " format, (column)->name, text_of((column), (row)),            \
                __VA_ARGS__)

static const char *text_of(const time_column *column, size_t row) {
    return table_cell(column->table, row, column->place);
}

static void keep_first(size_t *first, size_t row, bool applies) {
    *first = applies && *first == NO_ROW ? row : *first;
}

static cf_status survey_row(cf_context *context, time_column *column, size_t row,
                            telling_rows *first) {
    const char *text = text_of(column, row);
    cell_time time = {TIME_NUMBER};
    TRY(cf_table_require_computed(context, column->table, row, column->place));
    if (!cf_cell_number(text, strlen(text), &(cell_number){0}) && !cf_cell_time(text, &time)) {
        return REFUSE_TIME(context, column, row, "%s",
                           "which is no time; write a number, a clock time such as 10:02:30, or "
                           "a date such as 2024-03-01 10:02:30");
    }
    keep_first(&first->any, row, true);
    column->form = first->any == row ? time.form : column->form;
    if (time.form != column->form) {
        return REFUSE_TIME(context, column, row,
                           "but line %zu has '%.60s'; write all the times in one way",
                           column->table->rows[first->any].line, text_of(column, first->any));
    }
    if (time.doubtful_mark == ',' || (time.doubtful_mark != 0 && column->table->delimiter == ';')) {
        return REFUSE_TIME(context, column, row, "%s",
                           "which is ambiguous; leave out a mark of thousands, or add a fourth "
                           "decimal");
    }
    keep_first(&first->two_fields, row, time.two_fields && !time.fraction);
    keep_first(&first->minutes_and_seconds, row, time.two_fields && time.fraction);
    keep_first(&first->three_fields, row, !time.two_fields);
    keep_first(&first->meridiem, row, time.meridiem);
    keep_first(&first->not_in_order[0], row, isnan(time.days[0]));
    keep_first(&first->not_in_order[1], row, isnan(time.days[1]));
    return CF_OK;
}

/* What to multiply 1:30 by, once read as minutes and seconds. */
static cf_status settle_two_fields(cf_context *context, const time_column *column,
                                   const telling_rows *first, double *factor) {
    const char *heading = column->name;
    const bool hours = strcasestr(heading, "h:m") != NULL;
    const bool seconds = strcasestr(heading, "m:s") != NULL || strcasestr(heading, "min:s") != NULL;
    const bool minutes = first->minutes_and_seconds != NO_ROW || (seconds && !hours);
    *factor = minutes ? 1 : 60;
    return first->two_fields == NO_ROW || minutes || (hours && !seconds)
               ? CF_OK
               : REFUSE_TIME(context, column, first->two_fields,
                             "which could be hours and minutes, or minutes and seconds. Head the "
                             "column '%.60s (hh:mm)' or '%.60s (mm:ss)', or write hours, minutes "
                             "and seconds",
                             heading, heading);
}

/* Dates count from that of the first row, so that their microseconds stay exact. */
static void fill(const time_column *column, size_t first, int order, double factor,
                 double *values) {
    cell_time start;
    (void)cf_cell_time(text_of(column, first), &start);
    for (size_t row = 0; row < column->table->height; row++) {
        cell_time time;
        values[row] = cf_cell_time(text_of(column, row), &time)
                          ? (time.days[order] - start.days[order]) * DAY +
                                time.microseconds * (time.two_fields ? factor : 1)
                          : (double)NAN;
    }
}

static void find_clocks(time_column *column, const telling_rows *first, double factor) {
    const bool minutes = first->three_fields == NO_ROW && factor == 1;
    column->may_wrap[0] = column->form == TIME_CLOCK && !minutes;
    column->may_wrap[1] = column->may_wrap[0] && first->meridiem == NO_ROW;
    column->may_wrap[2] = column->form == TIME_CLOCK && minutes;
    for (size_t row = 0; row < column->table->height; row++) {
        for (int clock = 0; clock < 3; clock++) {
            const double hours = column->values[row] / HOUR - CLOCKS[clock].first;
            column->may_wrap[clock] &= !(hours < 0 || hours >= CLOCKS[clock].period);
        }
    }
}

static cf_status read_column(arena *owner, const text_table *table, size_t place,
                             time_column *column, telling_rows *first) {
    cf_context *context = owner->context;
    double factor = 1;
    *column = (time_column){table, place, table->headings[place]};
    *first = (telling_rows){NO_ROW, NO_ROW, NO_ROW, NO_ROW, NO_ROW, {NO_ROW, NO_ROW}};
    for (size_t row = 0; row < table->height; row++) {
        TRY(cf_cell_is_missing(text_of(column, row)) ? CF_OK
                                                     : survey_row(context, column, row, first));
    }
    if (column->form == TIME_NUMBER) {
        number_column numbers = {place, column->name, .may_lack = true};
        TRY(cf_table_numbers(owner, table, &numbers, 1));
        column->values = numbers.values;
        return CF_OK;
    }
    const bool day_first = first->not_in_order[0] == NO_ROW;
    const bool month_first = first->not_in_order[1] == NO_ROW;
    if (!day_first && !month_first) {
        return REFUSE_TIME(context, column, first->not_in_order[0],
                           "with the month first, but line %zu has the day first; write dates as "
                           "2024-03-01",
                           table->rows[first->not_in_order[1]].line);
    }
    TRY(settle_two_fields(context, column, first, &factor));
    column->values = NEW(owner, double, table->height);
    column->month_first = day_first && month_first && column->form >= TIME_DATE
                              ? NEW(owner, double, table->height)
                              : NULL;
    TRY(owner->status);
    fill(column, first->any, !day_first, factor, column->values);
    if (column->month_first != NULL) {
        fill(column, first->any, 1, factor, column->month_first);
    }
    find_clocks(column, first, factor);
    return CF_OK;
}

cf_status cf_times_read(arena *owner, const text_table *table, size_t place, time_column *column) {
    return read_column(owner, table, place, column, &(telling_rows){0});
}

cf_status cf_durations_read(arena *owner, const text_table *table, size_t place,
                            time_column *column) {
    telling_rows first;
    TRY(read_column(owner, table, place, column, &first));
    const size_t row = column->form >= TIME_DATE ? first.any : first.meridiem;
    return row == NO_ROW ? CF_OK
                         : REFUSE_TIME(owner->context, column, row, "%s",
                                       "which is a date or a time of day; write a duration as a "
                                       "number, or as 0:01:30");
}

/* A clock that started again within a series puts its end before its start. That shows as a long
 * gap, where the way round the dial is short. */
static cf_status check_gap(cf_context *context, const time_column *column, size_t before,
                           size_t after, double span) {
    const double gap = column->values[after] - column->values[before];
    for (int clock = 0; clock < 3; clock++) {
        const double period = CLOCKS[clock].period * HOUR;
        if (column->may_wrap[clock] && gap > fmin(2 * (period - span), period / 2)) {
            return REFUSE_TIME(context, column, before,
                               "and the next is '%.60s', in line %zu. That is ambiguous, since "
                               "the clock may have passed %s; add the dates, or give the time "
                               "since the start as a number",
                               text_of(column, after), column->table->rows[after].line,
                               CLOCKS[clock].passes);
        }
    }
    return CF_OK;
}

cf_status cf_times_check_series(cf_context *context, const time_column *column, const size_t *rows,
                                size_t count) {
    const double *values = column->values;
    const double *other = column->month_first;
    for (size_t next = 1; next < count; next++) {
        const size_t before = rows[next - 1];
        const size_t after = rows[next];
        TRY(check_gap(context, column, before, after, values[rows[count - 1]] - values[rows[0]]));
        if (other != NULL && other[after] - other[before] != values[after] - values[before]) {
            return REFUSE_TIME(context, column, after, "%s",
                               "which could have the day or the month first; write dates as "
                               "2024-03-01");
        }
    }
    return CF_OK;
}
