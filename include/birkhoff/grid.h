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

/** name is "cgl", "cg", "cgr", "lgl", "lg", "lgr" or "gegenbauer:ALPHA". */
BK_API bk_status bk_grid_create(const char *name, int degree, bk_grid **out, bk_error *error);
/** Frees *grid, which may be NULL, and clears it. */
BK_API void bk_grid_destroy(bk_grid **grid);
BK_API int bk_grid_degree(const bk_grid *grid);
BK_API const double *bk_grid_nodes(const bk_grid *grid);
BK_API const double *bk_grid_weights(const bk_grid *grid);
/** Multiplies `count` rows in place. Row k starts at rows + k * stride. */
BK_API void bk_grid_apply(bk_grid *grid, bk_birkhoff matrix, int count, double *rows,
                          size_t stride);

#ifdef __cplusplus
}
#endif
#endif
