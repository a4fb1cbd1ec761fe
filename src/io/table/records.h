/* Splits lines of text into cells, through libcsv. */
#ifndef IO_TABLE_RECORDS_H
#define IO_TABLE_RECORDS_H

#include "io/table/grid.h"

#include <csv.h>

typedef struct {
    const char *text;
    size_t length; /* without the newline */
    size_t number; /* from 1 */
} text_line;

/* Steps to the next line of a text that ends with a newline. Start from {text, 0, 0}. */
bool cf_line_next(text_line *line);

/* If a quoted cell runs on from this line, takes in the lines down to its end. */
void cf_line_join_quoted(text_line *line);

/* Empty, or nothing but delimiters, a rule of dashes, or the fence of a Markdown block. */
bool cf_line_is_blank(const text_line *line);

/* The length of a leading "#", "%" or "//", with the spaces around it; 0 if it is no comment. A
 * network path, "//host/...", is none. In a grid only "# " starts one. */
size_t cf_line_comment_mark(const text_line *line);

typedef struct {
    char text[101];
} short_line;

/* Its start, for people: with commas between the cells of a grid, and no empty cells at its end. */
short_line cf_line_show(const text_line *line);

typedef struct {
    size_t start; /* in the record's text */
    char merge;   /* in a grid, *MERGED_ABOVE or *MERGED_LEFT; else 0 */
} record_entry;

/* The cells of one row. A quoted cell may make it span several lines. */
typedef struct {
    text_buffer text; /* of the cells, each with its terminator */
    struct csv_parser parser;
    char delimiter; /* ' ' stands for any run of spaces and tabs; in a grid, *CELL_END */
    bool complete;  /* false while a quoted cell runs on */
    bool commented; /* the rest of the line is a comment */
    record_entry *entries;
    size_t count, capacity;
    cf_status status;
} record;

cf_status cf_record_create(arena *owner, const char *name, record **cells);

/* Forgets any unfinished record, and sets the delimiter. */
void cf_record_reset(record *cells, char delimiter);

/* Starts a record, or goes on with an incomplete one. */
cf_status cf_record_feed(record *cells, const text_line *line);

/* Takes one line by itself. */
cf_status cf_record_split(record *cells, const text_line *line, char delimiter);

/* A cell past the last is empty. */
static inline const char *record_cell(const record *cells, size_t place) {
    return place < cells->count ? cells->text.text + cells->entries[place].start : "";
}

#endif
