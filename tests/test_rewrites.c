/* Examples keep their optimum in other units, on a shifted clock and cut into phases. Each variable
 * x gives way to x_new = factor * x, and stays as a shorthand for the expressions that use it. */
#include "expected.h"

#include <yaml.h>

/* These have one phase and no parameters. The last has a second, lower optimum at 57.94478, to
 * which a cut into phases may lead. */
static const char *const files[] = {
    "lq.yaml",
    "brachistochrone.yaml",
    "moon-lander.yaml",
    "bryson-denham.yaml",
    "van-der-pol-bounded.yaml",
    "hypersensitive.yaml",
    "orbit-raising.yaml",
    "goddard.yaml",
    "robot-arm.yaml",
    "shuttle-reentry.yaml",
    "hanging-chain.yaml",
    "more/free-flyer.yaml",
    "more/rayleigh-mixed.yaml",
    "more/cart-pole.yaml",
};

typedef struct {
    yaml_document_t document;
    FILE *out, *shorthands;
    uint64_t seed;
    double time_factor, origin;
} rewriter;

static const char *text_of(const yaml_node_t *node) {
    return (const char *)node->data.scalar.value;
}

static int size_of(const yaml_node_t *node) {
    if (!node) return 0;
    return (int)(node->type == YAML_MAPPING_NODE
                     ? node->data.mapping.pairs.top - node->data.mapping.pairs.start
                     : node->data.sequence.items.top - node->data.sequence.items.start);
}

static const char *key_at(rewriter *w, const yaml_node_t *map, int i) {
    return text_of(yaml_document_get_node(&w->document, map->data.mapping.pairs.start[i].key));
}

static const yaml_node_t *value_at(rewriter *w, const yaml_node_t *node, int i) {
    return yaml_document_get_node(&w->document, node->type == YAML_MAPPING_NODE
                                                    ? node->data.mapping.pairs.start[i].value
                                                    : node->data.sequence.items.start[i]);
}

/* A NULL map stands for the top level. */
static const yaml_node_t *find(rewriter *w, const yaml_node_t *map, const char *key) {
    if (!map) map = yaml_document_get_root_node(&w->document);
    for (int i = 0; i < size_of(map); i++)
        if (!strcmp(key_at(w, map, i), key)) return value_at(w, map, i);
    return NULL;
}

static double draw_factor(rewriter *w) { return pow(10, 6 * random_uniform(&w->seed)); }

/* Writes offset + factor * value, or a list of those. */
static void put_scaled(rewriter *w, const yaml_node_t *value, double factor, double offset) {
    const bool list = value->type == YAML_SEQUENCE_NODE;
    fputs(list ? " [" : " ", w->out);
    for (int i = 0; i < (list ? size_of(value) : 1); i++)
        fprintf(w->out, "%s'%.17g + %.17g*(%s)'", i ? ", " : "", offset, factor,
                text_of(list ? value_at(w, value, i) : value));
    fputs(list ? "]\n" : "\n", w->out);
}

static void put_variables(rewriter *w, const char *section) {
    const yaml_node_t *variables = find(w, NULL, section);
    fprintf(w->out, "%s:\n", section);
    for (int i = 0; i < size_of(variables); i++) {
        const char *name = key_at(w, variables, i);
        const yaml_node_t *fields = value_at(w, variables, i);
        const double factor = draw_factor(w);
        fprintf(w->shorthands, "  %s: %s_new/%.17g\n", name, name, factor);
        fprintf(w->out, "  %s_new:%s\n", name, size_of(fields) ? "" : " {}");
        for (int j = 0; j < size_of(fields); j++) {
            const char *field = key_at(w, fields, j);
            fprintf(w->out, "    %s:", field);
            put_scaled(w, value_at(w, fields, j),
                       strcmp(field, "rate") ? factor : factor / w->time_factor, 0);
        }
    }
}

static void put_time(rewriter *w) {
    const yaml_node_t *fields = find(w, NULL, "time"), *name = find(w, fields, "name");
    fprintf(w->shorthands, "  %s: (clock - %.17g)/%.17g\n", name ? text_of(name) : "t", w->origin,
            w->time_factor);
    fputs("time:\n  name: clock\n", w->out);
    for (int i = 0; i < size_of(fields); i++) {
        if (value_at(w, fields, i) == name) continue;
        fprintf(w->out, "  %s:", key_at(w, fields, i));
        put_scaled(w, value_at(w, fields, i), w->time_factor, w->origin);
    }
}

/* Integrals now run over the new clock. */
static void put_expression(rewriter *w, const char *text) {
    for (; *text; text++) {
        if (!strncmp(text, "integral(", 9)) fprintf(w->out, "%.17g*", 1 / w->time_factor);
        fputc(*text, w->out);
    }
}

static void put_entries(rewriter *w, const char *section) {
    const yaml_node_t *entries = find(w, NULL, section);
    for (int i = 0; i < size_of(entries); i++) {
        if (entries->type == YAML_MAPPING_NODE)
            fprintf(w->out, "  %s: ", key_at(w, entries, i));
        else
            fputs("  - ", w->out);
        put_expression(w, text_of(value_at(w, entries, i)));
        fputc('\n', w->out);
    }
}

/* Each cut lies at a fixed share of the whole span, whose end may be free. */
static void put_cuts(rewriter *w, int phases) {
    for (int k = 0; k + 1 < phases; k++)
        fprintf(
            w->out,
            "  - part%d.final(clock) - initial(clock) == %.3f*(final(clock) - initial(clock))\n", k,
            (k + 1 + 0.4 * random_uniform(&w->seed)) / phases);
    fputs("phases:\n", w->out);
    for (int k = 0; k < phases; k++) fprintf(w->out, "  - name: part%d\n", k);
}

/* Returns the factor on the objective. */
static double put_problem(rewriter *w, int phases) {
    char *shorthands = NULL;
    size_t size = 0;
    w->shorthands = open_memstream(&shorthands, &size);
    put_time(w);
    put_variables(w, "states");
    put_variables(w, "controls");
    fclose(w->shorthands);
    fprintf(w->out, "define:\n%s", shorthands);
    free(shorthands);
    put_entries(w, "define");
    const char *sections[] = {"constants", "path", "constraints"};
    for (int i = 0; i < COUNT(sections); i++) {
        fprintf(w->out, "%s:\n", sections[i]);
        put_entries(w, sections[i]);
    }
    put_cuts(w, phases);
    const char *goal = find(w, NULL, "minimize") ? "minimize" : "maximize";
    const double factor = draw_factor(w);
    fprintf(w->out, "%s: %.17g*(", goal, factor);
    put_expression(w, text_of(find(w, NULL, goal)));
    fputs(")\n", w->out);
    return factor;
}

static void load(const char *file, yaml_document_t *document) {
    char path[1024];
    snprintf(path, sizeof path, EXAMPLES "%s", file);
    FILE *in = fopen(path, "r");
    ck_assert_ptr_nonnull(in);
    yaml_parser_t parser;
    ck_assert(yaml_parser_initialize(&parser));
    yaml_parser_set_input_file(&parser, in);
    ck_assert(yaml_parser_load(&parser, document));
    yaml_parser_delete(&parser);
    fclose(in);
}

static references known;

static double optimum_of(const char *file) {
    for (int i = 0; i < known.count; i++)
        if (!strcmp(known.rows[i].file, file) && !*known.rows[i].settings)
            return known.rows[i].objective;
    return NAN;
}

START_TEST(a_rewritten_example_keeps_its_optimum) {
    const char *file = files[_i % COUNT(files)];
    char *text = NULL;
    size_t size = 0;
    rewriter w = {.out = open_memstream(&text, &size), .seed = (uint64_t)_i};
    w.time_factor = draw_factor(&w);
    w.origin = w.time_factor * draw_factor(&w) * random_uniform(&w.seed);
    load(file, &w.document);
    fprintf(w.out, "name: %s, case %d\n", file, _i);
    const double factor = put_problem(&w, 1 + _i / COUNT(files) % 3);
    yaml_document_delete(&w.document);
    fclose(w.out);
    bk_result *result = solve((request){.text = text});
    const bool is_lower = _i % COUNT(files) == COUNT(files) - 1 && result->objective < 58 * factor;
    assert_objective(result, factor * (is_lower ? 57.94478 : optimum_of(file)), 1e-6);
    bk_result_destroy(&result);
    free(text);
}
END_TEST

void add_tests(TCase *tests) {
    read_references("", "expected.csv", &known);
    read_references("more/", "expected.csv", &known);
    add_slow_tests(tests, a_rewritten_example_keeps_its_optimum, 3 * COUNT(files));
}
