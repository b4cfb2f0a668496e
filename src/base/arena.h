/* Allocations that are freed together. A zeroed arena is empty. */
#ifndef BK_BASE_ARENA_H
#define BK_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    struct bk_arena_chunk *chunks;
    char *next;
    size_t left;
    bool failed; /* stays set, so one test serves a run of allocations */
} bk_arena;

/* Zeroed memory aligned to 64 bytes, or NULL. A count of zero is no failure. */
void *bk_arena_alloc(bk_arena *arena, size_t count, size_t size);
/* With room for `spare` more items. */
void *bk_arena_copy(bk_arena *arena, const void *items, int count, int spare, size_t size);
/* Room for one more item in an array that only this call has sized, starting from NULL and a count
 * of zero. Returns the array, which may have moved, or NULL. */
void *bk_arena_grow(bk_arena *arena, void *array, int count, size_t size);
char *bk_arena_format(bk_arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Frees everything and leaves the arena empty. */
void bk_arena_free(bk_arena *arena);

#define BK_NEW(arena, type, count) ((type *)bk_arena_alloc(arena, (size_t)(count), sizeof(type)))

#endif
