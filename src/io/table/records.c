#include "io/table/records.h"

#include <string.h>

bool cf_line_next(text_line *line) {
    line->text += line->number > 0 ? line->length + 1 : 0;
    line->length = strcspn(line->text, "\n");
    line->number++;
    return line->text[0] != '\0';
}

static size_t count_quotes(const text_line *line) {
    size_t quotes = 0;
    for (size_t place = 0; place < line->length; place++) {
        quotes += line->text[place] == '"';
    }
    return quotes;
}

void cf_line_join_quoted(text_line *line) {
    const size_t most_lines = 8;
    const char *quote = line->text + line->length;
    if (count_quotes(line) % 2 == 0) {
        return;
    }
    while (*quote != '"') {
        quote--;
    }
    const bool opens = quote == line->text || strchr("\t;,| ", quote[-1]) != NULL;
    for (text_line next = *line;
         opens && cf_line_next(&next) && next.number <= line->number + most_lines;) {
        if (count_quotes(&next) % 2 == 1) {
            *line = (text_line){line->text, (size_t)(next.text - line->text) + next.length,
                                next.number};
            return;
        }
    }
}

bool cf_line_is_blank(const text_line *line) {
    const bool rule = strspn(line->text, " \t,;|:+=-" CELL_END) == line->length &&
                      (memmem(line->text, line->length, "---", 3) != NULL ||
                       memmem(line->text, line->length, "===", 3) != NULL);
    return rule || strncmp(line->text, "```", 3) == 0 ||
           strspn(line->text, " \t,;|\"" CELL_END MERGED_LEFT) == line->length;
}

size_t cf_line_comment_mark(const text_line *line) {
    if (line->length > 0 && line->text[line->length - 1] == *CELL_END) {
        return strncmp(line->text, "# ", 2) == 0 ? 2 : 0;
    }
    const size_t indent = strspn(line->text, " ");
    const char *start = line->text + indent;
    const size_t mark = start[0] == '/' && start[1] == '/' ? 2 : strspn(start, "#%");
    /* A spreadsheet's errors, such as #N/A and #DIV/0!, are cells. */
    const size_t code = strspn(start + mark, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    const bool error = start[0] == '#' && code >= 2 &&
                       (strncmp(start, "#N/A", 4) == 0 || strncmp(start, "#NV", 3) == 0 ||
                        start[mark + code] == '!' || start[mark + code] == '?');
    const bool path = start[0] == '/' && start[mark + strcspn(start + mark, "/ \t,;\n")] == '/' &&
                      start[mark] != '/';
    return mark == 0 || error || path ? 0 : indent + mark + strspn(start + mark, " ");
}

short_line cf_line_show(const text_line *line) {
    short_line shown;
    size_t length = 0;
    for (size_t place = 0; place < line->length && length + 1 < sizeof shown.text; place++) {
        const char letter = line->text[place];
        if (strchr(MERGED_ABOVE MERGED_LEFT, letter) == NULL) {
            shown.text[length++] = (char)(letter == *CELL_END     ? ','
                                          : letter == *UNCOMPUTED ? '='
                                          : letter == '\n'        ? ' '
                                                                  : letter);
        }
    }
    while (length > 0 && strchr(",;\t ", shown.text[length - 1]) != NULL) {
        length--;
    }
    shown.text[length] = '\0';
    return shown;
}

static void release(void *parser) {
    csv_free(parser);
}

cf_status cf_record_create(arena *owner, const char *name, record **cells) {
    *cells = NEW(owner, record, 1);
    TRY(owner->status);
    (*cells)->text = (text_buffer){owner, name};
    (void)csv_init(&(*cells)->parser, CSV_EMPTY_IS_NULL | CSV_REPALL_NL);
    csv_set_blk_size(&(*cells)->parser, 1 << 16);
    return cf_arena_defer(owner, release, &(*cells)->parser);
}

static int is_padding(unsigned char letter) {
    return letter == ' ';
}

static int is_never(unsigned char letter) {
    (void)letter;
    return 0;
}

void cf_record_reset(record *cells, char delimiter) {
    (void)csv_fini(&cells->parser, NULL, NULL, NULL);
    csv_set_delim(&cells->parser, (unsigned char)delimiter);
    csv_set_space_func(&cells->parser, delimiter == ' ' ? is_never : is_padding);
    cells->delimiter = delimiter;
    cells->complete = true;
}

static cf_status add_cell(record *cells, const char *text, size_t length, char merge) {
    arena *owner = cells->text.owner;
    TRY(cells->status);
    cells->entries = cf_arena_grow(owner, cells->entries, cells->count + 1, sizeof *cells->entries,
                                   &cells->capacity);
    TRY(owner->status);
    cells->entries[cells->count++] = (record_entry){cells->text.length, merge};
    TRY(cf_buffer_add(&cells->text, text, length));
    cells->text.length++; /* past the terminator */
    return CF_OK;
}

static void add_parsed_cell(void *text, size_t length, void *data) {
    record *cells = data;
    cells->commented |=
        cells->delimiter == ' ' && length > 0 && cells->count > 0 && *(const char *)text == '#';
    if ((text != NULL || cells->delimiter != ' ') && !cells->commented) {
        cells->status = add_cell(cells, text != NULL ? text : "", length, 0);
    }
}

static cf_status split_grid_line(record *cells, const text_line *line) {
    for (const char *text = line->text; text < line->text + line->length;) {
        const char merge = (char)(*text == *MERGED_ABOVE || *text == *MERGED_LEFT ? *text++ : 0);
        const size_t length = strcspn(text, CELL_END);
        TRY(add_cell(cells, text, length, merge));
        text += length + 1;
    }
    return CF_OK;
}

static void end_record(int terminator, void *data) {
    (void)terminator;
    ((record *)data)->complete = true;
}

static bool parse(record *cells, const char *text, size_t length) {
    return csv_parse(&cells->parser, text, length, add_parsed_cell, end_record, cells) == length;
}

cf_status cf_record_feed(record *cells, const text_line *line) {
    if (cells->complete) {
        cells->count = cells->text.length = 0;
        cells->commented = false;
    }
    if (cells->delimiter == *CELL_END) {
        return split_grid_line(cells, line);
    }
    cells->complete = false;
    bool parsed = true;
    for (size_t place = 0; place <= line->length && parsed; place++) {
        const size_t run = strcspn(line->text + place, cells->delimiter == ' ' ? "\t\n" : "\n");
        parsed = parse(cells, line->text + place, run) &&
                 parse(cells, place + run < line->length ? " " : "\n", 1);
        place += run;
    }
    TRY(cells->status);
    return parsed ? CF_OK : FAIL(cells->text.owner->context, CF_ERROR_MEMORY, "out of memory");
}

cf_status cf_record_split(record *cells, const text_line *line, char delimiter) {
    cf_record_reset(cells, delimiter);
    return cf_record_feed(cells, line);
}
