/* The kinds of grid, by name. */
#ifndef BK_GRID_GRID_H
#define BK_GRID_GRID_H

#include <birkhoff/grid.h>

/* The least degree, no lower than this one, at which the named grid's transforms are fast. */
int bk_grid_fast_degree(const char *name, int degree);
/* The highest degree of the named grid, or 0 if there is no such grid. */
int bk_grid_max_degree(const char *name);

#endif
