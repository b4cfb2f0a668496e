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

int bk_graph_add_table(bk_graph *g, int nx, const double *x, int ny, const double *y,
                       const double *values) {
    if (!is_axis(nx, x) || (ny != 0 && !is_axis(ny, y)) ||
        !all_finite((size_t)nx * (size_t)(ny > 0 ? ny : 1), values))
        return -1;
    bk_spline **tables = realloc(g->tables, ((size_t)g->table_count + 1) * sizeof(bk_spline *));
    if (tables) {
        g->tables = tables;
        tables[g->table_count] = bk_spline_create(nx, x, ny, y, values);
        if (tables[g->table_count]) return g->table_count++;
    }
    g->failed = true;
    return -1;
}

static bk_expr look_up(bk_graph *g, bk_lookup lookup, bk_expr a, bk_expr b) {
    if (lookup.dx == ORDERS || lookup.dy == ORDERS) return BK_ZERO;
    const int packed = (lookup.table * ORDERS + lookup.dx) * ORDERS + lookup.dy;
    return bk_build(g, (bk_node){BK_OP_TABLE, a, b, packed});
}

bk_lookup bk_lookup_of(bk_node node) {
    const int packed = (int)node.value;
    return (bk_lookup){packed / (ORDERS * ORDERS), packed / ORDERS % ORDERS, packed % ORDERS};
}

bk_expr bk_table(bk_graph *g, int table, bk_expr a, bk_expr b) {
    return look_up(g, (bk_lookup){table, 0, 0}, a, bk_spline_is_surface(g->tables[table]) ? b : -1);
}

bk_expr bk_lookup_slope(bk_graph *g, bk_node node, int operand) {
    bk_lookup lookup = bk_lookup_of(node);
    lookup.dx += operand == 0;
    lookup.dy += operand == 1;
    return look_up(g, lookup, node.a, node.b);
}
