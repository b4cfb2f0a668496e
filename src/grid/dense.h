/* Grids whose B is a dense matrix. */
#ifndef BK_GRID_DENSE_H
#define BK_GRID_DENSE_H

#include "grid/storage.h"

/* Set-up starts from the nodes, and refuses those on which the theory fails. */
bk_status bk_dense_init(bk_grid *grid, const char *name, bk_error *error);
void bk_dense_apply(bk_grid *grid, bk_birkhoff matrix, double *row);
void bk_dense_series(const bk_grid *grid, const double *values, double *series);
/* The product of 2 (x - tau_k) over the nodes other than x. */
double bk_node_product(const bk_grid *grid, double x);

#endif
