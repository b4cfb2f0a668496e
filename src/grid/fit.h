/* A piecewise polynomial for values that may jump, such as controls. Cell c = 0..degree + 1 runs
 * from node c - 1 to node c, with -1 and 1 as the outer edges, so an outer cell may be empty. Each
 * cell widens its stencil while that helps: high order where the values are smooth, and no ripple
 * beside a jump. */
#ifndef BK_GRID_FIT_H
#define BK_GRID_FIT_H

#include <birkhoff/grid.h>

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

#endif
