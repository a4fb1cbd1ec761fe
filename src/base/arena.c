#include "base/arena.h"

#include "base/memory.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    ALIGNMENT = 64,         /* a cache line, and the widest vector */
    MAPPED_BYTES = 1 << 18, /* from here the system call costs little beside the zeroing */
    LARGE_BYTES = 1 << 20,  /* smaller arrays are not checked against the budget */
    HUGE_BYTES = 3 << 20    /* from here, most of an array lies in whole huge pages */
};

struct arena_entry {
    arena_entry *next;
    void (*release)(void *); /* NULL for mapped pages */
    void *resource;
    size_t bytes;
};

static void release_entry(const arena_entry *entry) {
    if (entry->release != NULL) {
        entry->release(entry->resource);
    } else {
        (void)munmap(entry->resource, entry->bytes);
    }
}

static void run_out(arena *owner, double bytes) {
    owner->status = FAIL(owner->context, CF_ERROR_MEMORY, "out of memory: could not get %s",
                         cf_text_bytes(bytes).text);
}

static bool adopt(arena *owner, arena_entry entry) {
    arena_entry *kept = calloc(1, sizeof *kept);
    if (kept == NULL) {
        release_entry(&entry);
        run_out(owner, sizeof *kept);
        return false;
    }
    *kept = entry;
    kept->next = owner->entries;
    owner->entries = kept;
    cf_arena_charge(owner, (double)entry.bytes);
    return true;
}

/* Large arrays are mapped: they come zeroed, and go back to the system. */
static arena_entry obtain(size_t bytes) {
    arena_entry entry = {.bytes = bytes};
    if (bytes >= MAPPED_BYTES) {
        void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (pages != MAP_FAILED) { /* NOLINT(performance-no-int-to-ptr) */
            entry.resource = pages;
#ifdef MADV_HUGEPAGE
            (void)madvise(pages, bytes >= HUGE_BYTES ? bytes : 0, MADV_HUGEPAGE);
#endif
        }
    } else if (posix_memalign(&entry.resource, ALIGNMENT, bytes > 0 ? bytes : 1) == 0) {
        memset(entry.resource, 0, bytes);
        entry.release = free;
    }
    return entry;
}

void *cf_arena_allocate(arena *owner, size_t count, size_t size) {
    const double bytes = (double)count * (double)size;
    if (owner->status == CF_OK && bytes >= LARGE_BYTES) {
        owner->status = cf_memory_require(owner->context, bytes, "the next step", NULL);
    }
    if (owner->status != CF_OK) {
        return NULL;
    }
    const arena_entry entry = obtain(count * size);
    if (entry.resource == NULL) {
        run_out(owner, bytes);
        return NULL;
    }
    return adopt(owner, entry) ? entry.resource : NULL;
}

const char *cf_arena_copy(arena *owner, const char *text) {
    if (text == NULL) {
        return NULL;
    }
    const size_t length = strlen(text) + 1;
    char *copy = NEW(owner, char, length);
    return copy != NULL ? memcpy(copy, text, length) : NULL;
}

static void discard(arena *owner, const void *array) {
    arena_entry **link = &owner->entries;
    while ((*link)->resource != array) {
        link = &(*link)->next;
    }
    arena_entry *entry = *link;
    *link = entry->next;
    cf_arena_charge(owner, -(double)entry->bytes);
    release_entry(entry);
    free(entry);
}

void *cf_arena_grow(arena *owner, void *array, size_t needed, size_t size, size_t *capacity) {
    if (needed <= *capacity) {
        return array;
    }
    const size_t room = needed + needed / 2 + 16;
    void *larger = cf_arena_allocate(owner, room, size);
    if (larger == NULL) {
        return array;
    }
    if (array != NULL) {
        memcpy(larger, array, *capacity * size);
        discard(owner, array);
    }
    *capacity = room;
    return larger;
}

cf_status cf_arena_defer(arena *owner, void (*release)(void *), void *resource) {
    (void)adopt(owner, (arena_entry){.release = release, .resource = resource});
    return owner->status;
}

static void close_inner(void *inner) {
    cf_arena_close(inner);
}

cf_status cf_arena_nest(arena *owner, arena *inner) {
    *inner = (arena){.context = owner->context};
    return cf_arena_defer(owner, close_inner, inner);
}

void cf_arena_charge(arena *owner, double bytes) {
    owner->bytes += bytes;
    if (owner->context != NULL) {
        owner->context->held_memory += bytes;
    }
}

void cf_arena_close(arena *owner) {
    arena_entry *entry = owner->entries;
    cf_arena_charge(owner, -owner->bytes);
    *owner = (arena){.context = owner->context};
    while (entry != NULL) {
        arena_entry *next = entry->next;
        release_entry(entry);
        free(entry);
        entry = next;
    }
}

void cf_arena_hand_over(arena *owner, arena *handle) {
    *handle = (arena){.entries = owner->entries};
    cf_arena_charge(owner, -owner->bytes);
    owner->entries = NULL;
}
