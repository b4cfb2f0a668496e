/* Values between the nodes of a grid. Row k of a batch starts at k * stride. */
#ifndef BK_GRID_SERIES_H
#define BK_GRID_SERIES_H

#include <birkhoff/grid.h>

/* The least degree, no lower than this one, at which the named grid's transforms are fast. */
int bk_grid_fast_degree(const char *name, int degree);
/* The highest degree of the named grid, or 0 if there is no such grid. */
int bk_grid_max_degree(const char *name);

/* The degree + 1 coefficients of the polynomial through values, in T_k(tau). */
void bk_grid_coefficients(bk_grid *grid, const double *values, double *coefficients);
/* The polynomials through `count` rows on one grid, at the nodes of another of any degree. */
bk_status bk_grid_prolong(bk_grid *from, bk_grid *to, int count, const double *values,
                          size_t stride, double *out, size_t out_stride);
/* The same at any points of [-1, 1], in O(n log n + points) for each row. */
bk_status bk_grid_interpolate(bk_grid *grid, int count, const double *values, size_t stride,
                              int points, const double *tau, double *out, size_t out_stride);

/* A piecewise polynomial for values that may jump, such as controls. Cell c = 0..degree + 1 runs
 * from node c - 1 to node c, with -1 and 1 as the outer edges, so an outer cell may be empty. Each
 * cell widens its stencil while that helps: high order where the values are smooth, and no ripple
 * beside a jump. */
enum { BK_FIT_TERMS = 12 };
/* fit[c * BK_FIT_TERMS + k] multiplies sigma^k, where sigma runs from 0 to 1 over cell c. */
void bk_grid_fit_cells(const bk_grid *grid, const double *values, double *fit);
/* That piecewise polynomial at any points of [-1, 1]. */
void bk_grid_fit_values(const bk_grid *grid, const double *fit, int points, const double *tau,
                        double *out);

/* Both steps for up to BK_FIT_ROWS rows at once. They follow each other without a gap, in values
 * and in out. `fit` is room for BK_FIT_ROWS fits. */
enum { BK_FIT_ROWS = 8 };
void bk_grid_fit_rows(const bk_grid *grid, int rows, const double *values, int points,
                      const double *tau, double *fit, double *out);

/* Grids of one kind by degree, each made once. */
typedef struct bk_grid_cache bk_grid_cache;
bk_grid_cache *bk_grid_cache_create(const char *name); /* NULL when out of memory */
/* The cache owns the grid. */
bk_status bk_grid_cache_get(bk_grid_cache *cache, int degree, bk_grid **out, bk_error *error);
void bk_grid_cache_destroy(bk_grid_cache **cache);

#endif
