/* A problem that is stated in code. It is kept as the tree of its file, and read as one. */
#ifndef BK_API_DRAFT_H
#define BK_API_DRAFT_H

#include "base/error.h"
#include "base/input_file.h"
#include "expr/callback.h"

#include <jansson.h>

typedef struct {
    bk_callback callback;
    const char *inputs[BK_MAX_CALLBACK_WIDTH], *outputs[BK_MAX_CALLBACK_WIDTH];
} bk_draft_callback;

struct bk_draft {
    bk_arena arena;
    const char *name;
    json_t *root, *level; /* the level is the root, or the present phase */
    int function_count, table_count;
    bk_input_file *tables;
    bk_draft_callback *functions;
    bk_status status; /* of the first mistake */
    bk_error mistake;
};

static inline bool bk_draft_sound(const bk_draft *draft) { return draft && draft->status == BK_OK; }
/* The draft's first mistake, if it has one. */
bk_status bk_draft_status(const bk_draft *draft, bk_error *error);

/* Keeps a mistake, unless the draft has one, and returns its status. */
bk_status bk_draft_fail(bk_draft *draft, bk_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
