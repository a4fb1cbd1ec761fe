#include "io/export/sink.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    PIECE_BYTES = 1 << 18
};

cf_status cf_sink_open(arena *owner, staged_folder *folder, const char *name, bool gzip,
                       size_t longest, text_sink *sink) {
    const size_t room = PIECE_BYTES + longest;
    *sink = (text_sink){folder, .piece.text = NEW(owner, char, room), .longest = longest};
    sink->piece.packed = gzip ? NEW(owner, unsigned char, cf_folder_packed_bytes(room)) : NULL;
    sink->end = sink->piece.text;
    TRY(owner->status);
    return cf_folder_add(folder, name, gzip, &sink->file);
}

cf_status cf_sink_flush(text_sink *sink) {
    sink->piece.length = (size_t)(sink->end - sink->piece.text);
    sink->end = sink->piece.text;
    if (sink->status != CF_OK || sink->piece.length == 0) {
        return sink->status;
    }
    if (cf_folder_pack(&sink->piece)) {
        sink->status = cf_folder_append(sink->folder, sink->file, &sink->piece);
    } else {
        sink->status = FAIL(sink->folder->context, CF_ERROR_MEMORY, "zlib ran out of memory");
    }
    return sink->status;
}

void cf_sink_advance(text_sink *sink, char *end) {
    sink->end = end;
    if (end - sink->piece.text >= PIECE_BYTES) {
        (void)cf_sink_flush(sink);
    }
}

void cf_sink_print(text_sink *sink, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(sink->end, sink->longest, format, arguments);
    va_end(arguments);
    if (length >= 0 && (size_t)length < sink->longest) {
        cf_sink_advance(sink, sink->end + length);
    } else {
        sink->status = FAIL(sink->folder->context, CF_ERROR_SYSTEM, "a line of %s is too long",
                            sink->file->name);
    }
}
