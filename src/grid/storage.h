/* What a grid holds. */
#ifndef BK_GRID_STORAGE_H
#define BK_GRID_STORAGE_H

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

#endif
