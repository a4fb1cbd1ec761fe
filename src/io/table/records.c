#include "io/table/records.h"

#include <string.h>

bool cf_line_next(text_line *line) {
    line->text += line->number > 0 ? line->length + 1 : 0;
    line->length = strcspn(line->text, "\n");
    line->number++;
    return line->text[0] != '\0';
}

bool cf_line_is_blank(const text_line *line) {
    const bool rule = strspn(line->text, " \t,;|:+=-") == line->length &&
                      (memmem(line->text, line->length, "---", 3) != NULL ||
                       memmem(line->text, line->length, "===", 3) != NULL);
    return rule || strncmp(line->text, "```", 3) == 0 ||
           strspn(line->text, " \t,;|\"") == line->length;
}

size_t cf_line_comment_mark(const text_line *line) {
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

static void add_cell(void *text, size_t length, void *data) {
    record *cells = data;
    const size_t start = cells->count > 0 ? cells->ends[cells->count - 1] : 0;
    cells->commented |=
        cells->delimiter == ' ' && length > 0 && cells->count > 0 && *(const char *)text == '#';
    if ((text == NULL && cells->delimiter == ' ') || cells->commented) {
        return;
    }
    cells->ends = cf_arena_grow(cells->owner, cells->ends, cells->count + 1, sizeof *cells->ends,
                                &cells->ends_capacity);
    cells->text =
        cf_arena_grow(cells->owner, cells->text, start + length + 1, 1, &cells->text_capacity);
    if (cells->owner->status == CF_OK) {
        if (text != NULL) {
            memcpy(cells->text + start, text, length);
        }
        cells->ends[cells->count++] = start + length;
    }
}

static void end_record(int terminator, void *data) {
    (void)terminator;
    ((record *)data)->complete = true;
}

static bool parse(record *cells, const char *text, size_t length) {
    return csv_parse(&cells->parser, text, length, add_cell, end_record, cells) == length;
}

cf_status cf_record_feed(record *cells, const text_line *line) {
    if (cells->complete) {
        cells->count = 0;
        cells->commented = false;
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
