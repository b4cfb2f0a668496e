#include "verify/limit.h"

#include "expr/call.h"

static bool is_searched(const bk_limit *l, int v) {
    return v < l->block->state_count || v == l->inputs - 1;
}

static bool may_hide(const bk_limit *l, const bk_expr *symbols, const bk_expr *outputs) {
    bk_graph *graph = l->model->graph;
    bool is_curved = false, is_steered = l->row->has_control;
    for (int v = 0; v < l->inputs && !is_curved; v++) {
        if (!is_searched(l, v) || outputs[1 + v] == BK_ZERO) continue;
        bk_depends(graph, outputs[1 + v], l->inputs, symbols, l->uses);
        for (int w = 0; w < l->inputs; w++) is_curved |= is_searched(l, w) && l->uses[w];
    }
    bk_depends(graph, outputs[0], l->inputs, symbols, l->uses);
    for (int v = 0; v < l->block->state_count; v++) is_steered |= l->uses[v];
    return is_curved && is_steered && !bk_has_call(graph, outputs[0]);
}

static bk_expr gap_of(const bk_limit *l, bk_arena *arena) {
    bk_graph *graph = l->model->graph;
    const bk_row *row = l->row;
    bk_expr gap = row->expr;
    bk_expr *terms = BK_NEW(arena, bk_expr, row->size);
    for (int j = 1; terms && j < row->size; j++) terms[j - 1] = row[j].expr;
    if (terms && row->size > 1) gap = bk_sub(graph, gap, bk_norm(graph, row->size - 1, terms));
    bk_model_fold(l->model, 1, &gap);
    return gap;
}

/* Gives the symbols of the inputs, or NULL if memory ran out. */
static bk_expr *open_inputs(bk_limit *l, const bk_trajectory *trajectory, bk_arena *arena) {
    const bk_block *block = l->block;
    const int n = l->inputs;
    l->uses = BK_NEW(arena, bool, n);
    l->units = BK_NEW(arena, double, n);
    l->in = BK_NEW(arena, bk_interval, n), l->rates = BK_NEW(arena, bk_interval, n),
    l->out = BK_NEW(arena, bk_interval, n + 1);
    l->statics = BK_NEW(arena, double, block->static_count);
    bk_expr *symbols = BK_NEW(arena, bk_expr, n);
    if (arena->failed) return NULL;
    for (int v = 0; v < n - 1; v++) {
        const bk_unknown *unknown = bk_block_variable(l->model, block, v);
        symbols[v] = unknown->symbol;
        l->units[v] = unknown->unit;
    }
    symbols[n - 1] = l->model->fraction;
    l->units[n - 1] = 1;
    for (int i = 0; i < block->static_count; i++) {
        const bk_unknown *unknown = &l->model->q[block->statics[i]];
        l->statics[i] = unknown->offset + unknown->unit * trajectory->border[block->statics[i]];
    }
    return symbols;
}

bk_limit bk_limit_of(const bk_instance *in, const bk_trajectory *trajectory, int phase, int row,
                     bk_arena *arena) {
    const bk_model *model = in->model;
    const bk_block *block = &model->blocks[phase];
    const int n = bk_block_width(block) + 1;
    bk_limit l = {model, block, &block->rows[row], .inputs = n};
    if (l.row->kind == BK_ROW_EQUAL || l.row->of_slack || l.row->size == 0) return l;
    bk_expr *outputs = BK_NEW(arena, bk_expr, n + 1), *symbols = open_inputs(&l, trajectory, arena);
    if (!symbols || !outputs) return l;
    outputs[0] = gap_of(&l, arena);
    bk_gradient(model->graph, outputs[0], n, symbols, outputs + 1);
    if (may_hide(&l, symbols, outputs))
        l.enclosure = bk_enclosure_create(arena, model->graph, n, symbols, n + 1, outputs);
    return l;
}

bk_limit bk_limit_of_term(const bk_instance *in, const bk_trajectory *trajectory, int phase,
                          bk_expr term, bk_arena *arena) {
    const bk_block *block = &in->model->blocks[phase];
    bk_limit l = {in->model, block, .inputs = bk_block_width(block) + 1};
    const bk_expr *symbols = open_inputs(&l, trajectory, arena);
    if (symbols)
        l.enclosure = bk_enclosure_create(arena, in->model->graph, l.inputs, symbols, 1, &term);
    return l;
}

void bk_limit_enclose(const bk_limit *l, const bk_between *between, bk_interval span) {
    const int nx = between->nx, np = l->block->static_count;
    bk_between_bounds(between, span, l->in, l->rates);
    for (int i = nx + between->nu - 1; i >= nx; i--)
        l->in[i + np] = l->in[i], l->rates[i + np] = l->rates[i];
    for (int i = 0; i < np; i++)
        l->in[nx + i] = bk_point_interval(l->statics[i]), l->rates[nx + i] = bk_point_interval(0);
    l->in[l->inputs - 1] = span;
    l->rates[l->inputs - 1] = bk_point_interval(1);
    bk_enclose(l->enclosure, l->in, l->out);
}

double bk_limit_at(const bk_limit *limit, const bk_between *between, double fraction) {
    bk_limit_enclose(limit, between, bk_point_interval(fraction));
    return limit->out[0].low;
}
