/* The piecewise polynomials behind tables; table.h describes them. Graphs and tapes share them. */
#ifndef BK_EXPR_SPLINE_H
#define BK_EXPR_SPLINE_H

#include <stdbool.h>

typedef enum { BK_SPLINE, BK_MONOTONE, BK_LINEAR, BK_STEP } bk_interpolation;

/* values[i * ny + j] stands at (x[i], y[j]). A curve has ny = 0 and no y. */
typedef struct {
    int nx, ny;
    const double *x, *y, *values;
} bk_table_data;

typedef struct bk_spline bk_spline;

/* Takes valid arguments of bk_graph_add_table. NULL when out of memory. */
bk_spline *bk_spline_create(bk_interpolation kind, bk_table_data data);
/* A linear or step table with a continuous slope: each knot is blurred over up to widths[axis]
 * on either side. NULL when out of memory. */
bk_spline *bk_spline_blur(const bk_spline *spline, const double widths[2]);
/* One more reference. The spline lives until each is released. */
bk_spline *bk_spline_share(bk_spline *spline);
void bk_spline_release(bk_spline **spline);

bk_interpolation bk_spline_kind(const bk_spline *spline);
bool bk_spline_is_surface(const bk_spline *spline);
/* The arguments of the data along axis 0 or 1. */
const double *bk_spline_knots(const bk_spline *spline, int axis, int *count);
/* The first place above x where the polynomial changes, or infinity. */
double bk_spline_next_knot(const bk_spline *spline, int axis, double x);
/* The derivative of orders dx and dy, each from 0 to 3. A curve ignores dy and y. */
double bk_spline_value(const bk_spline *spline, int dx, int dy, double x, double y);

#endif
