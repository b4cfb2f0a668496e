/* Values between the nodes of a grid. Row k of a batch starts at k * stride. */
#ifndef BK_GRID_SERIES_H
#define BK_GRID_SERIES_H

#include <birkhoff/grid.h>

/* The degree + 1 coefficients of the polynomial through values, in T_k(tau). */
void bk_grid_coefficients(bk_grid *grid, const double *values, double *coefficients);
/* The polynomials through `count` rows on one grid, at the nodes of another of any degree. */
bk_status bk_grid_prolong(bk_grid *from, bk_grid *to, int count, const double *values,
                          size_t stride, double *out, size_t out_stride);
/* The same at any points of [-1, 1], in O(n log n + points) for each row. */
bk_status bk_grid_interpolate(bk_grid *grid, int count, const double *values, size_t stride,
                              int points, const double *tau, double *out, size_t out_stride);

#endif
