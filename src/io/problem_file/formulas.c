/* What an expression means in a scope. */
#include "base/error.h"
#include "expr/call.h"
#include "expr/spelling.h"
#include "expr/table.h"
#include "io/problem_file/builder.h"

#include <math.h>
#include <string.h>
#include <strings.h>

bk_status bk_spend(bk_builder *b, const bk_yaml *node, size_t work) {
    b->work += work;
    if (b->work <= BK_MAX_WORK) return BK_OK;
    return BK_FAIL_IN(b->document, node,
                      "written out for every phase, the problem passes the limit of %d MB",
                      BK_MAX_WORK / 1000000);
}

/* For words of other languages, which look too unlike ours to be found as the nearest. */
static const char *translate(const char *name, const char *otherwise) {
    static const char *const hints[][2] = {
        {"ln", "; the natural logarithm is 'log'"},
        {"pow", "; a power is written a^b"},
        {"hypot", "; did you mean 'norm'?"},
        {"heaviside", "; a step is written if(x >= 0, 1, 0)"},
        {"delay", "; " BK_NO_DELAY},
        {"lag", "; " BK_NO_DELAY},
        {"round", "; " BK_NO_INTEGER},
        {"infinity", "; did you mean 'inf'?"},
        {"free", "; 'free' stands alone, in small letters, for an end value or bounds"},
    };
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        if (!strcasecmp(name, hints[i][0])) return hints[i][1];
    return otherwise;
}

static bk_status fail_unknown(const bk_builder *b, const bk_yaml *node, const char *noun,
                              const char *name, const bk_names *names,
                              const char *(*builtin)(int)) {
    bk_nearest nearest = {.wanted = name};
    bk_nearest_offer_all(&nearest, names);
    for (int i = 0; builtin && builtin(i); i++) bk_nearest_offer(&nearest, builtin(i));
    return BK_FAIL_IN(b->document, node, "unknown %s '%.*s'%s", noun, BK_EXCERPT(name),
                      translate(name, nearest.hint));
}

/* Whether a call reads as x(t - ...) or x(t + ...). */
static bool is_delay(const bk_builder *b, const bk_step *call) {
    if (call->count != 1 || (call[-1].op != BK_OP_SUB && call[-1].op != BK_OP_ADD)) return false;
    const bk_step *first = call - 1;
    for (int wanted = first->count; wanted > 0; wanted += first->count - 1)
        if ((--first)->kind == BK_STEP_TERM) return false;
    for (int k = 0; k < b->problem->phase_count && first->kind == BK_STEP_NAME; k++)
        if (!strcmp(first->name, b->problem->phases[k].time_name)) return true;
    return false;
}

static bk_status check_call(const bk_builder *b, const bk_yaml *node, const bk_step *step) {
    const bk_named_table *table = bk_names_find(&b->tables, step->name);
    if (!table && bk_names_find(&b->everywhere, step->name) && is_delay(b, step))
        return BK_FAIL_IN(b->document, node,
                          "'%s' is taken at another time, and " BK_NO_DELAY
                          " (a product is written %s*(...))",
                          step->name, step->name);
    if (!table && bk_names_find(&b->everywhere, step->name))
        return BK_FAIL_IN(b->document, node, "'%s' is no function; a product is written %s*(...)",
                          step->name, step->name);
    if (!table)
        return fail_unknown(b, node, "function", step->name, &b->tables, bk_builtin_function);
    const char *argument = step[-1].kind == BK_STEP_NAME ? step[-1].name : NULL;
    if (argument && bk_names_find(&table->other_headings, argument))
        return BK_FAIL_IN(b->document, node,
                          "the table '%s' has a column '%s', but takes its argument from another; "
                          "choose with {file: ..., argument: ...}",
                          step->name, argument);
    if (step->count == table->arguments) return BK_OK;
    return BK_FAIL_IN(b->document, node, "the table '%s' takes %s, not %d", step->name,
                      table->arguments == 1 ? "1 argument" : "2 arguments", step->count);
}

static bk_status check_step(const bk_builder *b, const bk_yaml *node, const bk_step *step) {
    if (step->kind == BK_STEP_CALL) return check_call(b, node, step);
    if (step->phase && !bk_names_find(&b->phases, step->phase))
        return fail_unknown(b, node, "phase", step->phase, &b->phases, NULL);
    if (step->table && !bk_names_find(&b->tables, step->table))
        return fail_unknown(b, node, "table", step->table, &b->tables, NULL);
    if (step->kind != BK_STEP_NAME || bk_names_find(&b->everywhere, step->name)) return BK_OK;
    if (bk_names_find(&b->tables, step->name))
        return BK_FAIL_IN(b->document, node, "the table '%s' needs its arguments, as in %s(...)",
                          step->name, step->name);
    return fail_unknown(b, node, "name", step->name, &b->everywhere, bk_builtin_constant);
}

static bk_status check_steps(const bk_builder *b, const bk_yaml *node, bk_formula formula) {
    for (int i = 0; i < formula.count; i++) BK_TRY(check_step(b, node, &formula.steps[i]));
    return BK_OK;
}

static bk_status expect_text(bk_builder *b, const bk_yaml *node, const char *what) {
    BK_TRY(bk_yaml_expect(b->document, node, BK_YAML_SCALAR, what));
    return bk_spend(b, node, strlen(node->text) + 1);
}

static bk_status placed(const bk_builder *b, const bk_yaml *node, bk_status status,
                        const bk_error *cause) {
    if (status != BK_OK) bk_yaml_error(b->document, node, "%s", cause->message);
    return status;
}

bk_status bk_read_formula(bk_builder *b, bk_arena *arena, const bk_yaml *node, const char *what,
                          bk_formula *out) {
    bk_error cause;
    BK_TRY(expect_text(b, node, what));
    BK_TRY(placed(b, node, bk_parse_formula(arena, node->text, b->hidden, out, &cause), &cause));
    return check_steps(b, node, *out);
}

bk_status bk_read_chain(bk_builder *b, bk_arena *arena, const bk_yaml *node, bk_chain *out) {
    bk_error cause;
    BK_TRY(expect_text(b, node, "a relation"));
    BK_TRY(placed(b, node, bk_parse_chain(arena, node->text, b->hidden, out, &cause), &cause));
    for (int i = 0; i <= out->count; i++) BK_TRY(check_steps(b, node, out->sides[i]));
    return BK_OK;
}

bk_status bk_restrict(const bk_builder *b, const bk_scope *scope, const bk_yaml *node,
                      const bk_meaning *meaning, bk_uses most, const char *what) {
    const char *name = meaning->culprit;
    if (meaning->uses <= most) return BK_OK;
    if (meaning->uses == BK_USES_FOREIGN && scope->phase)
        return BK_FAIL_IN(b->document, node, "%s needs '%s', which the phase '%s' does not have",
                          what, name, scope->phase->name);
    if (meaning->uses == BK_USES_FOREIGN && most == BK_USES_TERM)
        return BK_FAIL_IN(b->document, node,
                          "%s can use '%s' only inside initial(...), final(...), integral(...), "
                          "peak(...) or at(...)",
                          what, name);
    if (meaning->uses == BK_USES_TERM)
        return BK_FAIL_IN(b->document, node, "%s cannot use %s(...)", what, name);
    if (most == BK_USES_CONSTANT)
        return BK_FAIL_IN(b->document, node, "%s can use only constants, and '%s' is not one", what,
                          name);
    return BK_FAIL_IN(b->document, node, "%s cannot use the control '%s'", what, name);
}

/* 1 where the relation holds, and 0 elsewhere. */
static bk_expr truth(const bk_builder *b, bk_expr low, bk_expr high, bool strict) {
    bk_graph *graph = b->problem->graph;
    if (!strict) return bk_table(graph, b->unit_step, bk_sub(graph, high, low), -1);
    return bk_sub(graph, BK_ONE, truth(b, high, low, false));
}

/* A gate keeps out whatever the other branch is. */
static bk_expr choose(const bk_builder *b, const bk_step *step, const bk_expr *operands) {
    bk_graph *graph = b->problem->graph;
    const int links = step->count - 3, turned = step->comparison == BK_AT_LEAST;
    bk_expr holds =
        step->comparison == BK_EQUAL ? truth(b, operands[1], operands[0], false) : BK_ONE;
    for (int i = 0; i < links; i++)
        holds = bk_mul(graph, holds,
                       truth(b, operands[i + turned], operands[i + !turned], step->strict[i]));
    return bk_add(graph, bk_binary(graph, BK_OP_GATE, holds, operands[links + 1]),
                  bk_binary(graph, BK_OP_GATE, bk_sub(graph, BK_ONE, holds), operands[links + 2]));
}

static bk_expr apply(const bk_builder *b, const bk_step *step, const bk_expr *operands) {
    bk_graph *graph = b->problem->graph;
    if (step->kind == BK_STEP_CALL) {
        const bk_named_table *table = bk_names_find(&b->tables, step->name);
        if (table->is_callback) return bk_call(graph, table->index, table->output, operands);
        return bk_table(graph, table->index, operands[0], step->count == 2 ? operands[1] : -1);
    }
    if (step->kind == BK_STEP_IF) return choose(b, step, operands);
    if (step->op == BK_OP_NORM) return bk_norm(graph, step->count, operands);
    return step->count == 1 ? bk_unary(graph, step->op, operands[0])
                            : bk_binary(graph, step->op, operands[0], operands[1]);
}

/* The step on the values of constant operands. A division by zero is a mistake, not infinity. */
static double fold(const bk_builder *b, const bk_step *step, const bk_meaning *operands,
                   bk_expr *room) {
    bk_graph *graph = b->problem->graph;
    if (step->op == BK_OP_DIV && operands[1].number == 0) return NAN;
    for (int i = 0; i < step->count; i++) {
        const bool is_branch = step->kind == BK_STEP_IF && i >= step->count - 2;
        if (isnan(operands[i].number) && !is_branch) return NAN;
        room[i] = bk_number(graph, operands[i].number);
    }
    const bk_expr result = apply(b, step, room);
    const bk_node node = bk_graph_node(graph, result);
    return node.op == BK_OP_NUMBER ? node.value : bk_value(graph, result, 0, NULL, NULL);
}

static bk_meaning combine(const bk_builder *b, const bk_step *step, const bk_meaning *operands,
                          bk_expr *room) {
    bk_meaning result = {0};
    for (int i = 0; i < step->count; i++) {
        room[i] = operands[i].expr;
        result.local |= operands[i].local;
        if (operands[i].uses <= result.uses) continue;
        result.uses = operands[i].uses;
        result.culprit = operands[i].culprit;
    }
    if (result.uses == BK_USES_FOREIGN) return result;
    result.expr = apply(b, step, room);
    if (result.uses == BK_USES_CONSTANT) result.number = fold(b, step, operands, room);
    return result;
}

static bk_status run_steps(bk_builder *b, bk_scope *scope, const bk_yaml *node, bk_formula formula,
                           bk_meaning *stack, bk_expr *room) {
    for (int i = 0; i < formula.count; i++, stack++) {
        bk_step *step = &formula.steps[i];
        if (step->kind == BK_STEP_NUMBER) {
            *stack = (bk_meaning){.expr = bk_number(b->problem->graph, step->number),
                                  .number = step->number};
        } else if (step->kind == BK_STEP_NAME) {
            const bk_binding *binding = bk_find_binding(b, scope, step->name);
            *stack = binding ? binding->meaning
                             : (bk_meaning){.uses = BK_USES_FOREIGN, .culprit = step->name};
        } else if (step->kind == BK_STEP_TERM) {
            bk_meaning term = {.uses = BK_USES_TERM, .culprit = step->name};
            stack -= step->term == BK_TERM_AT && !step->table;
            if (!scope->phase) BK_TRY(bk_interpret_term(b, node, step, stack, &term.expr));
            *stack = term;
            i += step->count;
        } else {
            stack -= step->count;
            for (int side = 0; side < 2 && step->comparison == BK_EQUAL; side++)
                BK_TRY(
                    bk_restrict(b, scope, node, &stack[side], BK_USES_CONSTANT, "'==' in if(...)"));
            *stack = combine(b, step, stack, room);
        }
    }
    if (!bk_graph_failed(b->problem->graph)) return BK_OK;
    return BK_FAIL_IN(b->document, node, "the expressions pass the limit on their total size");
}

bk_status bk_interpret(bk_builder *b, bk_scope *scope, const bk_yaml *node, bk_formula formula,
                       bk_meaning *out) {
    BK_TRY(bk_spend(b, node, (size_t)formula.count));
    bk_arena arena = {0};
    bk_meaning *stack = BK_NEW(&arena, bk_meaning, formula.count);
    bk_expr *room = BK_NEW(&arena, bk_expr, formula.count);
    bk_status status = stack && room ? BK_OK : BK_FAIL_MEMORY(b->document->error);
    if (status == BK_OK) status = run_steps(b, scope, node, formula, stack, room);
    if (status == BK_OK) *out = stack[0];
    bk_arena_free(&arena);
    return status;
}

bk_status bk_evaluate(bk_builder *b, bk_scope *scope, const bk_yaml *node, bk_uses most,
                      const char *what, bk_meaning *out) {
    bk_arena arena = {0};
    bk_formula formula;
    bk_status status = bk_read_formula(b, &arena, node, what, &formula);
    if (status == BK_OK) status = bk_interpret(b, scope, node, formula, out);
    if (status == BK_OK) status = bk_restrict(b, scope, node, out, most, what);
    bk_arena_free(&arena);
    if (status != BK_OK || out->uses != BK_USES_CONSTANT || !isnan(out->number)) return status;
    return BK_FAIL_IN(b->document, node, "%s, '%.*s', is not a number", what,
                      BK_EXCERPT(node->text));
}
