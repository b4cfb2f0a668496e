#include "transfer/rough_size.h"

/* The cosine of the angle between two planes. */
static double alignment(const double a[6], const double b[6]) {
    const double dh = a[BK_H] - b[BK_H], dk = a[BK_K] - b[BK_K];
    const double sa = 1 + a[BK_H] * a[BK_H] + a[BK_K] * a[BK_K];
    const double sb = 1 + b[BK_H] * b[BK_H] + b[BK_K] * b[BK_K];
    return fmax(1 - 2 * (dh * dh + dk * dk) / (sa * sb), -1);
}

/* Edelbaum's formula for size and plane, with the cost of changing the shape in quadrature. */
static double spiral_delta_v(const bk_transfer *transfer) {
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    const double v0 = sqrt(transfer->body.mu / bk_semi_major_axis(from)),
                 v1 = sqrt(transfer->body.mu / bk_semi_major_axis(to));
    const double turn = fmin(M_PI / 2 * acos(alignment(from, to)), M_PI);
    const double shape = 0.65 * hypot(to[BK_F] - from[BK_F], to[BK_G] - from[BK_G]);
    return sqrt((v0 - v1) * (v0 - v1) + v0 * v1 * (2 - 2 * cos(turn) + shape * shape));
}

bk_orbit_drag bk_drag_on(const bk_transfer *transfer, const double equinoctial[BK_ELEMENTS]) {
    enum { POINTS = 64 };
    const double spin = (transfer->overturned ? -1 : 1) * bk_body_spin(transfer->body.id);
    double x[BK_ELEMENTS], s[6], sum = 0, time = 0, least = INFINITY;
    for (int i = 0; i < BK_L; i++) x[i] = equinoctial[i];
    for (int i = 0; i < POINTS && transfer->drag_area > 0; i++) {
        x[BK_L] = atan2(x[BK_G], x[BK_F]) + BK_TURN * i / POINTS;
        bk_equinoctial_to_cartesian(transfer->body.mu, x, s);
        const double r = bk_length(s), wind[] = {s[3] + spin * s[1], s[4] - spin * s[0], s[5]};
        const double drag = transfer->drag_area / 2 * bk_dot3(wind, wind) *
                            bk_atmosphere_density(&transfer->air, r - transfer->body.radius);
        sum += drag * r * r, time += r * r, least = fmin(least, drag);
    }
    return time > 0 ? (bk_orbit_drag){sum / time, least} : (bk_orbit_drag){0, 0};
}

/* The factor by which drag lengthens a climb, or shortens a descent. */
static double drag_factor(const bk_transfer *transfer) {
    enum { ORBITS = 32 };
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    const double way = bk_semi_major_axis(to) < bk_semi_major_axis(from) ? -1 : 1;
    double sum = 0, x[BK_ELEMENTS];
    for (int n = 0; n < ORBITS; n++) {
        for (int i = 0; i < BK_ELEMENTS; i++)
            x[i] = from[i] + (to[i] - from[i]) * (n + 0.5) / ORBITS;
        sum += 1 / fmax(1 - way * bk_drag_on(transfer, x).mean / transfer->thrust, 0.1);
    }
    return sum / ORBITS;
}

/* What an escape takes beyond the orbit that stands for it; it adds no turns. */
static double outward_delta_v(const bk_transfer *transfer) {
    if (transfer->to.kind != BK_ESCAPE || transfer->to.c3 <= 0) return 0;
    const double last = sqrt(transfer->body.mu / bk_semi_major_axis(transfer->to.nominal));
    return sqrt(transfer->to.c3 + 4 * last * last) - 2 * last;
}

/* Whether the target is a place on an orbit, which costs something even from that same orbit. */
static bool meets(const bk_transfer *transfer) {
    return transfer->to.kind == BK_MOVING || !isnan(transfer->to.fixed[BK_L]);
}

/* The distance between the orbits, and the time in which either turns through two radians. */
static double gap_between(const bk_transfer *transfer) {
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    return fabs(bk_semi_major_axis(to) - bk_semi_major_axis(from)) +
           sqrt(bk_semi_major_axis(from) * bk_semi_major_axis(to)) *
               (hypot(to[BK_F] - from[BK_F], to[BK_G] - from[BK_G]) + acos(alignment(from, to)) +
                (meets(transfer) ? 0.1 : 0));
}

static double longest_dash(const bk_transfer *transfer) {
    return 2 *
           pow(bk_semi_major_axis(transfer->from.nominal) *
                   bk_semi_major_axis(transfer->to.nominal),
               0.75) /
           sqrt(transfer->body.mu);
}

/* A strong engine has no time to spiral. It must cross the gap between the orbits, speeding up for
 * half of the way, or else wait for the orbits to meet. */
static double dash_seconds(const bk_transfer *transfer) {
    return fmin(2 * sqrt(gap_between(transfer) * transfer->mass / transfer->thrust),
                longest_dash(transfer));
}

bk_rough_size bk_rough_size_of(const bk_transfer *transfer) {
    const double c = transfer->exhaust_velocity, empty = transfer->mass * c / transfer->thrust;
    const double bound = spiral_delta_v(transfer) * drag_factor(transfer),
                 spiral = bound + outward_delta_v(transfer);
    const double fastest =
        fmin(fmax(-expm1(-spiral / c) * empty, dash_seconds(transfer)), 0.99 * empty);
    const double seconds =
        transfer->least_fuel ? transfer->duration.high
                             : fmin(fmax(fastest, transfer->duration.low), transfer->duration.high);
    /* The circular speed runs straight from one end to the other, and the mean motion is its cube.
     */
    const double mu = transfer->body.mu, v0 = sqrt(mu / bk_semi_major_axis(transfer->from.nominal)),
                 v1 = sqrt(mu / bk_semi_major_axis(transfer->to.nominal));
    const double motion = (v0 + v1) * (v0 * v0 + v1 * v1) / (4 * mu);
    const double at_full_thrust = -c * log1p(-fastest / empty);
    const double distance = fmax(fmax(spiral, transfer->least_delta_v),
                                 (meets(transfer) ? 0.1 : 1e-3) * at_full_thrust);
    const double two_kicks =
        seconds < longest_dash(transfer) ? 2 * gap_between(transfer) / seconds : 0;
    return (bk_rough_size){
        .delta_v =
            transfer->least_fuel ? fmax(distance, fmin(two_kicks, at_full_thrust)) : at_full_thrust,
        .distance = distance,
        .days = seconds / BK_DAY,
        .revolutions = seconds * motion / BK_TURN * (spiral > bound ? bound / spiral : 1)};
}
