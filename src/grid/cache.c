#include "grid/cache.h"

#include "base/arena.h"
#include "base/error.h"

#include <stdlib.h>

/* A solve meets a few dozen degrees at most, so a list will do. */
typedef struct entry {
    bk_grid *grid;
    struct entry *next;
} entry;

struct bk_grid_cache {
    const char *name;
    entry *entries;
    bk_arena arena;
};

bk_grid_cache *bk_grid_cache_create(const char *name) {
    bk_grid_cache *cache = calloc(1, sizeof *cache);
    if (!cache) return NULL;
    cache->name = bk_arena_format(&cache->arena, "%s", name);
    if (!cache->name) bk_grid_cache_destroy(&cache);
    return cache;
}

bk_status bk_grid_cache_get(bk_grid_cache *cache, int degree, bk_grid **out, bk_error *error) {
    for (const entry *known = cache->entries; known; known = known->next) {
        *out = known->grid;
        if (bk_grid_degree(*out) == degree) return BK_OK;
    }
    BK_TRY(bk_grid_create(cache->name, degree, out, error));
    entry *added = BK_NEW(&cache->arena, entry, 1);
    if (!added) {
        bk_grid_destroy(out);
        return BK_FAIL_MEMORY(error);
    }
    *added = (entry){*out, cache->entries};
    cache->entries = added;
    return BK_OK;
}

void bk_grid_cache_destroy(bk_grid_cache **cache) {
    if (!*cache) return;
    for (entry *known = (*cache)->entries; known; known = known->next)
        bk_grid_destroy(&known->grid);
    bk_arena_free(&(*cache)->arena);
    free(*cache);
    *cache = NULL;
}
