#include "model/arcs/jumps.h"

#include "expr/table.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    const bk_problem *problem;
    const bk_phase *phase;
    bk_graph *graph;
    bk_arena *arena;
    bk_jumps jumps;
    int sign_table;
} finder;

bk_expr bk_fold_constants(const bk_problem *problem, bk_graph *graph, bk_expr e) {
    for (const bk_constant *c = problem->constants;
         c < problem->constants + problem->constant_count; c++) {
        const bk_expr number = bk_number(graph, c->value);
        bk_substitute(graph, 1, &c->symbol, &number, 1, &e);
    }
    return e;
}

bool bk_holds_any(bk_graph *graph, bk_expr e, int count, const bk_variable *variables) {
    for (int i = 0; i < count; i++)
        if (bk_depends(graph, e, 1, &variables[i].symbol, NULL)) return true;
    return false;
}

/* A knot of a curve at which nothing changes is no break. */
static void list_breaks(finder *f, bk_jump *jump) {
    const bk_spline *spline = bk_graph_table(f->graph, jump->table);
    const int order = !jump->is_step;
    int count = 0;
    const double *knots = bk_spline_knots(spline, jump->axis, &count);
    jump->breaks = BK_NEW(f->arena, double, count);
    for (int i = 1; jump->breaks && i < count - order; i++) {
        const double before = bk_spline_value(spline, order, 0, knots[i - 1], 0),
                     after = bk_spline_value(spline, order, 0, knots[i], 0);
        if (bk_spline_is_surface(spline) || fabs(after - before) > 1e-13 * fabs(before))
            jump->breaks[jump->break_count++] = knots[i];
    }
}

static void add_node(finder *f, bk_expr e, int line) {
    const bk_node node = bk_graph_node(f->graph, e);
    const bk_phase *phase = f->phase;
    for (int j = 0; j < f->jumps.count; j++)
        if (f->jumps.items[j].node == e) return;
    if (node.op == BK_OP_SIGN && f->sign_table < 0)
        f->sign_table = bk_graph_add_unit_step(f->graph, -1);
    const int table = node.op == BK_OP_SIGN ? f->sign_table : bk_table_of(node),
              before = f->jumps.count;
    const bk_interpolation kind =
        table < 0 ? BK_SPLINE : bk_spline_kind(bk_graph_table(f->graph, table));
    bool matters = false;
    for (int axis = 0; kind >= BK_LINEAR && axis < 1 + (node.b >= 0); axis++) {
        bk_jump jump = {e, axis ? node.b : node.a, table, axis, line, .is_step = kind == BK_STEP};
        jump.has_control =
            bk_holds_any(f->graph, jump.argument, phase->control_count, phase->controls);
        jump.of_time = !jump.has_control &&
                       !bk_holds_any(f->graph, jump.argument, phase->state_count, phase->states) &&
                       !bk_holds_any(f->graph, jump.argument, f->problem->parameter_count,
                                     f->problem->parameters);
        list_breaks(f, &jump);
        matters |= jump.break_count &&
                   (!jump.of_time || bk_depends(f->graph, jump.argument, 1, &phase->time, NULL));
        bk_jump *items = bk_arena_grow(f->arena, f->jumps.items, f->jumps.count, sizeof jump);
        if (!items) return;
        (f->jumps.items = items)[f->jumps.count++] = jump;
    }
    if (!matters) f->jumps.count = before;
}

static void search(finder *f, bk_expr e, int line) {
    int count = 0, found = 0;
    const bk_expr *nodes = bk_nodes_of(f->graph, 1, &e, &count);
    bk_expr *candidates = NULL;
    for (int i = 0; i < count && !f->arena->failed; i++) {
        const bk_op op = bk_graph_node(f->graph, nodes[i]).op;
        if (op != BK_OP_SIGN && op != BK_OP_TABLE) continue;
        candidates = bk_arena_grow(f->arena, candidates, found, sizeof e);
        if (candidates) candidates[found++] = nodes[i];
    }
    for (int i = 0; i < found && candidates && !f->arena->failed; i++)
        add_node(f, candidates[i], line);
}

bk_jumps bk_jumps_find(const bk_problem *problem, int phase, bk_graph *graph, bk_arena *arena) {
    const bk_phase *p = &problem->phases[phase];
    finder f = {problem, p, graph, arena, .sign_table = -1};
    for (int i = 0; i < p->state_count; i++) search(&f, p->states[i].rate, p->states[i].rate_line);
    for (int i = 0; i < p->path_count; i++) {
        search(&f, p->path[i].left, p->path[i].line);
        search(&f, p->path[i].right, p->path[i].line);
    }
    for (const bk_term *t = problem->terms; t < problem->terms + problem->term_count; t++)
        if (t->phase == phase && (t->kind == BK_TERM_INTEGRAL || t->kind == BK_TERM_PEAK))
            search(&f, t->operand, t->line);
    return f.jumps;
}

static bool is_sign(const bk_graph *graph, const bk_jump *jump) {
    return bk_graph_node(graph, jump->node).op == BK_OP_SIGN;
}

int bk_jump_mode_of(const bk_graph *graph, const bk_jump *jump, double argument) {
    if (argument == 0 && is_sign(graph, jump)) return 1;
    int low = 0, high = jump->break_count;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (jump->breaks[middle] <= argument)
            low = middle + 1;
        else
            high = middle;
    }
    return 2 * low;
}

int bk_jump_mode_at(const bk_jump *jump, double time) {
    int low = 0, high = jump->run_count - 1;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (jump->runs[middle].from <= time)
            low = middle;
        else
            high = middle - 1;
    }
    return jump->runs[low].mode;
}

/* A control that stays on a break gives one value, and so does an argument that is flat there. */
bool bk_jump_may_slide(bk_graph *graph, const bk_jump *jump) {
    return jump->is_step && !jump->of_time && !jump->has_control &&
           bk_is_analytic(graph, jump->argument);
}

/* Where a piece starts. A table is continuous from above. */
static double foot_of(const bk_graph *graph, const bk_jump *jump, int piece) {
    int count = 0;
    return piece ? jump->breaks[piece - 1]
                 : bk_spline_knots(bk_graph_table(graph, jump->table), jump->axis, &count)[0];
}

static bk_expr bilinear(bk_graph *g, int count, const bk_jump *jumps, const int *pieces) {
    double feet[2] = {0};
    bk_expr offsets[2] = {BK_ZERO, BK_ZERO}, sum = BK_ZERO;
    for (int i = 0; i < count; i++) {
        feet[i] = foot_of(g, &jumps[i], pieces[i]);
        offsets[i] = bk_sub(g, jumps[i].argument, bk_number(g, feet[i]));
    }
    for (int dx = 0; dx < 2; dx++)
        for (int dy = 0; dy < count; dy++) {
            const double factor =
                bk_spline_value(bk_graph_table(g, jumps->table), dx, dy, feet[0], feet[1]);
            sum = bk_add(g, sum,
                         bk_mul(g, bk_number(g, factor),
                                bk_mul(g, dx ? offsets[0] : BK_ONE, dy ? offsets[1] : BK_ONE)));
        }
    return sum;
}

bk_expr bk_jump_piece(bk_graph *graph, int count, const bk_jump *jumps, const int *modes,
                      const bk_expr *shares) {
    if (modes[0] == 1 && shares[0] < 0 && is_sign(graph, jumps)) return BK_ZERO;
    bk_expr sum = BK_ZERO;
    for (int corner = 0; corner < 2 * count; corner++) {
        int pieces[2] = {0};
        bk_expr weight = BK_ONE;
        for (int i = 0; i < count; i++) {
            const int upper = i ? corner / 2 : corner % 2;
            const bk_expr share = shares[i] < 0 ? BK_ONE : shares[i];
            pieces[i] = (modes[i] + upper) / 2;
            weight = bk_mul(graph, weight, upper ? share : bk_sub(graph, BK_ONE, share));
        }
        sum = bk_add(graph, sum, bk_mul(graph, weight, bilinear(graph, count, jumps, pieces)));
    }
    return sum;
}

bk_expr bk_jump_blurred(bk_graph *graph, int count, const bk_jump *jumps, double share) {
    const double widths[2] = {share * jumps[0].size, share * jumps[count - 1].size};
    return bk_table(graph, bk_graph_add_blurred_table(graph, jumps->table, widths),
                    jumps[0].argument, jumps[count - 1].argument);
}
