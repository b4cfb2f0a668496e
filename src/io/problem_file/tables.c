/* The `tables` key: from file names to look-ups in the graph. */
#include "base/error.h"
#include "base/hash.h"
#include "expr/call.h"
#include "expr/overshoot.h"
#include "expr/spelling.h"
#include "expr/table.h"
#include "io/csv/table_file.h"
#include "io/problem_file/builder.h"
#include "io/problem_file/load.h"
#include "io/yaml/attached.h"

#include <string.h>

static bk_status optional_text(const bk_builder *b, const bk_yaml *map, const char *key,
                               const char **out) {
    const bk_yaml *node = bk_yaml_get(map, key);
    *out = node ? node->text : NULL;
    return bk_yaml_expect(b->document, node, BK_YAML_SCALAR, key);
}

static bk_status read_request(const bk_builder *b, const bk_yaml *node, bk_table_request *request,
                              bk_input_file *source) {
    static const char *const keys[] = {"file",    "column",        "argument",
                                       "decimal", "interpolation", NULL};
    if (node->kind != BK_YAML_MAP) return bk_attached_read(b->document, node, "the table", source);
    BK_TRY(bk_yaml_expect_keys(b->document, node, keys, "a table"));
    BK_TRY(optional_text(b, node, "column", &request->column));
    BK_TRY(optional_text(b, node, "argument", &request->argument));
    const bk_yaml *decimal = bk_yaml_get(node, "decimal"), *file = bk_yaml_get(node, "file");
    if (decimal && strcmp(decimal->text, "point") == 0) request->decimal = '.';
    if (decimal && strcmp(decimal->text, "comma") == 0) request->decimal = ',';
    if (decimal && !request->decimal)
        return BK_FAIL_IN(b->document, decimal, "decimal must be 'point' or 'comma'");
    if (!file) return BK_FAIL_IN(b->document, node, "the table has no file");
    return bk_attached_read(b->document, file, "the table", source);
}

static bk_status read_interpolation(const bk_builder *b, const bk_yaml *table,
                                    bk_interpolation *kind) {
    static const char *const names[] = {[BK_SPLINE] = "spline",
                                        [BK_MONOTONE] = "monotone",
                                        [BK_LINEAR] = "linear",
                                        [BK_STEP] = "step"};
    const bk_yaml *node = bk_yaml_get(table, "interpolation");
    if (!node) return BK_OK;
    for (*kind = BK_SPLINE; *kind <= BK_STEP; ++*kind)
        if (strcmp(node->text, names[*kind]) == 0) return BK_OK;
    return BK_FAIL_IN(b->document, node,
                      "interpolation must be 'spline', 'monotone', 'linear' or 'step'");
}

static bk_status warn_of_overshoot(bk_builder *b, bk_yaml_entry entry, int table) {
    bk_problem *problem = b->problem;
    const bk_overshoot worst = bk_find_overshoot(bk_graph_table(problem->graph, table));
    if (worst.excess == 0) return BK_OK;
    bk_error text;
    bk_error_format_at(&text, b->document->file, entry.key->line,
                       "warning: the spline of the table '%s' overshoots its data: it reaches %.4g "
                       "at %.6g, between values of %.6g and %.6g; "
                       "give the table 'interpolation: monotone', 'linear' or 'step'",
                       entry.key->text, worst.value, worst.at, worst.low, worst.high);
    problem->warnings =
        bk_arena_grow(&problem->arena, problem->warnings, problem->warning_count, sizeof(char *));
    if (!problem->warnings) return BK_FAIL_MEMORY(b->document->error);
    problem->warnings[problem->warning_count++] =
        bk_arena_format(&problem->arena, "%s", text.message);
    return problem->arena.failed ? BK_FAIL_MEMORY(b->document->error) : BK_OK;
}

static bk_status load_table(bk_builder *b, bk_arena *arena, bk_yaml_entry entry,
                            bk_named_table *table) {
    bk_error *error = b->document->error;
    bk_table_request request = {.name = entry.key->text};
    bk_input_file source = {0};
    BK_TRY(read_request(b, entry.value, &request, &source));
    request.file = source.path;
    bk_interpolation kind = BK_SPLINE;
    BK_TRY(read_interpolation(b, entry.value, &kind));
    b->problem->table_hash = bk_hash_text(b->problem->table_hash, source.text);
    bk_samples samples;
    BK_TRY(bk_table_parse(arena, &request, source.text, &samples, error));
    BK_TRY(
        bk_spend(b, entry.value, (size_t)samples.nx * (size_t)(samples.ny + 1) * sizeof(double)));
    for (int i = 0; i < samples.heading_count; i++) {
        char *heading = bk_arena_format(&b->document->arena, "%s", samples.other_headings[i]);
        if (!heading ||
            !bk_names_put(&b->document->arena, &table->other_headings, heading, heading))
            return BK_FAIL_MEMORY(error);
    }
    table->arguments = samples.ny ? 2 : 1;
    table->index = bk_graph_add_table(b->problem->graph, kind, bk_data_of(samples));
    if (table->index < 0) return BK_FAIL_MEMORY(error);
    return kind == BK_SPLINE ? warn_of_overshoot(b, entry, table->index) : BK_OK;
}

static bk_status add_table(bk_builder *b, bk_yaml_entry entry) {
    BK_TRY(bk_check_name(b, entry.key, bk_reserved_function));
    b->hidden |= bk_function_bit(entry.key->text);
    if (entry.key->added)
        return BK_FAIL_IN(b->document, entry.key, "there is no table '%s'", entry.key->text);
    bk_named_table *table = BK_NEW(&b->document->arena, bk_named_table, 1);
    if (!table || !bk_names_put(&b->document->arena, &b->tables, entry.key->text, table))
        return BK_FAIL_MEMORY(b->document->error);
    bk_arena arena = {0};
    const bk_status status = load_table(b, &arena, entry, table);
    bk_arena_free(&arena);
    return status;
}

static bk_status add_callback(bk_builder *b, const bk_callback *callback) {
    bk_arena *arena = &b->document->arena;
    const int index = bk_graph_add_callback(b->problem->graph, callback);
    for (int k = 0; k < callback->outputs; k++) {
        bk_named_table *output = BK_NEW(arena, bk_named_table, 1);
        const char *name = bk_arena_format(arena, "%s_%d", callback->name, k);
        if (index < 0 || !output || !name || !bk_names_put(arena, &b->tables, name, output))
            return BK_FAIL_MEMORY(b->document->error);
        *output = (bk_named_table){
            .index = index, .arguments = callback->inputs, .is_callback = true, .output = k};
    }
    return BK_OK;
}

bk_status bk_build_tables(bk_builder *b) {
    b->unit_step = bk_graph_add_unit_step(b->problem->graph, 0);
    for (const bk_given_table *given = b->document->tables; given && given->name; given++)
        BK_TRY(add_callback(b, given->callback));
    const bk_yaml *tables = bk_yaml_get(b->document->root, "tables");
    BK_TRY(bk_yaml_expect(b->document, tables, BK_YAML_MAP, "tables"));
    if (tables && tables->count > BK_MAX_TABLES)
        return BK_FAIL_IN(b->document, tables->entries[BK_MAX_TABLES].key,
                          "there are more tables than the limit of %d", BK_MAX_TABLES);
    for (int i = 0; tables && i < tables->count; i++) BK_TRY(add_table(b, tables->entries[i]));
    return BK_OK;
}
