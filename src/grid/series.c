/* A grid's polynomials away from its nodes. */
#include "grid/series.h"

#include "base/error.h"
#include "base/vec.h"
#include "grid/chebyshev.h"
#include "grid/dense.h"
#include "grid/grid.h"

#include <stdlib.h>
#include <string.h>

/* A long series is sampled OVERSAMPLING times more finely in theta = acos(-tau) than its degree
 * needs, and then interpolated through the nearest STENCIL samples. For the highest term the error
 * is about sin(pi / 8)^32 / 7 = 6e-15. */
enum { OVERSAMPLING = 4, STENCIL = 32, MARGIN = STENCIL / 2 };
/* Summing term by term is quicker up to this many terms or points. */
enum { FEW = 96 };
enum { BATCH = 8 }; /* rows that share the work of placing a point */

typedef struct {
    bk_interpolant kind;
    int count;
    const double *values;
    size_t stride;
    int points;
    const double *tau;
    double *out;
    size_t out_stride;
} request;

void bk_grid_coefficients(bk_grid *grid, const double *values, double *coefficients) {
    if (grid->dense_series) {
        bk_dense_series(grid, values, grid->integral);
        memcpy(coefficients, grid->integral, ((size_t)grid->degree + 1) * sizeof(double));
    } else {
        bk_cosine_series(&grid->cosine, values, coefficients);
    }
}

/* The degree + 2 terms of one row's interpolant, in the grid's workspace. */
static const double *row_series(bk_grid *grid, const request *job, int row) {
    bk_grid_coefficients(grid, job->values + (size_t)row * job->stride, grid->series);
    grid->series[grid->degree + 1] = 0;
    if (job->kind == BK_INTERPOLANT_LAGRANGE) return grid->series;
    bk_series_integrate(grid->degree, grid->series, job->kind == BK_INTERPOLANT_A ? -1 : 1,
                        grid->integral);
    return grid->integral;
}

/* Clenshaw's recurrence, for enough points at once to hide its latency. */
BK_KERNEL static void sum_series(int terms, const double *series, int points, const double *tau,
                                 double *out) {
    enum { BLOCK = 2 * BK_LANES };
    for (int first = 0; first < points; first += BLOCK) {
        const int used = points - first < BLOCK ? points - first : BLOCK;
        double x[BLOCK] = {0}, last[BLOCK] = {0}, before[BLOCK] = {0};
        memcpy(x, tau + first, (size_t)used * sizeof *x);
        for (int k = terms - 1; k > 0; k--) {
#pragma omp simd
            for (int l = 0; l < BLOCK; l++) {
                const double next = 2 * x[l] * last[l] + (series[k] - before[l]);
                before[l] = last[l];
                last[l] = next;
            }
        }
        for (int l = 0; l < used; l++) out[first + l] = x[l] * last[l] + (series[0] - before[l]);
    }
}

/* Barycentric interpolation in rows of samples at theta = i pi / intervals, for i from -MARGIN. */
BK_KERNEL static void interpolate_samples(const request *job, int intervals, const double *samples,
                                          int first_row, int rows) {
    const size_t length = (size_t)intervals + 1 + STENCIL;
    enum { PARTS = STENCIL / BK_LANES };
    bk_vec binomial[PARTS], position[PARTS];
    double next = 1;
    for (int i = 0; i < STENCIL; i++) {
        binomial[i / BK_LANES][i % BK_LANES] = next;
        position[i / BK_LANES][i % BK_LANES] = i + 1 - MARGIN;
        next = -next * (STENCIL - 1 - i) / (i + 1);
    }
    for (int p = 0; p < job->points; p++) {
        const double tau = job->tau[p];
        const double place = fabs(tau) < 1 ? acos(-tau) * (intervals / M_PI)
                             : tau > 0     ? intervals
                                           : 0;
        const int cell = (int)place;
        const double offset = place > cell ? place - cell : 1e-20; /* then one weight rules */
        bk_vec weights[PARTS], total = bk_splat(0);
        for (int i = 0; i < PARTS; i++) {
            weights[i] = binomial[i] / (offset - position[i]);
            total += weights[i];
        }
        const double scale = 1 / bk_lane_sum(total);
        for (int r = 0; r < rows; r++) {
            const double *near = samples + (size_t)r * length + cell + 1;
            bk_vec sum = bk_splat(0);
            for (int i = 0; i < PARTS; i++) sum += weights[i] * bk_load(near + i * BK_LANES);
            job->out[(size_t)(first_row + r) * job->out_stride + (size_t)p] =
                scale * bk_lane_sum(sum);
        }
    }
}

static bk_status plan_fine_grid(bk_grid *grid) {
    if (grid->fine.degree) return BK_OK;
    const int intervals = OVERSAMPLING * bk_grid_fast_degree("cgl", grid->degree);
    const bk_status status = bk_cosine_init(&grid->fine, BK_LOBATTO, intervals);
    if (status != BK_OK) bk_cosine_free(&grid->fine);
    return status;
}

static bk_status evaluate_by_sampling(bk_grid *grid, const request *job) {
    BK_TRY(plan_fine_grid(grid));
    const int intervals = grid->fine.degree;
    const size_t length = (size_t)intervals + 1 + STENCIL;
    double *samples =
        malloc((size_t)(job->count < BATCH ? job->count : BATCH) * length * sizeof *samples);
    if (!samples) return BK_ERR_MEMORY;
    for (int first = 0; first < job->count; first += BATCH) {
        const int rows = job->count - first < BATCH ? job->count - first : BATCH;
        for (int r = 0; r < rows; r++) {
            double *row = samples + (size_t)r * length + MARGIN;
            bk_cosine_values(&grid->fine, grid->degree + 2, row_series(grid, job, first + r), row);
            for (int i = 1; i <= MARGIN; i++) { /* a cosine series is even about 0 and pi */
                row[-i] = row[i];
                row[intervals + i] = row[intervals - i];
            }
        }
        interpolate_samples(job, intervals, samples, first, rows);
    }
    free(samples);
    return BK_OK;
}

static bk_status evaluate(bk_grid *grid, const request *job) {
    if (job->count > 0 && job->points > FEW && grid->degree > FEW)
        return evaluate_by_sampling(grid, job);
    for (int r = 0; r < job->count && job->points > 0; r++)
        sum_series(grid->degree + 2, row_series(grid, job, r), job->points, job->tau,
                   job->out + (size_t)r * job->out_stride);
    return BK_OK;
}

bk_status bk_grid_interpolate(bk_grid *grid, int count, const double *values, size_t stride,
                              int points, const double *tau, double *out, size_t out_stride) {
    return evaluate(grid, &(request){BK_INTERPOLANT_LAGRANGE, count, values, stride, points, tau,
                                     out, out_stride});
}

bk_status bk_grid_evaluate(bk_grid *grid, bk_interpolant kind, int count, const double *values,
                           size_t stride, int points, const double *tau, double *out,
                           size_t out_stride, bk_error *error) {
    if (!grid || count < 0 || points < 0 || (count > 0 && !values) ||
        (points > 0 && (!tau || !out)))
        return BK_FAIL(error, BK_ERR_ARGUMENT, "cannot evaluate: a NULL array or a negative count");
    if ((unsigned)kind > BK_INTERPOLANT_B)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "there is no interpolant %d", (int)kind);
    for (int p = 0; p < points; p++)
        if (!(fabs(tau[p]) <= 1))
            return BK_FAIL(error, BK_ERR_ARGUMENT, "point %d is %.17g, which is not in [-1, 1]", p,
                           tau[p]);
    const bk_status status =
        evaluate(grid, &(request){kind, count, values, stride, points, tau, out, out_stride});
    if (status == BK_OK) return BK_OK;
    return BK_FAIL(error, status, "cannot evaluate: %s", bk_status_text(status));
}

bk_status bk_grid_prolong(bk_grid *from, bk_grid *to, int count, const double *values,
                          size_t stride, double *out, size_t out_stride) {
    if (to->dense_series && from != to)
        return bk_grid_interpolate(from, count, values, stride, to->degree + 1, to->nodes, out,
                                   out_stride);
    for (int r = 0; r < count; r++) {
        const double *row = values + (size_t)r * stride;
        double *target = out + (size_t)r * out_stride;
        if (from == to) {
            memmove(target, row, ((size_t)to->degree + 1) * sizeof *row);
        } else {
            bk_grid_coefficients(from, row, from->series);
            bk_cosine_values(&to->cosine, from->degree + 1, from->series, target);
        }
    }
    return BK_OK;
}
