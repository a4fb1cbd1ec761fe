/* Sentences for the reader of an answer: doubts that are no errors. */
#ifndef BASE_NOTES_H
#define BASE_NOTES_H

#include "base/arena.h"

/* Start from {arena}. A failure to allocate shows in that arena's status. */
typedef struct {
    arena *memory;
    const char **lines;
    size_t count, capacity;
} note_list;

/* Adds a note, unless it is there already. */
void cf_note(note_list *notes, const char *format, ...) PRINTF_LIKE(2, 3);

void cf_notes_append(note_list *notes, const note_list *more);

#endif
