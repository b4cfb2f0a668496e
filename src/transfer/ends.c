#include "transfer/ends.h"

#include "base/parameters.h"
#include "transfer/sky.h"

#include <string.h>

static bool is_whole(const double elements[6]) {
    for (int i = 0; i < BK_ELEMENTS; i++)
        if (isnan(elements[i])) return false;
    return true;
}

/* Writes the Cartesian state in the body's frame, where the end is one point and not classical. */
static bool find_point(const bk_transfer *transfer, const bk_end *end, double state[6]) {
    if (end->kind == BK_CARTESIAN) memcpy(state, end->given, sizeof end->given);
    if (end->kind != BK_EQUINOCTIAL || !is_whole(end->given)) return end->kind == BK_CARTESIAN;
    bk_equinoctial_to_cartesian(transfer->body.mu, end->given, state);
    return true;
}

/* NaN where it is free. A body with a name counts as lying in the xy plane. */
static double inclination(const bk_transfer *transfer, const bk_end *end) {
    if (end->kind == BK_ESCAPE) return NAN;
    if (end->kind == BK_MOVING) return end->mover.orbit[BK_INCLINATION];
    if (end->kind == BK_CLASSICAL) return end->given[BK_INCLINATION];
    if (end->kind == BK_EQUINOCTIAL) return 2 * atan(hypot(end->given[BK_H], end->given[BK_K]));
    double classical[BK_ELEMENTS];
    bk_cartesian_to_classical(transfer->body.mu, end->given, classical);
    return classical[BK_INCLINATION];
}

/* Some equinoctial elements without the others have no counterpart in the overturned frame. */
static bool can_overturn(const bk_end *end) {
    const double *x = end->given;
    if (end->kind != BK_EQUINOCTIAL || is_whole(x)) return true;
    if (!isnan(x[BK_L])) return false;
    const bool no_apse = (isnan(x[BK_F]) && isnan(x[BK_G])) || (x[BK_F] == 0 && x[BK_G] == 0);
    return no_apse && isnan(x[BK_H]) && isnan(x[BK_K]);
}

static void complete_classical(bool overturned, bk_end *end) {
    double *c = end->classical;
    memcpy(c, end->given, sizeof end->given);
    /* An angle that the orbit does not define is zero, for the sake of those measured from it. */
    if (fabs(sin(c[BK_INCLINATION])) < 1e-14 && isnan(c[BK_NODE])) c[BK_NODE] = 0;
    if (c[BK_ECCENTRICITY] == 0 && isnan(c[BK_PERIAPSIS])) c[BK_PERIAPSIS] = 0;
    if (overturned) {
        c[BK_INCLINATION] = M_PI - c[BK_INCLINATION];
        c[BK_NODE] = M_PI - c[BK_NODE];
        c[BK_PERIAPSIS] += M_PI;
    }
    if (c[BK_INCLINATION] < 1e-14) c[BK_INCLINATION] = 0;
    bk_classical_to_equinoctial(c, end->fixed);
}

static void complete_end(const bk_transfer *transfer, bk_end *end, double days) {
    double state[6];
    for (int i = 0; i < BK_ELEMENTS; i++) end->classical[i] = NAN;
    memcpy(end->fixed, end->given, sizeof end->given);
    if (end->kind == BK_CLASSICAL) {
        complete_classical(transfer->overturned, end);
    } else if (end->kind == BK_MOVING) {
        bk_mover_elements(transfer, &end->mover, days, end->fixed);
    } else if ((transfer->overturned || end->kind == BK_CARTESIAN) &&
               find_point(transfer, end, state)) {
        for (int part = 0; part < 6 && transfer->overturned; part += 3) bk_overturn(state + part);
        bk_cartesian_to_equinoctial(transfer->body.mu, state, end->fixed);
    }
}

static double either(double value, double otherwise) { return isnan(value) ? otherwise : value; }

/* Takes whatever the end leaves free from the equinoctial elements of another orbit. */
static void choose_nominal(const bk_transfer *transfer, bk_end *end, const double other[6]) {
    if (end->kind != BK_CLASSICAL) {
        for (int i = 0; i < BK_ELEMENTS; i++) end->nominal[i] = either(end->fixed[i], other[i]);
        const double e = hypot(end->nominal[BK_F], end->nominal[BK_G]);
        for (int i = BK_F; i <= BK_G; i++)
            if (e >= 1 && isnan(end->fixed[i])) end->nominal[i] = 0;
        return;
    }
    double state[6], like[BK_ELEMENTS], c[BK_ELEMENTS];
    bk_equinoctial_to_cartesian(transfer->body.mu, other, state);
    bk_cartesian_to_classical(transfer->body.mu, state, like);
    for (int i = 0; i < BK_ELEMENTS; i++) c[i] = either(end->classical[i], like[i]);
    if (isnan(end->classical[BK_PERIAPSIS])) c[BK_PERIAPSIS] += like[BK_NODE] - c[BK_NODE];
    const double lowest = 1.02 * transfer->floor;
    if (isnan(end->classical[BK_ECCENTRICITY]))
        c[BK_ECCENTRICITY] = fmax(fmin(c[BK_ECCENTRICITY], 1 - lowest / c[BK_AXIS]), 0);
    if (isnan(end->classical[BK_AXIS]))
        c[BK_AXIS] = fmax(c[BK_AXIS], lowest / (1 - c[BK_ECCENTRICITY]));
    bk_classical_to_equinoctial(c, end->nominal);
}

void bk_add_velocity(double mu, const double body[BK_ELEMENTS], const double velocity[3],
                     double craft[BK_ELEMENTS]) {
    const double longitude = body[BK_L];
    double state[6], axes[3][3];
    bk_equinoctial_to_cartesian(mu, body, state);
    bk_orbit_axes(state, axes);
    for (int i = 0; i < 9; i++) state[3 + i % 3] += velocity[i / 3] * axes[i / 3][i % 3];
    bk_cartesian_to_equinoctial(mu, state, craft);
    craft[BK_L] = longitude + remainder(craft[BK_L] - longitude, BK_TURN);
}

void bk_relative_velocity(double mu, const double body[BK_ELEMENTS],
                          const double craft[BK_ELEMENTS], double velocity[3]) {
    double there[6], here[6], axes[3][3];
    bk_equinoctial_to_cartesian(mu, body, there);
    bk_equinoctial_to_cartesian(mu, craft, here);
    bk_orbit_axes(there, axes);
    for (int i = 0; i < 3; i++)
        velocity[i] = bk_dot3(here + 3, axes[i]) - bk_dot3(there + 3, axes[i]);
}

void bk_add_excess(double mu, const double body[BK_ELEMENTS], double most,
                   const double excess[BK_EXCESS_PARTS], double craft[BK_ELEMENTS]) {
    const double speed = most * excess[BK_SHARE], level = speed * cos(excess[BK_ELEVATION]);
    const double velocity[] = {level * sin(excess[BK_AZIMUTH]), level * cos(excess[BK_AZIMUTH]),
                               speed * sin(excess[BK_ELEVATION])};
    bk_add_velocity(mu, body, velocity, craft);
}

void bk_likely_excess(double mu, const double body[BK_ELEMENTS], double most, double other_axis,
                      double excess[BK_EXCESS_PARTS]) {
    const double a = bk_semi_major_axis(body), speed = sqrt(mu / a);
    const double kick = speed * fabs(sqrt(2 * other_axis / (a + other_axis)) - 1);
    excess[BK_SHARE] = fmin(fmax(kick, BK_LEAST_EXCESS * speed) / most, 1);
    excess[BK_AZIMUTH] = other_axis < a ? M_PI : 0;
    excess[BK_ELEVATION] = 0;
}

/* A spiral leaves for good about where the circular speed has fallen to 0.8 (mu thrust /
 * mass)^(1/4). That orbit stands for the target. */
static void size_escape(const bk_transfer *transfer, bk_end *to) {
    const double mu = transfer->body.mu, first = sqrt(mu / bk_semi_major_axis(to->nominal));
    const double leaving = 0.8 * pow(mu * transfer->thrust / transfer->mass, 0.25);
    const double last = fmax(fmin(leaving, 0.7 * first), sqrt(fmax(-to->c3, 0)));
    to->nominal[BK_P] *= pow(first / last, 2);
}

void bk_transfer_size_thruster(bk_transfer *transfer) {
    const bk_thruster *thruster = &transfer->thruster;
    if (!thruster->count) return;
    double distance =
        sqrt(bk_semi_major_axis(transfer->from.nominal) * bk_semi_major_axis(transfer->to.nominal));
    if (bk_transfer_sees_sun(transfer)) {
        double sun[6];
        bk_body_state(BK_SUN, transfer->body.id, transfer->epoch, sun);
        distance = bk_length(sun);
    }
    const double least = thruster->powers[0] + 0.1 * (thruster->powers[1] - thruster->powers[0]);
    const bk_output typical =
        bk_thruster_output(thruster, fmax(bk_thruster_power(thruster, distance, 0), least));
    transfer->thrust = transfer->duty_cycle * typical.thrust;
    transfer->exhaust_velocity = typical.thrust / typical.flow;
}

bool bk_transfer_orient(bk_transfer *transfer) {
    const bk_end *from = &transfer->from, *to = &transfer->to;
    const double first = inclination(transfer, from), last = inclination(transfer, to);
    const double most = fmax(first, last), least = fmin(first, last);
    transfer->overturned = most + least > M_PI + 1e-9 && can_overturn(from) && can_overturn(to);
    return !((transfer->overturned ? M_PI - least : most) > 179 * BK_DEGREE);
}

void bk_transfer_complete(bk_transfer *transfer) {
    bk_end *from = &transfer->from, *to = &transfer->to;
    complete_end(transfer, from, 0);
    complete_end(transfer, to, transfer->duration.low / BK_DAY);
    const double size = either(to->fixed[BK_P], to->classical[BK_AXIS]);
    const double plain[BK_ELEMENTS] = {either(size, fmax(2 * transfer->floor, 1))};
    choose_nominal(transfer, to, plain);
    choose_nominal(transfer, from, to->nominal);
    choose_nominal(transfer, to, from->nominal);
    bk_transfer_size_thruster(transfer);
    if (to->kind == BK_ESCAPE) size_escape(transfer, to);
    for (int i = 0; i < BK_ELEMENTS && bk_transfer_chases(transfer); i++) to->fixed[i] = NAN;
}
