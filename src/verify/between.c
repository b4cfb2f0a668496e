#include "verify/between.h"

#include "base/parameters.h"
#include "grid/fit.h"
#include "grid/grid.h"

static double *row_of(const bk_between *b, double *rows, int i) {
    return rows + (size_t)i * (size_t)b->points;
}

/* x = x(tau_0) + h (I - I(tau_0)), where I is the integral of the rates' polynomial. */
static bool fill_states(const bk_block *block, bk_layout at, const bk_segment *segment,
                        bk_grid *grid, bk_grid *fine, const bk_between *b) {
    const size_t n = (size_t)b->points;
    if (bk_grid_prolong(grid, fine, b->nx, segment->values, (size_t)segment->degree + 1, b->v, n) !=
        BK_OK)
        return false;
    for (size_t j = 0; j < n * (size_t)b->nx; j++) b->x[j] = b->v[j];
    bk_grid_apply(fine, BK_BIRKHOFF_A, b->nx, b->x, n);
    for (int i = 0; i < b->nx; i++) {
        const bk_unknown *state = &block->states[i];
        double *x = row_of(b, b->x, i), *v = row_of(b, b->v, i), first = 0;
        if (bk_grid_nodes(grid)[0] > -1 &&
            bk_grid_interpolate(fine, 1, x, n, 1, bk_grid_nodes(grid), &first, 1) != BK_OK)
            return false;
        for (size_t j = 0; j < n; j++) {
            x[j] =
                state->offset + state->unit * (bk_segment_row(segment, at.x + i)[0] +
                                               (segment->to - segment->from) / 2 * (x[j] - first));
            v[j] *= state->unit;
        }
    }
    return true;
}

bool bk_between_create(const bk_instance *in, const bk_segment *segment, bk_arena *arena,
                       bk_between *out) {
    const bk_stage *stage = &in->program->stages[segment->phase];
    const bk_layout at = bk_layout_of(stage);
    const int degree = bk_grid_fast_degree(
        "cgl", (int)fmin(BK_DIP_FINENESS * (double)segment->degree, bk_grid_max_degree("cgl")));
    const size_t n = (size_t)degree + 1;
    bk_grid *grid = NULL, *fine = NULL;
    *out = (bk_between){degree + 1,
                        stage->nx,
                        stage->nu,
                        BK_NEW(arena, double, n),
                        BK_NEW(arena, double, n *(size_t)stage->nx),
                        BK_NEW(arena, double, n *(size_t)stage->nx),
                        BK_NEW(arena, double, n *(size_t)stage->nu)};
    double *fit = BK_NEW(arena, double, (size_t)(segment->degree + 2) * BK_FIT_TERMS);
    if (arena->failed || bk_grid_cache_get(in->grids, segment->degree, &grid, NULL) != BK_OK ||
        bk_grid_cache_get(in->fine_grids, degree, &fine, NULL) != BK_OK)
        return false;
    for (size_t j = 0; j < n; j++)
        out->fractions[j] = bk_segment_fraction(segment, bk_grid_nodes(fine)[j]);
    for (int i = 0; i < stage->nu; i++) {
        const bk_unknown *control = &stage->block->controls[i];
        double *u = row_of(out, out->u, i);
        bk_grid_fit_cells(grid, bk_segment_row(segment, at.u + i), fit);
        bk_grid_fit_values(grid, fit, out->points, bk_grid_nodes(fine), u);
        for (size_t j = 0; j < n; j++)
            u[j] = fmin(fmax(control->offset + control->unit * u[j], control->low), control->high);
    }
    return fill_states(stage->block, at, segment, grid, fine, out);
}

static int cell_of(const bk_between *b, double s) {
    int low = 0, high = b->points - 2;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (b->fractions[middle] <= s)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

static void widen(bk_interval *bounds, double value) {
    *bounds = bk_hull(*bounds, bk_point_interval(value));
}

/* A polynomial lies within its Bezier points. These are of the part from t to r of a cell. */
static void add_cubic(const double *x, const double *v, double h, double t, double r,
                      bk_interval *value, bk_interval *rate) {
    const double chord = (x[1] - x[0]) / h, c2 = 3 * chord - 2 * v[0] - v[1],
                 c3 = v[0] + v[1] - 2 * chord;
    for (int end = 0; end < 2; end++) {
        const double at = end ? r : t, towards = end ? t - r : r - t;
        const double here = x[0] + h * at * (v[0] + at * (c2 + at * c3)),
                     slope = v[0] + at * (2 * c2 + 3 * at * c3);
        widen(value, here);
        widen(value, here + h * towards * slope / 3);
        widen(rate, slope);
        widen(rate, slope + towards * (c2 + 3 * at * c3));
    }
}

void bk_between_bounds(const bk_between *b, bk_interval span, bk_interval *values,
                       bk_interval *rates) {
    for (int i = 0; i < b->nx + b->nu; i++)
        values[i] = rates[i] = (bk_interval){INFINITY, -INFINITY};
    for (int c = cell_of(b, span.low), last = cell_of(b, span.high); c <= last; c++) {
        const double from = b->fractions[c], h = fmax(b->fractions[c + 1] - from, 1e-300);
        const double t = fmax(span.low - from, 0) / h, r = fmin((span.high - from) / h, 1);
        for (int i = 0; i < b->nx; i++)
            add_cubic(row_of(b, b->x, i) + c, row_of(b, b->v, i) + c, h, t, r, &values[i],
                      &rates[i]);
        for (int i = 0; i < b->nu; i++) {
            const double *u = row_of(b, b->u, i) + c;
            widen(&values[b->nx + i], u[0] + t * (u[1] - u[0]));
            widen(&values[b->nx + i], u[0] + r * (u[1] - u[0]));
            widen(&rates[b->nx + i], (u[1] - u[0]) / h);
        }
    }
}
