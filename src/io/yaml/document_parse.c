/* From libyaml's events to the tree. */
#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"
#include "io/text/text.h"
#include "io/yaml/document.h"

#include <string.h>
#include <yaml.h>

/* What a tree would hold with every alias written out. */
typedef struct {
    size_t values, bytes;
} extent;

typedef struct {
    const bk_yaml *node;
    extent size;
} anchor;

typedef struct {
    bk_document *document;
    const char *text;
    const bk_yaml *origin;
    yaml_parser_t parser;
    yaml_event_t event;
    bk_names anchors;
    extent size;
} reader;

static bk_yaml place(const reader *r, yaml_mark_t mark) {
    if (r->origin)
        return (bk_yaml){.line = r->origin->line, .setting = r->origin->setting, .text = ""};
    return (bk_yaml){.line = (int)mark.line + 1, .text = ""};
}

static const char *line_start(const char *text, size_t line) {
    for (; line > 0 && strchr(text, '\n'); line--) text = strchr(text, '\n') + 1;
    return text;
}

static bk_status fail_syntax(const reader *r) {
    const yaml_parser_t *parser = &r->parser;
    if (parser->error == YAML_MEMORY_ERROR) return BK_FAIL_MEMORY(r->document->error);
    const bk_yaml at = place(r, parser->problem_mark), opened = place(r, parser->context_mark);
    const char *line = line_start(r->text, parser->problem_mark.line);
    const char *context = parser->context ? parser->context : "";
    if (line[strspn(line, " ")] == '\t')
        return BK_FAIL_IN(r->document, &at, "a tab indents this line; indent with spaces");
    if (strncmp(line, "```", 3) == 0)
        return BK_FAIL_IN(r->document, &at, "``` is Markdown, not YAML; remove the line");
    const char *bracket = line + strcspn(line, "]\n");
    if (*bracket == ']' && bk_scan_name(bracket + 1 + strspn(bracket + 1, " ")))
        return BK_FAIL_IN(r->document, &at,
                          "text follows ']'; is a comma missing? In a list, a unit goes with each "
                          "value, as in [1 d, 2 d]");
    if (strstr(context, "flow mapping") || strstr(context, "flow sequence"))
        return BK_FAIL_IN(r->document, &opened,
                          "the '%c' here is not closed, or a comma is missing before line %d",
                          strstr(context, "mapping") ? '{' : '[', at.line);
    if (strstr(context, "simple key"))
        return BK_FAIL_IN(r->document, &opened, "expected 'key: value', with a space after ':'");
    if (strstr(context, "quoted scalar"))
        return BK_FAIL_IN(r->document, &opened, "bad quoted text: %s", parser->problem);
    return BK_FAIL_IN(r->document, &at,
                      "bad YAML: %s; check the indentation, and quote text "
                      "that holds ': ' or starts with a symbol",
                      parser->problem);
}

static bk_status next_event(reader *r) {
    yaml_event_delete(&r->event);
    return yaml_parser_parse(&r->parser, &r->event) ? BK_OK : fail_syntax(r);
}

static bk_status count_size(reader *r, const bk_yaml *at, extent more) {
    r->size.values += more.values;
    r->size.bytes += more.bytes;
    if (r->size.values <= BK_MAX_DOCUMENT_VALUES && r->size.bytes <= (size_t)BK_MAX_FILE_MIB << 20)
        return BK_OK;
    return BK_FAIL_IN(r->document, at,
                      "with its aliases expanded, the file passes the limit of %d values or %d MiB",
                      BK_MAX_DOCUMENT_VALUES, BK_MAX_FILE_MIB);
}

static bk_status read_alias(reader *r, const bk_yaml **out) {
    const bk_yaml at = place(r, r->event.start_mark);
    const char *name = (const char *)r->event.data.alias.anchor;
    const anchor *found = bk_names_find(&r->anchors, name);
    if (!found) {
        bk_nearest nearest = {.wanted = name};
        bk_nearest_offer_all(&nearest, &r->anchors);
        return BK_FAIL_IN(r->document, &at, "the alias '*%.*s' has no finished anchor before it%s",
                          BK_EXCERPT(name), nearest.hint);
    }
    *out = found->node;
    return count_size(r, &at, found->size);
}

/* Escapes such as "\xA0" and "\e" give characters that decoding the file has not seen. */
static bk_status tidy_escapes(reader *r, const bk_yaml *node, const char **text) {
    const char *odd = *text;
    while (*odd >= ' ' && *odd <= '~') odd++;
    if (!*odd) return BK_OK;
    char *plain = NULL;
    const bk_status status =
        bk_text_decode(&r->document->arena, "", *text, strlen(*text), &plain, r->document->error);
    *text = plain;
    if (status != BK_ERR_INPUT) return status;
    return BK_FAIL_IN(r->document, node,
                      "a backslash in double quotes makes a control character; use single quotes");
}

static bk_status read_scalar(reader *r, bool is_key, bk_yaml *node) {
    const char *text = (const char *)r->event.data.scalar.value;
    if (strlen(text) != r->event.data.scalar.length)
        return BK_FAIL_IN(r->document, node, "text cannot hold the character \\0");
    if (r->event.data.scalar.style == YAML_DOUBLE_QUOTED_SCALAR_STYLE)
        BK_TRY(tidy_escapes(r, node, &text));
    const bool null = !*text || !strcmp(text, "~") || !strcmp(text, "null");
    if (null && !is_key && r->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE) return BK_OK;
    text += strspn(text, " \t\n");
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t\n", text[length - 1])) length--;
    node->kind = BK_YAML_SCALAR;
    node->text = bk_arena_format(&r->document->arena, "%.*s", (int)length, text);
    if (!node->text) return BK_FAIL_MEMORY(r->document->error);
    return count_size(r, node, (extent){0, length});
}

static bk_status add_entry(reader *r, bk_yaml *node, bk_yaml_entry entry) {
    node->entries = bk_arena_grow(&r->document->arena, node->entries, node->count, sizeof entry);
    if (!node->entries) return BK_FAIL_MEMORY(r->document->error);
    node->entries[node->count++] = entry;
    return BK_OK;
}

static int open_parentheses(const char *text) {
    int open = 0;
    for (; *text; text++) open += (*text == '(') - (*text == ')');
    return open;
}

/* Inside {...} and [...] every comma ends a value, even that of atan2(y, x) or of 1,5. */
static bk_status refuse_split_values(const reader *r, const bk_yaml *node) {
    const bk_yaml *open = NULL;
    for (int i = 0; i < node->count; i++) {
        const bk_yaml *key = node->entries[i].key, *value = node->entries[i].value;
        if (open && open_parentheses((key ? key : value)->text) < 0)
            return BK_FAIL_IN(r->document, open,
                              "a comma splits the expression '%.*s, ...' inside %s; put the "
                              "expression in quotes",
                              BK_EXCERPT(open->text), key ? "{...}" : "[...]");
        if (i > 0 && key && value->kind == BK_YAML_EMPTY && bk_is_digit(*key->text))
            return BK_FAIL_IN(r->document, key,
                              "a comma splits '%.*s,%.*s' inside {...}; a number takes a decimal "
                              "point, and a list takes [...]",
                              BK_EXCERPT(node->entries[i - 1].value->text), BK_EXCERPT(key->text));
        if (!open && open_parentheses(value->text) > 0) open = value;
    }
    return BK_OK;
}

static bk_status remember_key(reader *r, bk_names *keys, const bk_yaml *key) {
    return bk_names_put(&r->document->arena, keys, key->text, (void *)key)
               ? BK_OK
               : BK_FAIL_MEMORY(r->document->error);
}

static bk_status merge(reader *r, bk_yaml *map, bk_names *keys, const bk_yaml *source) {
    BK_TRY(bk_yaml_expect(r->document, source, BK_YAML_MAP, "what '<<' merges"));
    for (int i = 0; i < source->count; i++) {
        if (bk_names_find(keys, source->entries[i].key->text)) continue;
        BK_TRY(remember_key(r, keys, source->entries[i].key));
        BK_TRY(add_entry(r, map, source->entries[i]));
    }
    return BK_OK;
}

/* Refuses duplicate keys, and puts in the place of '<<' the entries that the map itself lacks. */
static bk_status finish_map(reader *r, bk_yaml *map) {
    bk_names keys = {0};
    for (int i = 0; i < map->count; i++) {
        const bk_yaml *key = map->entries[i].key, *first = bk_names_find(&keys, key->text);
        if (first)
            return BK_FAIL_IN(r->document, key, "duplicate key '%.*s'; the first is on line %d",
                              BK_EXCERPT(key->text), first->line);
        BK_TRY(remember_key(r, &keys, key));
    }
    if (!bk_names_find(&keys, "<<")) return BK_OK;
    const bk_yaml written = *map;
    map->count = 0;
    for (int i = 0; i < written.count; i++) {
        const bk_yaml *value = written.entries[i].value;
        if (strcmp(written.entries[i].key->text, "<<") != 0)
            BK_TRY(add_entry(r, map, written.entries[i]));
        else if (value->kind != BK_YAML_LIST)
            BK_TRY(merge(r, map, &keys, value));
        else
            for (int j = 0; j < value->count; j++)
                BK_TRY(merge(r, map, &keys, value->entries[j].value));
    }
    return BK_OK;
}

static bk_status read_node(reader *r, int depth, bool is_key, const bk_yaml **out);

static bk_status read_entry(reader *r, int depth, bk_yaml *node) {
    bk_yaml_entry entry = {0};
    if (node->kind == BK_YAML_MAP) {
        BK_TRY(read_node(r, depth, true, &entry.key));
        BK_TRY(bk_yaml_expect(r->document, entry.key, BK_YAML_SCALAR, "a key"));
        BK_TRY(next_event(r));
    }
    BK_TRY(read_node(r, depth, false, &entry.value));
    return add_entry(r, node, entry);
}

static bk_status read_collection(reader *r, int depth, bk_yaml *node) {
    const bool map = r->event.type == YAML_MAPPING_START_EVENT;
    const bool flow = map ? r->event.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE
                          : r->event.data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE;
    if (depth == BK_MAX_NESTING)
        return BK_FAIL_IN(r->document, node, "the file nests past the limit of %d levels", depth);
    node->kind = map ? BK_YAML_MAP : BK_YAML_LIST;
    BK_TRY(next_event(r));
    while (r->event.type != (map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
        BK_TRY(read_entry(r, depth + 1, node));
        BK_TRY(next_event(r));
    }
    if (flow) BK_TRY(refuse_split_values(r, node));
    return map ? finish_map(r, node) : BK_OK;
}

static bk_status check_tag(const reader *r, const bk_yaml *node, const char *tag) {
    static const char *const harmless[] = {
        YAML_STR_TAG, YAML_INT_TAG,       YAML_FLOAT_TAG,           YAML_SEQ_TAG,
        YAML_MAP_TAG, YAML_TIMESTAMP_TAG, "tag:yaml.org,2002:merge"};
    if (!tag) return BK_OK;
    for (size_t i = 0; i < sizeof harmless / sizeof *harmless; i++)
        if (strcmp(tag, harmless[i]) == 0) return BK_OK;
    return BK_FAIL_IN(r->document, node, "the YAML tag '%.*s' has no meaning here",
                      BK_EXCERPT(tag));
}

static bk_status read_node(reader *r, int depth, bool is_key, const bk_yaml **out) {
    if (r->event.type == YAML_ALIAS_EVENT) return read_alias(r, out);
    bk_arena *arena = &r->document->arena;
    /* Scalars, lists and maps all start with an anchor and a tag, so any member reads them. */
    const char *label = (const char *)r->event.data.scalar.anchor;
    const char *name = label ? bk_arena_format(arena, "%s", label) : NULL;
    bk_yaml *node = BK_NEW(arena, bk_yaml, 1);
    if (!node) return BK_FAIL_MEMORY(r->document->error);
    *node = place(r, r->event.start_mark);
    *out = node;
    const extent before = r->size;
    BK_TRY(check_tag(r, node, (const char *)r->event.data.scalar.tag));
    BK_TRY(count_size(r, node, (extent){1, 0}));
    BK_TRY(r->event.type == YAML_SCALAR_EVENT ? read_scalar(r, is_key, node)
                                              : read_collection(r, depth, node));
    if (!label) return BK_OK;
    anchor *kept = BK_NEW(arena, anchor, 1);
    if (!name || !kept || !bk_names_put(arena, &r->anchors, name, kept))
        return BK_FAIL_MEMORY(r->document->error);
    *kept = (anchor){node, {r->size.values - before.values, r->size.bytes - before.bytes}};
    return BK_OK;
}

static bk_status read_stream(reader *r, const bk_yaml **out) {
    static const bk_yaml nothing = {.line = 1, .text = ""};
    *out = &nothing;
    do {
        BK_TRY(next_event(r));
        if (r->event.type != YAML_DOCUMENT_START_EVENT) continue;
        const bk_yaml start = place(r, r->event.start_mark), *root = NULL;
        BK_TRY(next_event(r));
        BK_TRY(read_node(r, 0, false, &root));
        if (root->kind == BK_YAML_EMPTY) continue;
        if (*out != &nothing)
            return BK_FAIL_IN(r->document, &start, "'---' starts a second document; keep to one");
        *out = root;
    } while (r->event.type != YAML_STREAM_END_EVENT);
    return BK_OK;
}

bk_status bk_yaml_parse(bk_document *document, const char *text, const bk_yaml *origin,
                        const bk_yaml **out) {
    reader r = {.document = document, .text = text, .origin = origin};
    if (!yaml_parser_initialize(&r.parser)) return BK_FAIL_MEMORY(document->error);
    yaml_parser_set_input_string(&r.parser, (const unsigned char *)text, strlen(text));
    const bk_status status = read_stream(&r, out);
    yaml_event_delete(&r.event);
    yaml_parser_delete(&r.parser);
    return status;
}
