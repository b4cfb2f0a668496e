#include "expr/interval.h"

#include "expr/scalar.h"
#include "expr/store.h"

struct bk_enclosure {
    const bk_graph *graph;
    int inputs, count, outputs;
    bk_node *nodes; /* their operands are places among the values, which start with the inputs */
    bk_interval *values;
    int *results;
};

static const bk_interval ANYTHING = {-INFINITY, INFINITY};

static bk_interval between(double a, double b) {
    return a < b ? (bk_interval){a, b} : (bk_interval){b, a};
}
static bk_interval clipped(bk_interval a, double low, double high) {
    return (bk_interval){fmin(fmax(a.low, low), high), fmin(fmax(a.high, low), high)};
}
static bk_interval monotone(double (*f)(double), bk_interval a) {
    return between(f(a.low), f(a.high));
}
static double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }
static double sign(double a) { return (a > 0) - (a < 0); }

bk_interval bk_interval_product(bk_interval a, bk_interval b) {
    return bk_hull(between(times(a.low, b.low), times(a.low, b.high)),
                   between(times(a.high, b.low), times(a.high, b.high)));
}

static bk_interval square(bk_interval a) {
    a = bk_interval_abs(a);
    return (bk_interval){a.low * a.low, a.high * a.high};
}

static bk_interval reciprocal(bk_interval a) {
    if (a.low < 0 && a.high > 0) return ANYTHING;
    return (bk_interval){a.high == 0 ? -INFINITY : 1 / a.high, a.low == 0 ? INFINITY : 1 / a.low};
}

static bool holds_phase(bk_interval a, double phase, double period) {
    return floor((a.high - phase) / period) >= ceil((a.low - phase) / period);
}

/* Of sin or cos, which is 1 at `crest`. */
static bk_interval wave(double (*f)(double), bk_interval a, double crest) {
    const bk_interval ends = monotone(f, a);
    return (bk_interval){holds_phase(a, crest + M_PI, 2 * M_PI) ? -1 : ends.low,
                         holds_phase(a, crest, 2 * M_PI) ? 1 : ends.high};
}

static bk_interval power(bk_interval a, bk_interval b) {
    const double n = b.low;
    if (n != b.high && a.low < 0) return ANYTHING; /* the exponent may be whole */
    if (n != b.high)
        return monotone(exp, bk_interval_product(b, monotone(log, clipped(a, 0, INFINITY))));
    if (n < 0) return reciprocal(power(a, bk_point_interval(-n)));
    if (n != floor(n)) a = clipped(a, 0, INFINITY);
    if (fmod(n, 2) == 0) a = bk_interval_abs(a);
    return between(pow(a.low, n), pow(a.high, n));
}

/* Off the branch cut, the extremes of an angle lie at corners of the box. */
static bk_interval angle(bk_interval y, bk_interval x) {
    if (x.low <= 0 && y.low <= 0 && y.high >= 0 && (y.low < y.high || x.low < x.high))
        return (bk_interval){-M_PI, M_PI};
    return bk_hull(between(bk_scalar_atan2(y.low, x.low), bk_scalar_atan2(y.low, x.high)),
                   between(bk_scalar_atan2(y.high, x.low), bk_scalar_atan2(y.high, x.high)));
}

/* By Taylor's series about the middle, within one polynomial of the table. */
static bk_interval piece_of(const bk_spline *spline, bk_lookup l, bk_interval a, bk_interval b) {
    const double x = (a.low + a.high) / 2, y = (b.low + b.high) / 2;
    double reach = 0, along = 1;
    for (int i = 0; i + l.dx < 4 && along > 0; i++) {
        double weight = along;
        for (int j = 0; j + l.dy < 4 && weight > 0; j++) {
            if (i + j) reach += weight * fabs(bk_spline_value(spline, l.dx + i, l.dy + j, x, y));
            weight *= (b.high - y) / (j + 1);
        }
        along *= (a.high - x) / (i + 1);
    }
    const double middle = bk_spline_value(spline, l.dx, l.dy, x, y);
    return (bk_interval){middle - reach, middle + reach};
}

static bk_interval look_up(const bk_graph *g, bk_lookup l, bk_interval a, bk_interval b) {
    const bk_spline *spline = g->tables[l.table];
    if (!isfinite(a.high - a.low + b.high - b.low)) return ANYTHING;
    bk_interval all = {INFINITY, -INFINITY};
    for (bk_interval x = {0, a.low}; x.high <= a.high;) {
        x = (bk_interval){x.high, bk_spline_next_knot(spline, 0, x.high)};
        for (bk_interval y = {0, b.low}; y.high <= b.high;) {
            y = (bk_interval){y.high, bk_spline_next_knot(spline, 1, y.high)};
            all = bk_hull(
                all, piece_of(spline, l, clipped(x, a.low, a.high), clipped(y, b.low, b.high)));
        }
    }
    return all;
}

static bk_interval apply(const bk_graph *g, bk_node node, bk_interval a, bk_interval b) {
    switch (node.op) {
    case BK_OP_NUMBER: return bk_point_interval(node.value);
    case BK_OP_SQUARES: return apply(g, (bk_node){.op = BK_OP_ADD}, square(a), b);
    case BK_OP_ADD: return (bk_interval){a.low + b.low, a.high + b.high};
    case BK_OP_SUB: return (bk_interval){a.low - b.high, a.high - b.low};
    case BK_OP_NEG: return (bk_interval){-a.high, -a.low};
    case BK_OP_GATE:
    case BK_OP_MUL: return node.a == node.b ? square(a) : bk_interval_product(a, b);
    case BK_OP_DIV: return bk_interval_product(a, reciprocal(b));
    case BK_OP_INVERSE: return a.low == 0 && a.high == 0 ? a : reciprocal(a);
    case BK_OP_POW: return power(a, b);
    case BK_OP_POW_LOG:
        return bk_interval_product(power(a, b), power(monotone(log, clipped(a, 0, INFINITY)),
                                                      bk_point_interval(node.value)));
    case BK_OP_ATAN2: return angle(a, b);
    case BK_OP_MIN: return (bk_interval){fmin(a.low, b.low), fmin(a.high, b.high)};
    case BK_OP_MAX: return (bk_interval){fmax(a.low, b.low), fmax(a.high, b.high)};
    case BK_OP_TABLE: return look_up(g, bk_lookup_of(node), a, b);
    case BK_OP_SIN: return wave(sin, a, M_PI / 2);
    case BK_OP_COS: return wave(cos, a, 0);
    case BK_OP_TAN: return holds_phase(a, M_PI / 2, M_PI) ? ANYTHING : monotone(tan, a);
    case BK_OP_ASIN: return monotone(asin, clipped(a, -1, 1));
    case BK_OP_ACOS: return monotone(acos, clipped(a, -1, 1));
    case BK_OP_ATAN: return monotone(atan, a);
    case BK_OP_SINH: return monotone(sinh, a);
    case BK_OP_COSH: return monotone(cosh, bk_interval_abs(a));
    case BK_OP_TANH: return monotone(tanh, a);
    case BK_OP_EXP: return monotone(exp, a);
    case BK_OP_LOG: return monotone(log, clipped(a, 0, INFINITY));
    case BK_OP_NORM:
    case BK_OP_SQRT: return monotone(sqrt, clipped(a, 0, INFINITY));
    case BK_OP_ABS: return bk_interval_abs(a);
    case BK_OP_SIGN: return monotone(sign, a);
    default: return ANYTHING;
    }
}

bk_enclosure *bk_enclosure_create(bk_arena *arena, bk_graph *graph, int inputs,
                                  const bk_expr *symbols, int outputs, const bk_expr *exprs) {
    bk_walk_start(graph);
    for (int i = 0; i < inputs; i++) {
        bk_walk_skip(graph, symbols[i]);
        bk_set_memo(graph, symbols[i], i);
    }
    for (int i = 0; i < outputs; i++) bk_walk_from(graph, exprs[i]);
    const int count = graph->walked;
    const bk_enclosure e = {graph,
                            inputs,
                            count,
                            outputs,
                            BK_NEW(arena, bk_node, count),
                            BK_NEW(arena, bk_interval, inputs + count),
                            BK_NEW(arena, int, outputs)};
    bk_enclosure *kept = BK_NEW(arena, bk_enclosure, 1);
    if (arena->failed) return NULL;
    for (int i = 0; i < count; i++) {
        bk_node *node = &e.nodes[i];
        *node = bk_at(graph, graph->order[i]);
        if (node->a >= 0) node->a = bk_memo(graph, node->a);
        if (node->b >= 0) node->b = bk_memo(graph, node->b);
        bk_set_memo(graph, graph->order[i], inputs + i);
    }
    for (int i = 0; i < outputs; i++) e.results[i] = bk_memo(graph, exprs[i]);
    *kept = e;
    return kept;
}

void bk_enclose(bk_enclosure *e, const bk_interval *in, bk_interval *out) {
    const bk_interval none = {0, 0};
    for (int i = 0; i < e->inputs; i++) e->values[i] = in[i];
    for (int i = 0; i < e->count; i++) {
        const bk_node node = e->nodes[i];
        const bk_interval value = apply(e->graph, node, node.a < 0 ? none : e->values[node.a],
                                        node.b < 0 ? none : e->values[node.b]);
        e->values[e->inputs + i] = value.low <= value.high ? value : ANYTHING;
    }
    for (int i = 0; i < e->outputs; i++) out[i] = e->values[e->results[i]];
}
