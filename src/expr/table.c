#include "expr/table.h"

#include "expr/store.h"

#include <math.h>
#include <stdlib.h>

enum { ORDERS = 4 }; /* of the derivatives of a cubic that are not zero */

static bool all_finite(size_t count, const double *values) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i])) return false;
    return true;
}

/* The spline reaches beyond both ends, and divides by each interval. */
static bool is_axis(int count, const double *x) {
    if (count < 2 || !isfinite(3 * (fabs(x[0]) + fabs(x[count - 1])))) return false;
    for (int i = 1; i < count; i++)
        if (x[i] < x[i - 1] || !isnormal(x[i] - x[i - 1])) return false;
    return true;
}

/* Takes over the spline, which may be NULL. */
static int adopt(bk_graph *g, bk_spline *spline) {
    bk_spline **tables =
        spline ? realloc(g->tables, ((size_t)g->table_count + 1) * sizeof(bk_spline *)) : NULL;
    if (!tables) {
        bk_spline_release(&spline);
        g->failed = true;
        return -1;
    }
    g->tables = tables;
    tables[g->table_count] = spline;
    return g->table_count++;
}

int bk_graph_add_table(bk_graph *g, bk_interpolation kind, bk_table_data data) {
    if (!is_axis(data.nx, data.x) || (data.ny != 0 && !is_axis(data.ny, data.y)) ||
        !all_finite((size_t)data.nx * (size_t)(data.ny > 0 ? data.ny : 1), data.values))
        return -1;
    return adopt(g, bk_spline_create(kind, data));
}

/* The first knot is far off, lest it limit the blur of the second. */
int bk_graph_add_unit_step(bk_graph *g, double below) {
    return bk_graph_add_table(g, BK_STEP,
                              (bk_table_data){.nx = 2,
                                              .x = (const double[]){-1e30, 0},
                                              .values = (const double[]){below, 1}});
}

int bk_graph_add_blurred_table(bk_graph *g, int table, const double widths[2]) {
    return adopt(g, bk_spline_blur(g->tables[table], widths));
}

const bk_spline *bk_graph_table(const bk_graph *g, int table) { return g->tables[table]; }

static bk_expr look_up(bk_graph *g, bk_lookup lookup, bk_expr a, bk_expr b) {
    static const int degrees[] = {
        [BK_SPLINE] = 3, [BK_MONOTONE] = 3, [BK_LINEAR] = 1, [BK_STEP] = 0};
    if (lookup.table < 0) return BK_ZERO; /* the graph has failed */
    const int degree = degrees[bk_spline_kind(g->tables[lookup.table])];
    if (lookup.dx > degree || lookup.dy > degree) return BK_ZERO;
    if (!bk_spline_is_surface(g->tables[lookup.table])) b = -1;
    const int packed = (lookup.table * ORDERS + lookup.dx) * ORDERS + lookup.dy;
    return bk_build(g, (bk_node){BK_OP_TABLE, a, b, packed});
}

bk_lookup bk_lookup_of(bk_node node) {
    const int packed = (int)node.value;
    return (bk_lookup){packed / (ORDERS * ORDERS), packed / ORDERS % ORDERS, packed % ORDERS};
}

int bk_table_of(bk_node node) { return bk_lookup_of(node).table; }

bk_expr bk_table(bk_graph *g, int table, bk_expr a, bk_expr b) {
    return look_up(g, (bk_lookup){table, 0, 0}, a, b);
}

bk_expr bk_lookup_slope(bk_graph *g, bk_node node, int operand) {
    bk_lookup lookup = bk_lookup_of(node);
    lookup.dx += operand == 0;
    lookup.dy += operand == 1;
    return look_up(g, lookup, node.a, node.b);
}
