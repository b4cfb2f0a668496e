#include "io/yaml/setting.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"
#include "io/text/text.h"

#include <stdlib.h>
#include <string.h>

bk_status bk_setting_read(bk_document *document, const char *text, bk_setting *out) {
    char *plain = NULL;
    BK_TRY(bk_text_decode(&document->arena, "--set", text, strlen(text), &plain, document->error));
    plain += strspn(plain, " ");
    const char *equals = strchr(plain, '=');
    if (!equals || equals == plain || !equals[1])
        return BK_FAIL_IN(document, &(bk_yaml){.setting = plain}, "expected KEY=VALUE");
    int length = (int)(equals - plain);
    while (plain[length - 1] == ' ') length--;
    *out =
        (bk_setting){plain, bk_arena_format(&document->arena, "%.*s", length, plain), equals + 1};
    return out->key ? BK_OK : BK_FAIL_MEMORY(document->error);
}

static bk_status find_item(const bk_document *document, const bk_yaml *list, const bk_yaml *step,
                           int *index) {
    bk_nearest nearest = {.wanted = step->text};
    const bool by_position = *step->text == '#';
    for (*index = 0; !by_position && *index < list->count; ++*index) {
        const bk_yaml *name = bk_yaml_get(list->entries[*index].value, "name");
        if (name && strcmp(name->text, step->text) == 0) return BK_OK;
        if (name) bk_nearest_offer(&nearest, name->text);
    }
    char *end = NULL;
    const long position = strtol(step->text + by_position, &end, 10);
    if (*end || !bk_is_digit(step->text[by_position]) || position >= list->count)
        return BK_FAIL_IN(document, step, "the list has no item '%.*s'%s", BK_EXCERPT(step->text),
                          nearest.hint);
    *index = (int)position;
    return BK_OK;
}

/* Replaces **slot by a copy, which aliases do not share, and moves *slot to its entry `step`. */
static bk_status descend(bk_document *document, const bk_yaml ***slot, const bk_yaml *step) {
    const bk_yaml *node = **slot;
    if (node->kind == BK_YAML_SCALAR)
        return BK_FAIL_IN(document, step, "the single value '%.*s' has no part '%.*s'",
                          BK_EXCERPT(node->text), BK_EXCERPT(step->text));
    int index = 0;
    if (node->kind == BK_YAML_LIST)
        BK_TRY(find_item(document, node, step, &index));
    else
        while (index < node->count && strcmp(node->entries[index].key->text, step->text) != 0)
            index++;
    if (node->unshared && index < node->count) {
        *slot = &node->entries[index].value;
        return BK_OK;
    }
    bk_yaml *copy = BK_NEW(&document->arena, bk_yaml, 2);
    bk_yaml_entry *entries = BK_NEW(&document->arena, bk_yaml_entry, node->count + 1);
    if (!copy || !entries) return BK_FAIL_MEMORY(document->error);
    for (int i = 0; i < node->count; i++) entries[i] = node->entries[i];
    *copy = *node;
    copy->entries = entries;
    copy->unshared = true;
    if (index == node->count) {
        copy[1] = (bk_yaml){.line = step->line, .setting = step->setting, .text = ""};
        copy->kind = BK_YAML_MAP;
        entries[copy->count++] = (bk_yaml_entry){step, &copy[1]};
    }
    **slot = copy;
    *slot = &entries[index].value;
    return BK_OK;
}

bk_status bk_setting_apply(bk_document *document, const bk_setting *setting, const char *path) {
    const bk_yaml **slot = &document->root;
    bk_yaml origin = {.kind = BK_YAML_SCALAR, .added = true, .setting = setting->text};
    for (int depth = 0;; depth++) {
        const size_t length = strcspn(path, ".");
        if (length == 0) return BK_FAIL_IN(document, &origin, "the path has an empty part");
        if (depth == BK_MAX_NESTING)
            return BK_FAIL_IN(document, &origin, "the path passes the limit of %d parts", depth);
        origin.text = bk_arena_format(&document->arena, "%.*s", (int)length, path);
        bk_yaml *step = BK_NEW(&document->arena, bk_yaml, 1);
        if (!step || !origin.text) return BK_FAIL_MEMORY(document->error);
        *step = origin;
        BK_TRY(descend(document, &slot, step));
        origin.line = (*slot)->line;
        if (!path[length]) break;
        path += length + 1;
    }
    BK_TRY(bk_yaml_parse(document, setting->value, &origin, slot));
    return (*slot)->kind == BK_YAML_EMPTY ? BK_FAIL_IN(document, &origin, "the value is empty")
                                          : BK_OK;
}
