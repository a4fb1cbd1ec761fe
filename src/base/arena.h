/* An arena owns memory and other resources, and releases them together.
 *
 * Failure is sticky: make several allocations, then TRY(arena->status) once before using any. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include "base/context.h"

typedef struct arena_entry arena_entry;

typedef struct {
    cf_context *context;
    arena_entry *entries;
    double bytes;
    cf_status status;
} arena;

/* A zeroed array, aligned for any vector. */
#define NEW(owner, type, count) ((type *)cf_arena_allocate((owner), (size_t)(count), sizeof(type)))

/* Declares an arena that closes wherever its block is left. */
#define SCRATCH(name, context)                                                                     \
    arena name __attribute__((cleanup(cf_arena_close))) = {(context), 0, 0, 0}

void *cf_arena_allocate(arena *owner, size_t count, size_t size);

/* A copy of the text; NULL stays NULL. */
const char *cf_arena_copy(arena *owner, const char *text);

/* Makes room for `needed` elements in a growing array of this arena, or starts one from NULL. */
void *cf_arena_grow(arena *owner, void *array, size_t needed, size_t size, size_t *capacity);

/* Calls release(resource) on closing, newest first; or at once, if that cannot be arranged. */
cf_status cf_arena_defer(arena *owner, void (*release)(void *), void *resource);

/* Starts an arena that can be closed and used again by itself, and closes with its owner. */
cf_status cf_arena_nest(arena *owner, arena *inner);

/* Counts memory that a library holds for this arena against the context's budget. */
void cf_arena_charge(arena *owner, double bytes);

/* Releases everything. The arena may be used again, and may live in memory that it owns. */
void cf_arena_close(arena *owner);

/* Moves the contents into a handle's arena, which may outlive the context. */
void cf_arena_hand_over(arena *owner, arena *handle);

#endif
