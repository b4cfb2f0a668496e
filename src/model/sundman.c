#include "model/sundman.h"

#include "base/parameters.h"

#include <math.h>
#include <string.h>

/* How many squares e is the sum of, or 0 if it has another term. */
static int count_squares(const bk_graph *g, bk_expr e) {
    const bk_node node = bk_graph_node(g, e);
    if (node.op == BK_OP_MUL) return node.a == node.b;
    if (node.op != BK_OP_ADD) return 0;
    const int left = count_squares(g, node.a), right = left ? count_squares(g, node.b) : 0;
    return right ? left + right : 0;
}

static bool is_distance(const bk_graph *g, bk_expr e) {
    return bk_graph_node(g, e).op == BK_OP_NORM || count_squares(g, e) > 1;
}

typedef struct {
    bk_model *model;
    bk_block *block;
    bk_expr *rates;   /* with numbers for the constants */
    int count;        /* of the symbols, which start with the states */
    bk_expr *symbols; /* with the values that the file fixes at each end, or else ones */
    double *values[2];
    bk_expr *slopes; /* of the rates, by the distance in hand */
    bool *uses;
} survey;

static bool open_survey(survey *s, bk_arena *scratch) {
    const bk_block *block = s->block;
    const int n = block->state_count, first_static = n + block->control_count;
    s->count = first_static + s->model->q_count + 1;
    s->rates = BK_NEW(scratch, bk_expr, n);
    s->slopes = BK_NEW(scratch, bk_expr, n);
    s->uses = BK_NEW(scratch, bool, n);
    s->symbols = BK_NEW(scratch, bk_expr, s->count);
    for (int end = 0; end < 2; end++) s->values[end] = BK_NEW(scratch, double, s->count);
    if (scratch->failed) return false;
    memcpy(s->rates, block->rates, sizeof *s->rates * (size_t)n);
    bk_model_fold(s->model, n, s->rates);
    for (int v = 0; v < s->count; v++) {
        s->symbols[v] = v < n              ? block->states[v].symbol
                        : v < first_static ? block->controls[v - n].symbol
                        : v < s->count - 1 ? s->model->q[v - first_static].symbol
                                           : s->model->fraction;
        const bk_variable *state = v < n ? block->states[v].source : NULL;
        s->values[0][v] = state && bk_range_fixed(state->initial) ? state->initial.low_value : 1;
        s->values[1][v] = state && bk_range_fixed(state->final) ? state->final.low_value : 1;
    }
    return true;
}

/* The pull a = -mu r / D^1.5 with D = r^2 has |da / dD| = 1.5 mu / D^2. Gives that mu if it is
 * about the same at both ends, and otherwise 0. */
static double strength_of(survey *s, bk_expr distance, bk_expr *square) {
    bk_graph *g = s->model->graph;
    const bool is_norm = bk_graph_node(g, distance).op == BK_OP_NORM;
    const bk_expr symbol = bk_symbol(g),
                  stand_in = is_norm ? bk_unary(g, BK_OP_SQRT, symbol) : symbol;
    *square = is_norm ? bk_mul(g, distance, distance) : distance;
    double mu[2] = {0, 0};
    for (int i = 0; i < s->block->state_count; i++) {
        bk_expr rate = s->rates[i];
        bk_substitute(g, 1, &distance, &stand_in, 1, &rate);
        bk_gradient(g, rate, 1, &symbol, &s->slopes[i]);
        bk_substitute(g, 1, &symbol, square, 1, &s->slopes[i]);
        const bk_expr part = bk_mul(g, s->slopes[i], bk_mul(g, *square, *square));
        for (int end = 0; end < 2; end++)
            mu[end] = hypot(mu[end], bk_value(g, part, s->count, s->symbols, s->values[end]) / 1.5);
    }
    return fabs(log(mu[0] / mu[1])) < BK_SAME_STRENGTH ? mu[0] : 0;
}

static void add_mass(survey *s, bk_expr distance) {
    bk_graph *g = s->model->graph;
    bk_block *block = s->block;
    bk_expr square = BK_ZERO;
    const double mu = strength_of(s, distance, &square);
    if (!(mu > 0) || !bk_depends(g, square, block->state_count, s->symbols, s->uses)) return;
    const bk_expr cube = bk_binary(g, BK_OP_POW, square, bk_number(g, -1.5));
    block->tide = bk_add(g, block->tide, bk_mul(g, bk_number(g, mu), cube));
    for (int i = 0; i < block->state_count; i++)
        if (s->uses[i])
            block->states[i].role = BK_ROLE_POSITION;
        else if (s->slopes[i] != BK_ZERO)
            block->states[i].role = BK_ROLE_VELOCITY;
}

/* A sum of two squares that only leads to one of three is no distance. */
static void add_masses(survey *s, bk_arena *scratch) {
    bk_graph *g = s->model->graph;
    int count = 0, found = 0;
    const bk_expr *nodes = bk_nodes_of(g, s->block->state_count, s->rates, &count);
    bk_expr *distances = BK_NEW(scratch, bk_expr, count);
    bool *is_part = BK_NEW(scratch, bool, bk_graph_size(g));
    if (scratch->failed) return;
    for (int i = count - 1; i >= 0; i--) {
        if (!is_distance(g, nodes[i])) continue;
        const bk_node node = bk_graph_node(g, nodes[i]);
        if (node.op == BK_OP_ADD) is_part[node.a] = is_part[node.b] = true;
        if (!is_part[nodes[i]]) distances[found++] = nodes[i];
    }
    for (int i = 0; i < found; i++) add_mass(s, distances[i]);
}

void bk_sundman_find_masses(bk_model *model) {
    if (model->phase_count > 1 || bk_phase_endless(model->problem->phases)) return;
    bk_arena scratch = {0};
    survey s = {.model = model, .block = model->blocks};
    if (open_survey(&s, &scratch)) add_masses(&s, &scratch);
    model->arena.failed |= scratch.failed;
    bk_arena_free(&scratch);
    for (const bk_unknown *x = s.block->states; x < s.block->states + s.block->state_count; x++)
        if (x->role != BK_ROLE_OTHER &&
            (!x->source || x->source->guess.count || !bk_range_fixed(x->source->initial) ||
             !bk_range_fixed(x->source->final)))
            s.block->tide = BK_ZERO;
}

void bk_sundman_add_clock(bk_model *model) {
    bk_block *block = model->blocks;
    bk_unknown *clock = bk_model_add_unknown(model, &block->states, &block->state_count, "clock");
    if (!clock) return;
    clock->role = BK_ROLE_CLOCK;
    block->rates[block->state_count - 1] = bk_div(model->graph, BK_ONE, block->duration);
}

static void add_row(bk_model *model, bk_block *block, bk_row row) {
    row.size = 1;
    row.text = "the regularised time";
    row.of_clock = true;
    bk_model_add_row(model, block, row);
}

/* Each rate, and the cost, gains the factor d(clock) / ds = P / (T omega). */
void bk_sundman_regularise(bk_model *model) {
    bk_graph *g = model->graph;
    bk_block *block = model->blocks, *ends = bk_model_ends(model);
    bk_unknown *span = bk_model_add_unknown(model, &model->q, &model->q_count, "span");
    if (!span) return;
    span->role = BK_ROLE_CLOCK;
    const int last = block->state_count - 1;
    const bk_expr *clock = &block->states[last].symbol;
    const bk_formulation f = model->formulation;
    bk_substitute(g, 1, &model->fraction, clock, 1, &block->tide);
    const bk_expr squared = bk_add(g, bk_number(g, f.least_pace * f.least_pace), block->tide);
    const bk_expr factor =
        bk_div(g, span->symbol, bk_mul(g, block->duration, bk_unary(g, BK_OP_SQRT, squared)));
    for (int i = 0; i <= block->state_count; i++) {
        bk_expr *e = i <= last ? &block->rates[i] : &block->cost;
        bk_substitute(g, 1, &model->fraction, clock, 1, e);
        *e = bk_mul(g, factor, *e);
    }
    for (int r = 0; r < block->row_count; r++)
        bk_substitute(g, 1, &model->fraction, clock, 1, &block->rows[r].expr);
    const bk_expr room = bk_div(g, bk_number(g, f.most_pace * f.most_pace), squared);
    add_row(model, block,
            (bk_row){bk_unary(g, BK_OP_LOG, room), BK_ROW_STATE, .fixed_first = true,
                     .fixed_last = true});
    add_row(model, ends,
            (bk_row){bk_sub(g, model->q[block->last + last].symbol, BK_ONE), .kind = BK_ROW_EQUAL});
    add_row(model, ends, (bk_row){span->symbol, BK_ROW_STATE, .rigid = true});
}
