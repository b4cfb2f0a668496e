/* Look-ups in tables of one or two variables, as nodes of a graph.
 *
 * A look-up is the not-a-knot cubic spline through the values (a tensor product in two variables).
 * Beyond each end its curvature fades over one more interval, and then it runs straight on, so it
 * has two continuous derivatives everywhere. */
#ifndef BK_EXPR_TABLE_H
#define BK_EXPR_TABLE_H

#include "expr/graph.h"

/* Copies a table and returns its index. The value at (x[i], y[j]) is values[i * ny + j]; with one
 * variable ny is 0 and it is values[i]. Returns -1 unless each axis rises through at least two
 * points and all numbers are finite, or when out of memory, which bk_graph_failed then tells. */
int bk_graph_add_table(bk_graph *g, int nx, const double *x, int ny, const double *y,
                       const double *values);
/* The look-up at (a, b). A table of one variable ignores b. */
bk_expr bk_table(bk_graph *g, int table, bk_expr a, bk_expr b);

#endif
