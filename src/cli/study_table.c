/* The rows of a study, and their table. */
#include "study.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

int put_figure(json_t *row, const char *key, double value) {
    return json_object_set_new(row, key, isfinite(value) ? json_real(value) : json_null());
}

int put_members(json_t *row, char *json) {
    json_t *members = json ? json_loads(json, 0, NULL) : NULL;
    const int failed = json_object_update(row, members);
    json_decref(members);
    free(json);
    return failed;
}

static int width_of(const char *key) { return 2 + (int)fmax((double)strlen(key), 9); }

static void print_figure(FILE *out, int width, const json_t *cell) {
    if (json_is_integer(cell))
        fprintf(out, "%*" JSON_INTEGER_FORMAT, width, json_integer_value(cell));
    else if (json_is_real(cell))
        fprintf(out, "%*.3g", width, json_real_value(cell));
    else if (json_is_boolean(cell))
        fprintf(out, "%*s", width, json_is_true(cell) ? "yes" : "no");
    else
        fprintf(out, "%*s", width, "-");
}

void print_columns(FILE *out, const json_t *rows, const char *const *keys) {
    for (const char *const *key = keys; *key; key++) fprintf(out, "%*s", width_of(*key), *key);
    for (size_t r = 0; r < json_array_size(rows); r++) {
        fputc('\n', out);
        for (const char *const *key = keys; *key; key++)
            print_figure(out, width_of(*key), json_object_get(json_array_get(rows, r), *key));
    }
    fputc('\n', out);
}
