#include "io/json/json.h"

#include "base/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *bk_json_number(double value) { return isfinite(value) ? json_real(value) : json_null(); }

json_t *bk_json_text(const char *text) {
    if (!text) return json_string("");
    json_t *string = json_string(text);
    if (string) return string;
    char *ascii = strdup(text);
    if (!ascii) return NULL;
    for (char *c = ascii; *c; c++)
        if ((unsigned char)*c > 127) *c = '?';
    string = json_string(ascii);
    free(ascii);
    return string;
}

static void discard(json_t **container) {
    json_decref(*container);
    *container = NULL;
}

void bk_json_put(json_t **container, const char *key, json_t *value) {
    json_t *plain = bk_json_text(key), *name = json_incref(plain);
    for (int copy = 2; name && json_object_get(*container, json_string_value(name)); copy++) {
        json_decref(name);
        name = json_sprintf("%s (%d)", json_string_value(plain), copy);
    }
    if (json_object_set_new(*container, json_string_value(name), value)) discard(container);
    json_decref(name);
    json_decref(plain);
}

void bk_json_append(json_t **container, json_t *value) {
    if (json_array_append_new(*container, value)) discard(container);
}

bk_status bk_json_finish(json_t *document, char **text, bk_error *error) {
    *text = document ? json_dumps(document, JSON_INDENT(2) | JSON_REAL_PRECISION(17)) : NULL;
    json_decref(document);
    return *text ? BK_OK : BK_FAIL_MEMORY(error);
}
