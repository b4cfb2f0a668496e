/* The builders. They keep an expression in the form +-(factor * core + offset), with the operands
 * of a sum or product in the order of their indices, so that equal things meet in one node. */
#include "expr/call.h"
#include "expr/store.h"

#include <math.h>

static bk_expr plain(bk_graph *g, bk_op op, bk_expr a, bk_expr b) {
    return bk_intern(g, (bk_node){op, a, b, 0});
}

static bk_expr ordered(bk_graph *g, bk_op op, bk_expr a, bk_expr b) {
    return a < b ? plain(g, op, a, b) : plain(g, op, b, a);
}

bk_scaled bk_split_factor(const bk_graph *g, bk_expr e) {
    const bk_node node = bk_at(g, e);
    if (g->entries[e].unbounded) return (bk_scaled){1, e};
    if (node.op == BK_OP_NUMBER) return (bk_scaled){node.value, BK_ONE};
    if (node.op == BK_OP_NEG) return (bk_scaled){-1, node.a};
    if (node.op == BK_OP_MUL && bk_is_number(g, node.a))
        return (bk_scaled){bk_at(g, node.a).value, node.b};
    return (bk_scaled){1, e};
}

static bk_expr scale(bk_graph *g, double factor, bk_expr e) {
    if (factor == 0) return BK_ZERO;
    const bk_scaled inner = bk_split_factor(g, e);
    if (isnormal(factor * inner.factor)) {
        factor *= inner.factor;
        e = inner.core;
    }
    if (e == BK_ZERO || factor == 1) return e;
    if (e == BK_ONE) return bk_number(g, factor);
    if (factor == -1) return plain(g, BK_OP_NEG, e, -1);
    return plain(g, BK_OP_MUL, bk_number(g, factor), e);
}

typedef struct {
    bk_scaled term; /* its factor is 0 in a number */
    double offset;
} affine;

static affine split_offset(const bk_graph *g, double sign, bk_expr e) {
    if (bk_is_number(g, e)) return (affine){{0, BK_ONE}, sign * bk_at(g, e).value};
    if (bk_at(g, e).op == BK_OP_NEG) {
        sign = -sign;
        e = bk_at(g, e).a;
    }
    const bk_node node = bk_at(g, e);
    const bool shifted = node.op == BK_OP_ADD && bk_is_number(g, node.b);
    const bk_scaled term = bk_split_factor(g, shifted ? node.a : e);
    return (affine){{sign * term.factor, term.core}, shifted ? sign * bk_at(g, node.b).value : 0};
}

static bk_scaled add_terms(bk_graph *g, bk_scaled p, bk_scaled q) {
    if (p.factor == 0) return q;
    if (q.factor == 0) return p;
    if (p.core == q.core) return (bk_scaled){p.factor + q.factor, p.core};
    const bk_scaled first = p.core < q.core ? p : q, second = p.core < q.core ? q : p;
    const bk_op op = (p.factor < 0) == (q.factor < 0) ? BK_OP_ADD : BK_OP_SUB;
    if (fabs(p.factor) == fabs(q.factor))
        return (bk_scaled){first.factor, plain(g, op, first.core, second.core)};
    const bk_expr a = scale(g, fabs(first.factor), first.core);
    const bk_expr b = scale(g, fabs(second.factor), second.core);
    return (bk_scaled){copysign(1, first.factor), plain(g, op, a, b)};
}

static bk_expr sum(bk_graph *g, bk_node node) {
    const affine p = split_offset(g, 1, node.a);
    const affine q = split_offset(g, node.op == BK_OP_ADD ? 1 : -1, node.b);
    const double offset = p.offset + q.offset;
    if (!isfinite(offset) || !isfinite(p.term.factor + q.term.factor)) return bk_intern(g, node);
    const bk_scaled term = add_terms(g, p.term, q.term);
    if (term.factor == 0) return bk_number(g, offset);
    if (offset == 0) return scale(g, term.factor, term.core);
    const double sign = copysign(1, term.factor);
    const bk_expr size = scale(g, fabs(term.factor), term.core);
    return scale(g, sign, plain(g, BK_OP_ADD, size, bk_number(g, sign * offset)));
}

static bk_expr sum_of_squares(bk_graph *g, bk_expr squares) {
    bk_expr total = BK_ZERO;
    for (bk_node rest = bk_at(g, squares); rest.op == BK_OP_SQUARES; rest = bk_at(g, rest.b)) {
        const bk_scaled term = bk_split_factor(g, rest.a);
        const bk_expr core =
            term.core == BK_ONE ? BK_ONE : plain(g, BK_OP_MUL, term.core, term.core);
        const bk_expr square = scale(g, term.factor, scale(g, term.factor, core));
        total = sum(g, (bk_node){BK_OP_ADD, total, square, 0});
    }
    return total;
}

/* Squaring removes the kink of abs and of norm. */
static bk_expr square(bk_graph *g, bk_expr e) {
    const bk_node node = bk_at(g, e);
    if (node.op == BK_OP_NORM) return sum_of_squares(g, node.a);
    const bk_expr base = node.op == BK_OP_ABS ? node.a : e;
    return plain(g, BK_OP_MUL, base, base);
}

static bk_expr product(bk_graph *g, bk_expr a, bk_expr b) {
    if (bk_is_number(g, a)) return scale(g, bk_at(g, a).value, b);
    if (bk_is_number(g, b)) return scale(g, bk_at(g, b).value, a);
    const bk_scaled p = bk_split_factor(g, a), q = bk_split_factor(g, b);
    if (!isnormal(p.factor * q.factor)) return ordered(g, BK_OP_MUL, a, b);
    return scale(g, p.factor * q.factor,
                 p.core == q.core ? square(g, p.core) : ordered(g, BK_OP_MUL, p.core, q.core));
}

static bk_expr quotient(bk_graph *g, bk_expr a, bk_expr b) {
    if (a == BK_ZERO) return BK_ZERO;
    const bk_scaled p = bk_split_factor(g, a), q = bk_split_factor(g, b);
    const double factor = p.factor / q.factor;
    if (!isnormal(factor)) return plain(g, BK_OP_DIV, a, b);
    if (q.core == BK_ONE) return scale(g, factor, p.core);
    if (p.core != BK_ONE) return scale(g, factor, plain(g, BK_OP_DIV, p.core, q.core));
    return scale(g, copysign(1, factor), plain(g, BK_OP_DIV, bk_number(g, fabs(factor)), q.core));
}

/* Other small powers become products only on a tape: the product rule on x sqrt(x) gives 0 / 0. */
static bk_expr power(bk_graph *g, bk_expr a, bk_expr b) {
    if (!bk_is_number(g, b)) return plain(g, BK_OP_POW, a, b);
    const double exponent = bk_at(g, b).value;
    if (exponent == 0) return BK_ONE;
    if (exponent == 1) return a;
    if (exponent == 2) return product(g, a, a);
    if (exponent == -1) return quotient(g, BK_ONE, a);
    if (exponent == 0.5) return plain(g, BK_OP_SQRT, a, -1);
    return plain(g, BK_OP_POW, a, b);
}

/* The second operand stays even when it is 1, for the gradient to multiply into. */
static bk_expr gate(bk_graph *g, bk_expr a, bk_expr b) {
    if (a == BK_ZERO) return a;
    if (bk_is_number(g, a) || b == BK_ZERO) return product(g, a, b);
    const bk_scaled p = bk_split_factor(g, a), q = bk_split_factor(g, b);
    if (!isnormal(p.factor * q.factor)) return plain(g, BK_OP_GATE, a, b);
    return scale(g, p.factor * q.factor, plain(g, BK_OP_GATE, p.core, q.core));
}

static bk_expr norm(bk_graph *g, bk_expr squares) {
    double total = 0;
    bk_node rest = bk_at(g, squares);
    for (; rest.op == BK_OP_SQUARES && bk_is_number(g, rest.a); rest = bk_at(g, rest.b))
        total = hypot(total, bk_at(g, rest.a).value);
    return rest.op == BK_OP_NUMBER ? bk_number(g, total) : plain(g, BK_OP_NORM, squares, -1);
}

/* f(-x) = parity * f(x) */
static bk_expr symmetric(bk_graph *g, bk_node node, double parity) {
    const bk_scaled p = bk_split_factor(g, node.a);
    if (p.factor > 0) return bk_intern(g, node);
    return scale(g, parity, plain(g, node.op, scale(g, -p.factor, p.core), -1));
}

static bk_expr simplify(bk_graph *g, bk_node node) {
    switch (node.op) {
    case BK_OP_ADD:
    case BK_OP_SUB: return sum(g, node);
    case BK_OP_MUL: return product(g, node.a, node.b);
    case BK_OP_DIV: return node.b == BK_ZERO ? bk_intern(g, node) : quotient(g, node.a, node.b);
    case BK_OP_POW: return power(g, node.a, node.b);
    case BK_OP_NEG: return scale(g, -1, node.a);
    case BK_OP_GATE: return gate(g, node.a, node.b);
    case BK_OP_NORM: return norm(g, node.a);
    case BK_OP_MIN:
    case BK_OP_MAX: return node.a == node.b ? node.a : bk_intern(g, node);
    case BK_OP_COS:
    case BK_OP_COSH:
    case BK_OP_ABS: return symmetric(g, node, 1);
    case BK_OP_SIN:
    case BK_OP_SIGN: return symmetric(g, node, -1);
    default: return bk_intern(g, node);
    }
}

/* The operand that the other one leaves unchanged whatever its value, or -1. */
static bk_expr unchanged_operand(const bk_graph *g, bk_node node) {
    double neutral = 0;
    switch (node.op) {
    case BK_OP_ADD: break;
    case BK_OP_MUL: neutral = 1; break;
    case BK_OP_MIN: neutral = INFINITY; break;
    case BK_OP_MAX: neutral = -INFINITY; break;
    default: return -1;
    }
    if (bk_is_number(g, node.a) && bk_at(g, node.a).value == neutral) return node.b;
    return bk_is_number(g, node.b) && bk_at(g, node.b).value == neutral ? node.a : -1;
}

bk_expr bk_build(bk_graph *g, bk_node node) {
    if (g->failed) return BK_ZERO;
    if (node.op == BK_OP_ARGUMENT) return bk_intern(g, node);
    if (node.op == BK_OP_ENTRY) return bk_entry_build(g, node);
    if (node.op == BK_OP_SQUARES) return node.a == BK_ZERO ? node.b : bk_intern(g, node);
    const bk_expr last = node.b >= 0 ? node.b : node.a;
    const bool unbounded = g->entries[node.a].unbounded || g->entries[last].unbounded;
    if (bk_is_number(g, node.a) && bk_is_number(g, last)) {
        const double value = bk_apply(g, node, bk_at(g, node.a).value, bk_at(g, last).value);
        return isfinite(value) || unbounded ? bk_number(g, value) : bk_intern(g, node);
    }
    const bk_expr unchanged = unchanged_operand(g, node);
    if (unchanged >= 0) return unchanged;
    return unbounded ? bk_intern(g, node) : simplify(g, node);
}

bk_expr bk_unary(bk_graph *graph, bk_op op, bk_expr a) {
    if (op == BK_OP_NORM) return bk_norm(graph, 1, &a);
    return bk_build(graph, (bk_node){op, a, -1, 0});
}

bk_expr bk_binary(bk_graph *graph, bk_op op, bk_expr a, bk_expr b) {
    return bk_build(graph, (bk_node){op, a, b, 0});
}

bk_expr bk_norm(bk_graph *graph, int count, const bk_expr *terms) {
    bk_expr squares = BK_ZERO;
    for (int i = count - 1; i >= 0; i--)
        squares = bk_binary(graph, BK_OP_SQUARES, terms[i], squares);
    return bk_build(graph, (bk_node){BK_OP_NORM, squares, -1, 0});
}

int bk_norm_terms(const bk_graph *graph, bk_expr norm, int capacity, bk_expr *terms) {
    int count = 0;
    for (bk_node rest = bk_at(graph, bk_at(graph, norm).a); rest.op == BK_OP_SQUARES;
         rest = bk_at(graph, rest.b)) {
        if (count < capacity) terms[count] = rest.a;
        count++;
    }
    return count;
}
