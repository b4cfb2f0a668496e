/* What a grid holds, and the parts that fill and use it. */
#ifndef BK_GRID_GRID_H
#define BK_GRID_GRID_H

#include "base/arena.h"
#include "grid/cosine.h"

#include <birkhoff/grid.h>

typedef struct bk_paired bk_paired;

struct bk_grid {
    int degree;
    double *nodes, *weights;
    double *series, *integral; /* workspace of degree + 3 values each */
    bk_cosine cosine;          /* on these nodes; for a dense grid, on Chebyshev-Lobatto nodes */
    bk_cosine fine;            /* for interpolation; planned at its first use */
    bk_paired *paired;         /* on Chebyshev-Lobatto grids of even degree from 8 */
    double *dense_integral;    /* row j is column j of B^a; NULL on the Chebyshev grids */
    double *dense_series;      /* row j is the series of the Lagrange polynomial of node j */
    bk_arena arena;
};

static inline bool bk_is_adjoint(bk_birkhoff matrix) {
    return matrix == BK_BIRKHOFF_A_ADJOINT || matrix == BK_BIRKHOFF_B_ADJOINT;
}

/* The end from which the matrix integrates. */
static inline double bk_anchor(bk_birkhoff matrix) {
    return matrix == BK_BIRKHOFF_A || matrix == BK_BIRKHOFF_A_ADJOINT ? -1 : 1;
}

/* chebyshev.c */
bk_status bk_chebyshev_init(bk_grid *grid, bk_grid_ends ends);
void bk_chebyshev_apply(bk_grid *grid, bk_birkhoff matrix, double *row);
/* The integral of T_k over [-1, 1]. */
double bk_chebyshev_moment(int k);
/* The degree + 2 terms of the integral from `anchor`, which is -1 or 1. */
void bk_series_integrate(int degree, const double *series, double anchor, double *integral);

/* paired.c */
bk_status bk_paired_init(bk_grid *grid);
void bk_paired_free(bk_paired *paired);
void bk_paired_apply(bk_paired *paired, bk_birkhoff matrix, int count, double *rows, size_t stride);

/* jacobi.c: the degree + 1 Gauss, Radau or Lobatto nodes of the weight (1 - tau^2)^exponent. */
bk_status bk_jacobi_nodes(bk_grid *grid, bk_grid_ends ends, double exponent);

/* dense.c. Set-up starts from the nodes, and refuses those on which the theory fails. */
bk_status bk_dense_init(bk_grid *grid, const char *name, bk_error *error);
void bk_dense_apply(bk_grid *grid, bk_birkhoff matrix, double *row);
void bk_dense_series(const bk_grid *grid, const double *values, double *series);
/* The product of 2 (x - tau_k) over the nodes other than x. */
double bk_node_product(const bk_grid *grid, double x);

#endif
