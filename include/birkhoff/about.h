/* Reports on the library and on a problem. None of this needs MPI or PETSc to be running. */
#ifndef BIRKHOFF_ABOUT_H
#define BIRKHOFF_ABOUT_H

#include <birkhoff/problem.h>

#ifdef __cplusplus
extern "C" {
#endif

/** "MAJOR.MINOR.PATCH". Static text. */
BK_API const char *bk_version(void);
/** A JSON object of the libraries in use and their versions. The caller frees *json with free(). */
BK_API bk_status bk_library_versions(char **json, bk_error *error);
/** What was read, as JSON. The caller frees *json with free(). */
BK_API bk_status bk_problem_summary(const bk_problem *problem, char **json, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
