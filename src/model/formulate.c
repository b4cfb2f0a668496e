/* Builds the model of a problem. */
#include "base/error.h"

#include "model/angles.h"
#include "model/rows.h"
#include "model/spheres.h"
#include "model/sundman.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    bk_model *model;
    const bk_problem *problem;
    bk_graph *graph;
    bk_kinks kinks;
    bk_block *ends;
    bk_error *error;
} builder;

static const char *qualified(builder *b, int phase, const char *what, const char *name) {
    if (bk_has_one_phase(b->problem))
        return bk_arena_format(&b->model->arena, "%s(%s)", what, name);
    return bk_arena_format(&b->model->arena, "%s.%s(%s)", b->problem->phases[phase].name, what,
                           name);
}

static void add_equality(builder *b, bk_block *block, bk_row row) {
    row.kind = BK_ROW_EQUAL;
    row.size = 1;
    bk_model_add_row(b->model, block, row);
}

/* Whether e is a parameter, a duration or an initial state of the first phase. */
static bool is_given(const builder *b, bk_expr e) {
    for (int i = 0; i < b->problem->parameter_count; i++)
        if (b->problem->parameters[i].symbol == e) return true;
    for (int k = 0; k < b->problem->phase_count; k++)
        if (b->model->blocks[k].duration == e) return true;
    for (int i = 0; i < b->model->q_count; i++)
        if (b->model->q[i].symbol == e) return b->model->q[i].at_start && b->model->q[i].phase == 0;
    return false;
}

/* Keeps e within a range. */
static void add_range(builder *b, bk_block *block, bk_expr e, const char *name, bk_range range) {
    bk_arena *arena = &b->model->arena;
    if (!name) return;
    if (bk_range_fixed(range)) {
        add_equality(b, block,
                     (bk_row){.expr = bk_sub(b->graph, e, range.low),
                              .text = bk_arena_format(arena, "%s == %.9g", name, range.low_value),
                              .column = name,
                              .line = range.line,
                              .pins_end = block == b->ends,
                              .rigid = block == b->ends && is_given(b, e)});
        return;
    }
    for (int upper = 0; upper < 2; upper++) {
        const double limit = upper ? range.high_value : range.low_value;
        if (!isfinite(limit)) continue;
        const bk_row row = {
            .expr = upper ? bk_sub(b->graph, range.high, e) : bk_sub(b->graph, e, range.low),
            .kind = BK_ROW_STATE,
            .size = 1,
            .text = bk_arena_format(arena, "%s %s %.9g", name, upper ? "<=" : ">=", limit),
            .column = bk_arena_format(arena, "mu_%s_%s", name, upper ? "high" : "low"),
            .rigid = block == b->ends && is_given(b, e),
            .line = range.line};
        bk_model_add_row(b->model, block, row);
    }
}

/* depth * asinh(e / depth). Far from a narrow obstacle e is huge, and would set the row's unit. */
static bk_expr flattened(bk_graph *g, bk_expr e, double depth) {
    const bk_expr x = bk_div(g, e, bk_number(g, depth));
    const bk_expr root = bk_unary(g, BK_OP_SQRT, bk_add(g, BK_ONE, bk_mul(g, x, x)));
    return bk_mul(g, bk_number(g, depth), bk_unary(g, BK_OP_LOG, bk_add(g, x, root)));
}

static void add_relation(builder *b, bk_block *block, const bk_relation *relation, bk_expr gap,
                         const char *column) {
    const int first = block->row_count;
    const bk_row row = {.expr = gap,
                        .text = relation->text,
                        .column = relation->is_implied ? NULL : column,
                        .line = relation->line,
                        .relation = relation,
                        .fixed_first = relation->met_first,
                        .fixed_last = relation->met_last,
                        .rigid = relation->is_rigid};
    if (bk_spheres_add(&b->kinks, block, row, relation->equality)) return;
    if (relation->equality)
        add_equality(b, block, row);
    else
        bk_kinks_add_inequality(&b->kinks, block, row);
    for (bk_row *added = block->rows + first;
         relation->depth > 0 && added < block->rows + block->row_count; added++)
        if (added->kind == BK_ROW_STATE && !added->of_slack)
            added->expr = flattened(b->graph, added->expr, relation->depth);
}

/* The unknown that stands for one of the user's variables. */
static bool adopt(builder *b, bk_unknown **list, int *count, const bk_variable *variable,
                  double period) {
    bk_unknown *unknown = bk_model_add_unknown(b->model, list, count, variable->name);
    if (!unknown) return false;
    unknown->source = variable;
    unknown->symbol = variable->symbol;
    unknown->period = period;
    if (period > 0) return true;
    unknown->low = variable->bounds.low_value;
    unknown->high = variable->bounds.high_value;
    bk_kinks_bound(&b->kinks, unknown->symbol, unknown->low, unknown->high);
    return true;
}

/* Adds a member of q and gives its index, or -1. */
static int add_static(builder *b, int phase, const char *name) {
    bk_unknown *unknown = bk_model_add_unknown(b->model, &b->model->q, &b->model->q_count, name);
    if (!unknown) return -1;
    unknown->phase = phase;
    return b->model->q_count - 1;
}

static bk_expr end_time(builder *b, int phase) {
    return bk_add(b->graph, b->model->blocks[phase].start, b->model->blocks[phase].duration);
}

static bk_expr nudged(builder *b, int index, bk_expr time, const char *name) {
    b->model->nudged[index] = name;
    return bk_add(b->graph, time, b->model->constant_symbols[b->problem->constant_count + index]);
}

static bk_status add_start(builder *b, int k) {
    const bk_phase *phase = &b->problem->phases[k];
    bk_block *block = &b->model->blocks[k];
    const char *name = qualified(b, k, "initial", phase->time_name);
    block->start_index = -1;
    block->start = phase->time_continues            ? end_time(b, phase->follows)
                   : bk_range_fixed(phase->initial) ? nudged(b, 2 * k, phase->initial.low, name)
                                                    : -1;
    if (block->start < 0 || !bk_kinks_constant(&b->kinks, block->start)) {
        block->start_index = add_static(b, k, name);
        if (block->start_index < 0) return BK_FAIL_MEMORY(b->error);
        const bk_expr start = b->model->q[block->start_index].symbol;
        if (block->start >= 0)
            add_equality(b, b->ends,
                         (bk_row){.expr = bk_sub(b->graph, start, block->start),
                                  .text = bk_arena_format(
                                      &b->model->arena, "%s == %s", name,
                                      qualified(b, phase->follows, "final",
                                                b->problem->phases[phase->follows].time_name)),
                                  .line = phase->line});
        block->start = start;
    }
    add_range(b, b->ends, block->start, name, phase->initial);
    return BK_OK;
}

static bk_range from_zero(bk_range range, int line) {
    if (range.low_value >= 0) return range;
    return (bk_range){BK_ZERO, range.high, 0, range.high_value, range.line ? range.line : line};
}

static bk_status add_duration(builder *b, int k) {
    const bk_phase *phase = &b->problem->phases[k];
    bk_block *block = &b->model->blocks[k];
    const char *name =
        phase->ends_at_cut ? BK_IMPLIED "time" : qualified(b, k, "duration", phase->time_name);
    const char *end =
        phase->ends_at_cut ? BK_IMPLIED "time" : qualified(b, k, "final", phase->time_name);
    const bk_expr elapsed = phase->ends_at_cut
                                ? BK_ZERO
                                : bk_sub(b->graph, block->start, block[-phase->earlier_arcs].start);
    block->duration_index = -1;
    if (bk_phase_endless(phase)) {
        block->duration = bk_number(b->graph, b->model->formulation.horizon);
        return BK_OK;
    }
    if (bk_range_fixed(phase->duration) && bk_kinks_constant(&b->kinks, elapsed))
        block->duration =
            bk_sub(b->graph, nudged(b, 2 * k + 1, phase->duration.low, name), elapsed);
    else if (bk_range_fixed(phase->final) && block->start_index < 0)
        block->duration =
            bk_sub(b->graph, nudged(b, 2 * k + 1, phase->final.low, end), block->start);
    else {
        block->duration_index = add_static(b, k, name);
        if (block->duration_index < 0) return BK_FAIL_MEMORY(b->error);
        block->duration = b->model->q[block->duration_index].symbol;
        bk_kinks_bound(&b->kinks, block->duration, 0, INFINITY);
    }
    if (elapsed != BK_ZERO)
        add_range(b, b->ends, block->duration, name,
                  (bk_range){BK_ZERO, BK_ZERO, 0, INFINITY, phase->line});
    bk_range length = from_zero(phase->duration, phase->final.line);
    if (block->duration_index >= 0 && !bk_range_fixed(length))
        length.low = nudged(b, 2 * k + 1, length.low, NULL);
    add_range(b, b->ends, bk_add(b->graph, elapsed, block->duration), name, length);
    add_range(b, b->ends, end_time(b, k), end, phase->final);
    return BK_OK;
}

/* Puts the time and the fixed controls of phase k into e. */
static bk_expr along(builder *b, int k, bk_expr e) {
    const bk_phase *phase = &b->problem->phases[k];
    const bk_block *block = &b->model->blocks[k];
    const bk_expr time =
        bk_add(b->graph, block->start, bk_mul(b->graph, block->duration, b->model->fraction));
    bk_substitute(b->graph, 1, &phase->time, &time, 1, &e);
    for (int i = 0; i < phase->control_count; i++) {
        const bk_variable *control = &phase->controls[i];
        if (bk_range_fixed(control->bounds))
            bk_substitute(b->graph, 1, &control->symbol, &control->bounds.low, 1, &e);
    }
    return e;
}

static bk_status add_phase(builder *b, int k) {
    const bk_phase *phase = &b->problem->phases[k];
    bk_block *block = &b->model->blocks[k];
    bk_arena *arena = &b->model->arena;
    BK_TRY(add_start(b, k));
    BK_TRY(add_duration(b, k));
    int integrals = 0;
    for (int i = 0; i < b->problem->term_count; i++) integrals += b->problem->terms[i].phase == k;
    block->rates = BK_NEW(arena, bk_expr, phase->state_count + integrals + 1);
    if (!block->rates) return BK_FAIL_MEMORY(b->error);
    for (int i = 0; i < phase->state_count; i++) {
        const bk_variable *state = &phase->states[i];
        if (!adopt(b, &block->states, &block->state_count, state, 0))
            return BK_FAIL_MEMORY(b->error);
        block->rates[i] = along(b, k, state->rate);
        add_range(b, block, state->symbol, state->name, state->bounds);
    }
    for (int i = 0; i < phase->control_count; i++) {
        const bk_variable *control = &phase->controls[i];
        if (bk_range_fixed(control->bounds)) continue;
        const double period = bk_angle_period(b->model, k, control);
        if (!adopt(b, &block->controls, &block->control_count, control, period))
            return BK_FAIL_MEMORY(b->error);
        if (period == 0) add_range(b, block, control->symbol, control->name, control->bounds);
    }
    for (int i = 0; i < phase->path_count; i++) {
        const bk_relation *relation = &phase->path[i];
        add_relation(b, block, relation,
                     along(b, k, bk_sub(b->graph, relation->right, relation->left)),
                     bk_arena_format(arena, "mu_path%d", i + 1));
    }
    return BK_OK;
}

/* Whether the goals (the cost, then each constraint's gap) only ever want less of a term (+1),
 * only more (-1), or neither (0). *used tells if any of them holds it. */
static int wish_for(builder *b, const bk_expr *goals, bk_expr term, bool *used) {
    int wish = 0;
    *used = false;
    for (int i = 0; i <= b->problem->constraint_count; i++) {
        bk_expr slope = BK_ZERO;
        bk_gradient(b->graph, goals[i], 1, &term, &slope);
        if (slope == BK_ZERO) continue;
        int sign = bk_kinks_sign(&b->kinks, slope);
        if (i > 0) sign = b->problem->constraints[i - 1].equality ? 0 : -sign;
        wish = !*used || sign == wish ? sign : 0;
        *used = true;
    }
    return wish;
}

/* An integral is a running cost where the objective is linear in it, and otherwise a state. Gives
 * that state's index in *state, or -1. */
static bk_status add_integral(builder *b, const bk_term *term, bk_expr *goals, int *state) {
    bk_block *block = &b->model->blocks[term->phase];
    const bk_expr integrand = along(b, term->phase, term->operand);
    bk_expr slope = BK_ZERO;
    bk_gradient(b->graph, goals[0], 1, &term->symbol, &slope);
    if (slope != BK_ZERO && bk_kinks_constant(&b->kinks, slope)) {
        const bk_expr cost = bk_mul(b->graph, slope, integrand);
        block->cost =
            bk_add(b->graph, block->cost, bk_kinks_smooth(&b->kinks, block, cost, 1, term->line));
        bk_substitute(b->graph, 1, &term->symbol, &(bk_expr){BK_ZERO}, 1, goals);
    }
    bool used = false;
    const int wish = wish_for(b, goals, term->symbol, &used);
    *state = used ? block->state_count : -1;
    if (!used) return BK_OK;
    block->rates[*state] = bk_kinks_smooth(&b->kinks, block, integrand, wish, term->line);
    const char *name = bk_arena_format(&b->model->arena, "the integral in line %d", term->line);
    return bk_model_add_unknown(b->model, &block->states, &block->state_count, name)
               ? BK_OK
               : BK_FAIL_MEMORY(b->error);
}

static bk_status add_end_states(builder *b, int k) {
    bk_model *model = b->model;
    bk_block *block = &model->blocks[k];
    block->first = model->q_count;
    block->last = block->first + block->state_count;
    for (int i = 0; i < 2 * block->state_count; i++) {
        const bool at_start = i < block->state_count;
        const bk_unknown *state = &block->states[i % block->state_count];
        const char *name = qualified(b, k, at_start ? "initial" : "final", state->name);
        if (add_static(b, k, name) < 0) return BK_FAIL_MEMORY(b->error);
        bk_unknown *end = &model->q[block->first + i];
        end->at_start = at_start;
        end->role = state->role;
        bk_kinks_bound(&b->kinks, end->symbol, state->low, state->high);
        const bk_variable *source = state->source;
        if (source)
            add_range(b, b->ends, end->symbol, name, at_start ? source->initial : source->final);
        if (!at_start || (source && source->continues < 0)) continue;
        /* An integral starts at 0, as does a clock. */
        bk_row row = {end->symbol, .text = name, .rigid = true,
                      .of_clock = end->role == BK_ROLE_CLOCK};
        if (source) {
            const bk_unknown *before =
                &model->q[model->blocks[b->problem->phases[k].follows].last + source->continues];
            row = (bk_row){.expr = bk_sub(b->graph, end->symbol, before->symbol),
                           .text = bk_arena_format(&model->arena, "%s == %s", name, before->name),
                           .line = source->line};
        }
        add_equality(b, b->ends, row);
    }
    return BK_OK;
}

/* A peak is an unknown that its operand stays below, which is exact where the goals push it down.
 */
static bk_status add_peak(builder *b, const bk_term *term, const bk_expr *goals) {
    bk_model *model = b->model;
    const bk_expr operand = along(b, term->phase, term->operand);
    bool used = false;
    if (bk_kinks_sign(&b->kinks, operand) > 0) bk_kinks_bound(&b->kinks, term->symbol, 0, INFINITY);
    if (wish_for(b, goals, term->symbol, &used) != 1 && used)
        return BK_FAIL_AT(b->error, b->problem->file, term->line,
                          "peak(...) may stand only where less of it is plainly better: in a cost, "
                          "or below a limit; a least value is -peak(-x)");
    if (!used) return BK_OK;
    const char *name = bk_arena_format(&model->arena, "the peak in line %d", term->line);
    int index = model->q_count - 1;
    while (index >= 0 && model->q[index].symbol != term->symbol) index--;
    if (index < 0) index = add_static(b, -1, name);
    if (index < 0) return BK_FAIL_MEMORY(b->error);
    model->q[index].symbol = term->symbol;
    bk_kinks_add_inequality(&b->kinks, &model->blocks[term->phase],
                            (bk_row){.expr = bk_sub(b->graph, term->symbol, operand),
                                     .text = name,
                                     .line = term->line});
    return BK_OK;
}

/* A term as an expression of q. */
static bk_expr at_ends(builder *b, const bk_term *term, int state) {
    const bk_block *block = &b->model->blocks[term->phase];
    const bk_unknown *q = b->model->q;
    if (term->kind == BK_TERM_PEAK) return term->symbol;
    if (term->kind == BK_TERM_INTEGRAL) return state < 0 ? BK_ZERO : q[block->last + state].symbol;
    const bool initial = term->kind == BK_TERM_INITIAL;
    const bk_expr time = initial ? block->start : end_time(b, term->phase);
    bk_expr e = term->operand;
    bk_substitute(b->graph, 1, &b->problem->phases[term->phase].time, &time, 1, &e);
    for (int i = 0; i < block->state_count; i++)
        bk_substitute(b->graph, 1, &block->states[i].symbol,
                      &q[(initial ? block->first : block->last) + i].symbol, 1, &e);
    return e;
}

static bk_status add_goals(builder *b) {
    const bk_problem *problem = b->problem;
    bk_arena *arena = &b->model->arena;
    bk_expr *goals = BK_NEW(arena, bk_expr, problem->constraint_count + 1);
    bk_expr *terms = BK_NEW(arena, bk_expr, 2 * problem->term_count);
    int *states = BK_NEW(arena, int, problem->term_count);
    if (arena->failed) return BK_FAIL_MEMORY(b->error);
    goals[0] =
        problem->maximize ? bk_unary(b->graph, BK_OP_NEG, problem->objective) : problem->objective;
    for (int i = 0; i < problem->constraint_count; i++)
        goals[i + 1] =
            bk_sub(b->graph, problem->constraints[i].right, problem->constraints[i].left);
    for (int i = 0; i < problem->term_count; i++)
        if (problem->terms[i].kind == BK_TERM_INTEGRAL)
            BK_TRY(add_integral(b, &problem->terms[i], goals, &states[i]));
    bk_sundman_find_masses(b->model);
    if (b->model->formulation.most_pace > 0) bk_sundman_add_clock(b->model);
    for (int k = 0; k < problem->phase_count; k++) BK_TRY(add_end_states(b, k));
    bk_expr *meanings = terms + problem->term_count;
    for (int i = 0; i < problem->term_count; i++) {
        terms[i] = problem->terms[i].symbol;
        meanings[i] = at_ends(b, &problem->terms[i], states[i]);
    }
    bk_substitute(b->graph, problem->term_count, terms, meanings, problem->constraint_count + 1,
                  goals);
    for (int i = 0; i < problem->term_count; i++)
        if (problem->terms[i].kind == BK_TERM_PEAK) BK_TRY(add_peak(b, &problem->terms[i], goals));
    b->ends->cost = bk_kinks_smooth(&b->kinks, b->ends, goals[0], 1, problem->objective_line);
    for (int i = 0; i < problem->constraint_count; i++)
        add_relation(b, b->ends, &problem->constraints[i], goals[i + 1],
                     problem->constraints[i].text);
    return BK_OK;
}

static bk_status build(builder *b) {
    bk_model *model = b->model;
    const bk_problem *problem = b->problem;
    model->blocks = BK_NEW(&model->arena, bk_block, problem->phase_count + 1);
    model->constant_count = problem->constant_count + 2 * problem->phase_count;
    model->constant_symbols = BK_NEW(&model->arena, bk_expr, model->constant_count);
    model->constant_numbers = BK_NEW(&model->arena, bk_expr, model->constant_count);
    model->nudged = BK_NEW(&model->arena, const char *, 2 * problem->phase_count);
    if (!b->graph || model->arena.failed) return BK_FAIL_MEMORY(b->error);
    model->fraction = bk_symbol(b->graph);
    b->ends = bk_model_ends(model);
    *b->ends = (bk_block){.duration = BK_ONE, .start_index = -1, .duration_index = -1};
    for (int i = 0; i < problem->constant_count; i++) {
        model->constant_symbols[i] = problem->constants[i].symbol;
        model->constant_numbers[i] = bk_number(b->graph, problem->constants[i].value);
    }
    for (int i = problem->constant_count; i < model->constant_count; i++)
        model->constant_symbols[i] = bk_symbol(b->graph);
    for (int i = 0; i < problem->parameter_count; i++) {
        const bk_variable *parameter = &problem->parameters[i];
        if (!adopt(b, &model->q, &model->q_count, parameter, 0)) return BK_FAIL_MEMORY(b->error);
        add_range(b, b->ends, parameter->symbol, parameter->name, parameter->bounds);
    }
    for (int k = 0; k < problem->phase_count; k++) BK_TRY(add_phase(b, k));
    BK_TRY(add_goals(b));
    if (!model->arena.failed && model->formulation.most_pace > 0) bk_sundman_regularise(model);
    if (!model->arena.failed) bk_rows_arrange(model);
    return model->arena.failed || bk_graph_failed(b->graph) ? BK_FAIL_MEMORY(b->error) : BK_OK;
}

bk_status bk_model_create(const bk_problem *problem, bk_formulation formulation, bk_model **out,
                          bk_error *error) {
    bk_model *model = *out = malloc(sizeof *model);
    if (!model) return BK_FAIL_MEMORY(error);
    *model = (bk_model){.graph = bk_graph_copy(problem->graph),
                        .problem = problem,
                        .phase_count = problem->phase_count,
                        .formulation = formulation,
                        .objective_unit = 1};
    builder b = {.model = model,
                 .problem = problem,
                 .graph = model->graph,
                 .kinks = {.model = model},
                 .error = error};
    const bk_status status = build(&b);
    bk_kinks_free(&b.kinks);
    if (status != BK_OK) bk_model_destroy(out);
    return status;
}
