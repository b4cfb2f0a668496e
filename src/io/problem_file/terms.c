/* initial, final, integral, peak, at and sum: what the objective and the constraints see of the
 * phases. */
#include "base/error.h"
#include "expr/table.h"
#include "io/problem_file/builder.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    bk_builder *b;
    const bk_yaml *node;
    const bk_step *step;
} request;

static bk_status read_operand(request r, int phase, bk_term *term) {
    bk_scope *scope = &r.b->scopes[phase];
    const bool spans = term->kind == BK_TERM_INTEGRAL || term->kind == BK_TERM_PEAK;
    char what[32];
    snprintf(what, sizeof what, "%s(...)", r.step->name);
    bk_meaning operand;
    BK_TRY(bk_interpret(r.b, scope, r.node, (bk_formula){r.step->count, (bk_step *)r.step + 1},
                        &operand));
    term->phase = phase;
    term->operand = operand.expr;
    return bk_restrict(r.b, scope, r.node, &operand, spans ? BK_USES_CONTROL : BK_USES_STATE, what);
}

/* Gives the term its symbol. Unless it comes with one, that of an equal term serves. */
static bk_status keep(bk_builder *b, bk_term *term) {
    bk_problem *problem = b->problem;
    bk_arena *scratch = &b->document->arena;
    char key[64];
    snprintf(key, sizeof key, "%d %d %d %d", (int)term->kind, term->phase, term->operand,
             term->time.low);
    bk_expr *known = term->symbol ? NULL : bk_names_find(&b->terms, key);
    if (known) {
        term->symbol = *known;
        return BK_OK;
    }
    if (!term->symbol) {
        const char *kept = bk_arena_format(scratch, "%s", key);
        known = BK_NEW(scratch, bk_expr, 1);
        if (!kept || !known || !bk_names_put(scratch, &b->terms, kept, known))
            return BK_FAIL_MEMORY(b->document->error);
        *known = term->symbol = bk_symbol(problem->graph);
    }
    problem->terms =
        bk_arena_grow(&problem->arena, problem->terms, problem->term_count, sizeof *term);
    if (!problem->terms) return BK_FAIL_MEMORY(b->document->error);
    problem->terms[problem->term_count++] = *term;
    return BK_OK;
}

static bk_status find_timings(bk_builder *b) {
    if (b->timings) return BK_OK;
    b->timings = BK_NEW(&b->document->arena, bk_timing, b->problem->phase_count);
    if (!b->timings) return BK_FAIL_MEMORY(b->document->error);
    for (int k = 0; k < b->problem->phase_count; k++) {
        BK_TRY(bk_build_time(b, &b->scopes[k]));
        bk_phase_timing(b->problem, k, b->timings);
    }
    return BK_OK;
}

/* The first phase that is sure to hold the time, or else the only one that may. */
static bk_status find_phase(request r, double time, int first, int last, int *phase) {
    BK_TRY(find_timings(r.b));
    int candidates = 0;
    for (int k = first; k <= last; k++) {
        const bk_timing t = r.b->timings[k];
        if (!isfinite(time) || bk_exceeds(t.earliest_start, time) || bk_exceeds(time, t.latest_end))
            continue;
        *phase = k;
        candidates++;
        if (!bk_exceeds(t.latest_start, time) && !bk_exceeds(time, t.earliest_end)) return BK_OK;
    }
    if (candidates == 1) return BK_OK;
    if (candidates == 0)
        return BK_FAIL_IN(r.b->document, r.node,
                          "%s(...) asks for the time %.15g, which lies outside the %s",
                          r.step->name, time, r.step->phase ? "phase" : "trajectory");
    return BK_FAIL_IN(r.b->document, r.node,
                      "the time %.15g may fall in several phases; name one, as in %s.%s(...)", time,
                      r.b->problem->phases[*phase].name, r.step->name);
}

/* The time goes into the operand at once, so that a table is read at exactly that argument. */
static bk_status add_at(request r, bk_expr time, double value, int first, int last, bk_expr *sum) {
    bk_graph *graph = r.b->problem->graph;
    bk_term term = {BK_TERM_AT, .line = r.node->line,
                    .time = {time, time, value, value, r.node->line}};
    int phase = first;
    BK_TRY(find_phase(r, value, first, last, &phase));
    BK_TRY(read_operand(r, phase, &term));
    bk_substitute(graph, 1, &r.b->problem->phases[phase].time, &time, 1, &term.operand);
    BK_TRY(keep(r.b, &term));
    *sum = bk_add(graph, *sum, term.symbol);
    return BK_OK;
}

static bk_status add_sum(request r, int first, int last, bk_expr *sum) {
    bk_graph *graph = r.b->problem->graph;
    const bk_named_table *table = bk_names_find(&r.b->tables, r.step->table);
    if (table->is_callback || table->arguments != 1)
        return BK_FAIL_IN(r.b->document, r.node,
                          "sum(...) needs a table of one argument, and '%s' is not one",
                          r.step->table);
    int count = 0;
    const double *times = bk_spline_knots(bk_graph_table(graph, table->index), 0, &count);
    if (count > BK_MAX_PHASES)
        return BK_FAIL_IN(r.b->document, r.node,
                          "sum(...) over %d rows passes the limit of %d; use integral(...)", count,
                          BK_MAX_PHASES);
    for (int i = 0; i < count; i++)
        BK_TRY(add_at(r, bk_number(graph, times[i]), times[i], first, last, sum));
    return BK_OK;
}

bk_status bk_interpret_term(bk_builder *b, const bk_yaml *node, const bk_step *step,
                            const bk_meaning *time, bk_expr *value) {
    const request r = {b, node, step};
    int first = 0, last = b->problem->phase_count - 1;
    if (step->term == BK_TERM_INITIAL) last = first;
    if (step->term == BK_TERM_FINAL) first = last;
    if (step->phase)
        first = last = (int)((bk_scope *)bk_names_find(&b->phases, step->phase) - b->scopes);
    *value = BK_ZERO;
    if (step->table) return add_sum(r, first, last, value);
    if (step->term == BK_TERM_AT) {
        BK_TRY(bk_restrict(b, &b->outside, node, time, BK_USES_CONSTANT, "the time of at(...)"));
        return add_at(r, time->expr, time->number, first, last, value);
    }
    const bk_expr peak = step->term == BK_TERM_PEAK ? bk_symbol(b->problem->graph) : BK_ZERO;
    for (int k = first; k <= last; k++) {
        bk_term term = {step->term, .line = node->line, .symbol = peak};
        BK_TRY(read_operand(r, k, &term));
        BK_TRY(keep(b, &term));
        *value = peak ? peak : bk_add(b->problem->graph, *value, term.symbol);
    }
    return BK_OK;
}
