/* The cubic splines behind tables; table.h describes them. Graphs and tapes share them. */
#ifndef BK_EXPR_SPLINE_H
#define BK_EXPR_SPLINE_H

#include <stdbool.h>

typedef struct bk_spline bk_spline;

/* Takes valid arguments of bk_graph_add_table. NULL when out of memory. */
bk_spline *bk_spline_create(int nx, const double *x, int ny, const double *y, const double *values);
/* One more reference. The spline lives until each is released. */
bk_spline *bk_spline_share(bk_spline *spline);
void bk_spline_release(bk_spline **spline);

bool bk_spline_is_surface(const bk_spline *spline);
/* The derivative of orders dx and dy, each from 0 to 3. A curve ignores dy and y. */
double bk_spline_value(const bk_spline *spline, int dx, int dy, double x, double y);

#endif
