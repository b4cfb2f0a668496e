/* Piecewise polynomials in Newton's form. Level m of a cell adds two nodes to its stencil, which
 * then has 2 m + 2, centred on the cell as far as the ends of the grid allow. */
#include "grid/fit.h"

#include "base/vec.h"
#include "grid/storage.h"

#include <string.h>

enum { TERMS = BK_FIT_TERMS, LEVELS = TERMS / 2, BLOCKS = 9, CHUNK = BLOCKS * BK_LANES };

/* How far below the first level's correction a later one must be to show that the values are
 * smooth, by the cell's distance from an end. Where nodes crowd, even a jump's corrections fall. */
static const double FALL[LEVELS + 1] = {4096, 4096, 4096, 4096, 512, 128, 16};

/* For `cells` cells from `first`: p(tau) = sum_k newton_k prod_{i<k} (tau - knot_i). */
typedef struct {
    bk_vec newton[TERMS][BLOCKS], knot[TERMS][BLOCKS];
    /* The larger difference of order 2 m in level m's stencil, since one alone may be near zero. */
    bk_vec bend[LEVELS][BLOCKS];
    int first, cells;
} chunk;

typedef struct {
    double left, width;
} cell_span;

BK_INLINE int clamp(int x, int low, int high) { return x < low ? low : x > high ? high : x; }

BK_INLINE cell_span span_of(const bk_grid *grid, int cell) {
    const double left = cell > 0 ? grid->nodes[cell - 1] : -1;
    return (cell_span){left, (cell <= grid->degree ? grid->nodes[cell] : 1) - left};
}

/* Cell c gets source[shift + c], or `before` or `after` where that is outside 0..last. */
BK_INLINE void spread(bk_vec *blocks, int cells, const double *source, int shift, int last,
                      double before, double after) {
    const int from = clamp(-shift, 0, cells), to = clamp(last + 1 - shift, from, cells);
    double *out = (double *)blocks;
    for (int b = 0; b * BK_LANES < from; b++) blocks[b] = bk_splat(before);
    for (int b = to / BK_LANES; b * BK_LANES < cells; b++) blocks[b] = bk_splat(after);
    for (int c = to / BK_LANES * BK_LANES; c < from; c++) out[c] = before;
    if (to - from < BK_LANES) {
        for (int c = from; c < to; c++) out[c] = source[shift + c];
        return;
    }
    for (int c = from; c < to; c += BK_LANES) { /* the last copy overlaps the one before */
        const int at = clamp(c, from, to - BK_LANES);
        memcpy(out + at, source + shift + at, sizeof *blocks);
    }
}

/* The stencil of k + 1 nodes starts at node cell - 1 - k / 2, so it gains a node on the right when
 * k is odd, until it meets an end of the grid and must grow the other way. */
BK_INLINE void find_differences(const bk_grid *grid, const double *values, int terms, chunk *out) {
    enum { SPAN = CHUNK + TERMS - 1 };
    const int base = clamp(out->first - LEVELS, 0, grid->degree + 1 - terms);
    const int count = clamp(grid->degree + 1 - base, 1, SPAN);
    const double *tau = grid->nodes + base;
    double tables[2][SPAN] = {{0}}, bend[SPAN] = {0};
    memcpy(tables[0], values + base, (size_t)count * sizeof *values);
    for (int k = 0; k < terms; k++) {
        const int last = count - 1 - k, shift = out->first - 1 - k / 2 - base;
        const double *lower = tables[1 - k % 2];
        double *table = tables[k % 2];
#pragma omp simd
        for (int i = 0; i < (k > 0 ? last + 1 : 0); i++) {
            const double here = fabs(lower[i]), next = fabs(lower[i + 1]);
            table[i] = (lower[i + 1] - lower[i]) / (tau[i + k] - tau[i]);
            bend[i] = here > next ? here : next;
        }
        spread(out->newton[k], out->cells, table, shift, last, table[0], table[last]);
        spread(out->knot[k], out->cells, k % 2 ? tau + k : tau, shift, last, tau[k], tau[last]);
        if (k % 2) spread(out->bend[k / 2], out->cells, bend, shift, last, bend[0], bend[last]);
    }
}

/* What sets the cells of one block apart. */
typedef struct {
    bk_vec left, width, fall, fewest_terms;
} block_shape;

BK_INLINE block_shape shape_block(const bk_grid *grid, int first) {
    const int last_cell = grid->degree + 1;
    double left[BK_LANES], width[BK_LANES], fall[BK_LANES], fewest_terms[BK_LANES];
    for (int l = 0; l < BK_LANES; l++) {
        const int cell = clamp(first + l, 0, last_cell), to_end = clamp(last_cell - cell, 0, cell);
        const cell_span span = span_of(grid, cell);
        left[l] = span.left;
        width[l] = span.width;
        fall[l] = FALL[clamp(to_end, 0, LEVELS)];
        fewest_terms[l] = to_end == 0 ? 1 : 2; /* outside the nodes a line may overshoot */
    }
    return (block_shape){bk_load(left), bk_load(width), bk_load(fall), bk_load(fewest_terms)};
}

/* On smooth values the levels' corrections fall quickly, though not at every step near a flat
 * point. Once a stencil meets a jump they fall by less than half a level. So the best level has the
 * least correction times 2^m, and it is trusted if it is far below the first. Failing that, the
 * cubic serves if it bends too little to overshoot. */
BK_INLINE bk_vec terms_to_keep(const chunk *in, int b, int terms, const block_shape *shape) {
    const bk_vec middle = shape->left + shape->width / 2;
    bk_vec product = bk_splat(1), first = bk_splat(0), best = first, best_terms = first;
    bk_vec least = bk_splat(INFINITY);
    const int levels = terms == 3 ? 2 : terms / 2; /* else a last lone node joins the last level */
    for (int m = 1; m < levels; m++) {
        product *= (middle - in->knot[2 * m - 2][b]) * (middle - in->knot[2 * m - 1][b]);
        const bk_vec size = bk_vabs(product * (terms > 3 ? in->bend[m][b] : in->newton[2 * m][b]));
        const bk_vec weighted = size * (double)(1 << m);
        if (m == 1) first = size;
        best = bk_if_less(weighted, least, size, best);
        best_terms =
            bk_if_less(weighted, least, bk_splat(m + 1 < levels ? 2 * m + 2 : terms), best_terms);
        least = bk_vmin(weighted, least);
    }
    const bk_vec rise = bk_vabs(in->newton[1][b] * shape->width);
    const bk_vec cautious = bk_if_less(16 * first, rise, bk_splat(4), shape->fewest_terms);
    const double missing = 1 << 2 * (LEVELS - levels); /* a tiny grid has fewer levels to fall by */
    const bk_vec fall = bk_vmax(shape->fall / missing, bk_splat(FALL[LEVELS]));
    return bk_if_less(fall * best, first, best_terms, cautious);
}

BK_INLINE void fit_block(const bk_grid *grid, const chunk *in, int b, int terms, double *fit) {
    const int first = in->first + b * BK_LANES;
    const block_shape shape = shape_block(grid, first);
    const bk_vec kept = terms_to_keep(in, b, terms, &shape), zero = bk_splat(0);
    bk_vec power[TERMS], scale = bk_splat(1);
#pragma GCC unroll 12
    for (int k = TERMS - 1; k >= 0; k--) { /* Horner's rule on polynomials in tau - left */
        const bk_vec knot = k < terms ? in->knot[k][b] - shape.left : zero;
        power[k] = k < terms ? bk_if_less(bk_splat(k), kept, in->newton[k][b], zero) : zero;
#pragma GCC unroll 12
        for (int i = k; i < TERMS - 1; i++) power[i] -= knot * power[i + 1];
    }
    for (int k = 0; k < TERMS; k++) {
        power[k] *= scale;
        scale *= shape.width;
    }
    for (int l = 0; l < BK_LANES && first + l <= grid->degree + 1; l++)
        for (int k = 0; k < TERMS; k++) fit[(size_t)(first + l) * TERMS + (size_t)k] = power[k][l];
}

BK_INLINE void fit_chunk(const bk_grid *grid, const double *values, int first, int terms,
                         double *fit) {
    const int blocks = clamp((grid->degree + 1 - first) / BK_LANES + 1, 1, BLOCKS);
    chunk newton_form;
    newton_form.first = first;
    newton_form.cells = blocks * BK_LANES;
    find_differences(grid, values, terms, &newton_form);
    for (int b = 0; b < blocks; b++) fit_block(grid, &newton_form, b, terms, fit);
}

BK_KERNEL static void fit_chunks(const bk_grid *grid, const double *values, double *fit) {
    if (grid->degree + 1 < TERMS)
        fit_chunk(grid, values, 0, clamp(grid->degree + 1, 2, TERMS), fit);
    else /* with a constant number of terms the loops unroll */
        for (int first = 0; first <= grid->degree + 1; first += CHUNK)
            fit_chunk(grid, values, first, TERMS, fit);
}

void bk_grid_fit_cells(const bk_grid *grid, const double *values, double *fit) {
    fit_chunks(grid, values, fit);
}

/* The number of nodes at or below tau. Points tend to come in order, so try near the last one. */
BK_INLINE int find_cell(const bk_grid *grid, double tau, int last) {
    int low = 0, high = grid->degree + 1;
    if (last > 0 && grid->nodes[last - 1] <= tau) low = last;
    if (last + 2 < high && tau < grid->nodes[last + 2]) high = last + 2;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (grid->nodes[middle] <= tau)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The rows share the work of placing a point. */
BK_KERNEL static void evaluate_fits(const bk_grid *grid, int rows, const double *fits, int points,
                                    const double *tau, double *out) {
    typedef double quad __attribute__((vector_size(32), aligned(8)));
    _Static_assert(TERMS == 12, "a fit is three quads");
    const size_t length = (size_t)(grid->degree + 2) * TERMS;
    for (int p = 0, cell = 0; p < points; p++) {
        cell = find_cell(grid, tau[p], cell);
        const cell_span span = span_of(grid, cell);
        const double sigma = span.width > 0 ? (tau[p] - span.left) / span.width : 0;
        const double square = sigma * sigma, fourth = square * square;
        for (size_t r = 0; r < (size_t)rows; r++) {
            const quad *fit = (const quad *)(fits + r * length + (size_t)cell * TERMS);
            const quad sum = fit[0] + fourth * (fit[1] + fourth * fit[2]);
            out[r * (size_t)points + (size_t)p] =
                (sum[0] + square * sum[2]) + sigma * (sum[1] + square * sum[3]);
        }
    }
}

void bk_grid_fit_values(const bk_grid *grid, const double *fit, int points, const double *tau,
                        double *out) {
    evaluate_fits(grid, 1, fit, points, tau, out);
}

void bk_grid_fit_rows(const bk_grid *grid, int rows, const double *values, int points,
                      const double *tau, double *fit, double *out) {
    const size_t length = (size_t)grid->degree + 1;
    for (size_t r = 0; r < (size_t)rows; r++)
        fit_chunks(grid, values + r * length, fit + r * (length + 1) * TERMS);
    evaluate_fits(grid, rows, fit, points, tau, out);
}
