/* Bounds of expressions over a box of their variables. No dip is too narrow for them. Rounding is
 * not directed, so they hold to a few units in the last place. */
#ifndef BK_EXPR_INTERVAL_H
#define BK_EXPR_INTERVAL_H

#include "expr/graph.h"

#include <math.h>

typedef struct {
    double low, high;
} bk_interval;

static inline bk_interval bk_point_interval(double x) { return (bk_interval){x, x}; }
static inline bk_interval bk_hull(bk_interval a, bk_interval b) {
    return (bk_interval){a.low < b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}
/* The least and the largest absolute value. */
static inline bk_interval bk_interval_abs(bk_interval a) {
    return a.low >= 0    ? a
           : a.high <= 0 ? (bk_interval){-a.high, -a.low}
                         : (bk_interval){0, fmax(-a.low, a.high)};
}
bk_interval bk_interval_product(bk_interval a, bk_interval b);

typedef struct bk_enclosure bk_enclosure;

/* The graph must outlive it. A callback, or a symbol that is no input, may be anything. NULL when
 * the arena is out of memory. */
bk_enclosure *bk_enclosure_create(bk_arena *arena, bk_graph *graph, int inputs,
                                  const bk_expr *symbols, int outputs, const bk_expr *exprs);
/* Where an expression is defined on a part of the box, its bounds are those of that part. */
void bk_enclose(bk_enclosure *enclosure, const bk_interval *in, bk_interval *out);

#endif
