/* The files that a document names. */
#ifndef BK_IO_YAML_ATTACHED_H
#define BK_IO_YAML_ATTACHED_H

#include "io/yaml/document.h"

/* A relative path starts at the document's folder. NULL when out of memory. */
const char *bk_attached_path(bk_document *document, const bk_yaml *node);
/* Gives the file's whole path and its text, and lists it among the document's files. `what` is what
 * it is for, as "the table". */
bk_status bk_attached_read(bk_document *document, const bk_yaml *node, const char *what,
                           bk_input_file *out);

#endif
