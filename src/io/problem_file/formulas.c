/* What an expression means in a scope. */
#include "base/error.h"
#include "expr/call.h"
#include "expr/spelling.h"
#include "expr/table.h"
#include "io/problem_file/builder.h"

#include <math.h>
#include <stdio.h>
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

static bk_status check_call(const bk_builder *b, const bk_yaml *node, const bk_step *step) {
    const bk_named_table *table = bk_names_find(&b->tables, step->name);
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
    BK_TRY(placed(b, node, bk_parse_formula(arena, node->text, out, &cause), &cause));
    return check_steps(b, node, *out);
}

bk_status bk_read_chain(bk_builder *b, bk_arena *arena, const bk_yaml *node, bk_chain *out) {
    bk_error cause;
    BK_TRY(expect_text(b, node, "a relation"));
    BK_TRY(placed(b, node, bk_parse_chain(arena, node->text, out, &cause), &cause));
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
                          "%s can use '%s' only inside initial(...), final(...) or integral(...)",
                          what, name);
    if (meaning->uses == BK_USES_TERM)
        return BK_FAIL_IN(b->document, node, "%s cannot use %s(...)", what, name);
    if (most == BK_USES_CONSTANT)
        return BK_FAIL_IN(b->document, node, "%s can use only constants, and '%s' is not one", what,
                          name);
    return BK_FAIL_IN(b->document, node, "%s cannot use the control '%s'", what, name);
}

/* The symbol of a term, which is made when first asked for. */
static bk_status term_symbol(bk_builder *b, bk_term term, bk_expr *symbol) {
    bk_problem *problem = b->problem;
    bk_arena *scratch = &b->document->arena;
    char key[48];
    snprintf(key, sizeof key, "%d %d %d", (int)term.kind, term.phase, term.operand);
    bk_expr *known = bk_names_find(&b->terms, key);
    if (!known) {
        const char *kept = bk_arena_format(scratch, "%s", key);
        known = BK_NEW(scratch, bk_expr, 1);
        problem->terms =
            bk_arena_grow(&problem->arena, problem->terms, problem->term_count, sizeof term);
        if (!kept || !known || !problem->terms || !bk_names_put(scratch, &b->terms, kept, known))
            return BK_FAIL_MEMORY(b->document->error);
        *known = term.symbol = bk_symbol(problem->graph);
        problem->terms[problem->term_count++] = term;
    }
    *symbol = *known;
    return BK_OK;
}

static bk_status interpret_term(bk_builder *b, const bk_yaml *node, bk_step *step, bk_expr *sum) {
    static const char *const whats[] = {"initial(...)", "final(...)", "integral(...)"};
    bk_term term = {.kind = BK_TERM_INTEGRAL, .line = node->line};
    bk_scope *first = b->scopes, *last = b->scopes + b->problem->phase_count - 1;
    if (strcmp(step->name, "initial") == 0) {
        term.kind = BK_TERM_INITIAL;
        last = first;
    } else if (strcmp(step->name, "final") == 0) {
        term.kind = BK_TERM_FINAL;
        first = last;
    }
    if (step->phase) first = last = bk_names_find(&b->phases, step->phase);
    const bk_uses most = term.kind == BK_TERM_INTEGRAL ? BK_USES_CONTROL : BK_USES_STATE;
    for (bk_scope *scope = first; scope <= last; scope++) {
        bk_meaning operand;
        BK_TRY(bk_interpret(b, scope, node, (bk_formula){step->count, step + 1}, &operand));
        BK_TRY(bk_restrict(b, scope, node, &operand, most, whats[term.kind]));
        term.phase = (int)(scope - b->scopes);
        term.operand = operand.expr;
        bk_expr symbol = BK_ZERO;
        BK_TRY(term_symbol(b, term, &symbol));
        *sum = bk_add(b->problem->graph, *sum, symbol);
    }
    return BK_OK;
}

static bk_expr apply(const bk_builder *b, const bk_step *step, const bk_expr *operands) {
    bk_graph *graph = b->problem->graph;
    if (step->kind == BK_STEP_CALL) {
        const bk_named_table *table = bk_names_find(&b->tables, step->name);
        if (table->is_callback) return bk_call(graph, table->index, table->output, operands);
        return bk_table(graph, table->index, operands[0], step->count == 2 ? operands[1] : -1);
    }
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
        if (isnan(operands[i].number)) return NAN;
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
            *stack = (bk_meaning){.uses = BK_USES_TERM, .culprit = step->name};
            if (!scope->phase) BK_TRY(interpret_term(b, node, step, &stack->expr));
            i += step->count;
        } else {
            stack -= step->count;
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
