/* Problems whose inputs are not all in files. */
#ifndef BK_IO_PROBLEM_FILE_LOAD_H
#define BK_IO_PROBLEM_FILE_LOAD_H

#include "base/input_file.h"
#include "expr/callback.h"

#include <birkhoff/problem.h>

/* A callback of the caller's, which the text calls as it would a table. Output k of a
 * callback is the function NAME_k. */
typedef struct bk_given_table {
    const char *name;
    const struct bk_callback *callback;
} bk_given_table;

/* The files of bk_problem_read, whose text is not decoded yet. */
typedef struct {
    int count;
    const char *const *paths, *const *texts;
} bk_own_files;

typedef struct {
    const char *name,
        *text; /* as for bk_problem_parse; with no text, the file of that name is read */
    int setting_count, file_count;
    const char *const *settings;
    const bk_input_file *files;   /* these stand in for files of the same paths */
    const bk_given_table *tables; /* up to the first with no name; may be NULL */
    bk_own_files own;
    bool is_stored; /* the input is that of a stored result */
} bk_problem_input;

bk_status bk_problem_create(bk_problem_input input, bk_problem **out, bk_error *error);

#endif
