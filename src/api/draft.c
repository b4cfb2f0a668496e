#include "api/draft.h"

#include "expr/call.h"
#include "io/problem_file/load.h"
#include "io/text/decimal.h"
#include "model/problem.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

bk_draft *bk_draft_create(const char *name) {
    bk_draft *draft = calloc(1, sizeof *draft);
    if (!draft) return NULL;
    draft->name = bk_arena_format(&draft->arena, "%s", name ? name : "problem");
    draft->level = draft->root = json_object();
    if (!draft->name || !draft->root) bk_draft_destroy(&draft);
    return draft;
}

void bk_draft_destroy(bk_draft **draft) {
    if (!draft || !*draft) return;
    json_decref((*draft)->root);
    bk_arena_free(&(*draft)->arena);
    free(*draft);
    *draft = NULL;
}

bk_status bk_draft_status(const bk_draft *draft, bk_error *error) {
    if (!draft) return BK_FAIL_MEMORY(error);
    if (draft->status != BK_OK)
        bk_error_format_at(error, draft->name, 0, "%s", draft->mistake.message);
    return draft->status;
}

bk_status bk_draft_fail(bk_draft *draft, bk_status status, const char *format, ...) {
    if (draft->status != BK_OK) return status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(draft->mistake.message, sizeof draft->mistake.message, format, arguments);
    va_end(arguments);
    return draft->status = status;
}

/* Takes over the value, and returns it. A failure is kept, and gives NULL. */
static json_t *put(bk_draft *draft, json_t *map, const char *key, json_t *value) {
    if (json_object_set_new(map, key, value) == 0) return value;
    bk_draft_fail(draft, BK_ERR_ARGUMENT,
                  "cannot set '%s': a text is NULL or not UTF-8, or a number is NaN",
                  key ? key : "NULL");
    return NULL;
}

/* The map under a key, which is added if it is new. */
static json_t *part(bk_draft *draft, json_t *map, const char *key) {
    json_t *found = key ? json_object_get(map, key) : NULL;
    return json_is_object(found) ? found : put(draft, map, key, json_object());
}

static void append(bk_draft *draft, json_t *map, const char *key, json_t *item) {
    json_t *list = json_object_get(map, key);
    if (!list) list = put(draft, map, key, json_array());
    if (json_array_append_new(list, item) != 0)
        bk_draft_fail(draft, BK_ERR_ARGUMENT,
                      "cannot add to '%s': a text is NULL or not UTF-8, or a number is NaN", key);
}

static json_t *number(double value) {
    return isinf(value) ? json_string(value > 0 ? "inf" : "-inf") : json_real(value);
}

void bk_draft_phase(bk_draft *draft, const char *name) {
    if (!bk_draft_sound(draft)) return;
    draft->level = draft->root;
    if (!name) return;
    const json_t *phases = json_object_get(draft->root, "phases");
    for (size_t k = 0; k < json_array_size(phases); k++) {
        draft->level = json_array_get(phases, k);
        const char *known = json_string_value(json_object_get(draft->level, "name"));
        if (known && strcmp(known, name) == 0) return;
    }
    draft->level = json_pack("{ss}", "name", name);
    append(draft, draft->root, "phases", draft->level);
}

void bk_draft_constant(bk_draft *draft, const char *name, double value) {
    if (bk_draft_sound(draft))
        put(draft, part(draft, draft->level, "constants"), name, number(value));
}

void bk_draft_parameter(bk_draft *draft, const char *name) {
    if (bk_draft_sound(draft)) part(draft, part(draft, draft->root, "parameters"), name);
}

void bk_draft_state(bk_draft *draft, const char *name, const char *rate) {
    if (!bk_draft_sound(draft)) return;
    json_t *state = part(draft, part(draft, draft->level, "states"), name);
    if (rate) put(draft, state, "rate", json_string(rate));
}

void bk_draft_control(bk_draft *draft, const char *name) {
    if (bk_draft_sound(draft)) part(draft, part(draft, draft->level, "controls"), name);
}

void bk_draft_define(bk_draft *draft, const char *name, const char *expression) {
    if (bk_draft_sound(draft))
        put(draft, part(draft, draft->level, "define"), name, json_string(expression));
}

/* The fields of a variable or of the time. A phase may speak of a variable of the top level. */
static json_t *fields_of(bk_draft *draft, const char *name) {
    static const char *const sections[] = {"states", "controls"};
    if (!name) return part(draft, draft->level, "time");
    const json_t *levels[] = {draft->level, draft->root};
    for (int i = 0; i < 4; i++)
        if (json_object_get(json_object_get(levels[i / 2], sections[i % 2]), name))
            return part(draft, part(draft, draft->level, sections[i % 2]), name);
    json_t *parameter = json_object_get(json_object_get(draft->root, "parameters"), name);
    if (!parameter)
        bk_draft_fail(
            draft, BK_ERR_INPUT,
            "no state, control or parameter '%s' has been declared; the time goes by NULL", name);
    return parameter;
}

void bk_draft_range(bk_draft *draft, const char *name, bk_range_kind kind, double low,
                    double high) {
    static const char *const keys[] = {"initial", "final", "bounds", "duration", "rate"};
    if (!bk_draft_sound(draft)) return;
    if ((unsigned)kind > BK_RATE) {
        bk_draft_fail(draft, BK_ERR_ARGUMENT, "%d is no kind of range", (int)kind);
        return;
    }
    put(draft, fields_of(draft, name), keys[kind],
        low == high && kind != BK_BOUNDS && kind != BK_RATE
            ? number(low)
            : json_pack("[oo]", number(low), number(high)));
}

void bk_draft_guess(bk_draft *draft, const char *name, int count, const double *values) {
    if (!bk_draft_sound(draft)) return;
    if (count < 1 || !values) {
        bk_draft_fail(draft, BK_ERR_ARGUMENT, "a guess needs at least one value");
        return;
    }
    json_t *fields = fields_of(draft, name);
    put(draft, fields, "guess", count == 1 ? number(*values) : json_array());
    for (int i = 0; count > 1 && i < count; i++) append(draft, fields, "guess", number(values[i]));
}

/* The table is kept as the text of its file, with every digit. */
void bk_draft_table(bk_draft *draft, const char *name, const char *interpolation, int count,
                    const double *arguments, const double *values) {
    if (!bk_draft_sound(draft)) return;
    char *text = count > 0 && arguments && values
                     ? BK_NEW(&draft->arena, char, 2 * (size_t)count * (BK_DECIMAL_ROOM + 1) + 1)
                     : NULL;
    bk_input_file *tables =
        bk_arena_grow(&draft->arena, draft->tables, draft->table_count, sizeof *tables);
    if (!text || !tables || !name) {
        bk_draft_fail(draft, draft->arena.failed ? BK_ERR_MEMORY : BK_ERR_ARGUMENT,
                      "a table needs a name, arguments and values, and the memory for them");
        return;
    }
    const bk_input_file file = {
        bk_arena_format(&draft->arena, "table %d, %s", draft->table_count + 1, name), text};
    for (int i = 0; i < 2 * count; i++) {
        text = bk_print_decimal(text, i % 2 ? values[i / 2] : arguments[i / 2]);
        *text++ = i % 2 ? '\n' : ',';
    }
    (draft->tables = tables)[draft->table_count++] = file;
    put(draft, part(draft, draft->root, "tables"), name,
        json_pack("{ssssss}", "file", file.path, "decimal", "point", "interpolation",
                  interpolation ? interpolation : "spline"));
}

void bk_draft_path(bk_draft *draft, const char *relation) {
    if (bk_draft_sound(draft)) append(draft, draft->level, "path", json_string(relation));
}

void bk_draft_constraint(bk_draft *draft, const char *relation) {
    if (bk_draft_sound(draft)) append(draft, draft->root, "constraints", json_string(relation));
}

static void set_objective(bk_draft *draft, const char *key, const char *other, const char *text) {
    if (!bk_draft_sound(draft)) return;
    json_object_del(draft->root, other);
    put(draft, draft->root, key, json_string(text));
}

void bk_draft_minimize(bk_draft *draft, const char *objective) {
    set_objective(draft, "minimize", "maximize", objective);
}

void bk_draft_maximize(bk_draft *draft, const char *objective) {
    set_objective(draft, "maximize", "minimize", objective);
}

void bk_draft_set(bk_draft *draft, const char *keys, const char *value) {
    if (!bk_draft_sound(draft)) return;
    char *copy = keys ? strdup(keys) : NULL, *key = copy;
    json_t *map = draft->level;
    for (char *dot = NULL; key && (dot = strchr(key, '.')); key = dot + 1) {
        *dot = '\0';
        if (json_is_array(json_object_get(map, key)))
            bk_draft_fail(draft, BK_ERR_ARGUMENT, "cannot set '%s': '%s' is a list", keys, key);
        map = part(draft, map, key);
    }
    put(draft, map, key, json_string(value));
    free(copy);
}

/* JSON is YAML. */
bk_status bk_draft_text(const bk_draft *draft, char **text, bk_error *error) {
    *text = NULL;
    BK_TRY(bk_draft_status(draft, error));
    const size_t size = json_dumpb(draft->root, NULL, 0, JSON_INDENT(2));
    *text = size ? calloc(size + 1, 1) : NULL;
    if (!*text) return BK_FAIL_MEMORY(error);
    json_dumpb(draft->root, *text, size, JSON_INDENT(2));
    return BK_OK;
}

/* The caller has not seen the text, so a message that names a line also shows it. */
static void quote_line(const char *name, const char *text, bk_error *error) {
    const size_t length = strlen(name), used = strlen(error->message);
    if (strncmp(error->message, name, length) != 0 || error->message[length] != ':') return;
    const long line = strtol(error->message + length + 1, NULL, 10);
    for (long k = 1; k < line && strchr(text, '\n'); k++) text = strchr(text, '\n') + 1;
    if (line < 2) return;
    text += strspn(text, " ");
    int shown = (int)strcspn(text, "\n");
    while (shown > 0 && strchr(" ,:{[", text[shown - 1])) shown--;
    snprintf(error->message + used, sizeof error->message - used, " (at %.*s)", shown, text);
}

bk_status bk_draft_build(const bk_draft *draft, bk_problem **out, bk_error *error) {
    if (!out) return BK_FAIL(error, BK_ERR_ARGUMENT, "building a problem needs a place to put it");
    *out = NULL;
    char *text = NULL;
    BK_TRY(bk_draft_text(draft, &text, error));
    bk_given_table *given = calloc((size_t)draft->function_count + 1, sizeof *given);
    for (int i = 0; given && i < draft->function_count; i++) {
        const bk_callback *callback = &draft->functions[i].callback;
        given[i] = (bk_given_table){.name = callback->name, .callback = callback};
    }
    bk_status status = BK_FAIL_MEMORY(error);
    if (given)
        status = bk_problem_create((bk_problem_input){draft->name, text,
                                                      .file_count = draft->table_count,
                                                      .files = draft->tables, .tables = given},
                                   out, error);
    if (status == BK_ERR_INPUT && error) quote_line(draft->name, text, error);
    if (*out) status = bk_graph_callback_status((*out)->graph, error); /* in a constant */
    if (status != BK_OK) bk_problem_destroy(out);
    free(given);
    free(text);
    return status;
}
