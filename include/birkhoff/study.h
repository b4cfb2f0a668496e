/* Studies against the size of the grid. */
#ifndef BIRKHOFF_STUDY_H
#define BIRKHOFF_STUDY_H

#include <birkhoff/grid.h>
#include <birkhoff/solve.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Condition numbers in the 2-norm, with B = B^a on [-1, 1]. A singular matrix has INFINITY. */
typedef enum {
    BK_FIGURE_BIRKHOFF,               /**< of [I, -B] */
    BK_FIGURE_BIRKHOFF_WITH_BOUNDARY, /**< of [I, -B, -1] */
    BK_FIGURE_BIRKHOFF_SQUARE,        /**< of I - B */
    BK_FIGURE_LAGRANGE, /**< of the differentiation matrix less its first row and column */
    BK_FIGURE_DELTA     /**< not a condition: the largest absolute row sum of W B^b + B^T W */
} bk_study_figure;

/** The highest degree at which figures come from whole matrices. */
BK_API int bk_study_dense_degree(void);

/** Above that degree *value is a matrix-free estimate from below, or NaN for BK_FIGURE_LAGRANGE,
 *  and PETSc must be running (see bk_initialize). Not collective. */
BK_API bk_status bk_study_condition(bk_grid *grid, bk_study_figure figure, double *value,
                                    bk_error *error);

/** Solves on this process alone, and gives a JSON object with the condition of Newton's equation at
 *  the solution and its Krylov iterations, with and without the preconditioner. The caller frees
 *  *json with free(). */
BK_API bk_status bk_study_kkt(const bk_problem *problem, const bk_options *options, char **json,
                              bk_error *error);

/** Collective. A JSON object with the times and iterations of a solve, and the time of a product
 *  with B on its mesh, fast and dense. The caller frees *json with free(). */
BK_API bk_status bk_study_cost(const bk_result *result, char **json, bk_error *error);

/** Writes NAME.csv, NAME.png and NAME.svg into a folder, all or none. `json` is a list of objects
 *  that hold numbers, booleans or null under the keys of the first. The picture has logarithmic
 *  axes, the key "n" along, and a curve for each key in `curves`, which ends with NULL. */
BK_API bk_status bk_study_save(const char *json, const char *name, const char *title,
                               const char *const *curves, const char *folder, bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
