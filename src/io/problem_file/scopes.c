/* Which names there are, and which of them each scope sees. */
#include "base/error.h"
#include "expr/spelling.h"
#include "io/problem_file/builder.h"

#include <stdio.h>
#include <string.h>

enum { BINDING_WORK = 16 }; /* a binding costs about as much as that many bytes of expression */

static const char *const variable_keys[] = {"rate",  "initial", "final", "bounds",
                                            "guess", "scale",   NULL};
static const char *const parameter_keys[] = {"bounds", "guess", "scale", NULL};

static const struct {
    const char *key, *noun;
    const char *const *fields; /* NULL where the value is an expression */
} sections[BK_NAME_KINDS] = {
    [BK_NAME_CONSTANT] = {"constants", "constant", NULL},
    [BK_NAME_PARAMETER] = {"parameters", "parameter", parameter_keys},
    [BK_NAME_STATE] = {"states", "state", variable_keys},
    [BK_NAME_CONTROL] = {"controls", "control", variable_keys},
    [BK_NAME_DEFINE] = {"define", "shorthand", NULL},
};

bk_status bk_check_name(const bk_builder *b, const bk_yaml *key, const char *(*builtin)(int)) {
    const char *name = key->text;
    if (!*name || name[bk_scan_name(name)])
        return BK_FAIL_IN(b->document, key, "'%.*s' cannot be a name; %s", BK_EXCERPT(name),
                          strpbrk(name, ":=")
                              ? "write 'name: value', with a space after the colon"
                              : "use letters, digits and '_', and start with no digit");
    if (strlen(name) > BK_MAX_NAME_BYTES)
        return BK_FAIL_IN(b->document, key, "the name '%.*s...' passes the limit of %d bytes",
                          BK_EXCERPT(name), BK_MAX_NAME_BYTES);
    bool taken = strcmp(name, "free") == 0;
    for (int i = 0; builtin(i); i++) taken |= strcmp(name, builtin(i)) == 0;
    return taken ? BK_FAIL_IN(b->document, key, "'%s' is built in; choose another name", name)
                 : BK_OK;
}

/* The path of a setting may carry a name of the top level into a phase, but not invent one. */
static bk_status check_added(const bk_builder *b, const bk_section *level, const bk_yaml *section,
                             const bk_declaration *d) {
    const bool in_phase = level != &b->top;
    if (!d->key->added || (in_phase && bk_names_find(&b->top.names, d->key->text))) return BK_OK;
    bk_nearest nearest = {.wanted = d->key->text};
    for (int i = 0; i < section->count; i++)
        bk_nearest_offer(&nearest, section->entries[i].key->text);
    if (in_phase) bk_nearest_offer_all(&nearest, &b->top.names);
    return BK_FAIL_IN(b->document, d->key, "there is no %s '%s'%s", sections[d->kind].noun,
                      d->key->text, nearest.hint);
}

/* Keys by which other tools state what this one does not solve. */
static bk_status refuse_unsupported(const bk_builder *b, const bk_declaration *d) {
    static const char *const integers[] = {"integer", "binary", "boolean", "discrete",
                                           "values",  "levels", "choices", "type"};
    const bk_yaml *node = bk_yaml_get(d->value, "delay");
    if (node) return BK_FAIL_IN(b->document, node, BK_NO_DELAY);
    for (size_t i = 0;
         d->kind == BK_NAME_CONTROL && !node && i < sizeof integers / sizeof *integers; i++)
        node = bk_yaml_get(d->value, integers[i]);
    return node ? BK_FAIL_IN(b->document, node, BK_NO_INTEGER) : BK_OK;
}

static bk_status declare(bk_builder *b, bk_section *level, const bk_yaml *section,
                         bk_declaration *d) {
    const char *name = d->key->text;
    BK_TRY(bk_check_name(b, d->key, bk_builtin_constant));
    BK_TRY(check_added(b, level, section, d));
    const bk_declaration *other = bk_names_find(&level->names, name);
    if (other)
        return BK_FAIL_IN(b->document, d->key, "'%s' is both a %s here and a %s on line %d", name,
                          sections[d->kind].noun, sections[other->kind].noun, other->key->line);
    char what[BK_MAX_NAME_BYTES + 32];
    snprintf(what, sizeof what, "the %s '%s'", sections[d->kind].noun, name);
    const char *const *fields = sections[d->kind].fields;
    BK_TRY(refuse_unsupported(b, d));
    BK_TRY(fields ? bk_yaml_expect_keys(b->document, d->value, fields, what)
                  : bk_yaml_expect(b->document, d->value, BK_YAML_SCALAR, what));
    bk_arena *arena = &b->document->arena;
    bk_names_put(arena, &level->names, name, d);
    bk_names_put(arena, &b->everywhere, name, (void *)d->key);
    if (d->kind == BK_NAME_STATE || bk_yaml_get(d->value, "rate"))
        bk_names_put(arena, &b->states, name, (void *)d->key);
    return arena->failed ? BK_FAIL_MEMORY(b->document->error) : BK_OK;
}

bk_status bk_declare_level(bk_builder *b, const bk_yaml *node, bk_section *level) {
    static const char *const time_keys[] = {"name", "initial", "final", "duration", "guess", NULL};
    BK_TRY(bk_yaml_expect_keys(b->document, bk_yaml_get(node, "time"), time_keys, "time"));
    int count = 0;
    for (int kind = 0; kind < BK_NAME_KINDS; kind++) {
        const bk_yaml *section = bk_yaml_get(node, sections[kind].key);
        BK_TRY(bk_yaml_expect(b->document, section, BK_YAML_MAP, sections[kind].key));
        count += section ? section->count : 0;
    }
    level->node = node;
    level->declarations = BK_NEW(&b->document->arena, bk_declaration, count);
    if (!level->declarations) return BK_FAIL_MEMORY(b->document->error);
    for (int kind = 0; kind < BK_NAME_KINDS; kind++) {
        const bk_yaml *section = bk_yaml_get(node, sections[kind].key);
        for (int i = 0; section && i < section->count; i++, level->count++) {
            bk_declaration *d = &level->declarations[level->count];
            *d = (bk_declaration){.kind = (bk_name_kind)kind,
                                  .key = section->entries[i].key,
                                  .value = section->entries[i].value,
                                  .slot = level->count};
            BK_TRY(declare(b, level, section, d));
        }
    }
    return BK_OK;
}

bk_binding *bk_find_binding(const bk_builder *b, bk_scope *scope, const char *name) {
    const bk_declaration *d = bk_names_find(&scope->own.names, name);
    if (!d) d = bk_names_find(&b->top.names, name);
    if (d) return &scope->bindings[d->slot];
    return scope->phase && strcmp(name, scope->phase->time_name) == 0 ? &scope->time : NULL;
}

static bk_status add_variable(bk_builder *b, bk_binding *binding, bk_variable **list, int *count) {
    bk_problem *problem = b->problem;
    const bk_declaration *d = binding->declaration;
    if (*count == BK_MAX_VARIABLES)
        return BK_FAIL_IN(b->document, d->key, "there are more %s than the limit of %d",
                          sections[d->kind].key, BK_MAX_VARIABLES);
    *list = bk_arena_grow(&problem->arena, *list, *count, sizeof **list);
    const char *name = bk_arena_format(&problem->arena, "%s", d->key->text);
    if (!*list || !name) return BK_FAIL_MEMORY(b->document->error);
    binding->index = (*count)++;
    binding->meaning.expr = bk_symbol(problem->graph);
    (*list)[binding->index] = (bk_variable){
        .name = name, .line = d->key->line, .symbol = binding->meaning.expr, .continues = -1};
    return BK_OK;
}

static bool has_limited_rate(const bk_binding *binding) {
    const bk_declaration *d = binding->declaration, *top = binding->top;
    const bk_yaml *rate = bk_yaml_get(d->value, "rate");
    if (!rate && top && top->kind == d->kind) rate = bk_yaml_get(top->value, "rate");
    return d->kind == BK_NAME_CONTROL && rate && strcmp(rate->text, "free") != 0;
}

/* The control becomes a state, and its rate a control. */
static bk_status bind_rate(bk_builder *b, bk_phase *phase, bk_binding *binding) {
    bk_binding rate = *binding;
    BK_TRY(add_variable(b, &rate, &phase->controls, &phase->control_count));
    binding->rate_index = rate.index;
    const char **name = &phase->controls[rate.index].name;
    *name = bk_arena_format(&b->problem->arena, "%s_rate", *name);
    if (!*name) return BK_FAIL_MEMORY(b->document->error);
    const bk_yaml *other = bk_names_find(&b->everywhere, *name);
    if (other)
        return BK_FAIL_IN(
            b->document, other,
            "the results call the limited rate of '%s' by the name '%s'; choose another",
            binding->declaration->key->text, *name);
    binding->meaning.uses = BK_USES_STATE;
    return add_variable(b, binding, &phase->states, &phase->state_count);
}

/* The scope outside comes first, and makes the symbols of the parameters. */
static bk_status bind_variable(bk_builder *b, bk_phase *phase, bk_binding *binding) {
    bk_declaration *d = binding->declaration;
    binding->rate_index = -1;
    if (!sections[d->kind].fields) return BK_OK;
    bk_meaning *meaning = &binding->meaning;
    *meaning = (bk_meaning){.expr = d->shared, .culprit = d->key->text, .local = d != binding->top};
    binding->resolved = true;
    if (d->kind == BK_NAME_PARAMETER) {
        meaning->uses = BK_USES_PARAMETER;
        if (phase) return BK_OK;
        BK_TRY(add_variable(b, binding, &b->problem->parameters, &b->problem->parameter_count));
        d->shared = meaning->expr;
        return BK_OK;
    }
    if (!phase) {
        meaning->uses = BK_USES_FOREIGN;
        return BK_OK;
    }
    if (has_limited_rate(binding)) return bind_rate(b, phase, binding);
    meaning->uses = d->kind == BK_NAME_STATE ? BK_USES_STATE : BK_USES_CONTROL;
    return d->kind == BK_NAME_STATE
               ? add_variable(b, binding, &phase->states, &phase->state_count)
               : add_variable(b, binding, &phase->controls, &phase->control_count);
}

static bk_status bind_time(bk_builder *b, bk_scope *scope) {
    static const bk_yaml usual = {.kind = BK_YAML_SCALAR, .text = "t"};
    const bk_yaml *key = bk_yaml_get(bk_yaml_get(scope->own.node, "time"), "name");
    if (!key) key = bk_yaml_get(bk_yaml_get(b->top.node, "time"), "name");
    if (!key) key = &usual;
    BK_TRY(bk_yaml_expect(b->document, key, BK_YAML_SCALAR, "the name of the time"));
    BK_TRY(bk_check_name(b, key, bk_builtin_constant));
    bk_phase *phase = scope->phase;
    phase->time_name = bk_arena_format(&b->problem->arena, "%s", key->text);
    if (!phase->time_name ||
        !bk_names_put(&b->document->arena, &b->everywhere, key->text, (void *)key))
        return BK_FAIL_MEMORY(b->document->error);
    const bk_declaration *other = bk_find_binding(b, scope, key->text)->declaration;
    if (other)
        return BK_FAIL_IN(b->document, other->key,
                          "'%s' is both a %s and the time; rename it, or give the time another "
                          "name with 'time: {name: ...}'",
                          key->text, sections[other->kind].noun);
    phase->time = bk_symbol(b->problem->graph);
    scope->time.resolved = true;
    scope->time.meaning =
        (bk_meaning){.expr = phase->time, .uses = BK_USES_STATE, .culprit = key->text};
    return BK_OK;
}

bk_status bk_bind_scope(bk_builder *b, bk_scope *scope) {
    const int most = b->top.count + scope->own.count;
    BK_TRY(
        bk_spend(b, scope->own.node ? scope->own.node : b->top.node, (size_t)most * BINDING_WORK));
    scope->bindings = BK_NEW(&b->document->arena, bk_binding, most);
    if (!scope->bindings) return BK_FAIL_MEMORY(b->document->error);
    for (; scope->count < b->top.count; scope->count++) {
        bk_declaration *d = &b->top.declarations[scope->count];
        scope->bindings[d->slot] = (bk_binding){.declaration = d, .top = d};
    }
    for (int i = 0; i < scope->own.count; i++) {
        bk_declaration *d = &scope->own.declarations[i];
        const bk_declaration *top = bk_names_find(&b->top.names, d->key->text);
        d->slot = top ? top->slot : scope->count++;
        scope->bindings[d->slot].declaration = d;
    }
    if (scope->phase) BK_TRY(bind_time(b, scope));
    for (int i = 0; i < scope->count; i++)
        BK_TRY(bind_variable(b, scope->phase, &scope->bindings[i]));
    return BK_OK;
}

static bk_status check_column(const bk_builder *b, const bk_yaml *key) {
    static const char costate[] = "lambda_";
    const size_t length = sizeof costate - 1;
    const char *name = key->text;
    if (strcmp(name, "phase") == 0 || strcmp(name, "hamiltonian") == 0 ||
        (strncmp(name, costate, length) == 0 && bk_names_find(&b->states, name + length)))
        return BK_FAIL_IN(b->document, key,
                          "the results already have a column '%s'; choose another name", name);
    return BK_OK;
}

bk_status bk_check_columns(const bk_builder *b, const bk_scope *scope) {
    for (int i = 0; i < scope->count; i++) {
        const bk_declaration *d = scope->bindings[i].declaration;
        if (d->kind == BK_NAME_STATE || d->kind == BK_NAME_CONTROL) BK_TRY(check_column(b, d->key));
    }
    return check_column(b, bk_names_find(&b->everywhere, scope->phase->time_name));
}
