#include "transcription/legs/shutter.h"

/* Of the central difference along the flight, as a share of the longest arc. */
static const double TIME_STEP = 3e-5;

double bk_shutter_clearance(const bk_flow *flow, double clearance, double rate) {
    const double u = fabs(rate) / flow->spike_width, half = u * (1 + u * u) / 2;
    return clearance - flow->resolution.graze / (1 + half + sqrt(half * (2 + half)));
}

static void gate_along(const bk_flow *flow, int gate, const bk_points *points,
                       const bk_rates *rates, int count, double step, bk_clearance *out) {
    bk_points moved;
    for (int c = 0; c < (count + 3) / 4 * 4; c++) {
        moved.s[c] = points->s[c] + step;
        for (int i = 0; i < BK_ORDER; i++) moved.y[i][c] = points->y[i][c] + step * rates->f[i][c];
    }
    flow->system->gate(flow->system->context, gate, &moved, count, out);
}

/* The function is graze (gamma U - (1 - gamma)^2) / (1 + U) with U = u + u^3, which is g itself far
 * from the spike. */
void bk_shutter_outline(const bk_flow *flow, int gate, bool closing, const bk_points *points,
                        const bk_rates *rates, int count, bk_clearance *out) {
    const double graze = flow->resolution.graze, step = TIME_STEP * flow->system->longest_arc;
    const double width = closing ? -flow->spike_width : flow->spike_width;
    bk_clearance ahead, behind;
    flow->system->gate(flow->system->context, gate, points, count, out);
    gate_along(flow, gate, points, rates, count, step, &ahead);
    gate_along(flow, gate, points, rates, count, -step, &behind);
    for (int c = 0; c < count; c++) {
        const double g = out->value[c], v = bk_clearance_rate(out, rates, c);
        const double u = v / width, whole = 1 + u * (1 + u * u), short_of = 1 - g / graze;
        const double by_g = 1 + (2 * short_of - 1) / whole;
        const double by_v =
            (g + graze * short_of * short_of) * (1 + 3 * u * u) / (whole * whole * width);
        for (int i = 0; i < BK_ORDER; i++)
            out->gradient[i][c] =
                by_g * out->gradient[i][c] +
                by_v * (ahead.gradient[i][c] - behind.gradient[i][c]) / (2 * step);
        out->slope[c] =
            by_g * out->slope[c] + by_v * (ahead.slope[c] - behind.slope[c]) / (2 * step);
        out->value[c] = fabs(by_g * g) + fabs(by_v * v);
    }
}
