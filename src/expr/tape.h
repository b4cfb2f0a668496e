/* Straight-line code that evaluates expressions over blocks of nodes. */
#ifndef BK_EXPR_TAPE_H
#define BK_EXPR_TAPE_H

#include "base/vec.h"
#include "expr/graph.h"

#include <stddef.h>

typedef struct bk_tape bk_tape;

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

/* Inputs are symbols; any other symbol is NaN. An output may be anything, and may repeat. The tape
 * may outlive a graph that has no callbacks. NULL when out of memory. */
bk_tape *bk_tape_create(bk_graph *graph, int input_groups, const bk_group *inputs,
                        int output_groups, const bk_group *outputs);
/* Evaluates steps * BK_LANES nodes, with one view for each group. It does not allocate. No
 * output may overlap an input. */
void bk_tape_run(bk_tape *tape, int steps, const bk_view *inputs, const bk_view *outputs);
void bk_tape_destroy(bk_tape **tape);

#endif
