/* The C functions of a draft, and the check of their derivatives. */
#include "api/draft.h"
#include "expr/spelling.h"

#include <math.h>
#include <string.h>

static const bk_draft_callback *find_function(const bk_draft *draft, const char *name) {
    for (int i = 0; name && i < draft->function_count; i++)
        if (strcmp(draft->functions[i].callback.name, name) == 0) return &draft->functions[i];
    return NULL;
}

/* Cuts a list at the commas outside parentheses, and counts its items. */
static bk_status split(bk_draft *draft, const char *list, const char **items, int *count) {
    for (const char *at = list;; at++) {
        if (*count == BK_MAX_CALLBACK_WIDTH)
            return bk_draft_fail(draft, BK_ERR_INPUT,
                                 "the list '%.*s' passes the limit of %d items", BK_EXCERPT(list),
                                 BK_MAX_CALLBACK_WIDTH);
        const char *start = at + strspn(at, " \t\n");
        int depth = 0;
        for (at = start; *at && (*at != ',' || depth > 0) && depth >= 0; at++)
            depth += (*at == '(') - (*at == ')');
        int length = (int)(at - start);
        while (length > 0 && strchr(" \t\n", start[length - 1])) length--;
        if (depth != 0 || length == 0)
            return bk_draft_fail(draft, BK_ERR_INPUT, "the list '%.*s' has %s", BK_EXCERPT(list),
                                 depth ? "a lone parenthesis" : "an empty item");
        items[(*count)++] = bk_arena_format(&draft->arena, "%.*s", length, start);
        if (draft->arena.failed) return bk_draft_fail(draft, BK_ERR_MEMORY, "out of memory");
        if (!*at) return BK_OK;
    }
}

static bk_status add_function(bk_draft *draft, const char *name, const char *inputs,
                              const char *outputs, bk_callback callback) {
    if (!name || !inputs || !outputs || !callback.orders[0])
        return bk_draft_fail(
            draft, BK_ERR_ARGUMENT,
            "a function needs a name, inputs, outputs and a callback for its values");
    if (!*name || name[bk_scan_name(name)] || strlen(name) >= sizeof callback.name)
        return bk_draft_fail(
            draft, BK_ERR_INPUT,
            "'%.*s' cannot name a function; use under %zu bytes of letters, digits and '_'",
            BK_EXCERPT(name), sizeof callback.name);
    if (find_function(draft, name))
        return bk_draft_fail(draft, BK_ERR_INPUT, "there are two functions '%s'", name);
    if (callback.orders[2] && !callback.orders[1])
        return bk_draft_fail(draft, BK_ERR_ARGUMENT, "'%s' has a Hessian but no Jacobian", name);
    draft->functions = bk_arena_grow(&draft->arena, draft->functions, draft->function_count,
                                     sizeof *draft->functions);
    if (!draft->functions) return bk_draft_fail(draft, BK_ERR_MEMORY, "out of memory");
    bk_draft_callback *f = &draft->functions[draft->function_count++];
    f->callback = callback;
    memcpy(f->callback.name, name, strlen(name) + 1);
    BK_TRY(split(draft, inputs, f->inputs, &f->callback.inputs));
    BK_TRY(split(draft, outputs, f->outputs, &f->callback.outputs));
    for (int k = 0; k < f->callback.outputs; k++) {
        if (json_object_get(json_object_get(draft->level, "define"), f->outputs[k]))
            return bk_draft_fail(draft, BK_ERR_INPUT, "the output '%s' of '%s' is already defined",
                                 f->outputs[k], name);
        bk_draft_define(draft, f->outputs[k],
                        bk_arena_format(&draft->arena, "%s_%d(%s)", name, k, inputs));
    }
    return draft->status;
}

void bk_draft_function(bk_draft *draft, const char *name, const char *inputs, const char *outputs,
                       bk_block_callback values, bk_block_callback jacobian,
                       bk_block_callback hessian, void *context) {
    if (bk_draft_sound(draft))
        add_function(draft, name, inputs, outputs,
                     (bk_callback){.orders = {values, jacobian, hessian}, .context = context});
}

typedef struct {
    const bk_draft_callback *f;
    bk_evaluator e;
    double *given; /* the entries as the callbacks write them */
    bk_error *error;
} check;

/* The derivative by `input` of row `row` among the entries of `order`, at one point. */
static bk_status check_entry(const check *c, int order, int row, int input, int point) {
    const bk_callback *f = &c->e.f;
    const size_t count = (size_t)c->e.count, p = (size_t)point;
    const size_t at =
        (size_t)(bk_callback_first_entry(f, order + 1) + row * f->inputs + input) * count + p;
    const double given = c->given[at], found = c->e.entries[at];
    if (fabs(given - found) <=
        1e-6 * fabs(found) + 1e-12 + 4 * c->e.misses[(size_t)row * count + p])
        return BK_OK;
    if (order == 0)
        return BK_FAIL(c->error, BK_ERR_CALLBACK,
                       "'%s' gives %.9g for the derivative of %s by %s (output %d, input %d) at "
                       "point %d, but differences give %.9g",
                       f->name, given, c->f->outputs[row], c->f->inputs[input], row, input, point,
                       found);
    const int output = row / f->inputs, first = row % f->inputs;
    return BK_FAIL(
        c->error, BK_ERR_CALLBACK,
        "'%s' gives %.9g for the second derivative of %s by %s and %s (output %d, inputs "
        "%d and %d) at point %d, but differences give %.9g",
        f->name, given, c->f->outputs[output], c->f->inputs[first], c->f->inputs[input], output,
        first, input, point, found);
}

static bk_status check_slopes(check *c, int order, int input) {
    const bk_callback *f = &c->e.f;
    bk_evaluator_difference(&c->e, order, input);
    BK_TRY(bk_callback_status(c->e.fault, c->error));
    for (int row = 0; row < f->outputs * (order ? f->inputs : 1); row++)
        for (int p = 0; p < c->e.count && (order == 0 || row % f->inputs >= input); p++)
            BK_TRY(check_entry(c, order, row, input, p));
    return BK_OK;
}

static bk_status run_check(check *c, bk_arena *arena, const double *points) {
    bk_evaluator *e = &c->e;
    const size_t count = (size_t)e->count;
    const size_t size = (size_t)bk_callback_first_entry(&e->f, e->order + 1) * count;
    c->given = BK_NEW(arena, double, size);
    if (!bk_evaluator_reserve(e, arena, e->count)) return BK_FAIL_MEMORY(c->error);
    memcpy(e->in, points, sizeof *points * (size_t)e->f.inputs * count);
    bk_evaluator_run(e);
    BK_TRY(bk_callback_status(e->fault, c->error));
    for (size_t at = 0; at < (size_t)e->f.outputs * count; at++)
        if (!isfinite(e->entries[at]))
            return BK_FAIL(c->error, BK_ERR_CALLBACK, "'%s' gives no finite %s at point %zu",
                           e->f.name, c->f->outputs[at / count], at % count);
    memcpy(c->given, e->entries, sizeof *c->given * size);
    for (int order = 0; order < e->order; order++) {
        for (int input = 0; input < e->f.inputs; input++) BK_TRY(check_slopes(c, order, input));
        memcpy(e->entries, c->given, sizeof *c->given * size);
    }
    return BK_OK;
}

bk_status bk_draft_check_function(const bk_draft *draft, const char *name, int count,
                                  const double *points, bk_error *error) {
    BK_TRY(bk_draft_status(draft, error));
    const bk_draft_callback *f = find_function(draft, name);
    if (!f)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "there is no function '%s'", name ? name : "NULL");
    if (count < 1 || !points)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "a check needs at least one point");
    bk_callback_fault fault = {0};
    const int order = (f->callback.orders[1] != NULL) + (f->callback.orders[2] != NULL);
    check c = {.f = f,
               .e = {.f = f->callback, .fault = &fault, .order = order, .count = count},
               .error = error};
    bk_arena arena = {0};
    const bk_status status = run_check(&c, &arena, points);
    bk_arena_free(&arena);
    return status;
}
