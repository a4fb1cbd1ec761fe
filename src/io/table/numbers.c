/* Columns of text as numbers. */
#include "base/text.h"
#include "io/table/table.h"

#include <math.h>
#include <string.h>

typedef struct {
    cf_context *context;
    const text_table *table;
    size_t mark_line[2]; /* the first line whose decimal mark is surely a point, and a comma */
} number_reader;

/* A row with another delimiter stays in one piece. Its other cells then look missing, but are not.
 */
static cf_status check_delimiter(const number_reader *work, size_t row) {
    const text_table *table = work->table;
    const char *text = table_cell(table, row, 0);
    const char *last = text + strlen(text);
    while (last > text && strchr("\t;,| ", last[-1]) == NULL) {
        last--;
    }
    if (table->rows[row].count > 1 || table->width == 1 || last == text ||
        isnan(cf_cell_value(last))) {
        return CF_OK;
    }
    return REFUSE_LINE(work->context, table, table->rows[row].line,
                       "its cells are parted by %s, but those above by %s; use one delimiter",
                       cf_delimiter_name(last[-1]), cf_delimiter_name(table->delimiter));
}

/* `doubt` is the mark of a number that reads in two ways, or 0. */
static cf_status read_cell(number_reader *work, const number_column *column, size_t row,
                           char *doubt) {
    const text_table *table = work->table;
    const char *text = table_cell(table, row, column->place);
    const size_t line = table->rows[row].line;
    cell_number number;
    column->values[row] = NAN;
    if (column->place == NO_COLUMN) {
        return CF_OK;
    }
    if (!cf_cell_number(text, strlen(text), &number)) {
        TRY(cf_table_require_computed(work->context, table, row, column->place));
        TRY(check_delimiter(work, row));
        if (!cf_cell_is_missing(text)) {
            return REFUSE_LINE(
                work->context, table, line,
                "%.100s is '%.60s', which is not a number; correct it, or remove the row",
                column->name, text);
        }
        return column->may_lack
                   ? CF_OK
                   : REFUSE_LINE(work->context, table, line,
                                 "the value of %.100s is missing; fill it in, or remove the row",
                                 column->name);
    }
    if (!isfinite(number.value * 1000)) {
        return REFUSE_LINE(work->context, table, line,
                           "%.100s is '%.60s', past the range of a double", column->name, text);
    }
    size_t *seen = &work->mark_line[number.mark == ','];
    *seen = *seen == 0 && number.mark != 0 && !number.ambiguous ? line : *seen;
    column->values[row] = column->counts ? cf_cell_round_count(number.value) : number.value;
    *doubt = (char)(number.ambiguous ? number.mark : 0);
    return CF_OK;
}

/* "1,234" is settled by the file's other numbers. With none, a point is taken as decimal, except
 * between semicolons, where it is as likely to group thousands. In a grid a point is that of a
 * stored number, so it never groups them. */
static cf_status settle_mark(const number_reader *work, size_t row, char mark, double *value) {
    const char decimal = (char)(work->mark_line[0] > 0 ? '.' : work->mark_line[1] > 0 ? ',' : 0);
    const bool mixed =
        work->mark_line[1] > 0 &&
        (work->mark_line[0] > 0 || (mark == '.' && work->table->delimiter == *CELL_END));
    const double grouped = round(1000 * *value);
    if (mixed || (decimal == 0 && (mark == ',' || work->table->delimiter == ';'))) {
        const double whole = trunc(*value);
        const double part = fabs(fmod(grouped, 1000));
        return REFUSE_LINE(work->context, work->table, work->table->rows[row].line,
                           "'%.0f%c%03.0f' is ambiguous; write %.0f or %.0f%c%03.0f0", whole, mark,
                           part, grouped, whole, mark, part);
    }
    *value = decimal != 0 && mark != decimal ? grouped : *value;
    return CF_OK;
}

cf_status cf_table_numbers(arena *owner, const text_table *table, number_column *columns,
                           size_t count) {
    SCRATCH(scratch, owner->context);
    number_reader work = {owner->context, table};
    char *doubts = cf_arena_allocate(&scratch, table->height, count);
    for (size_t column = 0; column < count; column++) {
        columns[column].values = NEW(owner, double, table->height);
    }
    TRY(owner->status);
    TRY(scratch.status);
    for (size_t entry = 0; entry < table->height * count; entry++) {
        TRY(read_cell(&work, &columns[entry % count], entry / count, &doubts[entry]));
    }
    for (size_t entry = 0; entry < table->height * count; entry++) {
        const size_t row = entry / count;
        TRY(doubts[entry] != 0
                ? settle_mark(&work, row, doubts[entry], &columns[entry % count].values[row])
                : CF_OK);
    }
    return CF_OK;
}

cf_status cf_table_require_whole(cf_context *context, const text_table *table,
                                 const number_column *column, size_t row, double least,
                                 double most) {
    const double value = column->values[row];
    if (value >= least && value <= most && value == floor(value)) {
        return CF_OK;
    }
    return REFUSE_LINE(context, table, table->rows[row].line,
                       "%.100s is %s, but must be a whole number from %.0f to %.0f", column->name,
                       cf_text_exact(value).text, least, most);
}
