/* What a solve returns. */
#ifndef BIRKHOFF_RESULT_H
#define BIRKHOFF_RESULT_H

#include <birkhoff/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct bk_result bk_result;

typedef enum {
    BK_SOLVED = 0, /**< Converged, and the independent checks hold. */
    BK_UNVERIFIED, /**< Converged on its grid, but a check fails. */
    BK_INFEASIBLE,
    BK_NOT_CONVERGED,
    BK_INTERRUPTED
} bk_outcome;

BK_API bk_outcome bk_result_outcome(const bk_result *result);
/** Why the outcome is not BK_SOLVED; empty where it is. The result owns the text. */
BK_API const char *bk_result_message(const bk_result *result);
/** With the user's sign and units. */
BK_API double bk_result_objective(const bk_result *result);
/** Frees *result, which may be NULL, and clears it. */
BK_API void bk_result_destroy(bk_result **result);

#ifdef __cplusplus
}
#endif
#endif
