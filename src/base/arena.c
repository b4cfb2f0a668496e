#include "base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

struct bk_arena_chunk {
    struct bk_arena_chunk *next;
};

enum { ALIGNMENT = 64 };
#ifdef __SANITIZE_ADDRESS__
enum { SHARED_CHUNK = 0 }; /* one chunk for each request, so that overruns are seen */
#else
enum { SHARED_CHUNK = 16384 };
#endif

/* Faults on small pages would cost a tenth of a large solve. */
static void prefer_large_pages(char *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t page = (size_t)2 << 20, skipped = page - (uintptr_t)memory % page;
    if (bytes >= skipped + page)
        (void)madvise(memory + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#else
    (void)memory, (void)bytes;
#endif
}

static char *new_chunk(bk_arena *arena, size_t bytes) {
    struct bk_arena_chunk *chunk = calloc(1, sizeof *chunk + ALIGNMENT + bytes);
    if (!chunk) {
        arena->failed = true;
        return NULL;
    }
    prefer_large_pages((char *)chunk, bytes);
    chunk->next = arena->chunks;
    arena->chunks = chunk;
    char *start = (char *)(chunk + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *bk_arena_alloc(bk_arena *arena, size_t count, size_t size) {
    if (size && count > (SIZE_MAX / 2) / size) {
        arena->failed = true;
        return NULL;
    }
    if (!SHARED_CHUNK || count * size > SHARED_CHUNK / 4) return new_chunk(arena, count * size);
    const size_t bytes = (count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->next || bytes > arena->left) {
        arena->next = new_chunk(arena, SHARED_CHUNK);
        arena->left = SHARED_CHUNK;
        if (!arena->next) return NULL;
    }
    char *memory = arena->next;
    arena->next += bytes;
    arena->left -= bytes;
    return memory;
}

void *bk_arena_copy(bk_arena *arena, const void *items, int count, int spare, size_t size) {
    void *copy = bk_arena_alloc(arena, (size_t)count + (size_t)spare, size);
    return copy && count ? memcpy(copy, items, (size_t)count * size) : copy;
}

void *bk_arena_grow(bk_arena *arena, void *array, int count, size_t size) {
    const size_t used = (size_t)count;
    if (used & (used - 1)) return array; /* the capacity is the next power of two */
    void *larger = bk_arena_alloc(arena, used ? 2 * used : 1, size);
    if (larger && used) memcpy(larger, array, used * size);
    return larger;
}

char *bk_arena_format(bk_arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = bk_arena_alloc(arena, size, 1);
    if (!text) return NULL;
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void bk_arena_free(bk_arena *arena) {
    while (arena->chunks) {
        struct bk_arena_chunk *chunk = arena->chunks;
        arena->chunks = chunk->next;
        free(chunk);
    }
    *arena = (bk_arena){0};
}
