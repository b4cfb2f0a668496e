/* Look-ups in tables of one or two variables, as nodes of a graph. Two variables take the tensor
 * product.
 *
 * A spline is the not-a-knot cubic. Beyond each end its curvature fades over one more interval, so
 * it has two continuous derivatives everywhere. Further out a step table holds its end values, and
 * the others run straight on. */
#ifndef BK_EXPR_TABLE_H
#define BK_EXPR_TABLE_H

#include "expr/graph.h"
#include "expr/spline.h"

/* Copies a table and returns its index. Returns -1 unless each axis rises through at least two
 * points and all numbers are finite, or when out of memory, which bk_graph_failed then tells. */
int bk_graph_add_table(bk_graph *g, bk_interpolation kind, bk_table_data data);
/* The same for a table that is `below` under zero, and 1 from there on. */
int bk_graph_add_unit_step(bk_graph *g, double below);
/* The same for bk_spline_blur of another. */
int bk_graph_add_blurred_table(bk_graph *g, int table, const double widths[2]);
const bk_spline *bk_graph_table(const bk_graph *g, int table);

/* The look-up at (a, b). A table of one variable ignores b. */
bk_expr bk_table(bk_graph *g, int table, bk_expr a, bk_expr b);
/* Of a BK_OP_TABLE node. */
int bk_table_of(bk_node node);

#endif
