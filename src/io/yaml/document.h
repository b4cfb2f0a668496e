/* A YAML file as a tree that knows its lines. Nothing here knows what the keys mean. */
#ifndef BK_IO_YAML_DOCUMENT_H
#define BK_IO_YAML_DOCUMENT_H

#include "base/arena.h"
#include "base/input_file.h"

#include <birkhoff/status.h>

enum { BK_MAX_NESTING = 32, BK_MAX_DOCUMENT_VALUES = 1000000 };

typedef enum { BK_YAML_EMPTY, BK_YAML_SCALAR, BK_YAML_LIST, BK_YAML_MAP } bk_yaml_kind;

typedef struct bk_yaml bk_yaml;

typedef struct {
    const bk_yaml *key; /* a scalar, or NULL in a list */
    const bk_yaml *value;
} bk_yaml_entry;

/* Aliases share nodes, so settings work on copies. Merge keys are already applied. */
struct bk_yaml {
    bk_yaml_kind kind;
    int line, count;
    bool added;          /* a key that the file lacks and the path of a setting names */
    bool unshared;       /* a copy that a setting made, which later ones may change */
    const char *text;    /* of a scalar, quoted or not, without outer blanks; otherwise "" */
    const char *setting; /* the KEY=VALUE that this comes from, or NULL */
    bk_yaml_entry *entries;
};

/* Start it as {.file = ..., .error = ...}, and end it by freeing the arena. */
typedef struct {
    bk_arena arena;
    const char *file;
    bk_error *error;
    const bk_yaml *root;
    const struct bk_given_table *tables; /* beside those that the file names; may be NULL */
    int given_count, file_count;
    const bk_input_file *given; /* these stand in for files of the same paths */
    bool is_stored;             /* the text is that of a stored result */
    bk_input_file *files;       /* that have been read; see attached.h */
} bk_document;

/* Builds a tree in the document's arena from decoded text. Where `origin` is not NULL, every node
 * takes its line and setting. */
bk_status bk_yaml_parse(bk_document *document, const char *text, const bk_yaml *origin,
                        const bk_yaml **out);

/* The value of a key, or NULL. `map` may be NULL or no map. */
const bk_yaml *bk_yaml_get(const bk_yaml *map, const char *key);
/* Passes for a node of that kind, and for NULL; an empty node counts as a list or a map.
 * `what` names the node in the message. */
bk_status bk_yaml_expect(const bk_document *document, const bk_yaml *node, bk_yaml_kind kind,
                         const char *what);
/* Expects a map whose keys are all among `keys`, which ends with NULL. */
bk_status bk_yaml_expect_keys(const bk_document *document, const bk_yaml *map,
                              const char *const *keys, const char *what);

/* Writes "FILE:LINE: cause", and names the setting where the node comes from one. */
void bk_yaml_error(const bk_document *document, const bk_yaml *node, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define BK_FAIL_IN(document, node, ...) (bk_yaml_error(document, node, __VA_ARGS__), BK_ERR_INPUT)

#endif
