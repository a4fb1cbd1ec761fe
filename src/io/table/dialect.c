/* Finds a table's dialect: its header and its delimiter. A title can hold the very words of the
 * header, so each line that names the wanted columns, under any delimiter, is only a candidate. It
 * becomes the header when a later line fits it, by having numbers in those columns. */
#include "io/table/dialect.h"

#include <string.h>

enum {
    /* The header must come within this many lines that are not blank. */
    MOST_PREAMBLE = 1000,
    MOST_CANDIDATES = 20,
    MOST_LINE_BYTES = 1 << 20
};

/* A header of one cell fits them all, and the first leaves commas free to be decimal. */
static const char TEXT_DELIMITERS[] = "\t;,| ";

typedef struct {
    record *cells;
    const table_schema *schema;
    const char *delimiters;
    text_line previous; /* the last line that was not blank */
    size_t count;
    table_dialect candidates[MOST_CANDIDATES];
    table_dialect fallback; /* the likeliest candidate, should no row fit any */
    table_dialect bare;     /* of one column with no header */
    table_dialect mixed;    /* a candidate whose next line fits it under another delimiter */
} search;

static bool is_number(const record *cells, size_t place) {
    return !isnan(cf_cell_value(record_cell(cells, place)));
}

bool cf_dialect_fits(const table_dialect *dialect, const record *cells, size_t shift) {
    /* Between spaces an empty cell vanishes, so the count must be exact. */
    bool fits = (dialect->delimiter != ' ' && shift == 0) || cells->count == dialect->width + shift;
    for (int column = 0; column < dialect->wanted; column++) {
        fits = fits && cf_cell_has_value(record_cell(cells, dialect->places[column] + shift),
                                         dialect->times);
    }
    return fits;
}

static bool names_form(const record *cells, const table_form *form, table_dialect *dialect) {
    dialect->width = cells->count;
    for (dialect->wanted = 0; dialect->wanted < form->count; dialect->wanted++) {
        size_t *place = &dialect->places[dialect->wanted];
        while (*place < cells->count &&
               !cell_is_named(record_cell(cells, *place), form->names[dialect->wanted])) {
            ++*place;
        }
        if (*place == cells->count) {
            return false;
        }
    }
    return cells->complete;
}

/* Candidates are tried from the last added, so the delimiters go in backwards. */
static cf_status consider_header(search *work, const text_line *line) {
    const size_t mark = cf_line_comment_mark(line);
    for (size_t choice = strlen(work->delimiters); choice-- > 0;) {
        const char delimiter = work->delimiters[choice];
        table_dialect dialect = {*line,     work->previous, false,
                                 delimiter, delimiter,      .times = work->schema->times};
        TRY(cf_record_split(work->cells, &(text_line){line->text + mark, line->length - mark},
                            dialect.delimiter));
        if (names_form(work->cells, &work->schema->form, &dialect)) {
            work->candidates[work->count++ % MOST_CANDIDATES] = dialect;
            const bool prose = dialect.delimiter == ' ' && dialect.wanted == 1 && dialect.width > 1;
            work->fallback =
                !prose && (mark == 0 || work->fallback.wanted == 0) ? dialect : work->fallback;
        }
    }
    return CF_OK;
}

/* A program may write its header with one delimiter, and its rows with another. */
static cf_status try_other_delimiters(search *work, const table_dialect *candidate,
                                      const text_line *line) {
    cell_number number;
    if (candidate->header.number != work->previous.number || candidate->width < 2 ||
        cf_cell_number(line->text, line->length, &number)) {
        return CF_OK;
    }
    table_dialect mixed = *candidate;
    for (const char *other = work->delimiters; *other != '\0' && work->mixed.wanted == 0; other++) {
        mixed.delimiter = *other;
        TRY(cf_record_split(work->cells, line, *other));
        if (work->cells->count == mixed.width && cf_dialect_fits(&mixed, work->cells, 0)) {
            work->mixed = mixed;
        }
    }
    return CF_OK;
}

/* A row may start with a name that has no heading. */
static cf_status try_candidates(search *work, const text_line *line, table_dialect *found) {
    for (size_t back = 1; back <= work->count && back <= MOST_CANDIDATES && found->wanted == 0;
         back++) {
        const table_dialect *candidate = &work->candidates[(work->count - back) % MOST_CANDIDATES];
        TRY(cf_record_split(work->cells, line, candidate->delimiter));
        if (cf_dialect_fits(candidate, work->cells, 0) ||
            cf_dialect_fits(candidate, work->cells, 1)) {
            *found = *candidate;
        }
        TRY(try_other_delimiters(work, candidate, line));
    }
    return CF_OK;
}

/* A bare column starts at the first line that is one word and starts like a number, or marks a
 * missing one. Such a line is never taken for a title, and so never dropped. */
static bool starts_column(const text_line *line) {
    const char *start = line->text + strspn(line->text, " \t\"'=");
    const size_t word = strcspn(start, " \t\n\",;" CELL_END);
    const char *rest = start + word + strspn(start + word, " \t\",;0123456789.");
    const bool alone = *rest == '\n' || *rest == *CELL_END;
    return alone && (strchr("0123456789-+.#" UNCOMPUTED, start[0]) != NULL ||
                     cf_cell_which_name(start, word, "na|nan|n/a|null") >= 0);
}

static cf_status seek_named(search *work, const text_line *line, table_dialect *found) {
    if (cf_line_comment_mark(line) == 0) {
        TRY(try_candidates(work, line, found));
        work->bare.wanted |= work->schema->header == HEADER_OPTIONAL && starts_column(line);
        work->bare.header = work->bare.wanted == 0 ? *line : work->bare.header;
    }
    return consider_header(work, line);
}

/* The line of text above the first row is its header if it has as many cells, or one fewer. */
static cf_status adopt_header(record *cells, table_dialect *found) {
    TRY(cf_record_split(cells, &found->header, found->delimiter));
    const size_t shift = found->width - cells->count;
    found->bare =
        found->header.number == 0 || cells->count < 2 || shift > 1 || shift > found->places[0];
    for (int column = 0; !found->bare && column < found->wanted; column++) {
        found->places[column] -= shift;
    }
    found->width -= found->bare ? 0 : shift;
    return CF_OK;
}

static cf_status seek_two_numbers(search *work, const text_line *line, table_dialect *found) {
    record *cells = work->cells;
    bool like_a_row = false;
    for (const char *delimiter = work->delimiters;
         *delimiter != '\0' && cf_line_comment_mark(line) == 0; delimiter++) {
        table_dialect dialect = {work->bare.header, work->bare.above, false,
                                 *delimiter,        *delimiter,       .wanted = 2};
        size_t numbers = 0;
        TRY(cf_record_split(cells, line, *delimiter));
        for (size_t place = 0; place < cells->count; place++) {
            if (is_number(cells, place)) {
                dialect.places[0] = dialect.places[1];
                dialect.places[1] = place;
                numbers++;
            }
        }
        if (numbers >= 2 && (*delimiter != ' ' || numbers + 1 >= cells->count)) {
            dialect.width = cells->count;
            *found = dialect;
            return adopt_header(cells, found);
        }
        /* As "NA,5" or ">8,3"; but pandas heads a nameless Series ",0". */
        like_a_row |= *delimiter != ' ' && cells->count == 2 && numbers == 1 &&
                      record_cell(cells, 0)[0] != '\0' &&
                      !cell_is_named(record_cell(cells, 1), "0");
    }
    if (!like_a_row && cf_line_comment_mark(line) == 0) {
        work->bare.header = *line;
        work->bare.above = work->previous;
    }
    return CF_OK;
}

static cf_status refuse_headerless(cf_context *context, const char *name,
                                   const table_schema *schema, const text_line *first) {
    if (first->number == 0) {
        return FAIL(context, CF_ERROR_INPUT, "%.256s is empty; expected %s", name,
                    schema->expected);
    }
    return FAIL(
        context, CF_ERROR_INPUT,
        "%.256s, line %zu: the header is missing, or lacks a column: found '%s', and expected %s",
        name, first->number, cf_line_show(first).text, schema->expected);
}

/* A table in memory has its header in its first line. */
static cf_status take_first_line(record *cells, const table_source *source,
                                 const table_schema *schema, table_dialect *found) {
    *found = (table_dialect){{source->text}, .delimiter = *CELL_END, .header_delimiter = *CELL_END};
    (void)cf_line_next(&found->header);
    TRY(cf_record_split(cells, &found->header, *CELL_END));
    if (schema->header == HEADER_ANY && cells->count >= 2) {
        found->width = cells->count;
        found->wanted = 2;
        found->places[0] = cells->count - 2;
        found->places[1] = cells->count - 1;
        return CF_OK;
    }
    return schema->header != HEADER_ANY && names_form(cells, &schema->form, found)
               ? CF_OK
               : refuse_headerless(cells->text.owner->context, source->name, schema,
                                   &found->header);
}

cf_status cf_dialect_find(record *cells, const table_source *source, const table_schema *schema,
                          table_dialect *found) {
    if (source->kind == SOURCE_MEMORY) {
        return take_first_line(cells, source, schema, found);
    }
    cf_context *context = cells->text.owner->context;
    const char *delimiters = source->kind == SOURCE_TEXT ? TEXT_DELIMITERS : CELL_END;
    text_line line = {source->text, 0, 0};
    text_line first = {0};
    search work = {cells, schema, delimiters, line,
                   .bare = {line, line, true, delimiters[0], delimiters[0], .width = 1}};
    *found = (table_dialect){0};
    for (size_t seen = 0; seen < MOST_PREAMBLE && found->wanted == 0 && cf_line_next(&line);) {
        if (line.length > MOST_LINE_BYTES) {
            return FAIL(context, CF_ERROR_TOO_LARGE, "%.256s, line %zu: a line is limited to 1 MiB",
                        source->name, line.number);
        }
        if (cf_line_is_blank(&line)) {
            continue;
        }
        if (source->kind == SOURCE_TEXT) {
            cf_line_join_quoted(&line);
        }
        seen++;
        first = first.number == 0 && cf_line_comment_mark(&line) == 0 ? line : first;
        TRY((schema->header == HEADER_ANY ? seek_two_numbers : seek_named)(&work, &line, found));
        work.previous = line;
    }
    if (found->wanted == 0) {
        const bool commented =
            work.fallback.wanted > 0 && cf_line_comment_mark(&work.fallback.header) > 0;
        *found = work.mixed.wanted > 0                                              ? work.mixed
                 : work.fallback.wanted == 0 || (commented && work.bare.wanted > 0) ? work.bare
                                                                                    : work.fallback;
    }
    return found->wanted > 0 ? CF_OK : refuse_headerless(context, source->name, schema, &first);
}
