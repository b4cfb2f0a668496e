/* Gauss-type nodes as the eigenvalues of a Jacobi matrix (Golub and Welsch). */
#include "grid/jacobi.h"

#include <lapacke.h>
#include <math.h>

/* The zeros of P_count^(a, b) in rising order, for a + b > -1. */
static bk_status jacobi_zeros(int count, double a, double b, double *zeros, double *off_diagonal) {
    if (count == 0) return BK_OK;
    zeros[0] = (b - a) / (a + b + 2);
    for (int k = 1; k < count; k++) {
        const double s = 2 * k + a + b;
        zeros[k] = (b * b - a * a) / (s * (s + 2));
        off_diagonal[k - 1] = 2 / s * sqrt(k * (k + a) * (k + b) * (k + a + b) / (s * s - 1));
    }
    if (LAPACKE_dsterf(count, zeros, off_diagonal) != 0) return BK_ERR_LIBRARY;
    for (int k = 0; a == b && 2 * k < count; k++) { /* symmetric to the last bit */
        const double positive = (zeros[count - 1 - k] - zeros[k]) / 2;
        zeros[k] = -positive;
        zeros[count - 1 - k] = positive;
    }
    return BK_OK;
}

/* A node fixed at an end raises the exponent there by one for the free nodes. */
bk_status bk_jacobi_nodes(bk_grid *grid, bk_grid_ends ends, double exponent) {
    const int left = ends != BK_GAUSS, right = ends == BK_LOBATTO;
    grid->nodes[0] = -1;
    grid->nodes[grid->degree] = 1;
    return jacobi_zeros(grid->degree + 1 - left - right, exponent + right, exponent + left,
                        grid->nodes + left, grid->series);
}
