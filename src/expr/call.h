/* Calls of a callback, as nodes of a graph and as instructions of a tape.
 *
 * A BK_OP_ENTRY node picks one value or derivative of a BK_OP_CALL node, whose operand is a list of
 * BK_OP_ARGUMENT nodes. So all the entries at the same arguments share one call. */
#ifndef BK_EXPR_CALL_H
#define BK_EXPR_CALL_H

#include "expr/callback.h"
#include "expr/graph.h"

#include <stddef.h>

/* One output at as many arguments as the callback has inputs. It is not called yet, even on
 * numbers, which may be mere placeholders. */
bk_expr bk_call(bk_graph *g, int callback, int output, const bk_expr *arguments);
bool bk_has_call(bk_graph *g, bk_expr e);
/* Tells if a callback has failed in this graph or in one of its tapes. */
bk_status bk_graph_callback_status(const bk_graph *g, bk_error *error);
/* Until this is called with NULL, the tapes of the graph test the Jacobians that callbacks give,
 * and describe a wrong one in `finding`. Returns whether there are any to test. */
bool bk_graph_audit_callbacks(bk_graph *g, bk_error *finding);

/* For the files of this layer: */

const bk_callback *bk_entry_callback(const bk_graph *g, bk_node entry);
/* The first node of the list of its arguments. */
bk_expr bk_entry_arguments(const bk_graph *g, bk_node entry);
/* Its derivative by one input. A third derivative is NaN. */
bk_expr bk_entry_slope(bk_graph *g, bk_node entry, int input);
/* Its value, where each argument is a number or has its value in its memo. */
double bk_entry_value(bk_graph *g, bk_node entry);
/* The node, or its value if all the arguments are numbers. */
bk_expr bk_entry_build(bk_graph *g, bk_node entry);

/* What one such node does on a tape. */
typedef struct bk_call_step bk_call_step;
/* The steps for these nodes, which come operands first, over blocks of up to `most` nodes. The
 * graph must outlive them. NULL when out of memory. */
bk_call_step *bk_call_steps(bk_arena *arena, bk_graph *g, int count, const bk_expr *nodes,
                            int most);
/* `a` holds the first operand of the step's node, and `to` gets its value. */
void bk_call_step_run(bk_call_step *steps, int index, size_t count, const double *a, double *to);

#endif
