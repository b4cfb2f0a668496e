#include "model/kinks.h"

#include <stdlib.h>

struct bk_node_facts {
    int sign;
    bool varies, kinked;
    int pass[2]; /* when `smooth` was last filled, for each wish */
    bk_expr smooth[2];
};

/* The kinks that one pass over an expression replaced by symbols. */
typedef struct {
    int count;
    bk_expr *kinks, *symbols;
} replaced;

enum { MOST_KINKS = 4096, DEEPEST = 8192 }; /* kinks past these stay as they are */

void bk_kinks_free(bk_kinks *kinks) { free(kinks->facts); }

static bool is_kink(bk_op op) {
    return op == BK_OP_ABS || op == BK_OP_MIN || op == BK_OP_MAX || op == BK_OP_NORM;
}

static int sign_from(bk_node node, int a, int b) {
    switch (node.op) {
    case BK_OP_NUMBER: return node.value < 0 ? -1 : 1;
    case BK_OP_ADD: return a == b ? a : 0;
    case BK_OP_SUB: return a == -b ? a : 0;
    case BK_OP_MUL: return node.a == node.b ? 1 : a * b;
    case BK_OP_DIV: return a * b;
    case BK_OP_POW: return a > 0;
    case BK_OP_MAX: return a > b ? a : b;
    case BK_OP_MIN: return a < b ? a : b;
    case BK_OP_NEG: return -a;
    case BK_OP_INVERSE: return a;
    case BK_OP_SQUARES:
    case BK_OP_EXP:
    case BK_OP_COSH:
    case BK_OP_SQRT:
    case BK_OP_ABS:
    case BK_OP_NORM: return 1;
    default: return 0;
    }
}

/* Extends the facts to every node of the graph. */
static bool analyse(bk_kinks *k) {
    const bk_model *model = k->model;
    const int size = bk_graph_size(k->model->graph);
    if (size > k->capacity) {
        struct bk_node_facts *facts = realloc(k->facts, 2 * (size_t)size * sizeof *facts);
        if (!facts) {
            k->model->arena.failed = true;
            return false;
        }
        k->facts = facts;
        k->capacity = 2 * size;
    }
    for (int e = k->known; e < size; e++) {
        const bk_node node = bk_graph_node(k->model->graph, e);
        const struct bk_node_facts none = {0};
        const struct bk_node_facts a = node.a >= 0 ? k->facts[node.a] : none;
        const struct bk_node_facts b = node.b >= 0 ? k->facts[node.b] : none;
        struct bk_node_facts facts = {.sign = sign_from(node, a.sign, b.sign),
                                      .varies = a.varies || b.varies || node.op == BK_OP_SYMBOL};
        for (int c = 0; node.op == BK_OP_SYMBOL && c < model->constant_count; c++)
            if (model->constant_symbols[c] == e)
                facts = (struct bk_node_facts){
                    .sign =
                        bk_graph_node(model->graph, model->constant_numbers[c]).value < 0 ? -1 : 1};
        facts.kinked = facts.varies && (a.kinked || b.kinked || is_kink(node.op));
        k->facts[e] = facts;
    }
    k->known = size;
    return true;
}

bool bk_kinks_constant(bk_kinks *kinks, bk_expr e) {
    return analyse(kinks) && !kinks->facts[e].varies;
}

int bk_kinks_sign(bk_kinks *kinks, bk_expr e) {
    if (!analyse(kinks)) return 0;
    if (kinks->facts[e].varies) return kinks->facts[e].sign;
    return bk_model_value(kinks->model, e, NULL) < 0 ? -1 : 1;
}

void bk_kinks_bound(bk_kinks *kinks, bk_expr symbol, double low, double high) {
    if (!analyse(kinks) || (low < 0 && high > 0)) return;
    kinks->facts[symbol].sign = low >= 0 ? 1 : -1;
    const struct bk_node_facts *facts = kinks->facts;
    for (int e = symbol + 1; e < kinks->known; e++) {
        const bk_node node = bk_graph_node(kinks->model->graph, e);
        if (node.a >= 0)
            kinks->facts[e].sign =
                sign_from(node, facts[node.a].sign, node.b >= 0 ? facts[node.b].sign : 0);
    }
}

/* How the node moves with each operand: +1, -1, or 0 where that is not known. */
static void slopes(bk_kinks *k, bk_node node, int *by_a, int *by_b) {
    *by_a = *by_b = 0;
    switch (node.op) {
    case BK_OP_ADD:
    case BK_OP_MIN:
    case BK_OP_MAX: *by_a = *by_b = 1; break;
    case BK_OP_SUB: *by_a = 1, *by_b = -1; break;
    case BK_OP_NEG: *by_a = -1; break;
    case BK_OP_EXP: *by_a = 1; break;
    case BK_OP_MUL:
        /* In a product of two kinks, a slack could change the other factor's sign. */
        if (!k->facts[node.b].kinked) *by_a = bk_kinks_sign(k, node.b);
        if (!k->facts[node.a].kinked) *by_b = bk_kinks_sign(k, node.a);
        break;
    case BK_OP_DIV: *by_a = bk_kinks_sign(k, node.b); break;
    default: break;
    }
}

static bk_expr replace(bk_kinks *k, bk_expr e, int wish, replaced *found, int depth) {
    if (!wish || !k->facts[e].kinked || depth > DEEPEST) return e;
    const int side = wish > 0;
    if (k->facts[e].pass[side] == k->pass) return k->facts[e].smooth[side];
    bk_graph *graph = k->model->graph;
    const bk_node node = bk_graph_node(graph, e);
    bk_expr smooth = e;
    if (is_kink(node.op) && (node.op == BK_OP_MIN) == (wish < 0)) {
        if (found->count == MOST_KINKS) return e;
        found->kinks[found->count] = e;
        smooth = found->symbols[found->count++] = bk_symbol(graph);
    } else {
        int by_a = 0, by_b = 0;
        slopes(k, node, &by_a, &by_b);
        const bk_expr a = replace(k, node.a, wish * by_a, found, depth + 1);
        const bk_expr b = replace(k, node.b, wish * by_b, found, depth + 1);
        if (a != node.a || b != node.b)
            smooth = b < 0 ? bk_unary(graph, node.op, a) : bk_binary(graph, node.op, a, b);
    }
    k->facts[e].pass[side] = k->pass;
    return k->facts[e].smooth[side] = smooth;
}

static bk_expr replace_all(bk_kinks *k, bk_expr e, int wish, replaced *found) {
    *found = (replaced){0};
    if (!analyse(k) || !k->facts[e].kinked) return e;
    const int room = e < MOST_KINKS ? e + 1 : MOST_KINKS;
    found->kinks = BK_NEW(&k->model->arena, bk_expr, room);
    found->symbols = BK_NEW(&k->model->arena, bk_expr, room);
    if (!found->kinks || !found->symbols) return e;
    k->pass++;
    return replace(k, e, wish, found, 0);
}

static bool has_control(const bk_model *model, const bk_block *block, bk_expr e) {
    for (int i = 0; i < block->control_count; i++)
        if (bk_depends(model->graph, e, 1, &block->controls[i].symbol, NULL)) return true;
    return false;
}

/* Adds norm <= limit. A limit on states alone is better kept as one row, whose multiplier
 * stays in the linear system. */
static void add_cone(bk_kinks *k, bk_block *block, bk_row row, bk_expr norm, bk_expr limit) {
    bk_model *model = k->model;
    bk_graph *graph = model->graph;
    const int count = bk_norm_terms(graph, norm, 0, NULL);
    bk_expr *terms = BK_NEW(&model->arena, bk_expr, count);
    if (!terms) return;
    bk_norm_terms(graph, norm, count, terms);
    if (!has_control(model, block, norm) && bk_kinks_constant(k, limit) &&
        bk_model_value(model, limit, NULL) > 0) {
        bk_expr gap = bk_mul(graph, limit, limit);
        for (int i = 0; i < count; i++) gap = bk_sub(graph, gap, bk_mul(graph, terms[i], terms[i]));
        row.expr = bk_div(graph, gap, bk_add(graph, limit, limit));
        bk_model_add_row(model, block, row);
        return;
    }
    if (!row.of_slack && block != bk_model_ends(model) &&
        !has_control(model, block, bk_sub(graph, limit, norm))) {
        row.expr = bk_sub(graph, limit, norm);
        bk_model_add_row(model, block, row);
    } else
        bk_model_add_cone(model, block, row, limit, count, terms);
}

/* Adds kink <= limit for a convex kink, and kink >= limit for min. */
static void add_limit(bk_kinks *k, bk_block *block, bk_row row, bk_expr kink, bk_expr limit) {
    bk_graph *graph = k->model->graph;
    const bk_node node = bk_graph_node(graph, kink);
    if (node.op == BK_OP_NORM) {
        add_cone(k, block, row, kink, limit);
        return;
    }
    const bk_expr sides[2] = {node.a,
                              node.op == BK_OP_ABS ? bk_unary(graph, BK_OP_NEG, node.a) : node.b};
    for (int i = 0; i < 2; i++) {
        row.expr =
            node.op == BK_OP_MIN ? bk_sub(graph, sides[i], limit) : bk_sub(graph, limit, sides[i]);
        bk_kinks_add_inequality(k, block, row);
    }
}

static void add_slacks(bk_kinks *k, bk_block *block, const replaced *found, int line) {
    bk_model *model = k->model;
    const bool at_ends = block == bk_model_ends(model);
    for (int i = 0; i < found->count; i++) {
        const char *name =
            bk_arena_format(&model->arena, "the abs, min, max or norm in line %d", line);
        bk_unknown *slack =
            at_ends ? bk_model_add_unknown(model, &model->q, &model->q_count, name)
                    : bk_model_add_unknown(model, &block->controls, &block->control_count, name);
        if (!slack) return;
        slack->symbol = found->symbols[i];
        slack->kink = found->kinks[i];
        const bk_row row = {
            .kind = BK_ROW_STATE, .size = 1, .text = name, .line = line, .of_slack = true};
        add_limit(k, block, row, found->kinks[i], found->symbols[i]);
    }
}

bk_expr bk_kinks_smooth(bk_kinks *kinks, bk_block *block, bk_expr e, int wish, int line) {
    replaced found;
    const bk_expr smooth = replace_all(kinks, e, wish, &found);
    add_slacks(kinks, block, &found, line);
    return smooth;
}

void bk_kinks_add_inequality(bk_kinks *kinks, bk_block *block, bk_row row) {
    bk_graph *graph = kinks->model->graph;
    replaced found;
    row.kind = BK_ROW_STATE;
    row.size = 1;
    row.expr = replace_all(kinks, row.expr, -1, &found);
    if (found.count == 1) {
        /* rest + slope * kink >= 0 limits the kink itself, with no slack. */
        bk_expr slope = BK_ZERO, rest = row.expr;
        bk_gradient(graph, row.expr, 1, found.symbols, &slope);
        if (bk_kinks_constant(kinks, slope) && bk_model_value(kinks->model, slope, NULL) != 0) {
            bk_substitute(graph, 1, found.symbols, &(bk_expr){BK_ZERO}, 1, &rest);
            add_limit(kinks, block, row, found.kinks[0],
                      bk_div(graph, rest, bk_unary(graph, BK_OP_NEG, slope)));
            return;
        }
    }
    bk_model_add_row(kinks->model, block, row);
    add_slacks(kinks, block, &found, row.line);
}
