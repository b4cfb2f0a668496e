/* Straight-line code that evaluates expressions over blocks of nodes. */
#ifndef BK_EXPR_TAPE_H
#define BK_EXPR_TAPE_H

#include "expr/view.h"

typedef struct bk_tape bk_tape;

/* Inputs are symbols; any other symbol is NaN. An output may be anything, and may repeat. The tape
 * may outlive a graph that has no callbacks. NULL when out of memory. */
bk_tape *bk_tape_create(bk_graph *graph, int input_groups, const bk_group *inputs,
                        int output_groups, const bk_group *outputs);
/* Evaluates steps * BK_LANES nodes, with one view for each group. It does not allocate. No
 * output may overlap an input. */
void bk_tape_run(bk_tape *tape, int steps, const bk_view *inputs, const bk_view *outputs);
void bk_tape_destroy(bk_tape **tape);

#endif
