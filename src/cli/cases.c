#include "cases.h"

#include "solving.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAME_ROOM = 128 };

json_t *plain_text(const char *text) {
    json_t *valid = json_string(text);
    char *copy = valid ? NULL : strdup(text);
    if (!copy) return valid;
    for (char *at = copy; *at; at++)
        if ((unsigned char)*at > 127) *at = '?';
    valid = json_string(copy);
    free(copy);
    return valid;
}

/* Which of a key's values a case has. */
static int choice(const case_list *cases, int index, int key) {
    for (int k = cases->key_count - 1; k > key; k--) index /= cases->keys[k].count;
    return index % cases->keys[key].count;
}

static const char *after_last(const char *text, char mark) {
    const char *last = strrchr(text, mark);
    return last ? last + 1 : text;
}

/* The file's stem, or the values as in thrust=0.5_N,mass=900_kg. A name by value stays the same
 * when a sweep gets more values. It never leaves the job's folder, and is never hidden. */
static void name_case(const case_list *cases, int index, char name[NAME_ROOM]) {
    *name = '\0';
    for (int k = 0; k < cases->key_count; k++) {
        const variation *v = &cases->keys[k];
        const size_t used = strlen(name);
        snprintf(name + used, NAME_ROOM - used, "%s%s=%s", k ? "," : "", after_last(v->key, '.'),
                 variation_value(v, choice(cases, index, k)));
    }
    if (!cases->key_count) {
        const char *file = after_last(cases->files.items[index], '/'), *dot = strrchr(file, '.');
        snprintf(name, NAME_ROOM, "%.*s", dot ? (int)(dot - file) : NAME_ROOM, file);
    }
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && (at == name || !strchr("=,.+-", *at))) *at = '_';
    if (!*name) snprintf(name, NAME_ROOM, "case");
}

/* `uses` counts each name, in lower case for file systems that tell no difference. */
static int count_use(json_t *uses, const char *name) {
    char lower[NAME_ROOM] = "";
    for (int i = 0; name[i]; i++) lower[i] = (char)tolower((unsigned char)name[i]);
    const json_int_t count = json_integer_value(json_object_get(uses, lower)) + 1;
    return json_object_set_new(uses, lower, json_integer(count)) == 0 ? (int)count : -1;
}

/* A name that is taken gets ~2, ~3 and so on, which no other name can end in. */
static bk_status name_folders(case_list *cases, const char *folder, bk_error *error) {
    json_t *uses = json_pack("{sisi}", "results.csv", 1, "results.json", 1);
    cases->folders = json_array();
    cases->name_start = strlen(folder) + 1;
    bool failed = false;
    for (int i = 0; i < cases->count && !failed; i++) {
        char name[NAME_ROOM + 16];
        name_case(cases, i, name);
        const int use = count_use(uses, name);
        if (use > 1) snprintf(name + strlen(name), 16, "~%d", use);
        char *path = path_of(folder, name);
        failed = use < 0 || json_array_append_new(cases->folders, json_string_nocheck(path)) != 0;
        free(path);
    }
    json_decref(uses);
    return failed ? OUT_OF_MEMORY(error) : BK_OK;
}

static bk_status add_key(case_list *cases, const char *text, bk_error *error) {
    if (cases->key_count == MOST_KEYS)
        return MISUSE(error, "a sweep varies at most %d keys", MOST_KEYS);
    variation *v = &cases->keys[cases->key_count++];
    const bk_status status = variation_read(text, v, error);
    if (status != BK_OK) return status;
    for (const variation *other = cases->keys; other < v; other++)
        if (!strcmp(other->key, v->key)) return MISUSE(error, "--vary %s is given twice", v->key);
    for (int i = 0; i < cases->settings.count; i++)
        if (!strncmp(cases->settings.items[i], v->settings[0], strlen(v->key) + 1))
            return MISUSE(error, "%s has both --set and --vary", v->key);
    if ((double)cases->count * v->count > MOST_CASES)
        return MISUSE(error, "the sweep has more cases than the limit of %d", MOST_CASES);
    cases->count *= v->count;
    return BK_OK;
}

bk_status cases_read(const arguments *given, case_list *cases, bk_error *error) {
    *cases = (case_list){.count = given->operands.count,
                         .files = given->operands,
                         .settings = option_values(given, "--set")};
    const word_list varied = option_values(given, "--vary");
    bk_status status = BK_OK;
    for (int k = 0; k < varied.count && status == BK_OK; k++)
        status = add_key(cases, varied.items[k], error);
    return status == BK_OK ? name_folders(cases, option_text(given, "--out"), error) : status;
}

void cases_free(case_list *cases) {
    for (int k = 0; k < cases->key_count; k++) variation_free(&cases->keys[k]);
    json_decref(cases->folders);
}

const char *case_folder(const case_list *cases, int index) {
    return json_string_value(json_array_get(cases->folders, (size_t)index));
}

const char *case_name(const case_list *cases, int index) {
    return case_folder(cases, index) + cases->name_start;
}

bk_status case_load(const case_list *cases, int index, bk_problem **out, bk_error *error) {
    const int fixed = cases->settings.count;
    const char **settings = calloc((size_t)fixed + MOST_KEYS, sizeof *settings);
    *out = NULL;
    if (!settings) return OUT_OF_MEMORY(error);
    for (int i = 0; i < fixed; i++) settings[i] = cases->settings.items[i];
    for (int k = 0; k < cases->key_count; k++)
        settings[fixed + k] = cases->keys[k].settings[choice(cases, index, k)];
    const bk_status status = bk_problem_load(cases->files.items[cases->key_count ? 0 : index],
                                             fixed + cases->key_count, settings, out, error);
    free(settings);
    return status;
}

json_t *case_describe(const case_list *cases, int index) {
    if (!cases->key_count) return json_pack("{so}", "file", plain_text(cases->files.items[index]));
    json_t *values = json_object();
    for (int k = 0; k < cases->key_count; k++) {
        const char *text = variation_value(&cases->keys[k], choice(cases, index, k)), *unit = NULL;
        const double number = split_quantity(text, &unit);
        json_object_set_new(values, cases->keys[k].key,
                            isnan(number) || *unit ? plain_text(text) : json_real(number));
    }
    return values;
}

double case_distance(const case_list *cases, int a, int b) {
    double sum = 0;
    for (int k = 0; k < cases->key_count; k++) {
        const double *places = cases->keys[k].places;
        sum += pow(places[choice(cases, a, k)] - places[choice(cases, b, k)], 2);
    }
    return sum;
}
