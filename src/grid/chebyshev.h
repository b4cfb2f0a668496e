/* B on Chebyshev grids, by cosine transforms. */
#ifndef BK_GRID_CHEBYSHEV_H
#define BK_GRID_CHEBYSHEV_H

#include "grid/storage.h"

bk_status bk_chebyshev_init(bk_grid *grid, bk_grid_ends ends);
void bk_chebyshev_apply(bk_grid *grid, bk_birkhoff matrix, double *row);
/* The integral of T_k over [-1, 1]. */
double bk_chebyshev_moment(int k);
/* The degree + 2 terms of the integral from `anchor`, which is -1 or 1. */
void bk_series_integrate(int degree, const double *series, double anchor, double *integral);

#endif
