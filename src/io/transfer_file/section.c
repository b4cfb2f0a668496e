#include "io/transfer_file/section.h"

#include "base/error.h"
#include "expr/spelling.h"
#include "io/text/names.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

bk_status bk_read_quantity(const bk_document *document, const bk_yaml *node, const char *path,
                           const char *key, bk_dimension dimension, double *value) {
    char name[64];
    snprintf(name, sizeof name, "%s.%s", path, key);
    BK_TRY(bk_yaml_expect(document, node, BK_YAML_SCALAR, name));
    bk_error cause;
    if (bk_quantity_read(node->text, dimension, value, &cause) == BK_OK) return BK_OK;
    return BK_FAIL_IN(document, node, "%s: %s", name, cause.message);
}

bool bk_yaml_says(const bk_yaml *node, const char *word) { return !strcasecmp(node->text, word); }

bk_status bk_need(bk_keys s, const char *key) {
    if (bk_yaml_get(s.map, key)) return BK_OK;
    return BK_FAIL_IN(s.document, s.map, "%s.%s is missing", s.path, key);
}

bk_status bk_exclude(bk_keys s, const char *one, const char *other) {
    if (!bk_yaml_get(s.map, one) || !bk_yaml_get(s.map, other)) return BK_OK;
    return BK_FAIL_IN(s.document, bk_yaml_get(s.map, other), "%s: give %s or %s, not both", s.path,
                      one, other);
}

bk_status bk_read_key(bk_keys s, const char *key, bk_dimension dimension, bk_sign wanted,
                      double *value) {
    const bk_yaml *node = bk_yaml_get(s.map, key);
    if (!node) return BK_OK;
    BK_TRY(bk_read_quantity(s.document, node, s.path, key, dimension, value));
    if (wanted == BK_ANY_SIGN || *value > 0 || (wanted == BK_NOT_NEGATIVE && *value == 0))
        return BK_OK;
    return BK_FAIL_IN(s.document, node, "%s.%s must be %s", s.path, key,
                      wanted == BK_POSITIVE ? "above zero" : "zero or more");
}

bk_status bk_read_word(const bk_document *document, const bk_yaml *node, const char *name,
                       const char *const *words, int *index) {
    BK_TRY(bk_yaml_expect(document, node, BK_YAML_SCALAR, name));
    bk_nearest nearest = {.wanted = node->text};
    char all[128] = "";
    for (*index = 0; words[*index]; ++*index) {
        if (bk_yaml_says(node, words[*index])) return BK_OK;
        bk_nearest_offer(&nearest, words[*index]);
        const size_t used = strlen(all);
        snprintf(all + used, sizeof all - used, "%s%s", used ? ", " : "", words[*index]);
    }
    return BK_FAIL_IN(document, node, "%s: '%.*s' is not one of %s%s", name, BK_EXCERPT(node->text),
                      all, nearest.hint);
}

bk_status bk_read_date(const bk_document *document, const bk_yaml *node, const char *name,
                       bk_epoch *epoch) {
    BK_TRY(bk_yaml_expect(document, node, BK_YAML_SCALAR, name));
    const char *fault = bk_epoch_parse(node->text, epoch);
    if (fault)
        return BK_FAIL_IN(document, node, "%s: '%.*s' %s", name, BK_EXCERPT(node->text), fault);
    if (fabs(epoch->day - BK_J2000.day) <= 1000 * BK_YEAR) return BK_OK;
    return BK_FAIL_IN(document, node, "%s: the ephemerides hold only from the year 1000 to 3000",
                      name);
}
