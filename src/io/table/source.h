/* The text of a table: from a file, from standard input, or from a sheet of a workbook. */
#ifndef IO_TABLE_SOURCE_H
#define IO_TABLE_SOURCE_H

#include "base/arena.h"

typedef struct {
    const char *name; /* for messages */
    char *text;       /* as cf_text_decode makes it */
} table_source;

/* "-" is standard input. `sheet` may be NULL, for the first. */
cf_status cf_source_read(arena *owner, const char *path, const char *sheet, table_source *source);

#endif
