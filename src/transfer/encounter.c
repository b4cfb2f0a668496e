#include "transfer/encounter.h"

#include "transfer/sky.h"

#include <string.h>

typedef struct {
    double offset[3], velocity[3], radius, speed; /* the last two are the body's own */
} passage;

static passage pass(const bk_transfer *transfer, const bk_mover *mover, const double *states,
                    double longitude) {
    double elements[BK_ELEMENTS], craft[6], body[6];
    memcpy(elements, states, BK_L * sizeof *states);
    elements[BK_L] = longitude;
    bk_equinoctial_to_cartesian(transfer->body.mu, elements, craft);
    bk_mover_elements(transfer, mover, states[BK_T], elements);
    bk_equinoctial_to_cartesian(transfer->body.mu, elements, body);
    passage p = {.radius = bk_length(body), .speed = bk_length(body + 3)};
    for (int i = 0; i < 3; i++)
        p.offset[i] = craft[i] - body[i], p.velocity[i] = craft[3 + i] - body[3 + i];
    return p;
}

double bk_departure_v_inf(const bk_transfer *transfer, const bk_result *result) {
    const passage p =
        pass(transfer, &transfer->from.mover, result->phases->initial, result->phases->start);
    return bk_length(p.velocity);
}

/* A hyperbola with periapsis r turns the velocity by 2 asin(1 / (1 + r v^2 / mu)). */
bk_encounter bk_encounter_after(const bk_transfer *transfer, const bk_result *result, int phase) {
    const bool is_last = phase == transfer->flyby_count;
    const bk_mover *mover = is_last ? &transfer->to.mover : &transfer->flybys[phase].planet;
    const bk_result_phase *before = &result->phases[phase], *after = before + 1;
    const passage in = pass(transfer, mover, before->final, before->start + before->duration);
    bk_encounter e = {bk_length(in.offset), bk_length(in.velocity), NAN, 0};
    if (is_last) {
        e.fault = fmax(e.distance / in.radius, (e.v_inf - transfer->to.v_inf) / in.speed);
        return e;
    }
    const passage out = pass(transfer, mover, after->initial, after->start);
    const bk_body *planet = bk_body_of(mover->id);
    double across[3];
    bk_cross(in.velocity, out.velocity, across);
    const double turn = atan2(bk_length(across), bk_dot3(in.velocity, out.velocity));
    const double leaving = bk_length(out.velocity), axis = planet->mu / (leaving * leaving);
    const double most_turn = 2 * asin(1 / (1 + transfer->flybys[phase].least_radius / axis));
    const double breaches[] = {e.distance / in.radius,
                               bk_length(out.offset) / in.radius,
                               fabs(leaving - e.v_inf) / in.speed,
                               (turn - most_turn) * leaving / in.speed,
                               fabs(after->initial[BK_M] / before->final[BK_M] - 1),
                               fabs(after->initial[BK_T] / before->final[BK_T] - 1)};
    e.altitude = axis * (1 / sin(turn / 2) - 1) - planet->radius;
    for (size_t i = 0; i < sizeof breaches / sizeof *breaches; i++)
        if (!(breaches[i] <= e.fault)) e.fault = breaches[i];
    return e;
}
