/* Reading a problem. None of this needs MPI or PETSc to be running. */
#ifndef BIRKHOFF_PROBLEM_H
#define BIRKHOFF_PROBLEM_H

#include <birkhoff/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bk_problem bk_problem;

/** Reads a file and applies `count` settings of the form KEY=VALUE. On failure *out is NULL. */
BK_API bk_status bk_problem_load(const char *path, int count, const char *const *settings,
                                 bk_problem **out, bk_error *error);
/** The same from text. `name` stands for the file in messages, and tables are found beside it. */
BK_API bk_status bk_problem_parse(const char *name, const char *text, int count,
                                  const char *const *settings, bk_problem **out, bk_error *error);
/** Either of the two, as `text` is NULL or not. Wherever the problem names the file paths[i], of a
 *  table say, texts[i] is read in its place. */
BK_API bk_status bk_problem_read(const char *name, const char *text, int count,
                                 const char *const *settings, int file_count,
                                 const char *const *paths, const char *const *texts,
                                 bk_problem **out, bk_error *error);
/** What is allowed but looks wrong, for index = 0, 1, ... until NULL. The problem owns the text. */
BK_API const char *bk_problem_warning(const bk_problem *problem, int index);
/** Frees *problem, which may be NULL, and clears it. */
BK_API void bk_problem_destroy(bk_problem **problem);

#ifdef __cplusplus
}
#endif
#endif
