#include "transfer/flight.h"

#include "base/error.h"
#include "base/lone.h"

#include <gsl/gsl_interp.h>
#include <string.h>

/* So many even steps follow what changes slowly over a flight. */
enum { SLOW_POINTS = 16384 };

bool bk_result_flies(const bk_result *result) {
    bool flies = result->transfer.count && result->outcome <= BK_UNVERIFIED &&
                 result->phase_count >= 1 && result->phase_count <= BK_MOST_FLYBYS + 1;
    for (const bk_result_phase *phase = result->phases;
         flies && phase < result->phases + result->phase_count; phase++)
        flies = phase->state_count == BK_TRANSFER_STATES && phase->control_count >= BK_THROTTLE &&
                phase->control_count <= BK_TRANSFER_CONTROLS &&
                phase->control_count == result->phases->control_count && phase->duration > 0 &&
                phase->duration < 1e7 && phase->final[BK_T] > 0 && phase->final[BK_T] < 1e9;
    return flies;
}

double bk_transfer_figure(const bk_result *result, const char *name) {
    for (int i = 0; i < result->transfer.count; i++)
        if (!strcmp(result->transfer.items[i].name, name)) return result->transfer.items[i].value;
    return NAN;
}

static bk_status agree_on_memory(const bk_flight *flight, bk_error *error) {
    const bk_status status = flight->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK;
    return bk_lone_or_agree(flight->result->comm, status, error);
}

bk_track bk_track_create(bk_arena *arena, int count) {
    const size_t size = (size_t)count;
    return (bk_track){count,
                      BK_NEW(arena, double, size),
                      BK_NEW(arena, double, size),
                      BK_NEW(arena, double, BK_TRANSFER_STATES *size),
                      BK_NEW(arena, double, BK_TRANSFER_CONTROLS *size),
                      .phases = BK_NEW(arena, int, size)};
}

bk_status bk_flight_allocate(bk_flight *flight, int count, bk_track *track, bk_error *error) {
    *track = bk_track_create(&flight->arena, count);
    if (flight->result->phase_count > 1)
        track->spare = BK_NEW(&flight->arena, double, (1 + 3 * BK_TRANSFER_STATES) * (size_t)count);
    return agree_on_memory(flight, error);
}

double bk_start_of_phase(const bk_result *result, int phase) {
    double along = result->phases->start;
    for (int k = 0; k < phase; k++) along += result->phases[k].duration;
    return along;
}

static double within(const bk_result_phase *phase, double longitude) {
    return fmin(fmax(longitude, phase->start), phase->start + phase->duration);
}

/* A later phase is sampled at all points, and keeps its own. */
static bk_status sample_phase(const bk_result *result, int phase, const bk_track *track,
                              double *const outs[3], bk_error *error) {
    const size_t count = (size_t)track->count, block = BK_TRANSFER_STATES * count;
    double *at = track->spare, *own = at + count;
    for (size_t i = 0; i < count; i++) at[i] = within(&result->phases[phase], track->longitudes[i]);
    BK_TRY(bk_result_sample(result, phase, track->count, at, own, outs[1] ? own + block : NULL,
                            outs[2] ? own + 2 * block : NULL, error));
    for (size_t kind = 0; kind < 3; kind++) {
        const size_t size = kind == 1 ? (size_t)result->phases->control_count * count : block;
        for (size_t i = 0; i < size && outs[kind]; i++)
            if (track->phases[i % count] == phase) outs[kind][i] = own[kind * block + i];
    }
    return BK_OK;
}

bk_status bk_flight_sample(const bk_flight *flight, const bk_track *track, bool controls,
                           double *costates, bk_error *error) {
    const bk_result *result = flight->result;
    double *const outs[] = {track->states, controls ? track->controls : NULL, costates};
    for (int i = 0; i < track->count; i++) {
        int k = 0;
        while (k + 1 < result->phase_count && track->along[i] > bk_start_of_phase(result, k + 1))
            k++;
        track->phases[i] = k;
        track->longitudes[i] =
            within(&result->phases[k],
                   track->along[i] + (result->phases[k].start - bk_start_of_phase(result, k)));
    }
    if (result->phase_count == 1)
        return bk_result_sample(result, 0, track->count, track->longitudes, outs[0], outs[1],
                                costates, error);
    for (int k = 0; k < result->phase_count; k++)
        BK_TRY(sample_phase(result, k, track, outs, error));
    return BK_OK;
}

static double state_at(const bk_track *track, int state, int index) {
    return track->states[(size_t)state * (size_t)track->count + (size_t)index];
}

/* p over the radius. */
static double closeness(const bk_track *track, int i) {
    const double longitude = track->longitudes[i];
    return 1 + state_at(track, BK_F, i) * cos(longitude) +
           state_at(track, BK_G, i) * sin(longitude);
}

bk_status bk_flight_evenly(bk_flight *flight, int count, bk_track *track, bk_error *error) {
    const bk_result_phase *phase = flight->result->phases;
    BK_TRY(bk_flight_allocate(flight, count, track, error));
    for (int i = 0; i < count; i++) track->along[i] = phase->start + flight->span * i / (count - 1);
    return bk_flight_sample(flight, track, true, NULL, error);
}

double bk_track_invert(const bk_track *track, const double *rising, double value) {
    int low = 0, high = track->count - 1;
    while (high - low > 1) *(rising[(low + high) / 2] <= value ? &low : &high) = (low + high) / 2;
    const double share = fmin(fmax((value - rising[low]) / (rising[high] - rising[low]), 0), 1);
    return track->along[low] + share * (track->along[high] - track->along[low]);
}

/* Newton's method, with the rate of the longitude on an unperturbed orbit. */
bk_status bk_flight_at_times(bk_flight *flight, int count, const double *days, bk_track *track,
                             bk_error *error) {
    enum { MOST_STEPS = 12 };
    const bk_result_phase *phase = flight->result->phases;
    bk_track even;
    const double points =
        fmax(fmax(64 * flight->span / BK_TURN, (double)flight->result->nodes), SLOW_POINTS);
    BK_TRY(bk_flight_evenly(flight, (int)fmin(points, BK_MOST_POINTS), &even, error));
    BK_TRY(bk_flight_allocate(flight, count, track, error));
    for (int i = 0; i < count; i++)
        track->along[i] = bk_track_invert(&even, even.states + BK_T * (size_t)even.count, days[i]);
    double worst = INFINITY;
    for (int step = 0; step < MOST_STEPS && worst > 1e-10; step++) {
        BK_TRY(bk_flight_sample(flight, track, false, NULL, error));
        worst = 0;
        for (int i = 0; i < count; i++) {
            const double p = state_at(track, BK_P, i), before = track->along[i];
            const double rate =
                sqrt(flight->transfer.body.mu * p) * pow(closeness(track, i) / p, 2);
            const double next = before + (days[i] - state_at(track, BK_T, i)) * BK_DAY * rate;
            track->along[i] = fmin(fmax(next, phase->start), phase->start + flight->span);
            worst = fmax(worst, fabs(track->along[i] - before));
        }
        if (flight->result->comm != MPI_COMM_NULL)
            MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE, MPI_MAX, flight->result->comm);
    }
    return bk_flight_sample(flight, track, true, NULL, error);
}

/* The angle from the body's centre at which the Sun's centre stands on the shadow's edge. */
static double limb(const bk_transfer *transfer, const double position[3], const double sun[3]) {
    const double ray[3] = {sun[0] - position[0], sun[1] - position[1], sun[2] - position[2]};
    return asin(fmin(transfer->body.radius / bk_length(position), 1)) +
           transfer->shadow_edge * bk_body_of(BK_SUN)->radius / bk_length(ray);
}

double bk_flight_sun_height(const bk_flight *flight, const double position[3],
                            const double sun[3]) {
    const bk_transfer *transfer = &flight->transfer;
    if (!bk_transfer_has_shadow(transfer)) return INFINITY;
    const double ray[3] = {sun[0] - position[0], sun[1] - position[1], sun[2] - position[2]};
    double across[3];
    bk_cross(position, ray, across);
    return atan2(bk_length(across), -bk_dot3(position, ray)) - limb(transfer, position, sun);
}

static double range(const double position[3], const double sun[3]) {
    return hypot(hypot(sun[0] - position[0], sun[1] - position[1]), sun[2] - position[2]);
}

double bk_flight_power(const bk_flight *flight, const double position[3], const double sun[3],
                       double days) {
    const bk_thruster *thruster = &flight->transfer.thruster;
    return thruster->count ? bk_thruster_power(thruster, range(position, sun), days) : 0;
}

bk_output bk_flight_output(const bk_flight *flight, const double position[3], const double sun[3],
                           double days) {
    const bk_transfer *t = &flight->transfer;
    if (t->thruster.count) {
        const bk_output row =
            bk_thruster_output(&t->thruster, bk_flight_power(flight, position, sun, days));
        return (bk_output){t->duty_cycle * row.thrust, t->duty_cycle * row.flow};
    }
    const double thrust =
        t->thrust * (t->falloff == 0 ? 1 : pow(BK_AU / range(position, sun), t->falloff));
    return (bk_output){thrust, thrust / t->exhaust_velocity};
}

bk_waypoint bk_flight_point(const bk_flight *flight, const bk_track *track, int index) {
    double elements[BK_ELEMENTS], sun[3];
    for (int k = BK_P; k <= BK_K; k++) elements[k] = state_at(track, k, index);
    elements[BK_L] = track->longitudes[index];
    bk_waypoint point = {
        .days =
            track->along[index] > flight->result->phases->start ? state_at(track, BK_T, index) : 0,
        .revolutions = (track->along[index] - flight->result->phases->start) / BK_TURN,
        .mass = state_at(track, BK_M, index)};
    bk_equinoctial_to_cartesian(flight->transfer.body.mu, elements, point.state);
    bk_ephemeris_position(&flight->sky.sun, point.days, sun);
    point.sun_height = bk_flight_sun_height(flight, point.state, sun);
    point.power = bk_flight_power(flight, point.state, sun, point.days);
    if (flight->transfer.eclipse) {
        const double edge = limb(&flight->transfer, point.state, sun);
        point.clearance = cos(edge) - cos(edge + point.sun_height);
    }
    for (int k = 0; k < 3; k++)
        point.thrust[k] = track->controls[(size_t)k * (size_t)track->count + (size_t)index];
    const double asked = bk_length(point.thrust);
    const double full = flight->transfer.eclipse && point.sun_height < 0
                            ? 0
                            : bk_flight_output(flight, point.state, sun, point.days).thrust;
    point.throttle = fmin(asked, 1);
    for (int k = 0; k < 3; k++) point.thrust[k] = point.thrust[k] * full / fmax(asked, 1) + 0.0;
    for (int part = 0; part < 6 && flight->transfer.overturned; part += 3)
        bk_overturn(point.state + part);
    return point;
}

/* The exhaust velocity changes with the power, so the rocket equation is summed in steps. */
static bk_status sum_delta_v(bk_flight *flight, bk_error *error) {
    bk_track even;
    BK_TRY(bk_flight_evenly(flight, SLOW_POINTS, &even, error));
    flight->spent_masses = BK_NEW(&flight->arena, double, even.count);
    flight->delta_vs = BK_NEW(&flight->arena, double, even.count);
    BK_TRY(agree_on_memory(flight, error));
    bk_waypoint before = bk_flight_point(flight, &even, 0);
    for (int i = 1; i < even.count; i++) {
        const bk_waypoint point = bk_flight_point(flight, &even, i);
        const bk_output mean =
            bk_thruster_output(&flight->transfer.thruster, (before.power + point.power) / 2);
        flight->spent_masses[i] = flight->transfer.mass - point.mass;
        flight->delta_vs[i] = flight->delta_vs[i - 1];
        if (mean.flow > 0)
            flight->delta_vs[i] += mean.thrust / mean.flow * log(before.mass / point.mass);
        before = point;
    }
    flight->mass_count = even.count;
    return BK_OK;
}

double bk_flight_delta_v(const bk_flight *flight, double mass) {
    const bk_transfer *t = &flight->transfer;
    if (!flight->mass_count) return t->exhaust_velocity * log(t->mass / mass);
    const size_t i =
        gsl_interp_bsearch(flight->spent_masses, t->mass - mass, 0, (size_t)flight->mass_count - 1);
    const double *x = flight->spent_masses + i, *y = flight->delta_vs + i;
    return y[0] + (y[1] - y[0]) * fmin(fmax((t->mass - mass - x[0]) / (x[1] - x[0]), 0), 1);
}

bk_status bk_flight_open(const bk_transfer *transfer, const bk_result *result, bk_flight *flight,
                         bk_error *error) {
    *flight = (bk_flight){.result = result,
                          .transfer = *transfer,
                          .last = result->phases[result->phase_count - 1].final};
    for (int k = 0; k < result->phase_count; k++) flight->span += result->phases[k].duration;
    const double departure = bk_transfer_figure(result, "departure_tt_days");
    if (bk_transfer_waits(transfer) && fabs(departure) < 1e6)
        flight->transfer.epoch = bk_epoch_after(BK_J2000, departure);
    flight->transfer.window = (bk_interval){0, 0};
    bk_sky_create(&flight->transfer, flight->last[BK_T], &flight->arena, &flight->sky);
    BK_TRY(agree_on_memory(flight, error));
    return transfer->thruster.count ? sum_delta_v(flight, error) : BK_OK;
}
