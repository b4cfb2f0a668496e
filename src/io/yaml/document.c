#include "io/yaml/document.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void bk_yaml_error(const bk_document *document, const bk_yaml *node, const char *format, ...) {
    bk_error cause;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause.message, sizeof cause.message, format, arguments);
    va_end(arguments);
    if (node->setting)
        bk_error_format_at(document->error, document->file, node->line, "--set %.*s: %s",
                           BK_EXCERPT(node->setting), cause.message);
    else
        bk_error_format_at(document->error, document->file, node->line, "%s", cause.message);
}

const bk_yaml *bk_yaml_get(const bk_yaml *map, const char *key) {
    if (!map || map->kind != BK_YAML_MAP) return NULL;
    for (int i = 0; i < map->count; i++)
        if (strcmp(map->entries[i].key->text, key) == 0) return map->entries[i].value;
    return NULL;
}

static const char *colon_hint(const char *text) {
    return strpbrk(text, ":=") ? "; write 'key: value', with a space after the colon" : "";
}

bk_status bk_yaml_expect(const bk_document *document, const bk_yaml *node, bk_yaml_kind kind,
                         const char *what) {
    static const char *const kinds[] = {"empty", "a single value", "a list",
                                        "a map of 'key: value'"};
    if (!node || node->kind == kind) return BK_OK;
    if (node->kind == BK_YAML_EMPTY)
        return kind == BK_YAML_SCALAR ? BK_FAIL_IN(document, node, "%s has no value", what) : BK_OK;
    if (node->kind == BK_YAML_SCALAR)
        return BK_FAIL_IN(document, node, "%s must be %s, not '%.*s'%s", what, kinds[kind],
                          BK_EXCERPT(node->text),
                          kind == BK_YAML_MAP ? colon_hint(node->text) : "");
    return BK_FAIL_IN(document, node, "%s must be %s, not %s", what, kinds[kind],
                      kinds[node->kind]);
}

static bk_status fail_unknown_key(const bk_document *document, const bk_yaml *key,
                                  const char *const *keys, const char *what) {
    bk_nearest nearest = {.wanted = key->text};
    char valid[256] = "; the keys are";
    for (int k = 0; keys[k]; k++) {
        bk_nearest_offer(&nearest, keys[k]);
        const size_t used = strlen(valid);
        snprintf(valid + used, sizeof valid - used, "%s %s", k ? "," : "", keys[k]);
    }
    const char *hint = colon_hint(key->text);
    if (!*hint) hint = nearest.best ? nearest.hint : valid;
    return BK_FAIL_IN(document, key, "unknown key '%.*s' in %s%s", BK_EXCERPT(key->text), what,
                      hint);
}

bk_status bk_yaml_expect_keys(const bk_document *document, const bk_yaml *map,
                              const char *const *keys, const char *what) {
    BK_TRY(bk_yaml_expect(document, map, BK_YAML_MAP, what));
    for (int i = 0; map && i < map->count; i++) {
        const bk_yaml *key = map->entries[i].key;
        int k = 0;
        while (keys[k] && strcmp(keys[k], key->text) != 0) k++;
        if (!keys[k]) return fail_unknown_key(document, key, keys, what);
    }
    return BK_OK;
}
