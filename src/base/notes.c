#include "base/notes.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void cf_note(note_list *notes, const char *format, ...) {
    char line[4 * MESSAGE_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    for (size_t place = 0; place < notes->count; place++) {
        if (strcmp(notes->lines[place], line) == 0) {
            return;
        }
    }
    const char *copy = cf_arena_copy(notes->memory, line);
    notes->lines = cf_arena_grow(notes->memory, notes->lines, notes->count + 1,
                                 sizeof *notes->lines, &notes->capacity);
    if (notes->memory->status == CF_OK) {
        notes->lines[notes->count++] = copy;
    }
}

void cf_notes_append(note_list *notes, const note_list *more) {
    for (size_t place = 0; place < more->count; place++) {
        cf_note(notes, "%s", more->lines[place]);
    }
}
