#include "transfer/flybys/quasi_newton.h"

#include "base/error.h"
#include "base/parameters.h"

#include <lapacke.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { N = BK_MOST_UNKNOWNS };

static double dot(int count, const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static bool is_blocked(const bk_quasi_newton *q, int i, double way) {
    return (q->at.x[i] <= q->low[i] && way <= 0) || (q->at.x[i] >= q->high[i] && way >= 0);
}

/* Levenberg's shift keeps the step within reach. False if the matrix is not positive. */
static bool solve_step(const bk_quasi_newton *q, const bool *held, double shift, double *step) {
    double matrix[N][N];
    for (int i = 0; i < q->count; i++) {
        for (int j = 0; j < q->count; j++)
            matrix[i][j] = held[i] || held[j] ? i == j : q->hessian[i][j];
        matrix[i][i] += shift;
        step[i] = held[i] ? 0 : -q->at.gradient[i];
    }
    return !LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', q->count, 1, matrix[0], N, step, N);
}

/* A variable at a bound is held there if the gradient or the step would take it out. */
static void find_step(const bk_quasi_newton *q, double reach, double *step) {
    enum { MOST_TRIES = 100 };
    bool held[N];
    for (int i = 0; i < q->count; i++) held[i] = is_blocked(q, i, -q->at.gradient[i]);
    double shift = 0;
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        bool is_far = !solve_step(q, held, shift, step), holds_more = false;
        for (int i = 0; i < q->count; i++) is_far |= !(fabs(step[i]) <= reach);
        for (int i = 0; i < q->count && !is_far; i++)
            if (!held[i] && is_blocked(q, i, step[i])) holds_more = held[i] = true;
        if (!is_far && !holds_more) return;
        if (is_far) shift = fmax(2 * shift, BK_FLAT_TOUR);
    }
    memset(step, 0, N * sizeof *step);
}

static void update(bk_quasi_newton *q, const bk_sample_point *next) {
    const int n = q->count;
    double s[N], y[N], bs[N];
    for (int i = 0; i < n; i++)
        s[i] = next->x[i] - q->at.x[i], y[i] = next->gradient[i] - q->at.gradient[i];
    for (int i = 0; i < n; i++) bs[i] = dot(n, q->hessian[i], s);
    const double sbs = dot(n, s, bs), plain = dot(n, s, y);
    const double share = plain >= 0.2 * sbs ? 1 : 0.8 * sbs / (sbs - plain);
    for (int i = 0; i < n; i++) y[i] = share * y[i] + (1 - share) * bs[i];
    const double sy = dot(n, s, y);
    for (int i = 0; i < n && sbs > 0; i++)
        for (int j = 0; j < n; j++) q->hessian[i][j] += y[i] * y[j] / sy - bs[i] * bs[j] / sbs;
}

/* A step that fails still teaches the curvature, and shortens the reach. */
bk_status bk_quasi_newton_descend(bk_quasi_newton *q, int most_steps, double enough) {
    double reach = BK_TOUR_REACH, step[N];
    for (int steps = 0; isfinite(q->at.value); steps++) {
        find_step(q, BK_TOUR_REACH, step);
        q->decrease = -dot(q->count, q->at.gradient, step) / 2;
        if (q->decrease <= enough || steps == most_steps) break;
        find_step(q, reach, step);
        bk_sample_point next = q->at;
        double length = 0, slope = 0;
        for (int i = 0; i < q->count; i++) {
            next.x[i] = fmin(fmax(q->at.x[i] + step[i], q->low[i]), q->high[i]);
            length = fmax(length, fabs(step[i]));
            slope += q->at.gradient[i] * (next.x[i] - q->at.x[i]);
        }
        BK_TRY(q->evaluate(q->context, &next));
        if (isfinite(next.value)) update(q, &next);
        const bool gains = next.value < q->at.value + BK_FLIGHT_ARMIJO * fmin(slope, 0);
        reach = gains ? fmin(2 * reach, BK_TOUR_REACH) : length / 3;
        if (gains) q->at = next, q->accept(q->context);
    }
    return BK_OK;
}

bk_status bk_quasi_newton_measure(bk_quasi_newton *q) {
    const int n = q->count;
    double vectors[N][N], values[N], work[3 * N];
    bool moves[N];
    memcpy(vectors, q->hessian, sizeof vectors);
    for (int i = 0; i < n; i++) {
        moves[i] = !is_blocked(q, i, -q->at.gradient[i]);
        if (!moves[i]) continue;
        bk_sample_point next = q->at;
        const double step = next.x[i] + BK_TOUR_PROBE > q->high[i] ? -BK_TOUR_PROBE : BK_TOUR_PROBE;
        next.x[i] += step;
        BK_TRY(q->evaluate(q->context, &next));
        for (int j = 0; j < n && isfinite(next.value); j++)
            vectors[i][j] = (next.gradient[j] - q->at.gradient[j]) / step;
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            vectors[i][j] = vectors[j][i] =
                moves[i] && moves[j] ? (vectors[i][j] + vectors[j][i]) / 2 : 0;
    if (LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', n, vectors[0], N, values, work, 3 * N))
        return BK_OK;
    memset(q->hessian, 0, sizeof q->hessian);
    for (int k = 0; k < n; k++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                q->hessian[i][j] +=
                    fmax(fabs(values[k]), BK_FLAT_TOUR) * vectors[k][i] * vectors[k][j];
    return BK_OK;
}
