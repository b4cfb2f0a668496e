/* Replacing values of a document, as `--set KEY=VALUE` asks. */
#ifndef BK_IO_YAML_SETTING_H
#define BK_IO_YAML_SETTING_H

#include "io/yaml/document.h"

typedef struct {
    const char *text; /* KEY=VALUE */
    const char *key, *value;
} bk_setting;

/* Splits KEY=VALUE, in the document's arena. */
bk_status bk_setting_read(bk_document *document, const char *text, bk_setting *out);

/* Puts the value, which is YAML, at a dotted path. An item of a list goes by its `name`, or else
 * by its position from 0, which a '#' in front forces. Keys that the file lacks are added and
 * marked so, for the reader of the document to judge. */
bk_status bk_setting_apply(bk_document *document, const bk_setting *setting, const char *path);

#endif
