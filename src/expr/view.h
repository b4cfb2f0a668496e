/* How a tape sees its inputs and outputs. */
#ifndef BK_EXPR_VIEW_H
#define BK_EXPR_VIEW_H

#include "base/vec.h"
#include "expr/graph.h"

#include <stddef.h>

/* Expressions that lie side by side in memory. */
typedef struct {
    int count;
    const bk_expr *exprs;
} bk_group;

/* Member k of a group, at step i, is data[i * stride + k]. A stride of 0 repeats an input. */
typedef struct {
    bk_vec *data;
    size_t stride;
} bk_view;

#endif
