#include "io/table/grid.h"

#include "io/table/encoding.h"

#include <string.h>

cf_status cf_buffer_add(text_buffer *buffer, const char *text, size_t length) {
    if (buffer->length + length > (size_t)MOST_TABLE_MEBIBYTES << 20) {
        return FAIL(buffer->owner->context, CF_ERROR_TOO_LARGE,
                    "%.256s is past the limit of %d MiB for a table", buffer->name,
                    MOST_TABLE_MEBIBYTES);
    }
    buffer->text = cf_arena_grow(buffer->owner, buffer->text, buffer->length + length + 1, 1,
                                 &buffer->capacity);
    TRY(buffer->owner->status);
    memcpy(buffer->text + buffer->length, text, length);
    buffer->length += length;
    buffer->text[buffer->length] = '\0';
    return CF_OK;
}

cf_status cf_grid_add_cell(text_buffer *grid, const char *mark, const char *text) {
    TRY(cf_buffer_add(grid, mark, strlen(mark)));
    const size_t start = grid->length;
    TRY(cf_buffer_add(grid, text, strlen(text)));
    grid->length = start + cf_text_flatten(grid->text + start);
    return cf_buffer_add(grid, CELL_END, 1);
}
