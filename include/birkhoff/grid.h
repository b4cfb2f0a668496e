/* Birkhoff integration on [-1, 1]. None of this needs MPI or PETSc to be running. */
#ifndef BIRKHOFF_GRID_H
#define BIRKHOFF_GRID_H

#include <birkhoff/status.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/** degree + 1 nodes in rising order, with workspace. One thread at a time. */
typedef struct bk_grid bk_grid;

typedef enum {
    BK_BIRKHOFF_A,         /**< B^a: the integral from -1 to each node */
    BK_BIRKHOFF_B,         /**< B^b = B^a - 1 w^T: the integral from 1 to each node */
    BK_BIRKHOFF_A_ADJOINT, /**< W^-1 (B^a)^T W */
    BK_BIRKHOFF_B_ADJOINT  /**< W^-1 (B^b)^T W */
} bk_birkhoff;

typedef enum {
    BK_INTERPOLANT_LAGRANGE, /**< the polynomial through the values */
    BK_INTERPOLANT_A,        /**< its integral from -1, which is B^a at the nodes */
    BK_INTERPOLANT_B         /**< its integral from 1, which is B^b at the nodes */
} bk_interpolant;

/** name is "cgl", "cg" or "cgr", of degree 1 to 2^24, or "lgl", "lg", "lgr" or "gegenbauer:ALPHA",
 *  which are dense and of degree 1 to 4096. On failure *out is NULL. Creating, evaluating and
 *  destroying call FFTW's planner, which only one thread of a process may do at a time. */
BK_API bk_status bk_grid_create(const char *name, int degree, bk_grid **out, bk_error *error);
/** A dense grid on degree + 1 rising nodes of [-1, 1], if all their weights are positive. */
BK_API bk_status bk_grid_create_from_nodes(const double *nodes, int degree, bk_grid **out,
                                           bk_error *error);
/** Frees *grid, which may be NULL, and clears it. */
BK_API void bk_grid_destroy(bk_grid **grid);
BK_API int bk_grid_degree(const bk_grid *grid);
BK_API const double *bk_grid_nodes(const bk_grid *grid);
BK_API const double *bk_grid_weights(const bk_grid *grid);
/** Multiplies `count` rows in place. Row k starts at rows + k * stride. */
BK_API void bk_grid_apply(bk_grid *grid, bk_birkhoff matrix, int count, double *rows,
                          size_t stride);
/** An interpolant of each of `count` rows, at `points` places tau in [-1, 1]. Row k starts at
 *  values + k * stride, and its results at out + k * out_stride, which may be the same place. */
BK_API bk_status bk_grid_evaluate(bk_grid *grid, bk_interpolant kind, int count,
                                  const double *values, size_t stride, int points,
                                  const double *tau, double *out, size_t out_stride,
                                  bk_error *error);

#ifdef __cplusplus
}
#endif
#endif
