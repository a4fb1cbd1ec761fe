/* A title can hold the very words of the header. So each line that could be a header, under each
 * delimiter, is only a candidate until a later line fits it. */
#include "io/table/dialect.h"

#include "io/table/cell.h"

#include <string.h>

enum {
    /* The header must come within this many lines that are not blank. */
    MOST_PREAMBLE = 1000,
    MOST_CANDIDATES = 20,
    MOST_LINE_BYTES = 1 << 20
};

/* A header of one cell fits them all, and the first leaves commas free to be decimal. */
static const char DELIMITERS[] = "\t;,| ";

typedef struct {
    record *cells;
    const table_schema *schema;
    size_t count;
    table_dialect candidates[MOST_CANDIDATES];
    table_dialect fallback; /* the likeliest candidate, should no row fit any */
} search;

static cf_status split(record *cells, text_line line, char delimiter) {
    cf_record_reset(cells, delimiter);
    return cf_record_feed(cells, &line);
}

bool cf_dialect_is_number(const record *cells, size_t place) {
    size_t length = 0;
    cell_number number;
    const char *text = cf_record_cell(cells, place, &length);
    return cf_cell_number(text, length, &number);
}

bool cf_dialect_fits(const table_dialect *dialect, const record *cells) {
    /* Between spaces an empty cell vanishes, so the count must be exact. */
    bool fits = dialect->delimiter != ' ' || cells->count == dialect->width;
    for (int column = 0; column < dialect->form->count; column++) {
        fits = fits && cf_dialect_is_number(cells, dialect->places[column]);
    }
    return fits;
}

static bool names_form(const record *cells, table_dialect *dialect) {
    dialect->repeated = -1;
    dialect->width = cells->count;
    for (int column = 0; column < dialect->form->count; column++) {
        int found = 0;
        for (size_t place = 0; place < cells->count; place++) {
            size_t length = 0;
            const char *text = cf_record_cell(cells, place, &length);
            if (cf_cell_is_named(text, length, dialect->form->names[column])) {
                dialect->places[column] = place;
                dialect->repeated = ++found > 1 ? column : dialect->repeated;
            }
        }
        if (found == 0) {
            return false;
        }
    }
    return cells->complete;
}

/* Candidates are tried from the last added, so the delimiters go in backwards. */
static cf_status consider_header(search *work, const text_line *line) {
    const size_t mark = cf_line_comment_mark(line);
    for (size_t choice = strlen(DELIMITERS); choice-- > 0;) {
        table_dialect dialect = {
            .header = *line, .delimiter = DELIMITERS[choice], .form = work->schema->forms};
        TRY(split(work->cells, (text_line){line->text + mark, line->length - mark, 0},
                  dialect.delimiter));
        while (dialect.form->count > 0 && !names_form(work->cells, &dialect)) {
            dialect.form++;
        }
        if (dialect.form->count > 0) {
            work->candidates[work->count++ % MOST_CANDIDATES] = dialect;
            const bool prose =
                dialect.delimiter == ' ' && dialect.form->count == 1 && dialect.width > 1;
            work->fallback =
                !prose && (mark == 0 || work->fallback.form == NULL) ? dialect : work->fallback;
        }
    }
    return CF_OK;
}

/* R writes quoted row names with no heading over them. */
static table_dialect allow_for_row_names(table_dialect dialect, const text_line *line,
                                         const record *cells) {
    if (dialect.header.text[0] == '"' && line->text[0] == '"' &&
        cells->count == dialect.width + 1 && line->text[line->length - 1] != dialect.delimiter &&
        dialect.header.text[1] != '"') {
        dialect.width++;
        for (int column = 0; column < dialect.form->count; column++) {
            dialect.places[column]++;
        }
    }
    return dialect;
}

static cf_status try_candidates(search *work, const text_line *line, table_dialect *found) {
    for (size_t back = 1; back <= work->count && back <= MOST_CANDIDATES && found->form == NULL;
         back++) {
        const table_dialect *candidate = &work->candidates[(work->count - back) % MOST_CANDIDATES];
        TRY(split(work->cells, *line, candidate->delimiter));
        const table_dialect dialect = allow_for_row_names(*candidate, line, work->cells);
        *found = cf_dialect_fits(&dialect, work->cells) ? dialect : *found;
    }
    return CF_OK;
}

/* A bare column starts at the first line that is one word and starts like a number, or marks a
 * missing one. Such a line is never taken for a title, and so never dropped. */
static bool starts_column(const text_line *line) {
    const char *start = line->text + strspn(line->text, " \t\"'=");
    const size_t word = strcspn(start, " \t\n\",;");
    const bool alone = start[word + strspn(start + word, " \t\",;0123456789.")] == '\n';
    return alone && (strchr("0123456789-+.#", start[0]) != NULL ||
                     cf_cell_is_named(start, word, "na|nan|n/a|null"));
}

static cf_status refuse_headerless(cf_context *context, const char *name,
                                   const table_schema *schema, const text_line *first) {
    if (first->number == 0) {
        return FAIL(context, CF_ERROR_INPUT, "%.256s is empty; expected %s", name,
                    schema->expected);
    }
    return FAIL(
        context, CF_ERROR_INPUT,
        "%.256s, line %zu: the header is missing, or lacks a column: expected %s, and found '%.*s'",
        name, first->number, schema->expected, first->length < 100 ? (int)first->length : 100,
        first->text);
}

cf_status cf_dialect_find(record *cells, const char *name, const char *text,
                          const table_schema *schema, table_dialect *found) {
    search work = {.cells = cells, .schema = schema};
    table_dialect bare = {.bare = true, .delimiter = '\t', .width = 1, .repeated = -1};
    text_line first = {0};
    text_line line = {text, 0, 0};
    *found = (table_dialect){0};
    size_t seen = 0;
    for (text_line before = line;
         seen < MOST_PREAMBLE && found->form == NULL && cf_line_next(&line); before = line) {
        if (line.length > MOST_LINE_BYTES) {
            return FAIL(cells->owner->context, CF_ERROR_TOO_LARGE,
                        "%.256s, line %zu: a line is limited to 1 MiB", name, line.number);
        }
        if (cf_line_is_blank(&line)) {
            continue;
        }
        seen++;
        if (cf_line_comment_mark(&line) == 0) {
            first = first.number == 0 ? line : first;
            TRY(try_candidates(&work, &line, found));
            if (schema->allow_bare && bare.form == NULL && starts_column(&line)) {
                bare.header = before;
                for (bare.form = schema->forms; bare.form[1].count > 0;) {
                    bare.form++;
                }
            }
            bare.last_text = bare.form == NULL ? line.number : bare.last_text;
        }
        TRY(consider_header(&work, &line));
    }
    if (found->form == NULL) {
        const bool commented =
            work.fallback.form != NULL && cf_line_comment_mark(&work.fallback.header) > 0;
        *found =
            work.fallback.form == NULL || (commented && bare.form != NULL) ? bare : work.fallback;
    }
    return found->form != NULL ? CF_OK
                               : refuse_headerless(cells->owner->context, name, schema, &first);
}
