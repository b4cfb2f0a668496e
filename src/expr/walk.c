/* Passes over the part of a graph that an expression reaches: substitution and values. */
#include "expr/call.h"
#include "expr/scalar.h"
#include "expr/store.h"

#include <stdlib.h>

void bk_walk_start(bk_graph *g) {
    g->walked = 0;
    if (++g->walk != 0) return;
    for (bk_expr e = 0; e < g->size; e++) g->entries[e].walk = 0; /* the counter wrapped round */
    g->walk = 1;
}

void bk_walk_skip(bk_graph *g, bk_expr e) { g->entries[e].walk = g->walk; }

/* Whether this is the first time that the walk meets e. */
static bool meet(bk_graph *g, bk_expr e) {
    if (e < 0 || g->entries[e].walk == g->walk) return false;
    bk_walk_skip(g, e);
    return true;
}

void bk_walk_from(bk_graph *g, bk_expr root) {
    int depth = 0;
    if (meet(g, root)) g->stack[depth++] = root;
    while (depth > 0) {
        const bk_node node = bk_at(g, g->stack[depth - 1]);
        if (meet(g, node.a))
            g->stack[depth++] = node.a;
        else if (meet(g, node.b))
            g->stack[depth++] = node.b;
        else
            g->order[g->walked++] = g->stack[--depth];
    }
}

void bk_walk_rebuild(bk_graph *g, bk_expr (*build)(bk_graph *, bk_node), int count,
                     bk_expr *exprs) {
    for (int i = 0; i < g->walked; i++) {
        const bk_expr e = g->order[i];
        bk_node node = bk_at(g, e);
        if (node.a >= 0) node.a = bk_memo(g, node.a);
        if (node.b >= 0) node.b = bk_memo(g, node.b);
        bk_set_memo(g, e, node.a >= 0 ? build(g, node) : e);
    }
    for (int i = 0; i < count; i++) exprs[i] = bk_memo(g, exprs[i]);
}

void bk_substitute(bk_graph *graph, int pairs, const bk_expr *from, const bk_expr *to, int count,
                   bk_expr *exprs) {
    bk_walk_start(graph);
    for (int i = 0; i < pairs; i++) {
        bk_walk_skip(graph, from[i]);
        bk_set_memo(graph, from[i], to[i]);
    }
    for (int i = 0; i < count; i++) bk_walk_from(graph, exprs[i]);
    bk_walk_rebuild(graph, bk_build, count, exprs);
}

bool bk_depends(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols, bool *uses) {
    bk_walk_start(graph);
    bk_walk_from(graph, e);
    bool any = false;
    for (int i = 0; i < count; i++) {
        const bool used = graph->entries[symbols[i]].walk == graph->walk;
        if (uses) uses[i] = used;
        any = any || used;
    }
    return any;
}

const bk_expr *bk_nodes_of(bk_graph *graph, int count, const bk_expr *exprs, int *node_count) {
    bk_walk_start(graph);
    for (int i = 0; i < count; i++) bk_walk_from(graph, exprs[i]);
    *node_count = graph->walked;
    return graph->order;
}

bool bk_is_analytic(bk_graph *graph, bk_expr e) {
    int count = 0;
    for (const bk_expr *node = bk_nodes_of(graph, 1, &e, &count); count > 0; count--, node++) {
        const bk_op op = bk_at(graph, *node).op;
        if (op == BK_OP_MIN || op == BK_OP_MAX || op == BK_OP_ABS || op == BK_OP_SIGN ||
            op == BK_OP_TABLE || op == BK_OP_CALL)
            return false;
    }
    return true;
}

static int compare_places(const void *a, const void *b) {
    return *(const int *)a - *(const int *)b;
}

/* The memo of a symbol is its place. Other nodes have stale memos, which lead elsewhere. */
bool bk_find_pattern(bk_graph *graph, int count, const bk_expr *exprs, int width,
                     const bk_expr *symbols, bk_arena *arena, bk_pattern *out) {
    *out = (bk_pattern){BK_NEW(arena, int, count + 1), NULL};
    if (!out->start) return false;
    for (int v = 0; v < width; v++) bk_set_memo(graph, symbols[v], v);
    for (int i = 0, used = 0; i < count; out->start[++i] = used) {
        bk_walk_start(graph);
        bk_walk_from(graph, exprs[i]);
        for (int k = 0; k < graph->walked; k++) {
            const int place = bk_memo(graph, graph->order[k]);
            if (place < 0 || place >= width || symbols[place] != graph->order[k]) continue;
            out->places = bk_arena_grow(arena, out->places, used, sizeof place);
            if (!out->places) return false;
            out->places[used++] = place;
        }
        const int first = out->start[i];
        if (used > first)
            qsort(out->places + first, (size_t)(used - first), sizeof(int), compare_places);
    }
    return true;
}

double bk_apply(const bk_graph *g, bk_node node, double a, double b) {
    switch (node.op) {
    case BK_OP_NUMBER: return node.value;
    case BK_OP_SYMBOL:
    case BK_OP_ENTRY: break;
    case BK_OP_ARGUMENT: return 0 * a + b; /* a list is NaN unless all its members are finite */
    case BK_OP_CALL: return a;
    case BK_OP_ADD: return a + b;
    case BK_OP_SUB: return a - b;
    case BK_OP_MUL: return a * b;
    case BK_OP_DIV: return a / b;
    case BK_OP_NEG: return -a;
    case BK_OP_NORM: return sqrt(a);
    case BK_OP_SQUARES: return a * a + b;
    case BK_OP_POW_LOG: return bk_scalar_gate(bk_scalar_pow(a, b), pow(log(a), node.value));
    case BK_OP_TABLE: {
        const bk_lookup lookup = bk_lookup_of(node);
        return bk_spline_value(g->tables[lookup.table], lookup.dx, lookup.dy, a, b);
    }
#define APPLY(OP, result)                                                                          \
    case BK_OP_##OP: return result;
        BK_EACH_FUNCTION(APPLY)
    }
    return NAN;
}

/* Leaves the value of each node of e in its memo. */
double bk_value(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols,
                const double *values) {
    bk_entry *entries = graph->entries;
    bk_walk_start(graph);
    for (int i = 0; i < count; i++) {
        bk_walk_skip(graph, symbols[i]);
        entries[symbols[i]].memo.value = values[i];
    }
    bk_walk_from(graph, e);
    for (int i = 0; i < graph->walked; i++) {
        bk_entry *entry = &entries[graph->order[i]];
        const bk_node node = entry->node;
        const double a = node.a >= 0 ? entries[node.a].memo.value : 0;
        const double b = node.b >= 0 ? entries[node.b].memo.value : 0;
        entry->memo.value =
            node.op == BK_OP_ENTRY ? bk_entry_value(graph, node) : bk_apply(graph, node, a, b);
    }
    return entries[e].memo.value;
}
