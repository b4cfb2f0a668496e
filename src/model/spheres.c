#include "model/spheres.h"

#include <math.h>

typedef struct {
    int count;
    bk_expr *members, radius;
    double slope; /* of the row by R - norm, on the sphere */
} sphere;

static bool is_control(const bk_block *block, bk_expr e) {
    for (int i = 0; i < block->control_count; i++)
        if (block->controls[i].symbol == e) return true;
    return false;
}

/* e at zero controls, if nothing but constants is then left; otherwise -1. */
static bk_expr at_centre(bk_kinks *k, const sphere *s, bk_expr e) {
    for (int i = 0; i < s->count; i++)
        bk_substitute(k->model->graph, 1, &s->members[i], &(bk_expr){BK_ZERO}, 1, &e);
    return bk_kinks_constant(k, e) ? e : -1;
}

static bool match_squares(bk_kinks *k, const bk_block *block, bk_expr e, sphere *s) {
    bk_graph *g = k->model->graph;
    bk_expr bend = -1;
    for (int i = 0; i < block->control_count; i++) {
        bk_expr u = block->controls[i].symbol, slope = BK_ZERO, own = BK_ZERO;
        bk_gradient(g, e, 1, &u, &slope);
        if (slope == BK_ZERO) continue;
        bk_gradient(g, slope, 1, &u, &own);
        bk_substitute(g, 1, &u, &(bk_expr){BK_ZERO}, 1, &slope);
        if (slope != BK_ZERO || !bk_kinks_constant(k, own) || (bend >= 0 && own != bend))
            return false;
        bend = own;
        s->members[s->count++] = u;
    }
    const bk_expr centre = s->count > 1 ? at_centre(k, s, e) : -1;
    if (centre < 0) return false;
    s->radius = bk_unary(g, BK_OP_SQRT, bk_div(g, bk_mul(g, bk_number(g, -2), centre), bend));
    s->slope = -bk_model_value(k->model, bk_mul(g, bend, s->radius), NULL);
    return true;
}

/* The norm that e is linear in, found down its one varying operand. */
static bool match_norm(bk_kinks *k, const bk_block *block, bk_expr e, sphere *s) {
    bk_graph *g = k->model->graph;
    bk_expr norm = e, length = bk_symbol(g), slope = BK_ZERO;
    for (bk_node node = bk_graph_node(g, norm); node.op != BK_OP_NORM;
         node = bk_graph_node(g, norm)) {
        if (node.a < 0) return false;
        norm = node.b >= 0 && bk_kinks_constant(k, node.a) ? node.b : node.a;
    }
    s->count = bk_norm_terms(g, norm, block->control_count, s->members);
    if (s->count > block->control_count) return false;
    for (int i = 0; i < s->count; i++)
        if (!is_control(block, s->members[i])) return false;
    bk_substitute(g, 1, &norm, &length, 1, &e);
    bk_gradient(g, e, 1, &length, &slope);
    bk_substitute(g, 1, &length, &(bk_expr){BK_ZERO}, 1, &e);
    if (!bk_kinks_constant(k, slope) || !bk_kinks_constant(k, e)) return false;
    s->radius = bk_unary(g, BK_OP_NEG, bk_div(g, e, slope));
    s->slope = -bk_model_value(k->model, slope, NULL);
    return true;
}

bool bk_spheres_add(bk_kinks *kinks, bk_block *block, bk_row row, bool equality) {
    bk_model *model = kinks->model;
    sphere s = {.members = BK_NEW(&model->arena, bk_expr, block->control_count)};
    if (!s.members || block->control_count < 2 || (equality && !model->formulation.relax_spheres))
        return false;
    if (!match_squares(kinks, block, row.expr, &s) &&
        !(equality && match_norm(kinks, block, row.expr, &s)))
        return false;
    if (!(bk_model_value(model, s.radius, NULL) > 0) ||
        !(equality ? fabs(s.slope) > 0 : s.slope > 0))
        return false;
    model->relaxed |= equality;
    row.tight = equality;
    row.slope = s.slope;
    bk_model_add_cone(model, block, row, s.radius, s.count, s.members);
    return true;
}
