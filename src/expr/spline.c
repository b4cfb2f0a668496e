/* A spline is kept as its values f and second derivatives M at the knots. Each axis has one more
 * knot beyond each end of the data, where M = 0 and the straight continuation starts. */
#include "expr/spline.h"

#include "base/arena.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int count; /* of knots; 0 on the second axis of a curve */
    double *knots;
    /* The range is cut into `count` equal bins, which narrow the search for an interval. */
    double bins_per_unit;
    int *knots_before; /* for each bin and one more, the knots in earlier bins */
} axis;

struct bk_spline {
    bk_arena arena;
    atomic_int references;
    axis x, y;
    /* A curve has f, f_xx at each knot. A surface has a row of pairs f, f_yy and then a row of
     * their second derivatives by x. */
    size_t row;
    double *data;
};

static int bin_of(const axis *along, double x) {
    const double bin = (x - along->knots[0]) * along->bins_per_unit;
    return bin < along->count ? (int)bin : along->count - 1;
}

static bool set_axis(axis *along, bk_arena *arena, int n, const double *x) {
    along->count = n + 2;
    along->knots = BK_NEW(arena, double, n + 2);
    along->knots_before = BK_NEW(arena, int, n + 3);
    if (arena->failed) return false;
    memcpy(along->knots + 1, x, (size_t)n * sizeof *x);
    along->knots[0] = x[0] - (x[1] - x[0]);
    along->knots[n + 1] = x[n - 1] + (x[n - 1] - x[n - 2]);
    along->bins_per_unit = along->count / (along->knots[n + 1] - along->knots[0]);
    for (int i = 0; i < along->count; i++)
        along->knots_before[bin_of(along, along->knots[i]) + 1]++;
    for (int i = 0; i < along->count; i++) along->knots_before[i + 1] += along->knots_before[i];
    return true;
}

/* The second derivatives m of the not-a-knot spline through n >= 4 points. With h the intervals
 * and s the slopes of the chords,
 *     h_{i-1} m_{i-1} + 2 (h_{i-1} + h_i) m_i + h_i m_{i+1} = 6 (s_i - s_{i-1}),
 * and m is linear over the first two intervals and the last two, which removes its end values. */
static void solve_curvatures(int n, const double *x, const double *f, double *m, double *upper) {
    const double first = (x[1] - x[0]) / (x[2] - x[1]);
    const double last = (x[n - 1] - x[n - 2]) / (x[n - 2] - x[n - 3]);
    m[0] = upper[0] = 0;
    for (int i = 1; i < n - 1; i++) {
        const double before = x[i] - x[i - 1], after = x[i + 1] - x[i];
        double low = before, diagonal = 2 * (before + after), high = after;
        if (i == 1) {
            diagonal += before * (1 + first);
            high -= before * first;
        } else if (i == n - 2) {
            diagonal += after * (1 + last);
            low -= after * last;
        }
        const double bend = 6 * ((f[i + 1] - f[i]) / after - (f[i] - f[i - 1]) / before);
        diagonal -= low * upper[i - 1];
        upper[i] = high / diagonal;
        m[i] = (bend - low * m[i - 1]) / diagonal;
    }
    for (int i = n - 3; i >= 1; i--) m[i] -= upper[i] * m[i + 1];
    m[0] = m[1] + first * (m[1] - m[2]);
    m[n - 1] = m[n - 2] + last * (m[n - 2] - m[n - 3]);
}

/* Two points give a line and three a parabola. */
static void find_curvatures(int n, const double *x, const double *f, double *m, double *work) {
    if (n >= 4) {
        solve_curvatures(n, x, f, m, work);
        return;
    }
    const double bend = n == 2 ? 0 : (f[2] - f[1]) / (x[2] - x[1]) - (f[1] - f[0]) / (x[1] - x[0]);
    for (int i = 0; i < n; i++) m[i] = 2 * bend / (x[n - 1] - x[0]);
}

/* The value one interval h beyond an end that keeps the slope continuous there. */
static double value_beyond(double h, double f_end, double f_inner, double m_end, double m_inner) {
    return 2 * f_end - f_inner + h * h * (4 * m_end + m_inner) / 6;
}

/* Completes one line of the data, where knot i has f at line[2 i step] and M one step later. */
static void fit_line(const axis *along, double *line, size_t step, double *work) {
    const int n = along->count - 2;
    const double *x = along->knots + 1;
    double *f = work, *m = f + n;
    for (int i = 0; i < n; i++) f[i] = line[2 * step * (size_t)(i + 1)];
    find_curvatures(n, x, f, m, m + n);
    for (int i = 0; i < n; i++) line[2 * step * (size_t)(i + 1) + step] = m[i];
    line[0] = value_beyond(x[1] - x[0], f[0], f[1], m[0], m[1]);
    line[2 * step * (size_t)(n + 1)] =
        value_beyond(x[n - 1] - x[n - 2], f[n - 1], f[n - 2], m[n - 1], m[n - 2]);
}

static bool fit(bk_spline *s, int nx, int ny, const double *values) {
    s->row = ny > 0 ? 2 * (size_t)s->y.count : 1;
    s->data = BK_NEW(&s->arena, double, 2 * s->row * (size_t)s->x.count);
    if (!s->data) return false;
    double *work = calloc(3 * (size_t)(nx > ny ? nx : ny), sizeof *work);
    if (!work) return false;
    for (size_t i = 0; i < (size_t)nx; i++) {
        double *row = s->data + 2 * s->row * (i + 1);
        for (size_t j = 0; j < (size_t)ny; j++) row[2 * (j + 1)] = values[i * (size_t)ny + j];
        if (ny > 0)
            fit_line(&s->y, row, 1, work);
        else
            row[0] = values[i];
    }
    for (size_t j = 0; j < s->row; j++) fit_line(&s->x, s->data + j, s->row, work);
    free(work);
    return true;
}

bk_spline *bk_spline_create(int nx, const double *x, int ny, const double *y,
                            const double *values) {
    bk_spline *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    atomic_init(&s->references, 1);
    if (!set_axis(&s->x, &s->arena, nx, x) || (ny > 0 && !set_axis(&s->y, &s->arena, ny, y)) ||
        !fit(s, nx, ny, values))
        bk_spline_release(&s);
    return s;
}

bk_spline *bk_spline_share(bk_spline *spline) {
    atomic_fetch_add(&spline->references, 1);
    return spline;
}

void bk_spline_release(bk_spline **spline) {
    if (*spline && atomic_fetch_sub(&(*spline)->references, 1) == 1) {
        bk_arena_free(&(*spline)->arena);
        free(*spline);
    }
    *spline = NULL;
}

bool bk_spline_is_surface(const bk_spline *spline) { return spline->y.count > 0; }

/* The interval that holds x, which lies within the knots. */
static int interval_of(const axis *along, double x) {
    const int bin = bin_of(along, x);
    int low = along->knots_before[bin], high = along->knots_before[bin + 1];
    if (high == along->count) high--;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (along->knots[middle] <= x)
            low = middle + 1;
        else
            high = middle;
    }
    return low - 1;
}

/* A derivative at one point, as weights on f_i, M_i, f_{i+1} and M_{i+1}. */
typedef struct {
    size_t i;
    double weight[4];
} stencil;

/* With u = 1 - t:  f = u f_i + t f_{i+1} + h^2 ((u^3 - u) M_i + (t^3 - t) M_{i+1}) / 6. */
static stencil stencil_at(const axis *along, int order, double x) {
    const double start = along->knots[0], end = along->knots[along->count - 1];
    const double inside = x < start ? start : x > end ? end : x, beyond = x - inside;
    const size_t i = (size_t)interval_of(along, inside);
    const double h = along->knots[i + 1] - along->knots[i], r = 1 / h, sixth = h * (1.0 / 6);
    const double t = (inside - along->knots[i]) * r, u = 1 - t;
    if (order == 2) return (stencil){i, {0, u, 0, t}};
    if (order == 3) return beyond == 0 ? (stencil){i, {0, -r, 0, r}} : (stencil){i, {0}};
    const stencil slope = {i, {-r, (1 - 3 * u * u) * sixth, r, (3 * t * t - 1) * sixth}};
    if (order == 1) return slope;
    stencil value = {i, {u, (u * u - 1) * u * h * sixth, t, (t * t - 1) * t * h * sixth}};
    for (int k = 0; k < 4; k++) value.weight[k] += beyond * slope.weight[k];
    return value;
}

static double weigh(const stencil *at, const double *data) {
    const double *w = at->weight;
    return (w[0] * data[0] + w[2] * data[2]) + (w[1] * data[1] + w[3] * data[3]);
}

double bk_spline_value(const bk_spline *spline, int dx, int dy, double x, double y) {
    if (isnan(x)) return NAN;
    const stencil across = stencil_at(&spline->x, dx, x);
    const double *rows = spline->data + 2 * across.i * spline->row;
    if (!bk_spline_is_surface(spline)) return weigh(&across, rows);
    if (isnan(y)) return NAN;
    const stencil along = stencil_at(&spline->y, dy, y);
    double column[4];
    for (size_t k = 0; k < 4; k++) column[k] = weigh(&along, rows + k * spline->row + 2 * along.i);
    return weigh(&across, column);
}
