/* Grids of one kind by degree, each made once. */
#ifndef BK_GRID_CACHE_H
#define BK_GRID_CACHE_H

#include <birkhoff/grid.h>

typedef struct bk_grid_cache bk_grid_cache;
bk_grid_cache *bk_grid_cache_create(const char *name); /* NULL when out of memory */
/* The cache owns the grid. */
bk_status bk_grid_cache_get(bk_grid_cache *cache, int degree, bk_grid **out, bk_error *error);
void bk_grid_cache_destroy(bk_grid_cache **cache);

#endif
