/* From a document with the key `transfer` to a bk_transfer. */
#ifndef BK_IO_TRANSFER_FILE_READ_H
#define BK_IO_TRANSFER_FILE_READ_H

#include "io/yaml/document.h"
#include "transfer/mission.h"

/* Also where the key is misspelt or missing, so that the reader can say so. */
bool bk_means_transfer(const bk_yaml *root);
bk_status bk_transfer_read(const bk_document *document, bk_transfer *transfer);

/* For the transfer_read*.c files. `path` is that of the map, such as "transfer.from". */

/* Whether the node is that word, in either case. */
bool bk_yaml_says(const bk_yaml *node, const char *word);
/* Reads a scalar; `key` completes its path in messages. */
bk_status bk_read_quantity(const bk_document *document, const bk_yaml *node, const char *path,
                           const char *key, bk_dimension dimension, double *value);
/* Reads `from` and `to`, once all else is known, and completes the transfer. */
bk_status bk_read_ends(const bk_document *document, const bk_yaml *map, bk_transfer *transfer);

#endif
