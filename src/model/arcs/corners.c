#include "model/arcs/corners.h"

#include "model/arcs/jumps.h"

enum { MOST_VISITS = 4096 };

typedef struct {
    const bk_problem *problem;
    bk_graph *graph;
    const bk_phase *phase;
    int visits_left; /* shared subexpressions could make the walk exponential */
} rewriter;

static bool is_of_states(const rewriter *r, bk_expr e) {
    bk_graph *g = r->graph;
    return bk_holds_any(g, e, r->phase->state_count, r->phase->states) &&
           !bk_holds_any(g, e, r->phase->control_count, r->phase->controls);
}

/* Of a constant; 0 for anything else. */
static int sign_of(const rewriter *r, bk_expr e) {
    const bk_node node = bk_graph_node(r->graph, bk_fold_constants(r->problem, r->graph, e));
    return node.op == BK_OP_NUMBER ? (node.value > 0) - (node.value < 0) : 0;
}

static bk_expr times_its_sign(bk_graph *g, bk_expr e) {
    return bk_mul(g, e, bk_unary(g, BK_OP_SIGN, e));
}

/* The constraint wants more of e (wish = 1), or less (wish = -1). */
static bk_expr rewrite(rewriter *r, bk_expr e, int wish) {
    bk_graph *g = r->graph;
    const bk_node node = bk_graph_node(g, e);
    if (wish == 0 || r->visits_left-- <= 0) return e;
    bk_expr a = node.a, b = node.b;
    switch (node.op) {
    case BK_OP_NEG: return bk_unary(g, BK_OP_NEG, rewrite(r, a, -wish));
    case BK_OP_ABS: return wish > 0 && is_of_states(r, a) ? times_its_sign(g, a) : e;
    case BK_OP_MUL: b = rewrite(r, b, wish * sign_of(r, a)); /* fall through */
    case BK_OP_DIV: a = rewrite(r, a, wish * sign_of(r, node.b)); break;
    case BK_OP_ADD:
    case BK_OP_SUB:
    case BK_OP_MAX:
    case BK_OP_MIN:
        a = rewrite(r, a, wish);
        b = rewrite(r, b, node.op == BK_OP_SUB ? -wish : wish);
        break;
    default: return e;
    }
    if (node.op != (wish > 0 ? BK_OP_MAX : BK_OP_MIN) || !is_of_states(r, e))
        return a == node.a && b == node.b ? e : bk_binary(g, node.op, a, b);
    const bk_expr apart = times_its_sign(g, bk_sub(g, a, b));
    return bk_mul(g, bk_number(g, 0.5), (wish > 0 ? bk_add : bk_sub)(g, bk_add(g, a, b), apart));
}

const bk_problem *bk_corners_as_jumps(const bk_problem *problem, bk_graph *graph, bk_arena *arena) {
    bk_problem *copy = bk_arena_copy(arena, problem, 1, 0, sizeof *copy);
    if (!copy) return problem;
    copy->graph = graph;
    copy->phases = bk_arena_copy(arena, copy->phases, copy->phase_count, 0, sizeof *copy->phases);
    for (bk_phase *p = copy->phases; p && p < copy->phases + copy->phase_count; p++) {
        p->path = bk_arena_copy(arena, p->path, p->path_count, 0, sizeof *p->path);
        for (bk_relation *c = p->path; c && c < p->path + p->path_count; c++) {
            rewriter r = {problem, graph, p, MOST_VISITS};
            c->left = rewrite(&r, c->left, c->equality ? 0 : -1);
            c->right = rewrite(&r, c->right, c->equality ? 0 : 1);
        }
    }
    return arena->failed ? problem : copy;
}
