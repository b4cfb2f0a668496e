/* Products with V_jk = T_k(tau_j) on the Chebyshev grids tau_j = -cos(theta_j), by FFTW. */
#ifndef BK_GRID_COSINE_H
#define BK_GRID_COSINE_H

#include <birkhoff/status.h>
#include <fftw3.h>

/* Which ends of [-1, 1] are nodes; the value is their number. A Radau grid holds -1. */
typedef enum { BK_GAUSS, BK_RADAU, BK_LOBATTO } bk_grid_ends;

/* theta_j = 2 pi j / period, or 2 pi (j + 1/2) / period on the Gauss grid. */
typedef struct {
    bk_grid_ends ends;
    int degree, period;
    double *in, *out;
    double *turns; /* cos and sin of theta_j up to the middle, on the Lobatto grid */
    fftw_plan over_nodes, over_modes; /* the first serves for both where V is symmetric */
} bk_cosine;

/* After a failure it must still be freed. */
bk_status bk_cosine_init(bk_cosine *cosine, bk_grid_ends ends, int degree);
/* Takes a zeroed struct too, and leaves one. */
void bk_cosine_free(bk_cosine *cosine);
double bk_cosine_node(const bk_cosine *cosine, int j);

/* values = V series, for a series of any length: T_k above the degree is aliased. */
void bk_cosine_values(bk_cosine *cosine, int terms, const double *series, double *values);
/* sums = V^T values, for k < terms. */
void bk_cosine_sums(bk_cosine *cosine, const double *values, int terms, double *sums);
/* series = V^-1 values. */
void bk_cosine_series(bk_cosine *cosine, const double *values, double *series);
/* values = V^-T sums, and overwrites sums. */
void bk_cosine_from_sums(bk_cosine *cosine, double *sums, double *values);

#endif
