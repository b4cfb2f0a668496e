/* From nodes to instructions. */
#include "expr/code.h"

enum { LARGEST_EXPANDED_POWER = 16 };

static bk_expr whole_power(bk_graph *g, bk_expr base, int exponent) {
    bk_expr power = exponent % 2 ? base : BK_ONE;
    for (exponent /= 2; exponent > 0; exponent /= 2) {
        base = bk_mul(g, base, base);
        if (exponent % 2) power = bk_mul(g, power, base);
    }
    return power;
}

/* Whatever the numerator, a denominator is divided by once. */
static bk_expr reciprocal(bk_graph *g, bk_expr e) {
    const bk_scaled scaled = bk_split_factor(g, e);
    if (scaled.core == BK_ONE || !isnormal(scaled.factor)) return bk_div(g, BK_ONE, e);
    return bk_div(g, bk_div(g, BK_ONE, scaled.core), bk_number(g, scaled.factor));
}

static bk_expr lower_power(bk_graph *g, bk_expr base, bk_expr exponent) {
    const double p = bk_is_number(g, exponent) ? bk_at(g, exponent).value : 0;
    if (p == 0 || fabs(p) > LARGEST_EXPANDED_POWER || 2 * p != round(2 * p))
        return bk_binary(g, BK_OP_POW, base, exponent);
    const int whole = (int)fabs(p);
    if (p == round(p)) return whole_power(g, p < 0 ? reciprocal(g, base) : base, whole);
    const bk_expr root = bk_unary(g, BK_OP_SQRT, base);
    if (p < 0) return whole_power(g, reciprocal(g, root), 2 * whole + 1);
    return bk_mul(g, root, whole_power(g, base, whole));
}

/* Rewrites a node in the operations that have instructions. */
static bk_expr lower(bk_graph *g, bk_node node) {
    switch (node.op) {
    case BK_OP_DIV: return bk_mul(g, node.a, reciprocal(g, node.b));
    case BK_OP_POW: return lower_power(g, node.a, node.b);
    case BK_OP_NORM: return bk_unary(g, BK_OP_SQRT, node.a);
    case BK_OP_SQUARES: return bk_add(g, bk_mul(g, node.a, node.a), node.b);
    case BK_OP_POW_LOG: {
        const bk_expr logs = whole_power(g, bk_unary(g, BK_OP_LOG, node.a), (int)node.value);
        return bk_binary(g, BK_OP_GATE, lower_power(g, node.a, node.b), logs);
    }
    default: return bk_build(g, node);
    }
}

/* From here on, the memo of a node is the index of its instruction. */
static int core_index(const bk_graph *g, bk_scaled scaled) {
    return scaled.core == BK_ONE ? -1 : bk_memo(g, scaled.core);
}

/* k a b */
typedef struct {
    double k;
    int a, b;
} term;

static term term_of(const bk_graph *g, double sign, bk_expr e) {
    const bk_scaled scaled = bk_split_factor(g, e);
    const bk_node core = bk_at(g, scaled.core);
    const double k = sign * scaled.factor;
    if (core.op == BK_OP_MUL) return (term){k, bk_memo(g, core.a), bk_memo(g, core.b)};
    return (term){k, core_index(g, scaled), -1};
}

static term constant(double value) { return (term){value, -1, -1}; }

static bk_instruction arithmetic(term p, term q) {
    return (bk_instruction){
        .code = BK_DO_ARITHMETIC, .operand = {p.a, p.b, q.a, q.b}, .k = p.k, .m = q.k};
}

static bk_instruction function(bk_opcode code, int a, int b) {
    return (bk_instruction){.code = code, .operand = {a, b, -1, -1}};
}

static bk_instruction select_node(const bk_graph *g, bk_expr e) {
    const bk_node node = bk_at(g, e);
    const int a = node.a >= 0 ? bk_memo(g, node.a) : -1, b = node.b >= 0 ? bk_memo(g, node.b) : -1;
    switch (node.op) {
    case BK_OP_NUMBER: return arithmetic(constant(node.value), constant(0));
    case BK_OP_ADD: return arithmetic(term_of(g, 1, node.a), term_of(g, 1, node.b));
    case BK_OP_SUB: return arithmetic(term_of(g, 1, node.a), term_of(g, -1, node.b));
    case BK_OP_MUL: return arithmetic(term_of(g, 1, e), constant(0));
    case BK_OP_NEG: return arithmetic(term_of(g, -1, node.a), constant(0));
    case BK_OP_DIV: return function(BK_DO_RECIPROCAL, b, -1);
    case BK_OP_TABLE:
        return (bk_instruction){
            .code = BK_DO_TABLE, .operand = {a, b, -1, -1}, .lookup = bk_lookup_of(node)};
    case BK_OP_ARGUMENT:
    case BK_OP_CALL:
    case BK_OP_ENTRY:
        return (bk_instruction){.code = BK_DO_CALL, .operand = {a, b, -1, -1}, .call = e};
#define SELECT(OP, result)                                                                         \
    case BK_OP_##OP: return function(BK_DO_##OP, a, b);
        BK_EACH_FUNCTION(SELECT)
    default: return arithmetic(constant(NAN), constant(0)); /* a symbol that is no input */
    }
}

static bk_instruction move(bk_opcode code, double k, int a, int group, int member) {
    return (bk_instruction){.code = code, .operand = {a, -1, -1, -1}, .move = {k, group, member}};
}

static bk_instruction select_store(const bk_graph *g, bk_expr e, int group, int member) {
    const bk_scaled scaled = bk_split_factor(g, e);
    return move(BK_DO_STORE, scaled.factor, core_index(g, scaled), group, member);
}

static int count_members(int count, const bk_group *groups) {
    int members = 0;
    for (int i = 0; i < count; i++) members += groups[i].count;
    return members;
}

/* All the outputs in one list, lowered. NULL when out of memory. */
static bk_expr *lower_outputs(bk_arena *arena, bk_graph *g, int groups, const bk_group *outputs) {
    bk_expr *roots = BK_NEW(arena, bk_expr, count_members(groups, outputs));
    if (!roots) return NULL;
    int count = 0;
    bk_walk_start(g);
    for (int i = 0; i < groups; i++)
        for (int k = 0; k < outputs[i].count; k++) {
            roots[count++] = outputs[i].exprs[k];
            bk_walk_from(g, outputs[i].exprs[k]);
        }
    bk_walk_rebuild(g, lower, count, roots);
    return g->failed ? NULL : roots;
}

/* Gives each node of the roots its index: the inputs first, then the walk. */
static void number_nodes(bk_graph *g, int groups, const bk_group *inputs, int count,
                         const bk_expr *roots) {
    int next = 0;
    bk_walk_start(g);
    for (int i = 0; i < groups; i++)
        for (int k = 0; k < inputs[i].count; k++) {
            bk_walk_skip(g, inputs[i].exprs[k]);
            bk_set_memo(g, inputs[i].exprs[k], next++);
        }
    for (int i = 0; i < count; i++) bk_walk_from(g, roots[i]);
    for (int i = 0; i < g->walked; i++) bk_set_memo(g, g->order[i], next++);
}

bool bk_select_code(bk_arena *arena, bk_graph *graph, int input_groups, const bk_group *inputs,
                    int output_groups, const bk_group *outputs, bk_code *code) {
    const int stores = count_members(output_groups, outputs);
    const bk_expr *roots = lower_outputs(arena, graph, output_groups, outputs);
    if (!roots) return false;
    number_nodes(graph, input_groups, inputs, stores, roots);
    code->count = count_members(input_groups, inputs) + graph->walked + stores;
    code->instructions = BK_NEW(arena, bk_instruction, code->count);
    if (!code->instructions) return false;

    bk_instruction *next = code->instructions;
    for (int i = 0; i < input_groups; i++)
        for (int k = 0; k < inputs[i].count; k++) *next++ = move(BK_DO_LOAD, 1, -1, i, k);
    for (int i = 0; i < graph->walked; i++) *next++ = select_node(graph, graph->order[i]);
    for (int i = 0; i < output_groups; i++)
        for (int k = 0; k < outputs[i].count; k++) *next++ = select_store(graph, *roots++, i, k);
    return true;
}
