/* The degree + 1 Gauss, Radau or Lobatto nodes of the weight (1 - tau^2)^exponent. */
#ifndef BK_GRID_JACOBI_H
#define BK_GRID_JACOBI_H

#include "grid/storage.h"

bk_status bk_jacobi_nodes(bk_grid *grid, bk_grid_ends ends, double exponent);

#endif
