/* Expressions as one shared graph: equal subexpressions are one node. */
#ifndef BK_EXPR_GRAPH_H
#define BK_EXPR_GRAPH_H

#include "base/arena.h"

#include <stdbool.h>

typedef struct bk_graph bk_graph;
/* The index of a node. A node's operands have lower indices than the node. */
typedef int bk_expr;
enum { BK_ZERO = 0, BK_ONE = 1 }; /* present in every graph */

typedef enum {
    BK_OP_NUMBER,
    BK_OP_SYMBOL,
    BK_OP_ADD,
    BK_OP_SUB,
    BK_OP_MUL,
    BK_OP_DIV,
    BK_OP_POW,
    BK_OP_ATAN2,
    BK_OP_MIN,
    BK_OP_MAX,
    BK_OP_TABLE, /* a look-up at (a) or (a, b), or one of its derivatives */
    BK_OP_NEG,
    BK_OP_SIN,
    BK_OP_COS,
    BK_OP_TAN,
    BK_OP_ASIN,
    BK_OP_ACOS,
    BK_OP_ATAN,
    BK_OP_SINH,
    BK_OP_COSH,
    BK_OP_TANH,
    BK_OP_EXP,
    BK_OP_LOG,
    BK_OP_SQRT,
    BK_OP_ABS,
    BK_OP_SIGN,
    BK_OP_NORM, /* built by bk_norm; its derivatives are finite where all its terms vanish */
    /* The graph makes these for itself. */
    BK_OP_ARGUMENT, /* a list: a, and then the list b unless that is -1; see call.h */
    BK_OP_CALL,     /* of the callback `value`, at the list a */
    BK_OP_ENTRY,    /* number `value` among the results of the call a */
    BK_OP_SQUARES,  /* a^2 + b: a term of a norm, and the terms after it */
    BK_OP_INVERSE,  /* 1 / a, but 0 where a vanishes */
    BK_OP_GATE,     /* a b, but 0 where a is 0, whatever b is */
    BK_OP_POW_LOG   /* a^b log(a)^value, but 0 where a^b is 0 */
} bk_op;

typedef struct {
    bk_op op;
    bk_expr a, b; /* operands, or -1 */
    double value; /* of a number; for other nodes, what tells apart those of one kind */
} bk_node;

/* NULL when out of memory. */
bk_graph *bk_graph_create(void);
/* A copy in which every index means the same. */
bk_graph *bk_graph_copy(const bk_graph *graph);
void bk_graph_destroy(bk_graph **graph);
/* True once memory or the limit on size ran out. Builders then return BK_ZERO. */
bool bk_graph_failed(const bk_graph *graph);
int bk_graph_size(const bk_graph *graph);
/* Forgets the nodes that were added since the graph had this size. */
void bk_graph_truncate(bk_graph *graph, int size);
bk_node bk_graph_node(const bk_graph *graph, bk_expr e);

struct bk_callback;
/* Copies a callback and returns its index, or -1 when out of memory. */
int bk_graph_add_callback(bk_graph *g, const struct bk_callback *callback);

/* Builders fold numbers and drop zeros and ones. They move the numbers of a sum outwards, so
 * (1e9 + x) - 1e9 is x, and the numbers of a product together. An operation on finite numbers that
 * has no finite result, such as log(-1) or 1/0, stays as it is written, and what contains it or an
 * infinity is never cancelled. */
bk_expr bk_number(bk_graph *graph, double value);
bk_expr bk_symbol(bk_graph *graph); /* a new unknown */
bk_expr bk_unary(bk_graph *graph, bk_op op, bk_expr a);
bk_expr bk_binary(bk_graph *graph, bk_op op, bk_expr a, bk_expr b);
bk_expr bk_norm(bk_graph *graph, int count, const bk_expr *terms);
/* Writes up to `capacity` terms of a BK_OP_NORM node, and returns how many it has. */
int bk_norm_terms(const bk_graph *graph, bk_expr norm, int capacity, bk_expr *terms);

static inline bk_expr bk_add(bk_graph *g, bk_expr a, bk_expr b) {
    return bk_binary(g, BK_OP_ADD, a, b);
}
static inline bk_expr bk_sub(bk_graph *g, bk_expr a, bk_expr b) {
    return bk_binary(g, BK_OP_SUB, a, b);
}
static inline bk_expr bk_mul(bk_graph *g, bk_expr a, bk_expr b) {
    return bk_binary(g, BK_OP_MUL, a, b);
}
static inline bk_expr bk_div(bk_graph *g, bk_expr a, bk_expr b) {
    return bk_binary(g, BK_OP_DIV, a, b);
}

/* Replaces every from[i] (a symbol or any other node) by to[i], all at once, in each of exprs. */
void bk_substitute(bk_graph *graph, int pairs, const bk_expr *from, const bk_expr *to, int count,
                   bk_expr *exprs);
/* uses[i] = whether e contains symbols[i]; uses may be NULL. Returns whether it contains any. */
bool bk_depends(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols, bool *uses);
/* Whether e is free of kinks, jumps, tables and callbacks. */
bool bk_is_analytic(bk_graph *graph, bk_expr e);
/* The nodes that the expressions contain, operands first. The list lasts until the graph is next
 * used. */
const bk_expr *bk_nodes_of(bk_graph *graph, int count, const bk_expr *exprs, int *node_count);
/* Expression i contains the symbols at places[start[i]] to before places[start[i + 1]], which rise.
 */
typedef struct {
    int *start, *places;
} bk_pattern;
/* The same for many expressions, in a time that does not grow as count times width. False when the
 * arena is out of memory. */
bool bk_find_pattern(bk_graph *graph, int count, const bk_expr *exprs, int width,
                     const bk_expr *symbols, bk_arena *arena, bk_pattern *out);
/* The value of e where symbols[i] = values[i]. Any other symbol is NaN. */
double bk_value(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols,
                const double *values);
/* gradient[i] = de / dsymbols[i], which is BK_ZERO where e does not contain the symbol. At a
 * kink it is the mean of the slopes on the two sides. */
void bk_gradient(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols, bk_expr *gradient);

#endif
