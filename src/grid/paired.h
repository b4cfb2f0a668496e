/* B on Chebyshev-Lobatto grids, two rows at a time. */
#ifndef BK_GRID_PAIRED_H
#define BK_GRID_PAIRED_H

#include "grid/storage.h"

bk_status bk_paired_init(bk_grid *grid);
void bk_paired_free(bk_paired *paired);
void bk_paired_apply(bk_paired *paired, bk_birkhoff matrix, int count, double *rows, size_t stride);

#endif
