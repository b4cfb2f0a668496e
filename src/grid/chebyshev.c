/* The three Chebyshev grids: transform a row, integrate its series, transform back. */
#include "grid/chebyshev.h"

#include "base/error.h"
#include "grid/paired.h"
#include "grid/storage.h"

double bk_chebyshev_moment(int k) { return k % 2 ? 0 : 2 / (1 - (double)k * k); }

bk_status bk_chebyshev_init(bk_grid *grid, bk_grid_ends ends) {
    const int n = grid->degree;
    BK_TRY(bk_cosine_init(&grid->cosine, ends, n));
    for (int j = 0; j <= n; j++) {
        grid->nodes[j] = bk_cosine_node(&grid->cosine, j);
        grid->series[j] = bk_chebyshev_moment(j);
    }
    bk_cosine_from_sums(&grid->cosine, grid->series, grid->weights);
    if (ends != BK_RADAU) /* symmetric to the last bit */
        for (int j = 0; j < n - j; j++) grid->weights[n - j] = grid->weights[j];
    return ends == BK_LOBATTO && n % 2 == 0 && n >= 8 ? bk_paired_init(grid) : BK_OK;
}

/* q_k = (c_{k-1} - c_{k+1}) / (2 k), with c_0 doubled; q_0 makes the sum vanish at the anchor. */
void bk_series_integrate(int degree, const double *series, double anchor, double *integral) {
    double at_anchor = 0;
    for (int k = degree + 1; k > 0; k--) { /* the small terms first */
        const double below = k == 1 ? 2 * series[0] : series[k - 1];
        integral[k] = (below - (k < degree ? series[k + 1] : 0)) / (2.0 * k);
        at_anchor += k % 2 ? anchor * integral[k] : integral[k];
    }
    integral[0] = -at_anchor;
}

/* The transpose of that map. It overwrites its degree + 2 inputs. */
static void integrate_transposed(int degree, double *sums, double anchor, double *out) {
    for (int k = 1; k <= degree + 1; k++)
        sums[k] = (sums[k] - (k % 2 ? anchor : 1) * sums[0]) / (2.0 * k);
    sums[0] = 0;
    out[0] = 2 * sums[1];
    for (int k = 1; k <= degree; k++) out[k] = sums[k + 1] - sums[k - 1];
}

void bk_chebyshev_apply(bk_grid *grid, bk_birkhoff matrix, double *row) {
    const int n = grid->degree;
    const double anchor = bk_anchor(matrix);
    if (bk_is_adjoint(matrix)) {
        for (int j = 0; j <= n; j++) row[j] *= grid->weights[j];
        bk_cosine_sums(&grid->cosine, row, n + 2, grid->integral);
        integrate_transposed(n, grid->integral, anchor, grid->series);
        bk_cosine_from_sums(&grid->cosine, grid->series, row);
        for (int j = 0; j <= n; j++) row[j] /= grid->weights[j];
    } else {
        bk_cosine_series(&grid->cosine, row, grid->series);
        bk_series_integrate(n, grid->series, anchor, grid->integral);
        bk_cosine_values(&grid->cosine, n + 2, grid->integral, row);
        const int end = anchor < 0 ? 0 : n;
        if (grid->nodes[end] == anchor) row[end] = 0;
    }
}
