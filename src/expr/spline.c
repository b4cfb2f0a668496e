/* Each knot keeps the value f and a second number M: the second derivative of a spline, or the
 * slope of a monotone cubic. Each axis has one more knot beyond each end of the data, where the
 * straight continuation starts. */
#include "expr/spline.h"

#include "base/arena.h"

#include <math.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int count; /* of knots; 0 on the second axis of a curve */
    double *knots;
    /* The range is cut into `count` equal bins, which narrow the search for an interval. */
    double bins_per_unit;
    int *knots_before; /* for each bin and one more, the knots in earlier bins */
} spline_axis;

struct bk_spline {
    bk_arena arena;
    atomic_int references;
    bk_interpolation kind;
    spline_axis x, y;
    /* A curve has f, M at each knot. A surface has a row of such pairs along y, and then a row of
     * their M along x. */
    size_t row;
    double *data;
};

static int bin_of(const spline_axis *along, double x) {
    const double bin = (x - along->knots[0]) * along->bins_per_unit;
    return bin < along->count ? (int)bin : along->count - 1;
}

static bool set_axis(spline_axis *along, bk_arena *arena, int n, const double *x) {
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

/* From the parabola through three points, but never against the first chord. */
static double end_slope(double h, double chord, double inner_h, double inner_chord) {
    const double slope = ((2 * h + inner_h) * chord - h * inner_chord) / (h + inner_h);
    return slope * chord <= 0 ? 0 : copysign(fmin(fabs(slope), 3 * fabs(chord)), chord);
}

/* Fritsch and Butland's slopes: a weighted harmonic mean of the chords, and 0 at a turn. */
static void find_monotone_slopes(int n, const double *x, const double *f, double *m) {
    m[0] = m[1] = (f[1] - f[0]) / (x[1] - x[0]);
    for (int i = 1; i < n - 1; i++) {
        const double before = x[i] - x[i - 1], after = x[i + 1] - x[i];
        const double in = (f[i] - f[i - 1]) / before, out = (f[i + 1] - f[i]) / after;
        m[i] = in * out > 0
                   ? 3 * (before + after) / ((before + 2 * after) / in + (2 * before + after) / out)
                   : 0;
        if (i == 1) m[0] = end_slope(before, in, after, out);
        if (i == n - 2) m[n - 1] = end_slope(after, out, before, in);
    }
}

/* Fills the knot beyond an end. The next knot inward is `inward` numbers from `end`. */
static void continue_line(bk_interpolation kind, double h, double *end, ptrdiff_t inward,
                          size_t step) {
    double *beyond = end - inward;
    if (kind == BK_MONOTONE) {
        beyond[0] = end[0] + h * end[step];
        beyond[step] = end[step];
    } else {
        beyond[0] = kind == BK_STEP
                        ? end[0]
                        : value_beyond(h, end[0], end[inward], end[step], (end + inward)[step]);
    }
}

/* Completes one line of the data, where knot i has f at line[2 i step] and M one step later.
 * Without `work`, the inner knots have their M already. */
static void fit_line(bk_interpolation kind, const spline_axis *along, double *line, size_t step,
                     double *work) {
    const int n = along->count - 2;
    const double *x = along->knots + 1;
    if (work && kind <= BK_MONOTONE) {
        double *f = work, *m = f + n;
        for (int i = 0; i < n; i++) f[i] = line[2 * step * (size_t)(i + 1)];
        if (kind == BK_SPLINE)
            find_curvatures(n, x, f, m, m + n);
        else
            find_monotone_slopes(n, x, f, m);
        for (int i = 0; i < n; i++) line[2 * step * (size_t)(i + 1) + step] = m[i];
    }
    continue_line(kind, x[0] - x[1], line + 2 * step, 2 * (ptrdiff_t)step, step);
    continue_line(kind, x[n - 1] - x[n - 2], line + 2 * step * (size_t)n, -2 * (ptrdiff_t)step,
                  step);
}

/* The value at a point of the data. */
static double *datum(const bk_spline *s, int i, int j) {
    return s->data + 2 * s->row * (size_t)(i + 1) + (s->y.count ? 2 * (j + 1) : 0);
}

static void fit(bk_spline *s, double *work) {
    for (size_t row = 2; s->y.count && row < 2 * (size_t)s->x.count - 2; row += work ? 2 : 1)
        fit_line(s->kind, &s->y, s->data + row * s->row, 1, work);
    for (size_t j = 0; j < s->row; j++) fit_line(s->kind, &s->x, s->data + j, s->row, work);
}

static bk_spline *create_blank(bk_interpolation kind, bk_table_data d) {
    bk_spline *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    atomic_init(&s->references, 1);
    s->kind = kind;
    s->row = d.ny > 0 ? 2 * (size_t)(d.ny + 2) : 1;
    s->data = BK_NEW(&s->arena, double, 2 * s->row * (size_t)(d.nx + 2));
    if (!set_axis(&s->x, &s->arena, d.nx, d.x) ||
        (d.ny > 0 && !set_axis(&s->y, &s->arena, d.ny, d.y)))
        bk_spline_release(&s);
    return s;
}

bk_spline *bk_spline_create(bk_interpolation kind, bk_table_data data) {
    const int width = data.ny ? data.ny : 1;
    double *work = calloc(3 * (size_t)(data.nx > width ? data.nx : width), sizeof *work);
    bk_spline *s = work ? create_blank(kind, data) : NULL;
    for (int i = 0; s && i < data.nx; i++)
        for (int j = 0; j < width; j++) *datum(s, i, j) = data.values[(ptrdiff_t)i * width + j];
    if (s) fit(s, work);
    free(work);
    return s;
}

/* The first knot, and a point on either side of each later one. */
static const double *split_knots(const spline_axis *along, double width, bk_arena *arena,
                                 int *count) {
    const double *x = along->count ? along->knots + 1 : NULL;
    *count = along->count ? 2 * along->count - 5 : 0;
    double *split = BK_NEW(arena, double, *count);
    for (int k = 0; split && k < *count; k++) {
        const int i = (k + 1) / 2;
        const double room = fmin(x[i] - x[i - 1], x[i + 1] - x[i]);
        const double half = fmin(fmax(width, 1e-13 * fabs(x[i])), 0.45 * room);
        split[k] = x[i] + (k == 0 ? 0 : k % 2 ? -half : half);
    }
    return split;
}

bk_spline *bk_spline_blur(const bk_spline *spline, const double widths[2]) {
    bk_arena arena = {0};
    bk_table_data d = {0};
    d.x = split_knots(&spline->x, widths[0], &arena, &d.nx);
    d.y = split_knots(&spline->y, widths[1], &arena, &d.ny);
    bk_spline *s = arena.failed || !d.x ? NULL : create_blank(BK_MONOTONE, d);
    for (int i = 0; s && i < d.nx; i++)
        for (int j = 0; j < d.ny || j == 0; j++)
            for (int dx = 0; dx < 2; dx++)
                for (int dy = 0; dy < (d.ny ? 2 : 1); dy++)
                    datum(s, i, j)[(size_t)dx * s->row + (size_t)dy] =
                        bk_spline_value(spline, dx, dy, d.x[i], d.ny ? d.y[j] : 0);
    if (s) fit(s, NULL);
    bk_arena_free(&arena);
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

bk_interpolation bk_spline_kind(const bk_spline *spline) { return spline->kind; }
bool bk_spline_is_surface(const bk_spline *spline) { return spline->y.count > 0; }

const double *bk_spline_knots(const bk_spline *spline, int axis, int *count) {
    *count = (axis ? spline->y : spline->x).count - 2;
    return (axis ? spline->y : spline->x).knots + 1;
}

/* The interval that holds x, which lies within the knots. */
static int interval_of(const spline_axis *along, double x) {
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

double bk_spline_next_knot(const bk_spline *spline, int axis, double x) {
    const spline_axis *along = axis ? &spline->y : &spline->x;
    if (!along->count || !(x < along->knots[along->count - 1])) return INFINITY;
    return along->knots[x < along->knots[0] ? 0 : interval_of(along, x) + 1];
}

/* A derivative at one point, as weights on f_i, M_i, f_{i+1} and M_{i+1}. */
typedef struct {
    size_t i;
    double weight[4];
} stencil;

/* With u = 1 - t:  f = u f_i + t f_{i+1} + h^2 ((u^3 - u) M_i + (t^3 - t) M_{i+1}) / 6. */
static stencil spline_weights(size_t i, int order, double h, double t) {
    const double u = 1 - t, r = 1 / h, sixth = h * (1.0 / 6);
    switch (order) {
    case 0: return (stencil){i, {u, (u * u - 1) * u * h * sixth, t, (t * t - 1) * t * h * sixth}};
    case 1: return (stencil){i, {-r, (1 - 3 * u * u) * sixth, r, (3 * t * t - 1) * sixth}};
    case 2: return (stencil){i, {0, u, 0, t}};
    default: return (stencil){i, {0, -r, 0, r}};
    }
}

/* f = u^2 (1 + 2t) f_i + t^2 (1 + 2u) f_{i+1} + h t u (u M_i - t M_{i+1}). */
static stencil hermite_weights(size_t i, int order, double h, double t) {
    const double u = 1 - t, r = 1 / h;
    switch (order) {
    case 0:
        return (stencil){i,
                         {u * u * (1 + 2 * t), h * t * u * u, t * t * (1 + 2 * u), -h * t * t * u}};
    case 1: return (stencil){i, {-6 * t * u * r, u * (1 - 3 * t), 6 * t * u * r, t * (1 - 3 * u)}};
    case 2:
        return (stencil){
            i, {6 * (t - u) * r * r, (6 * t - 4) * r, 6 * (u - t) * r * r, (6 * t - 2) * r}};
    default: return (stencil){i, {12 * r * r * r, 6 * r * r, -12 * r * r * r, 6 * r * r}};
    }
}

/* A linear table is a spline whose M are zero. */
static stencil stencil_at(bk_interpolation kind, const spline_axis *along, int order, double x) {
    const double start = along->knots[0], end = along->knots[along->count - 1];
    const double inside = x < start ? start : x > end ? end : x, beyond = x - inside;
    const size_t i = (size_t)interval_of(along, inside);
    if (kind == BK_STEP || (order > 1 && beyond != 0)) return (stencil){i, {order == 0}};
    const double h = along->knots[i + 1] - along->knots[i], t = (inside - along->knots[i]) / h;
    stencil (*const weights)(size_t, int, double, double) =
        kind == BK_MONOTONE ? hermite_weights : spline_weights;
    stencil at = weights(i, order, h, t);
    for (int k = 0; k < 4 && order == 0 && beyond != 0; k++)
        at.weight[k] += beyond * weights(i, 1, h, t).weight[k];
    return at;
}

static double weigh(const stencil *at, const double *data) {
    const double *w = at->weight;
    return (w[0] * data[0] + w[2] * data[2]) + (w[1] * data[1] + w[3] * data[3]);
}

double bk_spline_value(const bk_spline *spline, int dx, int dy, double x, double y) {
    if (isnan(x)) return NAN;
    const stencil across = stencil_at(spline->kind, &spline->x, dx, x);
    const double *rows = spline->data + 2 * across.i * spline->row;
    if (!bk_spline_is_surface(spline)) return weigh(&across, rows);
    if (isnan(y)) return NAN;
    const stencil along = stencil_at(spline->kind, &spline->y, dy, y);
    double column[4];
    for (size_t k = 0; k < 4; k++) column[k] = weigh(&along, rows + k * spline->row + 2 * along.i);
    return weigh(&across, column);
}
