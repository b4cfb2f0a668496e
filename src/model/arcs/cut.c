#include "model/arcs/cut.h"

#include "base/error.h"
#include "base/parameters.h"
#include "model/probe.h"

/* The arc that is being written. */
typedef struct {
    bk_itinerary *itinerary;
    bk_graph *graph;
    bk_problem *out;
    bk_arena *arena;
    int k, index; /* of its phase, and within that */
    const bk_course *course;
    bk_phase *arc;
    int *modes;
    bk_expr *shares, *pieces; /* for each jump; the second is what stands for its node, or -1 */
    bk_expr *totals;          /* what stands for each of the user's terms */
} cutter;

static bk_range range_of(cutter *c, double low, double high) {
    return (bk_range){bk_number(c->graph, low), bk_number(c->graph, high), low, high, 0};
}

/* Outer jumps come first, since their pieces hold the inner ones. */
static bk_expr on_arc(const cutter *c, bk_expr e) {
    for (int j = c->course->jumps.count - 1; j >= 0; j--)
        if (c->pieces[j] >= 0)
            bk_substitute(c->graph, 1, &c->course->jumps.items[j].node, &c->pieces[j], 1, &e);
    return e;
}

static void choose_pieces(cutter *c) {
    const bk_jumps jumps = c->course->jumps;
    const double middle =
        (bk_arc_start(c->course, c->index) + bk_arc_start(c->course, c->index + 1)) / 2;
    for (int j = 0; j < jumps.count; j++) {
        const bk_jump *jump = &jumps.items[j];
        c->modes[j] = jump->run_count ? bk_jump_mode_at(jump, middle) : -1;
        c->shares[j] = -1;
        if (c->modes[j] % 2 != 1 || !bk_jump_may_slide(c->graph, jump)) continue;
        c->shares[j] = bk_symbol(c->graph);
        c->arc->controls[c->arc->control_count++] = (bk_variable){
            bk_arena_format(c->arena, BK_IMPLIED "share of the jump in line %d", jump->line),
            jump->line, c->shares[j], range_of(c, 0, 1), .continues = -1};
    }
    for (int j = 0; j < jumps.count; j++) {
        const bk_jump *jump = &jumps.items[j];
        const int axes = bk_graph_node(c->graph, jump->node).b >= 0 ? 2 : 1;
        if (jump->axis == 0 && c->modes[j] >= 0 && c->modes[j + axes - 1] >= 0)
            c->pieces[j] = bk_jump_piece(c->graph, axes, jump, c->modes + j, c->shares + j);
        else if (c->index == 0)
            c->pieces[j] = jump->axis == 0 && c->itinerary->blur > 0
                               ? bk_jump_blurred(c->graph, axes, jump, c->itinerary->blur)
                               : -1;
    }
}

static bk_expr add_term(cutter *c, bk_term term) {
    bk_problem *out = c->out;
    term.phase = (int)(c->arc - out->phases);
    if (!term.symbol) term.symbol = bk_symbol(c->graph);
    bk_term *terms = bk_arena_grow(c->arena, out->terms, out->term_count, sizeof term);
    if (terms) (out->terms = terms)[out->term_count++] = term;
    return term.symbol;
}

static void add_constraint(cutter *c, bk_relation relation) {
    bk_problem *out = c->out;
    bk_relation *all =
        bk_arena_grow(c->arena, out->constraints, out->constraint_count, sizeof relation);
    if (all) (out->constraints = all)[out->constraint_count++] = relation;
}

static bk_relation implied(cutter *c, bk_expr left, bk_expr right, bool equality, int line) {
    const char *text = bk_arena_format(c->arena, BK_IMPLIED "order, by line %d", line);
    return (bk_relation){left, right, equality, line, text, .is_implied = true};
}

static void require_at_end(cutter *c, bk_term_kind end, bk_expr zero, int line, bool is_rigid) {
    const bk_expr value = add_term(c, (bk_term){end, .line = line, .operand = on_arc(c, zero)});
    bk_relation relation = implied(c, value, BK_ZERO, true, line);
    relation.is_rigid = is_rigid;
    add_constraint(c, relation);
}

static int mode_beside(const cutter *c, int j, int side) {
    const int arc = c->index + side;
    if (arc < 0 || arc > c->course->cut_count) return c->modes[j];
    return bk_jump_mode_at(&c->course->jumps.items[j],
                           (bk_arc_start(c->course, arc) + bk_arc_start(c->course, arc + 1)) / 2);
}

static bool holds_control(const cutter *c, bk_expr e) {
    for (int i = 0; i < c->arc->control_count; i++)
        if (bk_depends(c->graph, e, 1, &c->arc->controls[i].symbol, NULL)) return true;
    return false;
}

/* A state that is on a break stays there if its rate is zero, which the controls see at once. */
static void stay_on_break(cutter *c, const bk_jump *jump, bk_expr miss) {
    const bk_expr rate = jump->has_control ? BK_ZERO : bk_phase_rate_of(c->graph, c->arc, miss);
    const bool by_rate = holds_control(c, rate);
    c->arc->path[c->arc->path_count++] =
        implied(c, by_rate ? rate : miss, BK_ZERO, true, jump->line);
    if (by_rate && c->index == 0) require_at_end(c, BK_TERM_INITIAL, miss, jump->line, false);
}

/* Between two cuts at known times, an argument of the time has no choice. */
static void keep_mode(cutter *c, int j) {
    const bk_course *course = c->course;
    const bk_jump *jump = &course->jumps.items[j];
    const int mode = c->modes[j];
    const bool is_loose = (c->index == 0 && !course->knows_start) ||
                          (c->index == course->cut_count && !course->knows_end);
    if (mode < 0 || (jump->of_time && (!is_loose || mode % 2))) return;
    const bk_expr argument = on_arc(c, jump->argument);
    for (int side = -1; side <= 1; side += 2) {
        const int edge = side < 0 ? (mode - 1) / 2 : mode / 2;
        if ((side < 0 && mode == 0) || edge == jump->break_count) continue;
        const bk_expr level = bk_number(c->graph, jump->breaks[edge]);
        if (mode % 2) {
            stay_on_break(c, jump, bk_sub(c->graph, argument, level));
            return;
        }
        bk_relation limit =
            implied(c, side < 0 ? level : argument, side < 0 ? argument : level, false, jump->line);
        limit.met_first = side * (mode_beside(c, j, -1) - mode) > 0;
        limit.met_last = side * (mode_beside(c, j, 1) - mode) > 0;
        c->arc->path[c->arc->path_count++] = limit;
    }
}

static void take_share_of_guess(cutter *c, bk_guess *guess) {
    const bk_course *course = c->course;
    if (guess->count < 2 || !course->cut_count) return;
    double *values = BK_NEW(c->arena, double, guess->count);
    const double from = bk_arc_start(course, c->index),
                 length = bk_arc_start(course, c->index + 1) - from;
    for (int i = 0; values && i < guess->count; i++)
        values[i] = bk_guess_at(*guess, (from + length * i / (guess->count - 1) - course->start) /
                                            (course->end - course->start));
    guess->values = values;
}

static void set_times(cutter *c) {
    const bk_course *course = c->course;
    bk_phase *arc = c->arc;
    arc->earlier_arcs = c->index;
    arc->ends_at_cut = c->index < course->cut_count;
    if (c->index) {
        arc->follows = (int)(arc - c->out->phases) - 1;
        arc->time_continues = true;
        arc->initial = range_of(c, -INFINITY, INFINITY);
    }
    if (arc->ends_at_cut) {
        const bk_cut *cut = &course->cuts[c->index];
        arc->final = cut->when < 0
                         ? range_of(c, -INFINITY, INFINITY)
                         : (bk_range){cut->when, cut->when, cut->time, cut->time, cut->line};
        arc->duration = range_of(c, 0, INFINITY);
    }
    const double span[2] = {bk_arc_start(course, c->index), bk_arc_start(course, c->index + 1)};
    if (course->cut_count)
        arc->time_guess = (bk_guess){2, bk_arena_copy(c->arena, span, 2, 0, sizeof *span)};
}

/* Whether a term of the phase speaks of this arc. at(...) may become an initial or a final value.
 */
static bool claim(const cutter *c, bk_term *term) {
    if (term->kind == BK_TERM_AT) {
        const double time = term->time.low_value, instant = 2 * bk_course_instant(c->course, time);
        const bool is_first = c->course->knows_start && time <= c->course->start + instant / 2;
        term->kind = is_first ? BK_TERM_INITIAL : BK_TERM_FINAL;
        if (!is_first)
            return (c->index == 0 || time > bk_arc_start(c->course, c->index) + instant) &&
                   (!c->arc->ends_at_cut ||
                    time <= bk_arc_start(c->course, c->index + 1) + instant);
    }
    return term->kind == BK_TERM_INITIAL ? c->index == 0
                                         : term->kind != BK_TERM_FINAL || !c->arc->ends_at_cut;
}

static void add_terms(cutter *c) {
    const bk_problem *problem = c->itinerary->problem;
    for (int i = 0; i < problem->term_count; i++) {
        bk_term term = problem->terms[i];
        if (term.phase != c->k || !claim(c, &term)) continue;
        if (term.kind == BK_TERM_INTEGRAL || term.kind == BK_TERM_PEAK)
            term.operand = on_arc(c, term.operand);
        if (term.kind == BK_TERM_INTEGRAL && c->index) term.symbol = BK_ZERO;
        const bk_expr symbol = add_term(c, term);
        c->totals[i] =
            term.kind == BK_TERM_INTEGRAL ? bk_add(c->graph, c->totals[i], symbol) : symbol;
    }
}

/* Within the plane of its gate, nothing is left of how thin the obstacle is. */
static void heed_obstacle(cutter *c, int index) {
    bk_relation *relation = &c->arc->path[index];
    const bk_gate *first = c->index ? c->course->cuts[c->index - 1].gate : NULL,
                  *last = c->arc->ends_at_cut ? c->course->cuts[c->index].gate : NULL;
    bk_expr gap = bk_sub(c->graph, relation->right, relation->left);
    if (holds_control(c, gap)) return;
    relation->met_first = first && first->relation == index;
    relation->met_last = last && last->relation == index;
    if (last && relation->met_last) {
        bk_substitute(c->graph, 1, &last->pivot, &last->pivot_value, 1, &gap);
        const bk_expr value =
            add_term(c, (bk_term){BK_TERM_FINAL, .line = relation->line, .operand = gap});
        add_constraint(c, (bk_relation){BK_ZERO, value, false, relation->line, relation->text,
                                        .is_implied = true, .depth = relation->depth});
    }
    if (c->itinerary->is_hinged) relation->left = BK_ZERO, relation->right = BK_ONE;
}

static void write_arc(cutter *c, const bk_phase *phase) {
    bk_phase *arc = c->arc;
    const int jumps = c->course->jumps.count;
    arc->states =
        bk_arena_copy(c->arena, phase->states, phase->state_count, 0, sizeof *arc->states);
    arc->controls = bk_arena_copy(c->arena, phase->controls, phase->control_count, jumps,
                                  sizeof *arc->controls);
    arc->path =
        bk_arena_copy(c->arena, phase->path, phase->path_count, 2 * jumps, sizeof *arc->path);
    if (c->arena->failed) return;
    set_times(c);
    choose_pieces(c);
    for (int i = 0; i < arc->state_count; i++) {
        bk_variable *state = &arc->states[i];
        state->rate = on_arc(c, state->rate);
        take_share_of_guess(c, &state->guess);
        if (c->index) state->initial = range_of(c, -INFINITY, INFINITY), state->continues = i;
        if (arc->ends_at_cut) state->final = range_of(c, -INFINITY, INFINITY);
    }
    for (int i = 0; i < phase->control_count; i++) take_share_of_guess(c, &arc->controls[i].guess);
    for (int i = 0; i < phase->path_count; i++) {
        arc->path[i].left = on_arc(c, arc->path[i].left);
        arc->path[i].right = on_arc(c, arc->path[i].right);
        arc->path[i].depth = c->course->depths[i];
        if (arc->path[i].depth > 0) heed_obstacle(c, i);
    }
    for (int j = 0; j < jumps; j++) keep_mode(c, j);
    add_terms(c);
    const bk_cut *cut = arc->ends_at_cut ? &c->course->cuts[c->index] : NULL;
    if (cut && cut->condition >= 0)
        require_at_end(c, BK_TERM_FINAL, cut->condition, cut->line, cut->gate);
}

static void write_goals(cutter *c) {
    const bk_problem *problem = c->itinerary->problem;
    bk_expr *symbols = BK_NEW(c->arena, bk_expr, problem->term_count);
    if (!symbols) return;
    for (int i = 0; i < problem->term_count; i++) symbols[i] = problem->terms[i].symbol;
    bk_substitute(c->graph, problem->term_count, symbols, c->totals, 1, &c->out->objective);
    for (int i = 0; i < problem->constraint_count; i++) {
        bk_relation relation = problem->constraints[i];
        bk_substitute(c->graph, problem->term_count, symbols, c->totals, 1, &relation.left);
        bk_substitute(c->graph, problem->term_count, symbols, c->totals, 1, &relation.right);
        add_constraint(c, relation);
    }
}

bk_status bk_cut_problem(bk_itinerary *itinerary, bk_problem *out, bk_error *error) {
    const bk_problem *problem = itinerary->problem;
    *out = *problem;
    out->arena = (bk_arena){0};
    out->graph = itinerary->graph;
    out->phase_count = out->term_count = out->constraint_count = 0;
    out->terms = NULL, out->constraints = NULL;
    cutter c = {itinerary, itinerary->graph, out, .arena = &out->arena};
    int arcs = 0, *last_arcs = BK_NEW(c.arena, int, problem->phase_count);
    for (int k = 0; k < problem->phase_count; k++) arcs += itinerary->courses[k].cut_count + 1;
    if (arcs > BK_MOST_ARCS)
        return BK_FAIL_AT(error, problem->file, 0,
                          "the jumps and the times of at(...) cut the trajectory into more arcs "
                          "than the limit of %d",
                          BK_MOST_ARCS);
    out->phases = BK_NEW(c.arena, bk_phase, arcs);
    out->parameters = bk_arena_copy(c.arena, problem->parameters, problem->parameter_count, 0,
                                    sizeof *out->parameters);
    c.totals = BK_NEW(c.arena, bk_expr, problem->term_count);
    for (; c.k < problem->phase_count && !c.arena->failed; c.k++) {
        const bk_phase *phase = &problem->phases[c.k];
        c.course = &itinerary->courses[c.k];
        c.modes = BK_NEW(c.arena, int, c.course->jumps.count);
        c.shares = BK_NEW(c.arena, bk_expr, c.course->jumps.count);
        c.pieces = BK_NEW(c.arena, bk_expr, c.course->jumps.count);
        for (c.index = 0; c.index <= c.course->cut_count && !c.arena->failed; c.index++) {
            last_arcs[c.k] = out->phase_count;
            *(c.arc = &out->phases[out->phase_count++]) = *phase;
            if (phase->follows >= 0) c.arc->follows = last_arcs[phase->follows];
            write_arc(&c, phase);
        }
    }
    if (!c.arena->failed) write_goals(&c);
    return c.arena->failed || bk_graph_failed(c.graph) ? BK_FAIL_MEMORY(error) : BK_OK;
}
