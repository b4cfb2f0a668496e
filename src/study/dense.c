/* Figures from whole matrices, by LAPACK. */
#include "grid/dense.h"
#include "base/error.h"
#include "study/matrix.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

/* `spare` is zero, and is left so. */
static void fill_columns(const bk_study_matrix *matrix, double *columns, double *spare) {
    for (int j = 0; j < matrix->size; j++) {
        spare[j] = 1;
        bk_study_multiply(matrix, spare, columns + (size_t)j * (size_t)matrix->size);
        spare[j] = 0;
    }
}

/* D_ij = l_j'(tau_i) for i, j >= 1, as an n-by-n matrix. Each whole row of D sums to zero. */
static void fill_differentiation(const bk_grid *grid, double *columns, double *products) {
    const size_t n = (size_t)grid->degree;
    const double *tau = grid->nodes;
    for (size_t j = 0; j <= n; j++) products[j] = bk_node_product(grid, tau[j]);
    for (size_t i = 1; i <= n; i++)
        for (size_t j = 0; j <= n; j++) {
            if (j == i) continue;
            const double entry = products[i] / products[j] / (tau[i] - tau[j]);
            if (j > 0) columns[(j - 1) * n + i - 1] = entry;
            columns[(i - 1) * n + i - 1] -= entry;
        }
}

/* Both arrays start as zeros. Gives LAPACK's status. */
static lapack_int find_figure(const bk_study_matrix *matrix, double *columns, double *spectrum,
                              double *value) {
    const int size = matrix->size, n = size - 1;
    lapack_int info = 0;
    if (matrix->figure == BK_FIGURE_LAGRANGE) {
        fill_differentiation(matrix->grid, columns, spectrum);
        info = LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'N', n, n, columns, n, spectrum, NULL, 1, NULL, 1);
        *value = spectrum[0] / spectrum[n - 1];
        return info;
    }
    fill_columns(matrix, columns, spectrum);
    if (matrix->figure == BK_FIGURE_DELTA) {
        *value = LAPACKE_dlange(LAPACK_COL_MAJOR, '1', size, size, columns, size);
    } else {
        info = LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', size, columns, size, spectrum);
        *value = bk_condition_from_spectrum(spectrum[0], spectrum[n]);
    }
    return info;
}

bk_status bk_study_dense(const bk_study_matrix *matrix, double *value, bk_error *error) {
    const size_t size = (size_t)matrix->size;
    double *columns = calloc(size * size + size, sizeof *columns);
    if (!columns) return BK_FAIL_MEMORY(error);
    const lapack_int info = find_figure(matrix, columns, columns + size * size, value);
    free(columns);
    if (info == 0) return BK_OK;
    return BK_FAIL(error, BK_ERR_LIBRARY, "LAPACK found no spectrum (status %d)", (int)info);
}
