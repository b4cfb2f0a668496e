/* Storage of the nodes, each kept once. */
#include "expr/store.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 256, MOST_NODES = 1 << 24 };

static uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static bool same_node(bk_node p, bk_node q) {
    return p.op == q.op && p.a == q.a && p.b == q.b && bits_of(p.value) == bits_of(q.value);
}

/* The bucket that holds the node, or the empty one where it belongs. */
static bk_expr *bucket_of(const bk_graph *g, bk_node node) {
    const uint64_t golden = 0x9E3779B97F4A7C15U;
    uint64_t hash = (((uint64_t)node.a << 32U) + ((uint64_t)node.b << 6U) + node.op) * golden;
    hash ^= bits_of(node.value);
    hash = (hash ^ (hash >> 32U)) * golden;
    const size_t mask = 2 * (size_t)g->capacity - 1;
    size_t i = (size_t)(hash >> 36U) & mask;
    while (g->buckets[i] >= 0 && !same_node(bk_at(g, g->buckets[i]), node)) i = (i + 1) & mask;
    return &g->buckets[i];
}

static bool resize_list(bk_expr **list, size_t count) {
    bk_expr *moved = realloc(*list, count * sizeof *moved);
    if (moved) *list = moved;
    return moved != NULL;
}

/* The capacity is a power of two. A failure leaves the nodes as they were. */
static bool reserve(bk_graph *g, int capacity) {
    const size_t count = (size_t)capacity;
    bk_entry *entries = realloc(g->entries, count * sizeof *entries);
    if (!entries) return false;
    g->entries = entries;
    if (!resize_list(&g->order, count) || !resize_list(&g->stack, count) ||
        !resize_list(&g->buckets, 2 * count))
        return false;
    g->capacity = capacity;
    memset(g->buckets, -1, 2 * count * sizeof *g->buckets);
    for (bk_expr e = 0; e < g->size; e++) *bucket_of(g, bk_at(g, e)) = e;
    return true;
}

static bool is_unbounded(const bk_graph *g, bk_node node) {
    if (node.a < 0) return !isfinite(node.value);
    if (g->entries[node.a].unbounded || (node.b >= 0 && g->entries[node.b].unbounded)) return true;
    if (node.op == BK_OP_DIV && node.b == BK_ZERO) return true;
    /* An operation on numbers is left unfolded only when its result is not finite. */
    return node.op != BK_OP_SQUARES && node.op != BK_OP_ARGUMENT && bk_is_number(g, node.a) &&
           (node.b < 0 || bk_is_number(g, node.b));
}

static bool is_only_squares(const bk_graph *g, bk_node node) {
    switch (node.op) {
    case BK_OP_SQUARES: return true;
    case BK_OP_ADD: return g->entries[node.a].only_squares && g->entries[node.b].only_squares;
    case BK_OP_MUL:
        return node.a == node.b || (bk_is_number(g, node.a) && bk_at(g, node.a).value > 0 &&
                                    g->entries[node.b].only_squares);
    default: return false;
    }
}

bk_expr bk_intern(bk_graph *g, bk_node node) {
    if (g->size == g->capacity && !g->failed)
        g->failed = g->capacity == MOST_NODES || !reserve(g, 2 * g->capacity);
    if (g->failed) return BK_ZERO;
    bk_expr *bucket = bucket_of(g, node);
    if (*bucket < 0) {
        g->entries[g->size] = (bk_entry){.node = node,
                                         .unbounded = is_unbounded(g, node),
                                         .only_squares = is_only_squares(g, node)};
        *bucket = g->size++;
    }
    return *bucket;
}

bk_expr bk_number(bk_graph *graph, double value) {
    /* One node serves both zeros, and one every NaN. */
    return bk_intern(graph, (bk_node){BK_OP_NUMBER, -1, -1, isnan(value) ? NAN : value + 0.0});
}

bk_expr bk_symbol(bk_graph *graph) {
    return bk_intern(graph, (bk_node){BK_OP_SYMBOL, -1, -1, graph->size});
}

static bk_graph *create_empty(int capacity) {
    bk_graph *graph = calloc(1, sizeof *graph);
    if (graph && !reserve(graph, capacity)) bk_graph_destroy(&graph);
    return graph;
}

bk_graph *bk_graph_create(void) {
    bk_graph *graph = create_empty(FIRST_CAPACITY);
    if (!graph) return NULL;
    bk_number(graph, 0);
    bk_number(graph, 1);
    return graph;
}

int bk_graph_add_callback(bk_graph *g, const bk_callback *callback) {
    bk_callback *all = realloc(g->callbacks, ((size_t)g->callback_count + 1) * sizeof *all);
    if (!all) return -1;
    g->callbacks = all;
    all[g->callback_count] = *callback;
    return g->callback_count++;
}

bk_graph *bk_graph_copy(const bk_graph *graph) {
    bk_graph *copy = create_empty(graph->capacity);
    if (!copy) return NULL;
    copy->tables = calloc((size_t)graph->table_count + 1, sizeof(bk_spline *));
    for (int i = 0; i < graph->callback_count; i++)
        if (bk_graph_add_callback(copy, &graph->callbacks[i]) < 0) break;
    if (!copy->tables || copy->callback_count < graph->callback_count) {
        bk_graph_destroy(&copy);
        return NULL;
    }
    for (int i = 0; i < graph->table_count; i++)
        copy->tables[i] = bk_spline_share(graph->tables[i]);
    memcpy(copy->entries, graph->entries, (size_t)graph->size * sizeof *copy->entries);
    memcpy(copy->buckets, graph->buckets, 2 * (size_t)graph->capacity * sizeof *copy->buckets);
    copy->table_count = graph->table_count;
    copy->size = graph->size;
    copy->walk = graph->walk;
    copy->failed = graph->failed;
    return copy;
}

void bk_graph_destroy(bk_graph **graph) {
    bk_graph *g = *graph;
    if (!g) return;
    for (int i = 0; i < g->table_count; i++) bk_spline_release(&g->tables[i]);
    free(g->tables);
    free(g->callbacks);
    free(g->entries);
    free(g->buckets);
    free(g->order);
    free(g->stack);
    free(g);
    *graph = NULL;
}

/* Later nodes leave first, so none lies beyond the gap that a removal opens among the buckets. */
void bk_graph_truncate(bk_graph *graph, int size) {
    while (graph->size > size) *bucket_of(graph, bk_at(graph, --graph->size)) = -1;
}

bool bk_graph_failed(const bk_graph *graph) { return graph->failed; }
int bk_graph_size(const bk_graph *graph) { return graph->size; }
bk_node bk_graph_node(const bk_graph *graph, bk_expr e) { return bk_at(graph, e); }
