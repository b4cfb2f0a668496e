/* Finding and naming the operation that makes an expression NaN or infinite. */
#ifndef BK_EXPR_INVALID_H
#define BK_EXPR_INVALID_H

#include "expr/graph.h"

#include <stddef.h>

/* The innermost node that spoils e where symbols[i] = values[i]: it is not finite, but its operands
 * are. It may be a symbol or a number. -1 when e is finite. */
bk_expr bk_first_invalid(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols,
                         const double *values);
/* Writes a node with the values of its operands, as in "sqrt(-0.25)" or "3 / 0". */
void bk_describe_invalid(bk_graph *graph, bk_expr node, int count, const bk_expr *symbols,
                         const double *values, char *text, size_t size);

#endif
