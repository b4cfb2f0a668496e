/* Constants and shorthands, each resolved after those that it uses. */
#include "base/error.h"
#include "expr/spelling.h"
#include "io/problem_file/builder.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bk_status add_constant(bk_builder *b, const bk_scope *scope, const bk_yaml *key,
                              const bk_meaning *meaning, bk_expr *symbol) {
    bk_problem *problem = b->problem;
    bk_arena *arena = &problem->arena;
    const char *name = meaning->local
                           ? bk_arena_format(arena, "%s.%s", scope->phase->name, key->text)
                           : bk_arena_format(arena, "%s", key->text);
    problem->constants =
        bk_arena_grow(arena, problem->constants, problem->constant_count, sizeof(bk_constant));
    if (!name || !problem->constants) return BK_FAIL_MEMORY(b->document->error);
    *symbol = bk_symbol(problem->graph);
    problem->constants[problem->constant_count++] =
        (bk_constant){name, key->line, *symbol, meaning->expr, meaning->number};
    return BK_OK;
}

/* Gives its meaning to a binding all of whose names have theirs. */
static bk_status define(bk_builder *b, bk_scope *scope, bk_binding *binding) {
    bk_declaration *d = binding->declaration;
    bk_meaning *meaning = &binding->meaning;
    const bool own = d != binding->top, constant = d->kind == BK_NAME_CONSTANT;
    BK_TRY(bk_interpret(b, scope, d->value, d->formula, meaning));
    /* What the top level defines need not make sense in a scope that never uses it. */
    if (own || (constant && meaning->uses != BK_USES_FOREIGN && !meaning->local)) {
        char what[BK_MAX_NAME_BYTES + 32];
        snprintf(what, sizeof what, "the %s '%s'", constant ? "constant" : "shorthand",
                 d->key->text);
        BK_TRY(bk_restrict(b, scope, d->value, meaning,
                           constant ? BK_USES_CONSTANT : BK_USES_CONTROL, what));
    }
    meaning->local |= own;
    if (!constant || meaning->uses != BK_USES_CONSTANT) return BK_OK;
    if (isnan(meaning->number)) {
        if (meaning->local && !own) return BK_OK;
        return BK_FAIL_IN(b->document, d->value, "the constant '%s', '%.*s', is not a number",
                          d->key->text, BK_EXCERPT(d->value->text));
    }
    bk_expr unshared = BK_ZERO, *symbol = meaning->local ? &unshared : &d->shared;
    if (*symbol == BK_ZERO) BK_TRY(add_constant(b, scope, d->key, meaning, symbol));
    meaning->expr = *symbol;
    return BK_OK;
}

/* The next unresolved name of the binding's formula, or NULL. Terms look into other scopes. */
static bk_binding *next_need(const bk_builder *b, bk_scope *scope, bk_binding *binding) {
    const bk_formula formula = binding->declaration->formula;
    while (binding->next_step < formula.count) {
        const bk_step *step = &formula.steps[binding->next_step++];
        if (step->kind == BK_STEP_TERM) binding->next_step += step->count;
        bk_binding *need =
            step->kind == BK_STEP_NAME ? bk_find_binding(b, scope, step->name) : NULL;
        if (need && !need->resolved) return need;
    }
    return NULL;
}

/* `last` needs `first`, from which the search came to it. */
static bk_status fail_cycle(const bk_builder *b, const bk_binding *first, const bk_binding *last) {
    enum { SHOWN = 5 };
    const char *names[SHOWN];
    int length = 0;
    for (; last != first; last = last->needed_by)
        names[length++ % SHOWN] = last->declaration->key->text;
    char chain[SHOWN * (BK_MAX_NAME_BYTES + 4) + 1] = "";
    for (int i = 1; i <= length && i <= SHOWN; i++) {
        const size_t used = strlen(chain);
        snprintf(chain + used, sizeof chain - used, " -> %s", names[(length - i) % SHOWN]);
    }
    const bk_yaml *key = first->declaration->key;
    return BK_FAIL_IN(b->document, first->declaration->value,
                      "the definitions form a cycle: %s%s%s -> %s", key->text, chain,
                      length > SHOWN ? " -> ..." : "", key->text);
}

/* Depth first, with the way back kept in the bindings: a long chain costs no recursion. */
static bk_status resolve(bk_builder *b, bk_scope *scope, bk_binding *binding) {
    while (binding) {
        binding->active = true;
        bk_binding *need = next_need(b, scope, binding);
        if (need && need->active) return fail_cycle(b, need, binding);
        if (need) {
            need->needed_by = binding;
            binding = need;
        } else {
            BK_TRY(define(b, scope, binding));
            binding->resolved = true;
            binding = binding->needed_by;
        }
    }
    return BK_OK;
}

static bk_status resolve_scope(bk_builder *b, bk_scope *scope) {
    for (int i = 0; i < scope->count; i++)
        if (!scope->bindings[i].resolved) BK_TRY(resolve(b, scope, &scope->bindings[i]));
    return BK_OK;
}

static bk_status read_formulas(bk_builder *b, const bk_section *level) {
    for (int i = 0; i < level->count; i++) {
        bk_declaration *d = &level->declarations[i];
        if (d->kind == BK_NAME_CONSTANT || d->kind == BK_NAME_DEFINE)
            BK_TRY(bk_read_formula(b, &b->document->arena, d->value, d->key->text, &d->formula));
    }
    return BK_OK;
}

bk_status bk_resolve_definitions(bk_builder *b) {
    BK_TRY(read_formulas(b, &b->top));
    for (int k = 0; k < b->problem->phase_count; k++) {
        BK_TRY(read_formulas(b, &b->scopes[k].own));
        BK_TRY(resolve_scope(b, &b->scopes[k]));
    }
    return resolve_scope(b, &b->outside);
}
