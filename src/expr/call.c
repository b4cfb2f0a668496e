#include "expr/call.h"

#include "expr/store.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bk_expr bk_call(bk_graph *g, int callback, int output, const bk_expr *arguments) {
    bk_expr list = -1;
    for (int i = g->callbacks[callback].inputs - 1; i >= 0; i--)
        list = bk_intern(g, (bk_node){BK_OP_ARGUMENT, arguments[i], list, 0});
    const bk_expr call = bk_intern(g, (bk_node){BK_OP_CALL, list, -1, callback});
    return bk_intern(g, (bk_node){BK_OP_ENTRY, call, -1, output});
}

bool bk_has_call(bk_graph *g, bk_expr e) {
    bk_walk_start(g);
    if (g->callback_count > 0) bk_walk_from(g, e);
    for (int i = 0; i < g->walked; i++)
        if (bk_at(g, g->order[i]).op == BK_OP_CALL) return true;
    return false;
}

bk_status bk_graph_callback_status(const bk_graph *g, bk_error *error) {
    return bk_callback_status(&g->fault, error);
}

bool bk_graph_audit_callbacks(bk_graph *g, bk_error *finding) {
    g->fault.audit = finding;
    for (int i = 0; i < g->callback_count; i++)
        if (g->callbacks[i].orders[1]) return true;
    return false;
}

const bk_callback *bk_entry_callback(const bk_graph *g, bk_node entry) {
    return &g->callbacks[(int)bk_at(g, entry.a).value];
}

bk_expr bk_entry_arguments(const bk_graph *g, bk_node entry) { return bk_at(g, entry.a).a; }

/* The order of an entry, and its place among those of that order. */
static int order_of(const bk_callback *f, bk_node entry, int *place) {
    int order = 0;
    while (entry.value >= bk_callback_first_entry(f, order + 1)) order++;
    *place = (int)entry.value - bk_callback_first_entry(f, order);
    return order;
}

bk_expr bk_entry_slope(bk_graph *g, bk_node entry, int input) {
    const bk_callback *f = bk_entry_callback(g, entry);
    int place = 0;
    const int order = order_of(f, entry, &place), earlier = place % f->inputs;
    if (order == 2) return bk_number(g, NAN);
    if (order == 1 && earlier < input) { /* only the lower triangle is filled */
        place += input - earlier;
        input = earlier;
    }
    entry.value = bk_callback_first_entry(f, order + 1) + place * f->inputs + input;
    return bk_build(g, entry);
}

/* Makes the evaluator find this entry too. */
static void want(bk_evaluator *e, bk_node entry) {
    int place = 0;
    const int order = order_of(&e->f, entry, &place);
    if (order > e->order) e->order = order;
    for (int k = 0; k < order; k++, place /= e->f.inputs)
        e->varied |= (uint64_t)1 << (unsigned)(place % e->f.inputs);
}

double bk_entry_value(bk_graph *g, bk_node entry) {
    bk_evaluator e = {.f = *bk_entry_callback(g, entry), .fault = &g->fault, .count = 1};
    want(&e, entry);
    bk_arena arena = {0};
    double value = NAN;
    if (bk_evaluator_reserve(&e, &arena, 1)) {
        double *in = e.in;
        for (bk_expr list = bk_entry_arguments(g, entry); list >= 0; list = bk_at(g, list).b) {
            const bk_entry *argument = &g->entries[bk_at(g, list).a];
            *in++ = argument->node.op == BK_OP_NUMBER ? argument->node.value : argument->memo.value;
        }
        bk_evaluator_run(&e);
        value = e.entries[(int)entry.value];
    } else
        g->failed = true;
    bk_arena_free(&arena);
    return value;
}

bk_expr bk_entry_build(bk_graph *g, bk_node entry) {
    for (bk_expr list = bk_entry_arguments(g, entry); list >= 0; list = bk_at(g, list).b)
        if (!bk_is_number(g, bk_at(g, list).a)) return bk_intern(g, entry);
    const double value = bk_entry_value(g, entry);
    return isfinite(value) ? bk_number(g, value) : bk_intern(g, entry);
}

struct bk_call_step {
    bk_op op;
    bk_call_step *from;      /* the rest of a list, the list of a call, or the call of an entry */
    double *values;          /* of an argument */
    bk_evaluator *evaluator; /* of a call */
    size_t entry;
};

bk_call_step *bk_call_steps(bk_arena *arena, bk_graph *g, int count, const bk_expr *nodes,
                            int most) {
    bk_call_step *steps = BK_NEW(arena, bk_call_step, count);
    for (int i = 0; i < count && !arena->failed; i++) {
        const bk_node node = bk_at(g, nodes[i]);
        const bk_expr from = node.op == BK_OP_ARGUMENT ? node.b : node.a;
        bk_call_step *step = &steps[i];
        *step = (bk_call_step){.op = node.op, .entry = (size_t)node.value};
        bk_set_memo(g, nodes[i], i);
        if (from >= 0) step->from = &steps[bk_memo(g, from)];
        if (node.op == BK_OP_ARGUMENT) step->values = BK_NEW(arena, double, most);
        if (node.op == BK_OP_ENTRY && step->from) want(step->from->evaluator, node);
        if (node.op == BK_OP_CALL) step->evaluator = BK_NEW(arena, bk_evaluator, 1);
        if (step->evaluator)
            *step->evaluator = (bk_evaluator){.f = g->callbacks[step->entry], .fault = &g->fault};
    }
    for (int i = 0; i < count && !arena->failed; i++)
        if (steps[i].evaluator) bk_evaluator_reserve(steps[i].evaluator, arena, most);
    return arena->failed ? NULL : steps;
}

void bk_call_step_run(bk_call_step *steps, int index, size_t count, const double *a, double *to) {
    const bk_call_step *step = &steps[index];
    const size_t bytes = count * sizeof(double);
    if (step->op == BK_OP_ARGUMENT)
        memcpy(step->values, a, bytes);
    else if (step->op == BK_OP_ENTRY)
        memcpy(to, step->from->evaluator->entries + step->entry * count, bytes);
    else {
        double *in = step->evaluator->in;
        for (const bk_call_step *list = step->from; list; list = list->from, in += count)
            memcpy(in, list->values, bytes);
        step->evaluator->count = (int)count;
        bk_evaluator_run(step->evaluator);
    }
}
