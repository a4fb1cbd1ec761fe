/* Reads a table from its text. */
#ifndef TESTS_IO_COUNTS_READING_H
#define TESTS_IO_COUNTS_READING_H

#include "io/counts/observations.h"
#include "support/fixtures.h"

#include <string.h>

typedef struct {
    observations seen;
    note_list notes;
} reading;

typedef cf_status table_reader(arena *owner, const table_source *source,
                               const count_options *options, note_list *notes, observations *seen);

static inline cf_status read_text(table_reader *reader, count_options options, const char *text,
                                  reading *read) {
    table_source source;
    read->notes = (note_list){&memory};
    OK(cf_source_decode(&memory, "t", text, strlen(text), NULL, &source));
    return reader(&memory, &source, &options, &read->notes, &read->seen);
}

static inline bool tells(const reading *read, const char *words) {
    bool found = false;
    for (size_t line = 0; line < read->notes.count; line++) {
        found |= strstr(read->notes.lines[line], words) != NULL;
    }
    return found;
}

static inline bool is_batch(const batch *found, const char *group, const char *replicate) {
    return (group != NULL ? strcmp(found->group, group) == 0 : found->group == NULL) &&
           strcmp(found->replicate, replicate) == 0;
}

/* How often the list has this value. */
static inline double times_seen(const frequency_list *list, int own, int particles, int value) {
    for (const frequency *entry = list->entries; entry < list->entries + list->count; entry++) {
        if (entry->batch == own && entry->particles == particles && entry->value == value) {
            return entry->times;
        }
    }
    return 0;
}

#endif
