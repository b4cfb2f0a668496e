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

/* Whether the target is a place on an orbit, which costs something even from that same orbit. */
static bool meets(const bk_transfer *transfer) {
    return transfer->to.kind == BK_PLANET || !isnan(transfer->to.fixed[BK_L]);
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
    const double spiral = spiral_delta_v(transfer);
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
    const double distance = fmax(spiral, (meets(transfer) ? 0.1 : 1e-3) * at_full_thrust);
    const double two_kicks =
        seconds < longest_dash(transfer) ? 2 * gap_between(transfer) / seconds : 0;
    return (bk_rough_size){.delta_v = transfer->least_fuel
                                          ? fmax(distance, fmin(two_kicks, at_full_thrust))
                                          : at_full_thrust,
                           .distance = distance,
                           .days = seconds / BK_DAY,
                           .revolutions = seconds * motion / BK_TURN};
}
