/* The fields of the time, states, controls and parameters, as each phase inherits them. */
#include "base/error.h"
#include "io/problem_file/builder.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* The time or one variable, in one scope. */
typedef struct {
    bk_builder *b;
    bk_scope *scope;
    const char *name;
    const bk_yaml *top, *own; /* its maps at the top level and in the phase; either may be NULL */
} subject;

typedef struct {
    const bk_yaml *node; /* NULL where the file is silent */
    bool inherited;
    char what[2 * BK_MAX_NAME_BYTES + 64];
} field;

static int phase_index(const subject *s) { return (int)(s->scope - s->b->scopes); }

static bool is_free(const bk_yaml *node) { return strcmp(node->text, "free") == 0; }

/* Reads a value that a phase overrides, so that a mistake in it does not pass unseen. */
static bk_status proofread(bk_builder *b, const bk_yaml *node, const char *what) {
    const bool list = node->kind == BK_YAML_LIST;
    bk_arena arena = {0};
    bk_formula formula;
    bk_status status = BK_OK;
    for (int i = 0; i < (list ? node->count : !is_free(node)) && status == BK_OK; i++)
        status = bk_read_formula(b, &arena, list ? node->entries[i].value : node, what, &formula);
    bk_arena_free(&arena);
    return status;
}

/* The top level's `initial` belongs to the first phase, and its `final` to the last. */
static const bk_yaml *top_field(const subject *s, const bk_yaml *top, const char *key) {
    if (strcmp(key, "initial") == 0 && phase_index(s) > 0) return NULL;
    if (strcmp(key, "final") == 0 && phase_index(s) < s->b->problem->phase_count - 1) return NULL;
    return bk_yaml_get(top, key);
}

static bk_status find_field(const subject *s, const char *key, field *out) {
    const bk_yaml *own = bk_yaml_get(s->own, key), *top = top_field(s, s->top, key);
    out->node = own ? own : top;
    out->inherited = !own;
    if (s->scope->own.node)
        snprintf(out->what, sizeof out->what, "%s.%s in the phase '%s'", s->name, key,
                 s->scope->phase->name);
    else
        snprintf(out->what, sizeof out->what, "%s.%s", s->name, key);
    return own && top ? proofread(s->b, top, out->what) : BK_OK;
}

static bk_status read_side(const subject *s, const field *f, const bk_yaml *node, bk_expr *expr,
                           double *value) {
    bk_meaning meaning;
    BK_TRY(bk_evaluate(s->b, s->scope, node, BK_USES_CONSTANT, f->what, &meaning));
    *value = meaning.number;
    *expr = isinf(*value) ? bk_number(s->b->problem->graph, *value) : meaning.expr;
    return BK_OK;
}

static bk_status read_finite(const subject *s, const field *f, const bk_yaml *node, double *value) {
    bk_expr expr = BK_ZERO;
    BK_TRY(read_side(s, f, node, &expr, value));
    return isinf(*value) ? BK_FAIL_IN(s->b->document, node, "%s must be finite", f->what) : BK_OK;
}

static bk_range open_range(const subject *s, int line) {
    bk_graph *graph = s->b->problem->graph;
    return (bk_range){bk_number(graph, -INFINITY), bk_number(graph, INFINITY), -INFINITY, INFINITY,
                      line};
}

typedef enum { PAIR_ONLY, MAY_BE_FIXED, MAY_BE_ENDLESS } range_form;

static bk_status read_range(const subject *s, const char *key, range_form form, field *f,
                            bk_range *range) {
    BK_TRY(find_field(s, key, f));
    const bk_yaml *node = f->node;
    *range = open_range(s, node ? node->line : 0);
    if (!node || is_free(node)) return BK_OK;
    const bool pair = node->kind == BK_YAML_LIST && node->count == 2;
    if (!pair && (form == PAIR_ONLY || node->kind != BK_YAML_SCALAR))
        return BK_FAIL_IN(s->b->document, node, "%s must be %s[low, high] or 'free'", f->what,
                          form == PAIR_ONLY ? "" : "a value, ");
    BK_TRY(read_side(s, f, pair ? node->entries[0].value : node, &range->low, &range->low_value));
    BK_TRY(read_side(s, f, pair ? node->entries[1].value : node, &range->high, &range->high_value));
    if (range->low_value > range->high_value)
        return BK_FAIL_IN(s->b->document, node,
                          "%s: the bounds are crossed, as %.15g is above %.15g", f->what,
                          range->low_value, range->high_value);
    if (range->high_value == -INFINITY || (range->low_value == INFINITY && form != MAY_BE_ENDLESS))
        return BK_FAIL_IN(s->b->document, node, "%s cannot be fixed at infinity", f->what);
    return BK_OK;
}

/* Of a guess over all phases, keeps the equal share of one. With n values it spans n - 1 of the
 * phases * (n - 1) equal steps of the flight, so n values again hold every corner. */
static bk_status keep_share(const subject *s, bk_guess *guess) {
    const long phases = s->b->problem->phase_count, n = guess->count;
    if (phases == 1 || n == 1) return BK_OK;
    double *share = BK_NEW(&s->b->problem->arena, double, n);
    if (!share) return BK_FAIL_MEMORY(s->b->document->error);
    for (long i = 0; i < n; i++) {
        const long step = phase_index(s) * (n - 1) + i;
        const double *left = &guess->values[step / phases];
        const double part = (double)(step % phases) / (double)phases;
        share[i] = part > 0 ? left[0] + part * (left[1] - left[0]) : left[0];
    }
    guess->values = share;
    return BK_OK;
}

static bk_status read_guess(const subject *s, bool whole_flight, field *f, bk_guess *guess) {
    BK_TRY(find_field(s, "guess", f));
    if (!f->node) return BK_OK;
    const bool list = f->node->kind == BK_YAML_LIST;
    guess->count = list ? f->node->count : 1;
    if (guess->count == 0) return BK_FAIL_IN(s->b->document, f->node, "%s is empty", f->what);
    guess->values = BK_NEW(&s->b->problem->arena, double, guess->count);
    if (!guess->values) return BK_FAIL_MEMORY(s->b->document->error);
    for (int i = 0; i < guess->count; i++)
        BK_TRY(read_finite(s, f, list ? f->node->entries[i].value : f->node, &guess->values[i]));
    return whole_flight && f->inherited ? keep_share(s, guess) : BK_OK;
}

bool bk_exceeds(double a, double b) {
    return a > b && (isinf(a - b) || a - b > 8 * DBL_EPSILON * fmax(fabs(a), fabs(b)));
}

static bk_status read_duration(const subject *s, bk_phase *phase) {
    field f;
    bk_range *duration = &phase->duration;
    BK_TRY(read_range(s, "duration", MAY_BE_FIXED, &f, duration));
    if (duration->high_value < 0)
        return BK_FAIL_IN(s->b->document, f.node, "%s is negative", f.what);
    if (duration->low_value < 0) {
        duration->low = BK_ZERO;
        duration->low_value = 0;
    }
    if (bk_exceeds(phase->initial.low_value + duration->low_value, phase->final.high_value) ||
        bk_exceeds(phase->final.low_value, phase->initial.high_value + duration->high_value) ||
        (phase->final.low_value == INFINITY && duration->high_value < INFINITY))
        return BK_FAIL_IN(s->b->document, f.node, "%s does not fit the initial and final %s",
                          f.what, s->name);
    return BK_OK;
}

bk_status bk_build_time(bk_builder *b, bk_scope *scope) {
    bk_phase *phase = scope->phase;
    const subject s = {b, scope, "time", bk_yaml_get(b->top.node, "time"),
                       bk_yaml_get(scope->own.node, "time")};
    field f;
    BK_TRY(read_range(&s, "initial", MAY_BE_FIXED, &f, &phase->initial));
    phase->time_continues = phase->follows >= 0 && !f.node;
    BK_TRY(read_range(&s, "final", MAY_BE_ENDLESS, &f, &phase->final));
    if (bk_exceeds(phase->initial.low_value, phase->final.high_value))
        return BK_FAIL_IN(b->document, f.node, "%s, %.15g, comes before the initial time, %.15g",
                          f.what, phase->final.high_value, phase->initial.low_value);
    BK_TRY(read_duration(&s, phase));
    const bk_guess *guess = &phase->time_guess;
    BK_TRY(read_guess(&s, true, &f, &phase->time_guess));
    if (f.node && (guess->count != 2 || guess->values[0] > guess->values[1]))
        return BK_FAIL_IN(b->document, f.node, "%s must be [start, end], in that order", f.what);
    return BK_OK;
}

static bk_status read_end(const subject *s, const char *key, const bk_range *bounds, field *f,
                          bk_range *end) {
    BK_TRY(read_range(s, key, MAY_BE_FIXED, f, end));
    const bool above = bk_exceeds(end->low_value, bounds->high_value);
    if (!above && !bk_exceeds(bounds->low_value, end->high_value)) return BK_OK;
    return BK_FAIL_IN(s->b->document, f->node, "%s, %.15g, is outside the bounds [%.15g, %.15g]",
                      f->what, above ? end->low_value : end->high_value, bounds->low_value,
                      bounds->high_value);
}

static bk_status read_rate(const subject *s, const bk_yaml *key, bk_variable *state) {
    bk_builder *b = s->b;
    field f;
    BK_TRY(find_field(s, "rate", &f));
    if (!f.node) {
        if (!s->scope->own.node)
            return BK_FAIL_IN(b->document, key, "the state '%s' has no rate", s->name);
        return BK_FAIL_IN(b->document, key, "the state '%s' has no rate in the phase '%s'", s->name,
                          s->scope->phase->name);
    }
    bk_meaning rate;
    BK_TRY(bk_evaluate(b, s->scope, f.node, BK_USES_CONTROL, f.what, &rate));
    state->rate = rate.expr;
    state->rate_line = f.node->line;
    return BK_OK;
}

static bk_status read_rate_limits(const subject *s, bk_variable *rate, bk_variable *control) {
    field f;
    BK_TRY(read_range(s, "rate", PAIR_ONLY, &f, &rate->bounds));
    rate->initial = rate->final = open_range(s, 0);
    control->rate = rate->symbol;
    control->rate_line = rate->bounds.line;
    return BK_OK;
}

/* One instant of a free control means nothing. */
static bk_status refuse_ends(const subject *s) {
    field f;
    BK_TRY(find_field(s, "initial", &f));
    if (!f.node || is_free(f.node)) BK_TRY(find_field(s, "final", &f));
    if (!f.node || is_free(f.node)) return BK_OK;
    return BK_FAIL_IN(s->b->document, f.node,
                      "%s: a control has end values only with 'rate: [low, high]'", f.what);
}

static bk_status read_ends(const subject *s, bk_variable *state) {
    bk_builder *b = s->b;
    field f;
    BK_TRY(read_end(s, "final", &state->bounds, &f, &state->final));
    BK_TRY(read_end(s, "initial", &state->bounds, &f, &state->initial));
    const int follows = s->scope->phase->follows;
    if (f.node || follows < 0) return BK_OK;
    const bk_binding *before = bk_find_binding(b, &b->scopes[follows], s->name);
    if (before && before->declaration &&
        (before->declaration->kind == BK_NAME_STATE || before->rate_index >= 0))
        state->continues = before->index;
    return BK_OK;
}

static bk_status read_variable(const subject *s, const bk_binding *binding, bk_variable *variable) {
    const bk_declaration *d = binding->declaration;
    field f;
    BK_TRY(read_range(s, "bounds", PAIR_ONLY, &f, &variable->bounds));
    BK_TRY(read_guess(s, d->kind == BK_NAME_STATE, &f, &variable->guess));
    if (d->kind == BK_NAME_PARAMETER && variable->guess.count > 1)
        return BK_FAIL_IN(s->b->document, f.node, "%s must be a single value", f.what);
    BK_TRY(find_field(s, "scale", &f));
    if (f.node) BK_TRY(read_finite(s, &f, f.node, &variable->scale));
    if (f.node && variable->scale <= 0)
        return BK_FAIL_IN(s->b->document, f.node, "%s must be positive", f.what);
    variable->initial = variable->final = open_range(s, 0);
    if (d->kind != BK_NAME_STATE && binding->rate_index < 0) return refuse_ends(s);
    BK_TRY(d->kind == BK_NAME_STATE
               ? read_rate(s, d->key, variable)
               : read_rate_limits(s, &s->scope->phase->controls[binding->rate_index], variable));
    return read_ends(s, variable);
}

/* A phase that makes something else of a state leaves no home for the top level's end value. */
static bk_status check_replaced_state(const subject *s, const bk_declaration *top) {
    const bk_yaml *end = top_field(s, top->value, "initial");
    if (!end) end = top_field(s, top->value, "final");
    if (!end) return BK_OK;
    return BK_FAIL_IN(s->b->document, end,
                      "this end value belongs to the phase '%s', where '%s' is not a state",
                      s->scope->phase->name, s->name);
}

static bk_variable *variable_of(const subject *s, const bk_binding *binding) {
    const bk_name_kind kind = binding->declaration->kind;
    const bk_phase *phase = s->scope->phase;
    if (!phase)
        return kind == BK_NAME_PARAMETER ? &s->b->problem->parameters[binding->index] : NULL;
    if (kind == BK_NAME_STATE || binding->rate_index >= 0) return &phase->states[binding->index];
    return kind == BK_NAME_CONTROL ? &phase->controls[binding->index] : NULL;
}

bk_status bk_build_variables(bk_builder *b, bk_scope *scope) {
    for (int i = 0; i < scope->count; i++) {
        const bk_binding *binding = &scope->bindings[i];
        const bk_declaration *d = binding->declaration, *top = binding->top;
        const subject s = {b, scope, d->key->text, top && top->kind == d->kind ? top->value : NULL,
                           d != top ? d->value : NULL};
        if (top && top->kind == BK_NAME_STATE && d->kind != BK_NAME_STATE)
            BK_TRY(check_replaced_state(&s, top));
        bk_variable *variable = variable_of(&s, binding);
        if (variable) BK_TRY(read_variable(&s, binding, variable));
    }
    return BK_OK;
}
