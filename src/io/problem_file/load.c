/* The public ways to read a problem: text, then a document, then settings, then the builder. */
#include "io/problem_file/load.h"
#include "base/error.h"
#include "expr/spelling.h"
#include "io/problem_file/builder.h"
#include "io/text/text.h"
#include "io/transfer_file/read.h"
#include "io/yaml/setting.h"

#include <stdlib.h>
#include <string.h>

/* Replaces the constant in the top level, or in the phase of that index, if it is there. */
static bk_status set_constant(bk_document *document, const bk_setting *setting, int phase,
                              bk_nearest *nearest, bool *found) {
    const bk_yaml *level = document->root;
    if (phase >= 0) level = bk_yaml_get(level, "phases")->entries[phase].value;
    const bk_yaml *constants = bk_yaml_get(level, "constants");
    if (!constants || constants->kind != BK_YAML_MAP) return BK_OK;
    if (!bk_yaml_get(constants, setting->key)) {
        for (int i = 0; i < constants->count; i++)
            bk_nearest_offer(nearest, constants->entries[i].key->text);
        return BK_OK;
    }
    *found = true;
    bk_arena *arena = &document->arena;
    const char *path = phase < 0
                           ? bk_arena_format(arena, "constants.%s", setting->key)
                           : bk_arena_format(arena, "phases.#%d.constants.%s", phase, setting->key);
    if (!path) return BK_FAIL_MEMORY(document->error);
    return bk_setting_apply(document, setting, path);
}

/* Suggests a path of the transfer file that ends in the key. */
static bk_status fail_without_path(bk_document *document, const bk_setting *setting) {
    const bk_yaml *transfer = bk_yaml_get(document->root, "transfer");
    const char *section = bk_yaml_get(transfer, setting->key) ? "" : NULL;
    for (int i = 0; transfer->kind == BK_YAML_MAP && i < transfer->count; i++)
        if (bk_yaml_get(transfer->entries[i].value, setting->key))
            section = transfer->entries[i].key->text;
    return BK_FAIL_IN(document, &(bk_yaml){.setting = setting->text},
                      "a transfer file has no constants; values go by a path such as "
                      "transfer.%.*s%s%.*s",
                      BK_EXCERPT(section ? section : "spacecraft"), section && !*section ? "" : ".",
                      BK_EXCERPT(section ? setting->key : "thrust"));
}

static bk_status apply_setting(bk_document *document, const char *text) {
    bk_setting setting;
    BK_TRY(bk_setting_read(document, text, &setting));
    if (strchr(setting.key, '.')) return bk_setting_apply(document, &setting, setting.key);
    const bk_yaml *phases = bk_yaml_get(document->root, "phases");
    const int phase_count = phases && phases->kind == BK_YAML_LIST ? phases->count : 0;
    bk_nearest nearest = {.wanted = setting.key};
    bool found = false;
    for (int phase = -1; phase < phase_count && phase < BK_MAX_PHASES; phase++)
        BK_TRY(set_constant(document, &setting, phase, &nearest, &found));
    if (found) return BK_OK;
    for (const char *const *key = bk_problem_keys; *key; key++)
        if (strcmp(*key, setting.key) == 0) return bk_setting_apply(document, &setting, *key);
    if (bk_yaml_get(document->root, "transfer")) return fail_without_path(document, &setting);
    return BK_FAIL_IN(document, &(bk_yaml){.setting = setting.text},
                      "there is no constant '%.*s'%s", BK_EXCERPT(setting.key),
                      nearest.best ? nearest.hint
                                   : "; other values go by a path such as time.final");
}

static bk_status keep_inputs(bk_problem *problem, const char *name, int count,
                             const char *const *settings, bk_error *error) {
    problem->file = bk_arena_format(&problem->arena, "%s", name);
    problem->settings = BK_NEW(&problem->arena, const char *, count);
    if (!problem->settings) return BK_FAIL_MEMORY(error);
    for (int i = 0; i < count; i++) {
        if (!settings[i]) return BK_FAIL(error, BK_ERR_ARGUMENT, "setting %d is NULL", i);
        problem->settings[i] = bk_arena_format(&problem->arena, "%s", settings[i]);
    }
    problem->setting_count = count;
    return problem->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK;
}

/* Reads the document's file where text is NULL. */
static bk_status read_problem(bk_document *document, const char *text, bk_problem *problem) {
    bk_error *error = document->error;
    char *source = NULL;
    BK_TRY(text
               ? bk_text_decode(&problem->arena, document->file, text, strlen(text), &source, error)
               : bk_text_read(&problem->arena, document->file, &source, error));
    problem->source = source;
    BK_TRY(bk_yaml_parse(document, source, NULL, &document->root));
    if (document->root->kind == BK_YAML_EMPTY)
        return BK_FAIL_IN(document, document->root, "the file is empty");
    BK_TRY(bk_yaml_expect(document, document->root, BK_YAML_MAP, "the file"));
    for (int i = 0; i < problem->setting_count; i++)
        BK_TRY(apply_setting(document, problem->settings[i]));
    if (!bk_means_transfer(document->root)) return bk_problem_build(document, problem);
    bk_transfer *transfer = BK_NEW(&problem->arena, bk_transfer, 1);
    if (!transfer) return BK_FAIL_MEMORY(error);
    problem->transfer = transfer;
    BK_TRY(bk_transfer_read(document, transfer));
    return bk_problem_read_titles(document, problem);
}

static bk_status keep_files(const bk_document *document, bk_problem *problem) {
    bk_arena *arena = &problem->arena;
    problem->tables = BK_NEW(arena, bk_input_file, document->file_count);
    for (const bk_input_file *file = document->files;
         problem->tables && problem->table_count < document->file_count; file++)
        problem->tables[problem->table_count++] = (bk_input_file){
            bk_arena_format(arena, "%s", file->path), bk_arena_format(arena, "%s", file->text)};
    return arena->failed ? BK_FAIL_MEMORY(document->error) : BK_OK;
}

/* They count as files that have been read already. */
static bk_status add_own_files(bk_document *document, bk_own_files own) {
    bk_error *error = document->error;
    if (own.count < 0) return BK_FAIL(error, BK_ERR_ARGUMENT, "the count of files is negative");
    for (int i = 0; i < own.count; i++) {
        if (!own.paths || !own.texts || !own.paths[i] || !own.texts[i])
            return BK_FAIL(error, BK_ERR_ARGUMENT, "the path or the text of file %d is NULL", i);
        char *text = NULL;
        BK_TRY(bk_text_decode(&document->arena, own.paths[i], own.texts[i], strlen(own.texts[i]),
                              &text, error));
        document->files = bk_arena_grow(&document->arena, document->files, document->file_count,
                                        sizeof *document->files);
        if (!document->files) return BK_FAIL_MEMORY(error);
        document->files[document->file_count++] = (bk_input_file){own.paths[i], text};
    }
    return BK_OK;
}

bk_status bk_problem_create(bk_problem_input input, bk_problem **out, bk_error *error) {
    if (out) *out = NULL;
    if (!input.name || !out || input.setting_count < 0 ||
        (input.setting_count > 0 && !input.settings))
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "reading a problem needs a name, `count` settings and a place to put it");
    bk_problem *problem = calloc(1, sizeof *problem);
    if (!problem) return BK_FAIL_MEMORY(error);
    bk_document document = {.file = input.name,
                            .error = error,
                            .tables = input.tables,
                            .given_count = input.file_count,
                            .given = input.files,
                            .is_stored = input.is_stored};
    bk_status status = keep_inputs(problem, input.name, input.setting_count, input.settings, error);
    if (status == BK_OK) status = add_own_files(&document, input.own);
    if (status == BK_OK) status = read_problem(&document, input.text, problem);
    if (status == BK_OK) status = keep_files(&document, problem);
    bk_arena_free(&document.arena);
    if (status != BK_OK) bk_problem_destroy(&problem);
    *out = problem;
    return status;
}

bk_status bk_problem_load(const char *path, int count, const char *const *settings,
                          bk_problem **out, bk_error *error) {
    return bk_problem_create((bk_problem_input){path, .setting_count = count, .settings = settings},
                             out, error);
}

bk_status bk_problem_parse(const char *name, const char *text, int count,
                           const char *const *settings, bk_problem **out, bk_error *error) {
    if (text)
        return bk_problem_create((bk_problem_input){name, text, count, .settings = settings}, out,
                                 error);
    if (out) *out = NULL;
    return BK_FAIL(error, BK_ERR_ARGUMENT, "the text of the problem is NULL");
}

bk_status bk_problem_read(const char *name, const char *text, int count,
                          const char *const *settings, int file_count, const char *const *paths,
                          const char *const *texts, bk_problem **out, bk_error *error) {
    return bk_problem_create((bk_problem_input){name, text, count, .settings = settings,
                                                .own = {file_count, paths, texts}},
                             out, error);
}
