/* The text of a table: from a file, standard input, a sheet of a workbook, or a caller's memory. */
#ifndef IO_TABLE_SOURCE_H
#define IO_TABLE_SOURCE_H

#include "base/notes.h"

/* Lines of one kind, for a note: how many, and the number of the first. */
typedef struct {
    size_t count, first;
} line_count;

static inline void count_line(line_count *lines, size_t line) {
    lines->first = lines->count++ == 0 ? line : lines->first;
}

typedef enum {
    SOURCE_TEXT,     /* as cf_text_decode makes it */
    SOURCE_WORKBOOK, /* a grid; see grid.h */
    SOURCE_MEMORY    /* a grid whose first line is the header, and whose other lines are all rows */
} source_kind;

typedef struct {
    const char *name; /* for messages */
    char *text;
    source_kind kind;
    const char *file;  /* its name alone */
    const char *sheet; /* of a workbook: the one that was read */
    note_list notes;
} table_source;

/* "-" is standard input. `sheet` may be NULL, for the first that is visible and has cells. */
cf_status cf_source_read(arena *owner, const char *path, const char *sheet, table_source *source);

/* The same from the bytes of such a file. */
cf_status cf_source_decode(arena *owner, const char *name, const char *bytes, size_t length,
                           const char *sheet, table_source *source);

cf_status cf_source_from_memory(arena *owner, const cf_table *table, table_source *source);

#endif
