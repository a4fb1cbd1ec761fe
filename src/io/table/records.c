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

cf_status cf_record_create(arena *owner, record **cells) {
    *cells = NEW(owner, record, 1);
    TRY(owner->status);
    (*cells)->owner = owner;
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

static void add_cell(record *cells, const char *text, size_t length, char merge) {
    const size_t start = cells->count > 0 ? cells->ends[cells->count - 1] : 0;
    cells->merges =
        cf_arena_grow(cells->owner, cells->merges, cells->count + 1, 1, &cells->merges_capacity);
    cells->ends = cf_arena_grow(cells->owner, cells->ends, cells->count + 1, sizeof *cells->ends,
                                &cells->ends_capacity);
    cells->text =
        cf_arena_grow(cells->owner, cells->text, start + length + 1, 1, &cells->text_capacity);
    if (cells->owner->status == CF_OK) {
        if (text != NULL) {
            memcpy(cells->text + start, text, length);
        }
        cells->merges[cells->count] = merge;
        cells->ends[cells->count++] = start + length;
    }
}

static void add_parsed_cell(void *text, size_t length, void *data) {
    record *cells = data;
    cells->commented |=
        cells->delimiter == ' ' && length > 0 && cells->count > 0 && *(const char *)text == '#';
    if ((text != NULL || cells->delimiter != ' ') && !cells->commented) {
        add_cell(cells, text, length, 0);
    }
}

static void split_grid_line(record *cells, const text_line *line) {
    for (const char *text = line->text; text < line->text + line->length;) {
        const char merge = (char)(*text == *MERGED_ABOVE || *text == *MERGED_LEFT ? *text++ : 0);
        const size_t length = strcspn(text, CELL_END);
        add_cell(cells, text, length, merge);
        text += length + 1;
    }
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
        cells->count = 0;
        cells->commented = false;
    }
    if (cells->delimiter == *CELL_END) {
        split_grid_line(cells, line);
        return cells->owner->status;
    }
    cells->complete = false;
    bool parsed = true;
    for (size_t place = 0; place <= line->length && parsed; place++) {
        const size_t run = strcspn(line->text + place, cells->delimiter == ' ' ? "\t\n" : "\n");
        parsed = parse(cells, line->text + place, run) &&
                 parse(cells, place + run < line->length ? " " : "\n", 1);
        place += run;
    }
    if (!parsed) {
        return FAIL(cells->owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    return cells->owner->status;
}

cf_status cf_record_split(record *cells, const text_line *line, char delimiter) {
    cf_record_reset(cells, delimiter);
    return cf_record_feed(cells, line);
}

const char *cf_record_cell(const record *cells, size_t place, size_t *length) {
    const size_t start = place > 0 && place < cells->count ? cells->ends[place - 1] : 0;
    *length = place < cells->count ? cells->ends[place] - start : 0;
    return place < cells->count ? cells->text + start : "";
}
