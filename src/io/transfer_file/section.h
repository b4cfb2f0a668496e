/* The keys of one map in a transfer file. */
#ifndef BK_IO_TRANSFER_FILE_SECTION_H
#define BK_IO_TRANSFER_FILE_SECTION_H

#include "astro/epoch.h"
#include "astro/units.h"
#include "io/yaml/document.h"

typedef struct {
    bk_document *document;
    const bk_yaml *map;
    const char *path; /* such as "transfer.from" */
} bk_keys;

typedef enum { BK_ANY_SIGN, BK_NOT_NEGATIVE, BK_POSITIVE } bk_sign;

static inline bk_keys bk_keys_in(bk_keys s, const char *key, const char *path) {
    return (bk_keys){s.document, bk_yaml_get(s.map, key), path};
}

/* Whether the node is that word, in either case. */
bool bk_yaml_says(const bk_yaml *node, const char *word);
bk_status bk_need(bk_keys s, const char *key);
bk_status bk_exclude(bk_keys s, const char *one, const char *other);
/* Reads a scalar; `key` completes its path in messages. */
bk_status bk_read_quantity(const bk_document *document, const bk_yaml *node, const char *path,
                           const char *key, bk_dimension dimension, double *value);
/* Leaves the value alone where the key is absent. */
bk_status bk_read_key(bk_keys s, const char *key, bk_dimension dimension, bk_sign wanted,
                      double *value);
/* The place of the node's text among `words`, which ends with NULL. */
bk_status bk_read_word(const bk_document *document, const bk_yaml *node, const char *name,
                       const char *const *words, int *index);
bk_status bk_read_date(const bk_document *document, const bk_yaml *node, const char *name,
                       bk_epoch *epoch);

#endif
