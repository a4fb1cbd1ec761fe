#include "io/counts/observations.h"

#include <stdlib.h>

static int compare_entries(const void *first, const void *second) {
    const frequency *a = first;
    const frequency *b = second;
    return a->particles != b->particles ? a->particles - b->particles
           : a->value != b->value       ? a->value - b->value
                                        : a->batch - b->batch;
}

cf_status cf_frequency_add(arena *owner, frequency_list *list, frequency entry) {
    /* Most entries repeat, so merging a full list keeps it short. */
    if (list->count == list->capacity) {
        cf_frequency_merge(list);
        list->entries = cf_arena_grow(owner, list->entries, 2 * list->count + 1,
                                      sizeof *list->entries, &list->capacity);
        TRY(owner->status);
    }
    list->entries[list->count++] = entry;
    return CF_OK;
}

void cf_frequency_merge(frequency_list *list) {
    size_t kept = 0;
    if (list->count == 0) {
        return;
    }
    qsort(list->entries, list->count, sizeof *list->entries, compare_entries);
    for (size_t place = 1; place < list->count; place++) {
        if (compare_entries(&list->entries[kept], &list->entries[place]) == 0) {
            list->entries[kept].times += list->entries[place].times;
        } else {
            list->entries[++kept] = list->entries[place];
        }
    }
    list->count = kept + 1;
}
