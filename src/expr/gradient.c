/* Symbolic derivatives in reverse mode. The memo of a node is its adjoint.
 *
 * Where a kink switches a branch off, that branch may have an infinite slope, as in
 * sqrt(max(x, 0)). So such an adjoint is a gate, and later factors go inside the gate. */
#include "expr/call.h"
#include "expr/store.h"

enum { INACTIVE = -1 }; /* the memo of a node that does not vary with the symbols */

static bk_expr times(bk_graph *g, double factor, bk_expr e) {
    return bk_mul(g, bk_number(g, factor), e);
}

static bk_expr reciprocal(bk_graph *g, bk_expr e) { return bk_div(g, BK_ONE, e); }
static bk_expr squared(bk_graph *g, bk_expr e) { return bk_mul(g, e, e); }

/* gate * value, where the gate is BK_ONE if there is none. */
typedef struct {
    bk_expr gate, value;
} gated;

static gated open_gate(bk_graph *g, bk_expr e) {
    const bk_scaled scaled = bk_split_factor(g, e);
    const bk_node node = bk_at(g, scaled.core);
    if (node.op != BK_OP_GATE) return (gated){BK_ONE, e};
    return (gated){node.a, times(g, scaled.factor, node.b)};
}

static bk_expr close_gate(bk_graph *g, bk_expr gate, bk_expr value) {
    return gate == BK_ONE ? value : bk_binary(g, BK_OP_GATE, gate, value);
}

/* adjoint * slope */
static bk_expr chain(bk_graph *g, bk_expr adjoint, bk_expr slope) {
    const gated parts = open_gate(g, adjoint);
    return close_gate(g, parts.gate, bk_mul(g, parts.value, slope));
}

/* adjoint * slope, and zero wherever the slope is. */
static bk_expr chain_gated(bk_graph *g, bk_expr adjoint, bk_expr slope) {
    const gated parts = open_gate(g, adjoint);
    return close_gate(g, bk_mul(g, parts.gate, slope), parts.value);
}

static void accumulate(bk_graph *g, bk_expr e, bk_expr share) {
    const gated p = open_gate(g, bk_memo(g, e)), q = open_gate(g, share);
    bk_set_memo(g, e,
                p.gate == q.gate ? close_gate(g, p.gate, bk_add(g, p.value, q.value))
                                 : bk_add(g, bk_memo(g, e), share));
}

/* base^exponent log(base)^logs */
static bk_expr power_log(bk_graph *g, bk_expr base, bk_expr exponent, double logs) {
    return bk_build(g, (bk_node){logs > 0 ? BK_OP_POW_LOG : BK_OP_POW, base, exponent, logs});
}

/* With P(b, k) = a^b log(a)^k:  dP/da = b P(b - 1, k) + k P(b - 1, k - 1),  dP/db = P(b, k + 1). */
static bk_expr power_share(bk_graph *g, bk_node node, int operand, bk_expr adjoint) {
    const double logs = node.value;
    if (operand == 1) return chain(g, adjoint, power_log(g, node.a, node.b, logs + 1));
    const bk_expr lower = bk_sub(g, node.b, BK_ONE);
    const bk_expr power = power_log(g, node.a, lower, logs);
    const bk_expr weight = chain(g, adjoint, node.b);
    const bk_expr share =
        bk_is_number(g, node.b) ? chain(g, weight, power) : close_gate(g, weight, power);
    if (logs == 0) return share;
    const bk_expr rest = times(g, logs, power_log(g, node.a, lower, logs - 1));
    return bk_add(g, share, chain(g, adjoint, rest));
}

/* 1 where p > q, 0 where p < q, and 1/2 at a tie. */
static bk_expr step(bk_graph *g, bk_expr p, bk_expr q) {
    return times(g, 0.5, bk_add(g, bk_unary(g, BK_OP_SIGN, bk_sub(g, p, q)), BK_ONE));
}

static bk_expr arcsine_slope(bk_graph *g, bk_expr a) {
    return reciprocal(g, bk_unary(g, BK_OP_SQRT, bk_sub(g, BK_ONE, squared(g, a))));
}

static bk_expr atan2_slope(bk_graph *g, bk_node node, int operand) {
    const bk_expr a2 = squared(g, node.a), b2 = squared(g, node.b);
    const bk_expr inverse = bk_unary(g, BK_OP_INVERSE, bk_add(g, a2, b2));
    return bk_mul(g, operand == 0 ? node.b : times(g, -1, node.a), inverse);
}

/* The derivative of a smooth node by its first (0) or second (1) operand. */
static bk_expr slope(bk_graph *g, bk_expr e, int operand) {
    const bk_node node = bk_at(g, e);
    const bk_expr a = node.a;
    switch (node.op) {
    case BK_OP_ADD: return BK_ONE;
    case BK_OP_SUB: return bk_number(g, operand == 0 ? 1 : -1);
    case BK_OP_NEG: return bk_number(g, -1);
    case BK_OP_MUL: return operand == 0 ? node.b : a;
    case BK_OP_DIV:
        return operand == 0 ? reciprocal(g, node.b)
                            : times(g, -1, bk_mul(g, e, reciprocal(g, node.b)));
    case BK_OP_ATAN2: return atan2_slope(g, node, operand);
    case BK_OP_TABLE: return bk_lookup_slope(g, node, operand);
    case BK_OP_SIN: return bk_unary(g, BK_OP_COS, a);
    case BK_OP_COS: return times(g, -1, bk_unary(g, BK_OP_SIN, a));
    case BK_OP_TAN: return bk_add(g, BK_ONE, squared(g, e));
    case BK_OP_ASIN: return arcsine_slope(g, a);
    case BK_OP_ACOS: return times(g, -1, arcsine_slope(g, a));
    case BK_OP_ATAN: return reciprocal(g, bk_add(g, BK_ONE, squared(g, a)));
    case BK_OP_SINH: return bk_unary(g, BK_OP_COSH, a);
    case BK_OP_COSH: return bk_unary(g, BK_OP_SINH, a);
    case BK_OP_TANH: return bk_sub(g, BK_ONE, squared(g, e));
    case BK_OP_EXP: return e;
    case BK_OP_LOG: return reciprocal(g, a);
    case BK_OP_SQRT: return times(g, 0.5, reciprocal(g, e));
    case BK_OP_SQUARES: return operand == 0 ? times(g, 2, a) : BK_ONE;
    case BK_OP_INVERSE: return times(g, -1, squared(g, e));
    default: return BK_ZERO;
    }
}

/* What e adds to the adjoint of one operand. */
static bk_expr share_of(bk_graph *g, bk_expr e, int operand) {
    const bk_node node = bk_at(g, e);
    const bk_expr adjoint = bk_memo(g, e);
    const bk_expr own = operand == 0 ? node.a : node.b, other = operand == 0 ? node.b : node.a;
    switch (node.op) {
    case BK_OP_POW:
    case BK_OP_POW_LOG: return power_share(g, node, operand, adjoint);
    case BK_OP_MIN: return chain_gated(g, adjoint, step(g, other, own));
    case BK_OP_MAX: return chain_gated(g, adjoint, step(g, own, other));
    case BK_OP_ABS: return chain_gated(g, adjoint, bk_unary(g, BK_OP_SIGN, own));
    case BK_OP_GATE:
        return operand == 0 ? chain(g, adjoint, other) : chain_gated(g, adjoint, other);
    case BK_OP_SQRT:
    case BK_OP_NORM: /* the root of a sum of squares is a norm however it is written */
        if (!g->entries[own].only_squares) break;
        return chain_gated(g, adjoint, times(g, 0.5, bk_unary(g, BK_OP_INVERSE, e)));
    default: break;
    }
    return chain(g, adjoint, slope(g, e, operand));
}

static bool is_active(const bk_graph *g, bk_expr e) { return e >= 0 && bk_memo(g, e) != INACTIVE; }

/* An entry of a call passes its adjoint straight to the arguments. */
static void share_among_arguments(bk_graph *g, bk_expr e) {
    const bk_node entry = bk_at(g, e);
    bk_expr list = bk_entry_arguments(g, entry);
    for (int input = 0; list >= 0; input++, list = bk_at(g, list).b) {
        const bk_expr argument = bk_at(g, list).a;
        if (is_active(g, argument))
            accumulate(g, argument, chain(g, bk_memo(g, e), bk_entry_slope(g, entry, input)));
    }
}

void bk_gradient(bk_graph *graph, bk_expr e, int count, const bk_expr *symbols, bk_expr *gradient) {
    bk_walk_start(graph);
    for (int i = 0; i < count; i++) {
        bk_walk_skip(graph, symbols[i]);
        bk_set_memo(graph, symbols[i], BK_ZERO);
    }
    bk_walk_from(graph, e);
    for (int i = 0; i < graph->walked; i++) {
        const bk_node node = bk_at(graph, graph->order[i]);
        const bool varies =
            node.op != BK_OP_SIGN && (is_active(graph, node.a) || is_active(graph, node.b));
        bk_set_memo(graph, graph->order[i], varies ? BK_ZERO : INACTIVE);
    }
    if (is_active(graph, e)) bk_set_memo(graph, e, BK_ONE);
    for (int i = graph->walked - 1; i >= 0; i--) {
        const bk_expr user = graph->order[i];
        if (!is_active(graph, user) || bk_memo(graph, user) == BK_ZERO) continue;
        const bk_node node = bk_at(graph, user);
        if (node.op == BK_OP_ENTRY)
            share_among_arguments(graph, user);
        else if (is_active(graph, node.a))
            accumulate(graph, node.a, share_of(graph, user, 0));
        if (is_active(graph, node.b)) accumulate(graph, node.b, share_of(graph, user, 1));
    }
    for (int i = 0; i < count; i++) gradient[i] = bk_memo(graph, symbols[i]);
}
