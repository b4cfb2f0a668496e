/* Problems that the library writes for itself. */
#ifndef BK_IO_PROBLEM_FILE_LOAD_H
#define BK_IO_PROBLEM_FILE_LOAD_H

#include "expr/callback.h"

#include <birkhoff/problem.h>

/* A callback of the caller's, which the text calls as it would a table. Output k of a
 * callback is the function NAME_k. */
typedef struct bk_given_table {
    const char *name;
    const struct bk_callback *callback;
} bk_given_table;

/* As bk_problem_parse. The text may use the tables, which end at the first with no name. */
bk_status bk_problem_from_text(const char *name, const char *text, const bk_given_table *tables,
                               bk_problem **out, bk_error *error);

#endif
