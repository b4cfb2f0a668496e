#include "expr/overshoot.h"

#include "base/parameters.h"

#include <math.h>

/* One row or column of a table. */
typedef struct {
    const bk_spline *spline;
    int axis, count;
    const double *knots;
    double across;
} line;

static double value_at(line l, double x) {
    return bk_spline_value(l.spline, 0, 0, l.axis ? l.across : x, l.axis ? x : l.across);
}

/* A smooth curve rises a little above a datum that stands above both its neighbours. */
static bool turns_at(line l, int i, double noise) {
    if (i == 0 || i == l.count - 1) return false;
    const double here = value_at(l, l.knots[i]);
    const double in = here - value_at(l, l.knots[i - 1]), out = value_at(l, l.knots[i + 1]) - here;
    return in * out < 0 && fmin(fabs(in), fabs(out)) > noise;
}

static void search_line(line l, double spread, bk_overshoot *worst) {
    enum { POINTS = 8 };
    for (int i = 0; i + 1 < l.count; i++) {
        const double first = value_at(l, l.knots[i]), last = value_at(l, l.knots[i + 1]);
        const bool turns = turns_at(l, i, 1e-12 * spread) || turns_at(l, i + 1, 1e-12 * spread);
        const double allowed = spread * (turns ? BK_OVERSHOOT_AT_TURN : BK_OVERSHOOT);
        for (int j = 1; j < POINTS; j++) {
            bk_overshoot o = {.at = l.knots[i] + (l.knots[i + 1] - l.knots[i]) * j / POINTS,
                              .low = fmin(first, last),
                              .high = fmax(first, last)};
            o.value = value_at(l, o.at);
            o.excess = fmax(o.value - o.high, o.low - o.value) - allowed - 1e-12 * fabs(first);
            if (o.excess > worst->excess) *worst = o;
        }
    }
}

bk_overshoot bk_find_overshoot(const bk_spline *spline) {
    const double zero = 0;
    line lines[2] = {{spline, .axis = 0}, {spline, .axis = 1, .count = 1, .knots = &zero}};
    const int axes = bk_spline_is_surface(spline) ? 2 : 1;
    for (int axis = 0; axis < axes; axis++)
        lines[axis].knots = bk_spline_knots(spline, axis, &lines[axis].count);
    double low = INFINITY, high = -INFINITY;
    for (int i = 0; i < lines[0].count; i++)
        for (int j = 0; j < lines[1].count; j++) {
            const double value =
                bk_spline_value(spline, 0, 0, lines[0].knots[i], lines[1].knots[j]);
            low = fmin(low, value), high = fmax(high, value);
        }
    bk_overshoot worst = {0};
    for (int axis = 0; axis < axes; axis++)
        for (int j = 0; j < lines[!axis].count; j++) {
            lines[axis].across = lines[!axis].knots[j];
            search_line(lines[axis], high - low, &worst);
        }
    return worst;
}
