/* A staged file that one thread writes from start to end, through a buffer. */
#ifndef IO_EXPORT_SINK_H
#define IO_EXPORT_SINK_H

#include "io/export/folder.h"

typedef struct {
    const staged_folder *folder;
    staged_file *file;
    file_piece piece;
    size_t longest;   /* there is always room for this many bytes at `end` */
    char *end;        /* of the text that is not yet in the file */
    cf_status status; /* the first failure; all text after it is dropped */
} text_sink;

cf_status cf_sink_open(arena *owner, staged_folder *folder, const char *name, bool gzip,
                       size_t longest, text_sink *sink);

/* Takes the text that was written from sink->end up to `end`. */
void cf_sink_advance(text_sink *sink, char *end);

/* Fails if the text is longer than the sink was opened for. */
__attribute__((format(printf, 2, 3))) void cf_sink_print(text_sink *sink, const char *format, ...);

/* Writes what is left, and gives the sink's status. */
cf_status cf_sink_flush(text_sink *sink);

#endif
