/* The stored values of a sheet's cells: ECMA-376, part 1, 18.3.1.4 (cells) and 18.4 (strings). */
#include "io/table/cell.h"
#include "io/table/workbook/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_ROWS = 1 << 20, /* as in every spreadsheet */
    MOST_COLUMNS = 1 << 14,
    MOST_SHARED_SUMMARIES = 1 << 16
};

static const char SUMMARY_FUNCTIONS[] =
    "sum|subtotal|average|median|mode|mode.sngl|count|counta|min|max|stdev|stdev.s|stdev.p|stdevp|"
    "var|var.s|var.p";

/* The cell that is being read. */
typedef struct {
    char type[16]; /* empty or "n" for a number, "s" for a shared string, and so on */
    unsigned long style;
    bool has_formula, summary;
    unsigned long shared_formula; /* its number, or MOST_SHARED_SUMMARIES */
    char formula[64];             /* its start, for a message */
} open_cell;

typedef struct {
    arena *owner;
    workbook *book;
    stored_sheet *sheet;
    size_t cells_capacity, merges_capacity;
    cell_address address;
    bool in_cell, row_hidden;
    open_cell cell;
    bool *shared_summaries; /* by the number of a formula that several cells share */
} cell_reader;

/* A control character is stored as _x000D_, and becomes a space. */
static cf_status add_unescaped(text_pool *pool, const char *text) {
    for (const char *escape = NULL; (escape = strstr(text, "_x00")) != NULL;) {
        const bool control = (escape[4] == '0' || escape[4] == '1') && escape[5] != '\0' &&
                             strchr("0123456789ABCDEFabcdef", escape[5]) != NULL &&
                             escape[6] == '_';
        TRY(cf_buffer_add(&pool->buffer, text, (size_t)(escape - text)));
        TRY(cf_buffer_add(&pool->buffer, control ? " " : "_", 1));
        text = escape + (control ? strlen("_x000D_") : 1);
    }
    return cf_buffer_add(&pool->buffer, text, strlen(text));
}

/* A string may come in several runs, each in its own font. */
static cf_status add_run(text_pool *pool, const char *element, const char *text) {
    pool->phonetic &= strcmp(element, "rPh") != 0;
    return strcmp(element, "t") == 0 && !pool->phonetic ? add_unescaped(pool, text) : CF_OK;
}

static cf_status finish_text(text_pool *pool, uint32_t *place) {
    *place = (uint32_t)pool->start;
    TRY(cf_buffer_add(&pool->buffer, "", 1));
    pool->start = pool->buffer.length;
    return CF_OK;
}

static void drop_text(text_pool *pool) {
    pool->buffer.length = pool->start;
    pool->buffer.text[pool->start] = '\0';
}

typedef struct {
    workbook *book;
    size_t capacity;
} string_reader;

static cf_status open_string(void *data, const char *element, const char **attributes) {
    (void)attributes;
    ((string_reader *)data)->book->texts.phonetic |= strcmp(element, "rPh") == 0;
    return CF_OK;
}

static cf_status close_string(void *data, const char *element, const char *text) {
    string_reader *work = data;
    workbook *book = work->book;
    arena *owner = book->texts.buffer.owner;
    if (strcmp(element, "si") != 0) {
        return add_run(&book->texts, element, text);
    }
    book->shared_strings = cf_arena_grow(owner, book->shared_strings, book->shared_count + 1,
                                         sizeof *book->shared_strings, &work->capacity);
    TRY(owner->status);
    return finish_text(&book->texts, &book->shared_strings[book->shared_count++]);
}

cf_status cf_shared_strings_read(workbook *book, const char *path) {
    return cf_archive_parse(&book->archive, path,
                            &(xml_reader){open_string, close_string, &(string_reader){book}});
}

/* Reads "B7" or "$B$7", and returns what follows it. A part that is missing is 0. */
static const char *read_address(const char *text, cell_address *address) {
    *address = (cell_address){0, 0};
    for (text += *text == '$'; *text >= 'A' && *text <= 'Z' && address->column <= MOST_COLUMNS;) {
        address->column = 26 * address->column + (uint32_t)(*text++ - 'A' + 1);
    }
    for (text += *text == '$'; *text >= '0' && *text <= '9' && address->row <= MOST_ROWS;) {
        address->row = 10 * address->row + (uint32_t)(*text++ - '0');
    }
    return text;
}

static const char *read_range(const char *text, cell_range *range) {
    text = read_address(text, &range->first);
    range->last = range->first;
    return *text == ':' ? read_address(text + 1, &range->last) : text;
}

static bool is_on_sheet(cell_address address) {
    return address.row >= 1 && address.row <= MOST_ROWS && address.column >= 1 &&
           address.column <= MOST_COLUMNS;
}

/* As AVERAGE(B2:B9) or SUBTOTAL(9,B2:B9), in column B. */
static bool sums_up_column(const char *formula, uint32_t column) {
    formula += strncmp(formula, "_xlfn.", strlen("_xlfn.")) == 0 ? strlen("_xlfn.") : 0;
    const size_t name = strcspn(formula, "(");
    cell_range range;
    if (formula[name] == '\0' || cf_cell_which_name(formula, name, SUMMARY_FUNCTIONS) < 0) {
        return false;
    }
    const char *arguments = formula + name + 1;
    const char *rest = read_range(arguments + strspn(arguments, "0123456789,"), &range);
    return strcmp(rest, ")") == 0 && range.first.column == column && range.last.column == column &&
           range.last.row > range.first.row;
}

/* A row or a cell with no address follows the one before. */
static void open_row(cell_reader *work, const char **attributes) {
    const char *given = cf_xml_attribute(attributes, "r");
    work->address = (cell_address){work->address.row + 1, 0};
    if (given[0] != '\0') {
        (void)read_address(given, &work->address);
    }
    work->row_hidden =
        cf_xml_flag(attributes, "hidden") || strcmp(cf_xml_attribute(attributes, "ht"), "0") == 0;
}

static cf_status begin_cell(cell_reader *work, const char **attributes) {
    const char *given = cf_xml_attribute(attributes, "r");
    const uint32_t row = work->address.row;
    work->address.column++;
    if (given[0] != '\0') {
        (void)read_address(given, &work->address);
        work->address.row = work->address.row > 0 ? work->address.row : row;
    }
    work->in_cell = true;
    work->cell = (open_cell){.style = strtoul(cf_xml_attribute(attributes, "s"), NULL, 10)};
    (void)strncpy(work->cell.type, cf_xml_attribute(attributes, "t"), sizeof work->cell.type - 1);
    drop_text(&work->book->texts);
    return is_on_sheet(work->address)
               ? CF_OK
               : REFUSE_DAMAGED(&work->book->archive,
                                "a cell lies outside the %d rows and %d columns of a sheet",
                                MOST_ROWS, MOST_COLUMNS);
}

static cf_status add_merge(cell_reader *work, const char *given) {
    stored_sheet *sheet = work->sheet;
    cell_range range;
    if (*read_range(given, &range) != '\0' || !is_on_sheet(range.first) ||
        !is_on_sheet(range.last) || range.first.row > range.last.row ||
        range.first.column > range.last.column) {
        return REFUSE_DAMAGED(&work->book->archive, "it merges the cells '%.40s'", given);
    }
    sheet->merges = cf_arena_grow(work->owner, sheet->merges, sheet->merge_count + 1,
                                  sizeof *sheet->merges, &work->merges_capacity);
    TRY(work->owner->status);
    sheet->merges[sheet->merge_count++] = range;
    return CF_OK;
}

static cf_status open_element(void *data, const char *element, const char **attributes) {
    cell_reader *work = data;
    work->book->texts.phonetic |= strcmp(element, "rPh") == 0;
    if (strcmp(element, "c") == 0) {
        return begin_cell(work, attributes);
    }
    if (strcmp(element, "row") == 0) {
        open_row(work, attributes);
    } else if (strcmp(element, "f") == 0) {
        const char *shared = cf_xml_attribute(attributes, "si");
        work->cell.shared_formula =
            shared[0] != '\0' ? strtoul(shared, NULL, 10) : MOST_SHARED_SUMMARIES;
    }
    return strcmp(element, "mergeCell") == 0 ? add_merge(work, cf_xml_attribute(attributes, "ref"))
                                             : CF_OK;
}

/* Of the cells that share a formula, only the first spells it out. */
static void read_formula(cell_reader *work, const char *formula) {
    open_cell *cell = &work->cell;
    cell->has_formula = true;
    cell->summary = sums_up_column(formula, work->address.column);
    (void)strncpy(cell->formula, formula, sizeof cell->formula - 1);
    if (cell->shared_formula < MOST_SHARED_SUMMARIES) {
        work->shared_summaries[cell->shared_formula] |= cell->summary;
        cell->summary = work->shared_summaries[cell->shared_formula];
    }
}

static cf_status replace_text(text_pool *pool, const char *text, uint32_t *place) {
    drop_text(pool);
    TRY(cf_buffer_add(&pool->buffer, text, strlen(text)));
    return finish_text(pool, place);
}

static cf_status store_value(cell_reader *work, const char *value, stored_cell *stored) {
    workbook *book = work->book;
    const open_cell *cell = &work->cell;
    const double number = cf_cell_value(value);
    if (strcmp(cell->type, "s") == 0) {
        char *end = NULL;
        const unsigned long which = strtoul(value, &end, 10);
        if (which >= book->shared_count || end == value) {
            return REFUSE_DAMAGED(&book->archive, "row %u refers to a text that it lacks",
                                  work->address.row);
        }
        stored->text = book->shared_strings[which];
        return CF_OK;
    }
    if (strcmp(cell->type, "b") == 0) {
        return replace_text(&book->texts, value[0] == '0' ? "FALSE" : "TRUE", &stored->text);
    }
    if ((cell->type[0] != '\0' && strcmp(cell->type, "n") != 0) || !isfinite(number)) {
        return finish_text(&book->texts, &stored->text);
    }
    const number_format *format =
        cell->style < book->styles.count ? &book->styles.of_style[cell->style] : NULL;
    const format_kind kind = format != NULL ? format->kind : FORMAT_NUMBER;
    stored->unit =
        format != NULL && kind == FORMAT_NUMBER && format->unit[0] != '\0' ? format->unit : NULL;
    return replace_text(&book->texts, cf_format_value(kind, book->dates_from_1904, number).text,
                        &stored->text);
}

/* A program that cannot compute a formula stores nothing for it, or stores 0 and asks the
 * spreadsheet to compute it on loading. */
static cf_status end_cell(cell_reader *work) {
    stored_sheet *sheet = work->sheet;
    text_pool *texts = &work->book->texts;
    const open_cell *cell = &work->cell;
    const char *value = texts->buffer.text + texts->start;
    const bool on_load = work->book->computes_on_load;
    stored_cell stored = {work->address};
    stored.uncomputed =
        cell->has_formula && (value[0] == '\0' ? on_load || strcmp(cell->type, "str") != 0
                                               : on_load && strcmp(value, "0") == 0);
    work->in_cell = false;
    if (cell->summary) {
        count_line(&sheet->summaries, work->address.row);
        return CF_OK;
    }
    if (value[0] == '\0' && !stored.uncomputed) {
        return CF_OK;
    }
    TRY(stored.uncomputed ? replace_text(texts, cell->formula, &stored.text)
                          : store_value(work, value, &stored));
    if (work->row_hidden) {
        count_line(&sheet->hidden, work->address.row);
        work->row_hidden = false;
    }
    sheet->cells = cf_arena_grow(work->owner, sheet->cells, sheet->cell_count + 1,
                                 sizeof *sheet->cells, &work->cells_capacity);
    TRY(work->owner->status);
    sheet->cells[sheet->cell_count++] = stored;
    return CF_OK;
}

static cf_status close_element(void *data, const char *element, const char *text) {
    cell_reader *work = data;
    if (!work->in_cell) {
        return CF_OK;
    }
    if (strcmp(element, "f") == 0) {
        read_formula(work, text);
        return CF_OK;
    }
    if (strcmp(element, "v") == 0) {
        return add_unescaped(&work->book->texts, text + strspn(text, " \t\n"));
    }
    return strcmp(element, "c") == 0 ? end_cell(work) : add_run(&work->book->texts, element, text);
}

cf_status cf_sheet_read_cells(arena *owner, workbook *book, const char *path, stored_sheet *sheet) {
    cell_reader work = {owner, book, sheet,
                        .shared_summaries = NEW(owner, bool, MOST_SHARED_SUMMARIES)};
    *sheet = (stored_sheet){0};
    TRY(owner->status);
    return cf_archive_parse(&book->archive, path,
                            &(xml_reader){open_element, close_element, &work});
}
