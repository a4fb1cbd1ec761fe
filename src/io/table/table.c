#include "io/table/table.h"

#include "io/table/cell.h"
#include "io/table/dialect.h"
#include "io/table/encoding.h"

#include <math.h>
#include <string.h>

typedef struct {
    arena *owner, *scratch;
    number_table *table;
    table_dialect dialect;
    record *cells;
    size_t values_capacity, lines_capacity, doubts_capacity;
    char *doubts;        /* by value: the mark of an ambiguous number, or 0 */
    size_t mark_line[2]; /* the first line whose decimal mark is surely a point, and a comma */
} reader;

#define REFUSE(work, line, format, ...)                                                            \
    FAIL((work)->owner->context, CF_ERROR_INPUT, "%.256s, line %zu: " format, (work)->table->name, \
         (line), __VA_ARGS__)

static int name_length(const char *names) {
    const size_t length = strcspn(names, "|");
    return length < 100 ? (int)length : 100;
}

static cf_status read_cell(reader *work, size_t line, int column, size_t entry) {
    const char *name = work->dialect.form->names[column];
    size_t length = 0;
    const char *text = cf_record_cell(work->cells, work->dialect.places[column], &length);
    const int shown = length < 60 ? (int)length : 60;
    cell_number number;
    if (length == 0) {
        return REFUSE(work, line, "the value of %.*s is missing; fill it in, or remove the row",
                      name_length(name), name);
    }
    if (!cf_cell_number(text, length, &number)) {
        return REFUSE(work, line,
                      "%.*s is '%.*s', which is not a number; correct it, or remove the row",
                      name_length(name), name, shown, text);
    }
    if (!isfinite(number.value * 1000)) {
        return REFUSE(work, line, "%.*s is '%.*s', past the range of a double", name_length(name),
                      name, shown, text);
    }
    size_t *seen = &work->mark_line[number.mark == ','];
    *seen = *seen == 0 && number.mark != 0 && !number.ambiguous ? line : *seen;
    work->table->values[entry] = number.value;
    work->doubts[entry] = (char)(number.ambiguous ? number.mark : 0);
    return CF_OK;
}

/* A remark after the last column is harmless, but a further number means shifted cells. */
static cf_status check_width(const reader *work, size_t line) {
    const table_dialect *dialect = &work->dialect;
    bool shifted = dialect->delimiter == ' ' && work->cells->count != dialect->width;
    for (size_t place = dialect->width; place < work->cells->count; place++) {
        shifted |= cf_dialect_is_number(work->cells, place);
    }
    if (!shifted) {
        return CF_OK;
    }
    return REFUSE(work, line, "%zu cells, where %zu were expected%s", work->cells->count,
                  dialect->width,
                  dialect->delimiter == ',' ? "; with decimal commas, part the cells by semicolons"
                  : dialect->bare           ? "; give the columns a header"
                                            : "; one is missing, or has no heading");
}

static cf_status add_row(reader *work, size_t line) {
    number_table *table = work->table;
    const size_t width = (size_t)table->form->count;
    const size_t entries = (table->rows + 1) * width;
    table->values = cf_arena_grow(work->owner, table->values, entries, sizeof *table->values,
                                  &work->values_capacity);
    table->lines = cf_arena_grow(work->owner, table->lines, table->rows + 1, sizeof *table->lines,
                                 &work->lines_capacity);
    work->doubts = cf_arena_grow(work->scratch, work->doubts, entries, 1, &work->doubts_capacity);
    TRY(work->owner->status);
    TRY(work->scratch->status);
    TRY(check_width(work, line));
    for (size_t column = 0; column < width; column++) {
        TRY(read_cell(work, line, (int)column, table->rows * width + column));
    }
    table->lines[table->rows++] = line;
    return table->rows % 4096 == 0 ? cf_context_poll(work->owner->context) : CF_OK;
}

/* A row whose label starts with '#' looks just like a row that was commented out. */
static cf_status check_comment(reader *work, const text_line *line) {
    bool labelled = line->text[0] == '#' && line->text[1] != ' ';
    for (int column = 0; column < work->table->form->count; column++) {
        labelled &= work->dialect.places[column] > 0;
    }
    if (!labelled) {
        return CF_OK;
    }
    TRY(cf_record_feed(work->cells, line));
    const bool fits = cf_dialect_fits(&work->dialect, work->cells);
    cf_record_reset(work->cells, work->dialect.delimiter);
    return fits ? REFUSE(work, line->number, "%s",
                         "ambiguous: a comment, or a row whose label starts with #? Put a space "
                         "after the #, or remove it")
                : CF_OK;
}

static cf_status read_rows(reader *work) {
    const text_line *header = &work->dialect.header;
    size_t first = 0;
    cf_record_reset(work->cells, work->dialect.delimiter);
    for (text_line line = *header; cf_line_next(&line);) {
        if (work->cells->complete) {
            const bool repeated = !work->dialect.bare && line.length == header->length &&
                                  memcmp(line.text, header->text, line.length) == 0;
            if (repeated || cf_line_is_blank(&line)) {
                continue;
            }
            if (cf_line_comment_mark(&line) > 0) {
                TRY(check_comment(work, &line));
                continue;
            }
            first = line.number;
        }
        TRY(cf_record_feed(work->cells, &line));
        TRY(work->cells->complete ? add_row(work, first) : CF_OK);
    }
    if (!work->cells->complete) {
        return REFUSE(work, first, "%s", "a quote is never closed");
    }
    return work->table->rows > 0 ? CF_OK
                                 : REFUSE(work, header->number, "%s", "no rows follow the header");
}

/* A sorted sheet can have its header among the rows. */
static cf_status check_preamble(reader *work, const char *text) {
    for (text_line line = {text, 0, 0};
         !work->dialect.bare && cf_line_next(&line) && line.number < work->dialect.header.number;) {
        cf_record_reset(work->cells, work->dialect.delimiter);
        TRY(cf_record_feed(work->cells, &line));
        if (cf_line_comment_mark(&line) == 0 && work->cells->count == work->dialect.width &&
            cf_dialect_fits(&work->dialect, work->cells)) {
            return REFUSE(work, line.number,
                          "this looks like a row, but lies above the header in line %zu; move it, "
                          "or start it with #",
                          work->dialect.header.number);
        }
    }
    return CF_OK;
}

/* "1,234" is settled by the file's other numbers. With none, a point is taken as decimal, except
 * between semicolons, where it is as likely to group thousands. */
static cf_status settle_marks(const reader *work) {
    number_table *table = work->table;
    const size_t width = (size_t)table->form->count;
    const char decimal = (char)(work->mark_line[0] > 0 ? '.' : work->mark_line[1] > 0 ? ',' : 0);
    const bool mixed = work->mark_line[0] > 0 && work->mark_line[1] > 0;
    for (size_t entry = 0; entry < table->rows * width; entry++) {
        const char mark = work->doubts[entry];
        const double value = table->values[entry];
        if (mark != 0 &&
            (mixed || (decimal == 0 && (mark == ',' || work->dialect.delimiter == ';')))) {
            return REFUSE(work, table->lines[entry / width],
                          "'%.0f%c%03.0f' is ambiguous; write %.0f or %.0f%c%03.0f0", trunc(value),
                          mark, fabs(fmod(round(1000 * value), 1000)), round(1000 * value),
                          trunc(value), mark, fabs(fmod(round(1000 * value), 1000)));
        }
        table->values[entry] =
            mark != 0 && decimal != 0 && mark != decimal ? round(1000 * value) : value;
    }
    return CF_OK;
}

cf_status cf_table_parse(arena *owner, const char *name, const char *bytes, size_t length,
                         const table_schema *schema, number_table *table) {
    SCRATCH(scratch, owner->context);
    reader work = {.owner = owner, .scratch = &scratch, .table = table};
    char *text = NULL;
    *table = (number_table){.name = name};
    TRY(cf_text_decode(&scratch, name, bytes, length, &text));
    TRY(cf_record_create(&scratch, &work.cells));
    TRY(cf_dialect_find(work.cells, name, text, schema, &work.dialect));
    table->form = work.dialect.form;
    table->other_columns = work.dialect.width - (size_t)table->form->count;
    table->skipped_line = work.dialect.last_text;
    if (work.dialect.repeated >= 0) {
        const char *names = table->form->names[work.dialect.repeated];
        return REFUSE(&work, work.dialect.header.number, "two columns are named %.*s; rename one",
                      name_length(names), names);
    }
    TRY(check_preamble(&work, text));
    TRY(read_rows(&work));
    return settle_marks(&work);
}

cf_status cf_table_read(arena *owner, const char *path, const table_schema *schema,
                        number_table *table) {
    SCRATCH(scratch, owner->context);
    char *bytes = NULL;
    size_t length = 0;
    TRY(cf_file_read(&scratch, path, &bytes, &length));
    return cf_table_parse(owner, strcmp(path, "-") == 0 ? "standard input" : path, bytes, length,
                          schema, table);
}

cf_status cf_table_require_whole(cf_context *context, const number_table *table, size_t row,
                                 int column, double least, double most) {
    const double value = table->values[row * (size_t)table->form->count + (size_t)column];
    const char *names = table->form->names[column];
    if (value >= least && value <= most && value == floor(value)) {
        return CF_OK;
    }
    return FAIL(context, CF_ERROR_INPUT,
                "%.256s, line %zu: %.*s is %.15g, but must be a whole number from %.0f to %.0f",
                table->name, table->lines[row], name_length(names), names, value, least, most);
}
