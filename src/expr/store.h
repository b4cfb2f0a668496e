/* The inside of a graph, for the files of this layer. */
#ifndef BK_EXPR_STORE_H
#define BK_EXPR_STORE_H

#include "expr/callback.h"
#include "expr/graph.h"
#include "expr/spline.h"

typedef struct {
    bk_node node;
    union {
        double value;
        int index;
    } memo;            /* what the current walk has worked out for the node */
    unsigned walk;     /* the last walk that met it */
    bool unbounded;    /* it contains a constant that is not finite */
    bool only_squares; /* it is a sum of squares with positive weights */
} bk_entry;

/* Adding a node may move every array. */
struct bk_graph {
    int size, capacity;
    bk_entry *entries;
    bk_expr *buckets; /* 2 * capacity, by open addressing; -1 where empty */
    bk_expr *order;   /* the nodes of the current walk, operands first */
    bk_expr *stack;
    int walked; /* the length of order */
    unsigned walk;
    int table_count;
    bk_spline **tables;
    int callback_count;
    bk_callback *callbacks;
    bk_callback_fault fault;
    bool failed;
};

static inline bk_node bk_at(const bk_graph *g, bk_expr e) { return g->entries[e].node; }
static inline bool bk_is_number(const bk_graph *g, bk_expr e) {
    return g->entries[e].node.op == BK_OP_NUMBER;
}
static inline int bk_memo(const bk_graph *g, bk_expr e) { return g->entries[e].memo.index; }
static inline void bk_set_memo(bk_graph *g, bk_expr e, int index) {
    g->entries[e].memo.index = index;
}

/* Finds or adds the node as it is. */
bk_expr bk_intern(bk_graph *g, bk_node node);
/* The simplest form of an operation. */
bk_expr bk_build(bk_graph *g, bk_node node);
/* The result of an operation on these values of its operands. */
double bk_apply(const bk_graph *g, bk_node node, double a, double b);

typedef struct {
    double factor;
    bk_expr core;
} bk_scaled;
/* e = factor * core. The core of a finite number is BK_ONE. */
bk_scaled bk_split_factor(const bk_graph *g, bk_expr e);

/* A walk lists in g->order the nodes that its roots reach, short of those that it skips. */
void bk_walk_start(bk_graph *g);
void bk_walk_skip(bk_graph *g, bk_expr e);
void bk_walk_from(bk_graph *g, bk_expr root);
/* Replaces each node of the walk by `build` of it on its replaced operands, and likewise exprs.
 * The memo of a skipped node is its replacement. */
void bk_walk_rebuild(bk_graph *g, bk_expr (*build)(bk_graph *, bk_node), int count, bk_expr *exprs);

/* What a BK_OP_TABLE node evaluates: a derivative of these orders in the two variables. */
typedef struct {
    int table, dx, dy;
} bk_lookup;
bk_lookup bk_lookup_of(bk_node node);
/* The derivative of a BK_OP_TABLE node by its first (0) or second (1) operand. */
bk_expr bk_lookup_slope(bk_graph *g, bk_node node, int operand);

#endif
