/* Any nodes, through stored matrices. Each Lagrange polynomial is sampled on the Chebyshev-Lobatto
 * grid and integrated as a series, so set-up takes O(n^2 log n). */
#include "grid/dense.h"

#include "base/error.h"
#include "base/vec.h"
#include "grid/chebyshev.h"
#include "grid/storage.h"

#include <string.h>

/* A weight below this is zero to rounding. True ones are at least about 1 / n^2. */
static const double LEAST_WEIGHT = 1e-13;

/* The factor 2 keeps it near 1 on a good grid, but partial products need a long double's range. */
double bk_node_product(const bk_grid *grid, double x) {
    long double product = 1;
    for (int k = 0; k <= grid->degree; k++)
        if (grid->nodes[k] != x) product *= 2 * ((long double)x - grid->nodes[k]);
    return (double)product;
}

/* Column i of the table gets l_j(x) for each j. This first barycentric form, unlike the second,
 * is also stable outside the nodes. */
static void sample_lagrange(const bk_grid *grid, const double *barycentric, double x,
                            double *column) {
    const size_t size = (size_t)grid->degree + 1;
    for (size_t j = 0; j < size; j++) {
        if (grid->nodes[j] != x) continue;
        column[j * size] = 1; /* and the others stay zero */
        return;
    }
    const double product = bk_node_product(grid, x);
    for (size_t j = 0; j < size; j++)
        column[j * size] = product * barycentric[j] / (2 * (x - grid->nodes[j]));
}

static void find_series_and_weights(bk_grid *grid) {
    const int n = grid->degree;
    double *barycentric = grid->series;
    for (int j = 0; j <= n; j++) barycentric[j] = 1 / bk_node_product(grid, grid->nodes[j]);
    for (int i = 0; i <= n; i++)
        sample_lagrange(grid, barycentric, bk_cosine_node(&grid->cosine, i),
                        grid->dense_series + i);
    for (int j = 0; j <= n; j++) {
        double *series = grid->dense_series + (size_t)j * ((size_t)n + 1);
        bk_cosine_series(&grid->cosine, series, series);
        for (int k = n; k >= 0; k--) grid->weights[j] += series[k] * bk_chebyshev_moment(k);
    }
}

/* Both hypotheses of the theory ask that the quadrature converge as the degree grows. Positive
 * weights ensure it (Steklov), and W must be positive to define the adjoints. */
static bk_status check_weights(const bk_grid *grid, const char *name, bk_error *error) {
    for (int j = 0; j <= grid->degree; j++) {
        const double weight = grid->weights[j];
        if (weight > LEAST_WEIGHT && weight < 2) continue;
        return BK_FAIL(error, BK_ERR_INPUT,
                       "%s of degree %d breaks the hypotheses of the Birkhoff theory, which need a "
                       "convergent quadrature: its weights must be positive and sum to 2, but "
                       "node %d (tau = %.6g) has weight %.3g; the nodes must crowd toward both "
                       "ends, as Chebyshev and Legendre nodes do",
                       name, grid->degree, j, grid->nodes[j], weight);
    }
    return BK_OK;
}

bk_status bk_dense_init(bk_grid *grid, const char *name, bk_error *error) {
    const int n = grid->degree;
    const size_t size = (size_t)n + 1;
    grid->dense_series = BK_NEW(&grid->arena, double, size *size);
    grid->dense_integral = BK_NEW(&grid->arena, double, size *size);
    if (grid->arena.failed) return BK_ERR_MEMORY;
    BK_TRY(bk_cosine_init(&grid->cosine, BK_LOBATTO, n));
    find_series_and_weights(grid);
    BK_TRY(check_weights(grid, name, error));
    double *matrix = grid->dense_integral;
    for (size_t j = 0; j < size; j++) matrix[j * size + j] = 1;
    BK_TRY(bk_grid_evaluate(grid, BK_INTERPOLANT_A, n + 1, matrix, size, n + 1, grid->nodes, matrix,
                            size, error));
    for (size_t j = 0; j < size; j++) { /* the end rows of B^a are known exactly */
        if (grid->nodes[0] == -1) matrix[j * size] = 0;
        if (grid->nodes[n] == 1) matrix[j * size + size - 1] = grid->weights[j];
    }
    return BK_OK;
}

BK_KERNEL static double dot(size_t size, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

/* out = the sum of factors_j times row j of a square matrix */
BK_KERNEL static void combine_rows(size_t size, const double *matrix, const double *factors,
                                   double *restrict out) {
    memset(out, 0, size * sizeof *out);
    for (size_t j = 0; j < size; j++) {
        if (factors[j] == 0) continue;
        for (size_t i = 0; i < size; i++) out[i] += factors[j] * matrix[j * size + i];
    }
}

void bk_dense_series(const bk_grid *grid, const double *values, double *series) {
    combine_rows((size_t)grid->degree + 1, grid->dense_series, values, series);
}

/* B^b = B^a - 1 w^T, and the same holds for the adjoints. */
void bk_dense_apply(bk_grid *grid, bk_birkhoff matrix, double *row) {
    const size_t size = (size_t)grid->degree + 1;
    const double *w = grid->weights;
    double *work = grid->integral, shift = bk_anchor(matrix) > 0 ? dot(size, w, row) : 0;
    if (bk_is_adjoint(matrix)) {
        for (size_t j = 0; j < size; j++) work[j] = w[j] * row[j];
        for (size_t j = 0; j < size; j++)
            row[j] = dot(size, grid->dense_integral + j * size, work) / w[j] - shift;
    } else {
        combine_rows(size, grid->dense_integral, row, work);
        if (matrix == BK_BIRKHOFF_B && grid->nodes[size - 1] == 1) shift = work[size - 1];
        for (size_t j = 0; j < size; j++) row[j] = work[j] - shift;
    }
}
