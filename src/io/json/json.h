/* Building JSON with Jansson. A builder returns NULL when out of memory, takes over the values
 * that it is given and fails if one is NULL, so a whole document needs one test at the end. */
#ifndef BK_IO_JSON_JSON_H
#define BK_IO_JSON_JSON_H

#include <birkhoff/status.h>
#include <jansson.h>

/* null where the value is NaN or infinite. */
json_t *bk_json_number(double value);
/* NULL counts as empty. In text that is not UTF-8, each byte above 127 becomes '?'. */
json_t *bk_json_text(const char *text);
/* Each adds to *container, or on failure frees and clears it. A key that is taken gets " (2)",
 * " (3)" and so on after it. */
void bk_json_put(json_t **container, const char *key, json_t *value);
void bk_json_append(json_t **container, json_t *value);
/* Frees the document, and gives its text for the caller to free. */
bk_status bk_json_finish(json_t *document, char **text, bk_error *error);

#endif
