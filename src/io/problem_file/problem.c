/* The order of the work, and the parts that need no file of their own: phases and relations. */
#include "base/error.h"
#include "expr/spelling.h"
#include "io/problem_file/builder.h"
#include "model/arcs/cut.h"
#include "model/model.h"

#include <math.h>
#include <string.h>

const char *const bk_problem_keys[] = {
    "name", "description", "constants", "parameters", "time",   "states", "controls", "define",
    "path", "constraints", "minimize",  "maximize",   "phases", "tables", NULL};

static bk_status copy_text(bk_builder *b, const char *key, const char *otherwise, int length,
                           const char **out) {
    const bk_yaml *node = bk_yaml_get(b->document->root, key);
    const bool given = node && node->kind != BK_YAML_EMPTY;
    if (given) BK_TRY(bk_yaml_expect(b->document, node, BK_YAML_SCALAR, key));
    *out = given ? bk_arena_format(&b->problem->arena, "%s", node->text)
                 : bk_arena_format(&b->problem->arena, "%.*s", length, otherwise);
    return *out ? BK_OK : BK_FAIL_MEMORY(b->document->error);
}

/* Without a name of its own, a problem takes that of its file. */
bk_status bk_problem_read_titles(bk_document *document, bk_problem *problem) {
    bk_builder *b = &(bk_builder){.document = document, .problem = problem};
    const char *slash = strrchr(b->document->file, '/');
    const char *base = slash ? slash + 1 : b->document->file, *dot = strrchr(base, '.');
    const int whole = bk_excerpt_length(base);
    const int length = dot && dot - base < whole ? (int)(dot - base) : whole;
    BK_TRY(copy_text(b, "name", base, length, &b->problem->name));
    return copy_text(b, "description", "", 0, &b->problem->description);
}

static bk_status read_follows(const bk_builder *b, const bk_yaml *node, int *follows) {
    if (!node) return BK_OK;
    BK_TRY(bk_yaml_expect(b->document, node, BK_YAML_SCALAR, "follows"));
    const bk_scope *before = bk_names_find(&b->phases, node->text);
    *follows = before ? (int)(before - b->scopes) : -1;
    if (before || strcmp(node->text, "none") == 0) return BK_OK;
    bk_nearest nearest = {.wanted = node->text};
    bk_nearest_offer_all(&nearest, &b->phases);
    bk_nearest_offer(&nearest, "none");
    return BK_FAIL_IN(b->document, node, "no phase before this one is named '%.*s'%s",
                      BK_EXCERPT(node->text), nearest.hint);
}

static bk_status read_phase_name(const bk_builder *b, const bk_yaml *node, const char **out) {
    static const char *const keys[] = {"name",     "follows", "constants", "time", "states",
                                       "controls", "define",  "path",      NULL};
    BK_TRY(bk_yaml_expect_keys(b->document, node, keys, "a phase"));
    const bk_yaml *name = bk_yaml_get(node, "name");
    if (!name) return BK_FAIL_IN(b->document, node, "the phase has no name");
    BK_TRY(bk_yaml_expect(b->document, name, BK_YAML_SCALAR, "the name of a phase"));
    *out = name->text;
    if (!**out || strlen(*out) > BK_MAX_NAME_BYTES || strcmp(*out, "none") == 0)
        return BK_FAIL_IN(b->document, name,
                          "a phase needs a name of 1 to %d bytes, and not 'none'",
                          BK_MAX_NAME_BYTES);
    const bk_scope *first = bk_names_find(&b->phases, *out);
    if (!first) return BK_OK;
    return BK_FAIL_IN(b->document, name, "duplicate phase '%s'; the first is on line %d", *out,
                      first->phase->line);
}

static bk_status declare_phase(bk_builder *b, const bk_yaml *node, int index) {
    bk_scope *scope = &b->scopes[index];
    bk_phase *phase = scope->phase = &b->problem->phases[index];
    const char *name = "main";
    if (node) BK_TRY(read_phase_name(b, node, &name));
    phase->name = bk_arena_format(&b->problem->arena, "%s", name);
    phase->line = (node ? node : b->top.node)->line;
    phase->follows = index - 1;
    BK_TRY(read_follows(b, bk_yaml_get(node, "follows"), &phase->follows));
    if (!phase->name || !bk_names_put(&b->document->arena, &b->phases, name, scope))
        return BK_FAIL_MEMORY(b->document->error);
    BK_TRY(bk_declare_level(b, node, &scope->own));
    return bk_bind_scope(b, scope);
}

static bk_status declare_phases(bk_builder *b) {
    bk_problem *problem = b->problem;
    const bk_yaml *list = bk_yaml_get(b->top.node, "phases");
    BK_TRY(bk_yaml_expect(b->document, list, BK_YAML_LIST, "phases"));
    const int count = list ? list->count : 0;
    if (count > BK_MAX_PHASES)
        return BK_FAIL_IN(b->document, list->entries[BK_MAX_PHASES].value,
                          "there are more phases than the limit of %d", BK_MAX_PHASES);
    problem->phase_count = count ? count : 1;
    problem->phases = BK_NEW(&problem->arena, bk_phase, problem->phase_count);
    b->scopes = BK_NEW(&b->document->arena, bk_scope, problem->phase_count);
    if (!problem->phases || !b->scopes) return BK_FAIL_MEMORY(b->document->error);
    for (int k = 0; k < problem->phase_count; k++)
        BK_TRY(declare_phase(b, count ? list->entries[k].value : NULL, k));
    return BK_OK;
}

/* Whether left <= right, or left == right, holds or fails whatever the solver chooses. */
typedef enum { OPEN, ALWAYS, NEVER } verdict;

static verdict judge(const bk_meaning *left, const bk_meaning *right, bool equality) {
    const bool left_known = left->uses == BK_USES_CONSTANT;
    const bool right_known = right->uses == BK_USES_CONSTANT;
    const double low = left_known ? left->number : 0, high = right_known ? right->number : 0;
    if (isnan(low) || isnan(high)) return NEVER;
    if (!(left_known && right_known) && isfinite(low) && isfinite(high)) return OPEN;
    return bk_exceeds(low, high) || (equality && bk_exceeds(high, low)) ? NEVER : ALWAYS;
}

static bk_status keep_relation(bk_builder *b, bk_phase *phase, bk_relation relation) {
    bk_problem *problem = b->problem;
    bk_relation **list = phase ? &phase->path : &problem->constraints;
    int *count = phase ? &phase->path_count : &problem->constraint_count;
    relation.text = bk_arena_format(&problem->arena, "%s", relation.text);
    *list = bk_arena_grow(&problem->arena, *list, *count, sizeof relation);
    if (!relation.text || !*list) return BK_FAIL_MEMORY(b->document->error);
    (*list)[(*count)++] = relation;
    return BK_OK;
}

static bk_status add_chain(bk_builder *b, bk_scope *scope, const bk_yaml *node,
                           const bk_chain *chain) {
    bk_meaning sides[3] = {{0}};
    for (int i = 0; i <= chain->count; i++) {
        BK_TRY(bk_interpret(b, scope, node, chain->sides[i], &sides[i]));
        BK_TRY(bk_restrict(b, scope, node, &sides[i], scope->phase ? BK_USES_CONTROL : BK_USES_TERM,
                           scope->phase ? "a path relation" : "a constraint"));
    }
    const bool turned = chain->comparison == BK_AT_LEAST, equality = chain->comparison == BK_EQUAL;
    if (chain->count == 2 && judge(&sides[turned ? 2 : 0], &sides[turned ? 0 : 2], false) == NEVER)
        return BK_FAIL_IN(b->document, node, "the bounds of '%.*s' are crossed",
                          BK_EXCERPT(node->text));
    for (int i = 0; i < chain->count; i++) {
        const bk_meaning *left = &sides[i + turned], *right = &sides[i + !turned];
        const verdict known = judge(left, right, equality);
        if (known == NEVER)
            return BK_FAIL_IN(b->document, node, "with these constants '%.*s' can never hold",
                              BK_EXCERPT(chain->texts[i]));
        const bk_relation relation = {left->expr, right->expr, equality, node->line,
                                      .text = chain->texts[i]};
        if (known == OPEN) BK_TRY(keep_relation(b, scope->phase, relation));
    }
    return BK_OK;
}

static bk_status read_relation(bk_builder *b, bk_scope *scope, const bk_yaml *node) {
    bk_arena arena = {0};
    bk_chain chain;
    bk_status status = bk_read_chain(b, &arena, node, &chain);
    if (status == BK_OK) status = add_chain(b, scope, node, &chain);
    bk_arena_free(&arena);
    return status;
}

static bk_status read_relations(bk_builder *b, bk_scope *scope, const bk_yaml *level,
                                const char *key) {
    const bk_yaml *list = bk_yaml_get(level, key);
    if (!list) return BK_OK;
    /* One relation may stand alone, unless its minus could be a mistyped list mark. */
    if (list->kind == BK_YAML_SCALAR && !bk_scan_minus(list->text))
        return read_relation(b, scope, list);
    BK_TRY(bk_yaml_expect(b->document, list, BK_YAML_LIST, key));
    for (int i = 0; i < list->count; i++) BK_TRY(read_relation(b, scope, list->entries[i].value));
    return BK_OK;
}

static bk_status build_phase(bk_builder *b, bk_scope *scope) {
    const bk_phase *phase = scope->phase;
    const bk_yaml *node = scope->own.node;
    if (phase->state_count == 0)
        return node ? BK_FAIL_IN(b->document, node, "the phase '%s' has no states", phase->name)
                    : BK_FAIL_IN(b->document, b->top.node, "the problem has no states");
    const bk_phase *before = phase->follows >= 0 ? &b->problem->phases[phase->follows] : NULL;
    if (before && before->final.low_value == INFINITY)
        return BK_FAIL_IN(b->document, node, "the phase '%s' cannot follow '%s', which never ends",
                          phase->name, before->name);
    BK_TRY(bk_check_columns(b, scope));
    BK_TRY(bk_build_time(b, scope));
    BK_TRY(bk_build_variables(b, scope));
    BK_TRY(read_relations(b, scope, b->top.node, "path"));
    return read_relations(b, scope, node, "path");
}

static bk_status read_objective(bk_builder *b) {
    const bk_yaml *least = bk_yaml_get(b->top.node, "minimize");
    const bk_yaml *most = bk_yaml_get(b->top.node, "maximize");
    if (least && most)
        return BK_FAIL_IN(b->document, most->line > least->line ? most : least,
                          "give minimize or maximize, not both");
    const bk_yaml *node = most ? most : least;
    if (!node) return BK_OK;
    bk_meaning objective;
    BK_TRY(bk_evaluate(b, &b->outside, node, BK_USES_TERM, "the objective", &objective));
    b->problem->objective = objective.expr;
    b->problem->objective_line = node->line;
    b->problem->maximize = most != NULL;
    return BK_OK;
}

/* Only the model knows which way the goals push a peak. */
static bk_status check_peaks(const bk_problem *problem, bk_error *error) {
    int peaks = 0;
    for (int i = 0; i < problem->term_count; i++) peaks += problem->terms[i].kind == BK_TERM_PEAK;
    if (!peaks) return BK_OK;
    bk_itinerary itinerary;
    bk_problem cut = {0};
    bk_model *model = NULL;
    bk_status status = bk_itinerary_open(&itinerary, problem, error);
    if (status == BK_OK) status = bk_cut_problem(&itinerary, &cut, error);
    if (status == BK_OK)
        status = bk_model_create(&cut, (bk_formulation){.horizon = 1}, &model, error);
    bk_model_destroy(&model);
    bk_arena_free(&cut.arena);
    bk_itinerary_close(&itinerary);
    return status;
}

bk_status bk_problem_build(bk_document *document, bk_problem *problem) {
    bk_builder b = {.document = document, .problem = problem};
    problem->graph = bk_graph_create();
    if (!problem->graph) return BK_FAIL_MEMORY(document->error);
    BK_TRY(bk_yaml_expect_keys(document, document->root, bk_problem_keys, "the problem"));
    BK_TRY(bk_problem_read_titles(document, problem));
    BK_TRY(bk_build_tables(&b));
    BK_TRY(bk_declare_level(&b, document->root, &b.top));
    BK_TRY(bk_bind_scope(&b, &b.outside));
    BK_TRY(declare_phases(&b));
    BK_TRY(bk_resolve_definitions(&b));
    BK_TRY(bk_build_variables(&b, &b.outside));
    for (int k = 0; k < problem->phase_count; k++) BK_TRY(build_phase(&b, &b.scopes[k]));
    BK_TRY(read_relations(&b, &b.outside, document->root, "constraints"));
    BK_TRY(read_objective(&b));
    if (bk_graph_failed(problem->graph)) return BK_FAIL_MEMORY(document->error);
    return check_peaks(problem, document->error);
}
