#include "study/matrix.h"

#include "base/error.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DENSE_DEGREE = 1024 };

static void apply(const bk_study_matrix *matrix, bk_birkhoff which, const double *x, double *y) {
    memmove(y, x, (size_t)matrix->size * sizeof *x);
    bk_grid_apply(matrix->grid, which, 1, y, 0);
}

/* y = B^T x = W B* W^-1 x */
static void apply_transpose(const bk_study_matrix *matrix, const double *x, double *y) {
    const double *w = bk_grid_weights(matrix->grid);
    for (int j = 0; j < matrix->size; j++) y[j] = x[j] / w[j];
    bk_grid_apply(matrix->grid, BK_BIRKHOFF_A_ADJOINT, 1, y, 0);
    for (int j = 0; j < matrix->size; j++) y[j] *= w[j];
}

/* y = W (B^b + B*) x */
static void multiply_delta(const bk_study_matrix *matrix, const double *x, double *y) {
    const double *w = bk_grid_weights(matrix->grid);
    apply(matrix, BK_BIRKHOFF_B, x, y);
    apply(matrix, BK_BIRKHOFF_A_ADJOINT, x, matrix->work);
    for (int j = 0; j < matrix->size; j++) y[j] = w[j] * (y[j] + matrix->work[j]);
}

/* y = (I - B) (I - B)^T x */
static void multiply_square(const bk_study_matrix *matrix, const double *x, double *y) {
    double *inner = matrix->work;
    apply_transpose(matrix, x, inner);
    for (int j = 0; j < matrix->size; j++) inner[j] = x[j] - inner[j];
    apply(matrix, BK_BIRKHOFF_A, inner, y);
    for (int j = 0; j < matrix->size; j++) y[j] = inner[j] - y[j];
}

/* y = (I + B B^T) x, plus 1 1^T x for the boundary column */
static void multiply_wide(const bk_study_matrix *matrix, const double *x, double *y) {
    long double sum = 0;
    if (matrix->figure == BK_FIGURE_BIRKHOFF_WITH_BOUNDARY)
        for (int j = 0; j < matrix->size; j++) sum += x[j];
    apply_transpose(matrix, x, y);
    bk_grid_apply(matrix->grid, BK_BIRKHOFF_A, 1, y, 0);
    for (int j = 0; j < matrix->size; j++) y[j] += x[j] + (double)sum;
}

void bk_study_multiply(const bk_study_matrix *matrix, const double *x, double *y) {
    switch (matrix->figure) {
    case BK_FIGURE_DELTA: multiply_delta(matrix, x, y); break;
    case BK_FIGURE_BIRKHOFF_SQUARE: multiply_square(matrix, x, y); break;
    default: multiply_wide(matrix, x, y);
    }
}

double bk_condition_from_spectrum(double least, double most) {
    return least > 16 * DBL_EPSILON * most ? sqrt(most / least) : INFINITY;
}

int bk_study_dense_degree(void) { return DENSE_DEGREE; }

bk_status bk_study_condition(bk_grid *grid, bk_study_figure figure, double *value,
                             bk_error *error) {
    if (!grid || !value || (unsigned)figure > BK_FIGURE_DELTA)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "a study needs a grid, a figure and a result");
    *value = NAN;
    const int degree = bk_grid_degree(grid);
    double *work = malloc(((size_t)degree + 1) * sizeof *work);
    if (!work) return BK_FAIL_MEMORY(error);
    const bk_study_matrix matrix = {grid, figure, degree + 1, work};
    const bk_status status = degree <= DENSE_DEGREE ? bk_study_dense(&matrix, value, error)
                                                    : bk_study_estimate(&matrix, value, error);
    free(work);
    return status;
}
