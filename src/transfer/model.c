#include "transfer/model.h"

#include "base/parameters.h"
#include "transfer/mean.h"

#include <string.h>

static double wrapped(double angle) { return remainder(angle, BK_TURN); }

/* The departure's own elements, which are NaN where it leaves them free. */
static const double *stated_elements(const bk_end *end) {
    return end->kind == BK_CLASSICAL ? end->classical : end->fixed;
}

static void departure_elements(const bk_transfer_model *model, const double *free,
                               double elements[BK_ELEMENTS]) {
    const bk_end *from = &model->transfer.from;
    double own[BK_ELEMENTS];
    for (int i = 0, z = BK_FREE_ELEMENTS; i < BK_ELEMENTS; i++) {
        own[i] = stated_elements(from)[i] / (i == BK_P ? model->dynamics.length : 1);
        if (isnan(own[i])) own[i] = free[z++];
    }
    memcpy(elements, own, sizeof own);
    if (from->kind == BK_CLASSICAL) bk_classical_to_equinoctial(own, elements);
    if (from->mean) bk_osculating_from_mean(&model->dynamics, elements);
}

static bk_departure depart(const void *context, const double *free) {
    const bk_transfer_model *model = context;
    double elements[BK_ELEMENTS];
    memcpy(elements, model->departure, sizeof elements);
    if (model->system.free_count > BK_FREE_ELEMENTS) departure_elements(model, free, elements);
    const double *origin = bk_transfer_is_anchored(&model->transfer) ? model->departure : elements;
    bk_departure out = {.from = elements[BK_L], .to = origin[BK_L] + free[BK_FREE_SPAN]};
    for (int i = BK_P; i <= BK_K; i++) out.x[i] = elements[i] / model->dynamics.units[i];
    out.x[BK_COMPRESSION] = free[BK_FREE_COMPRESSION];
    return out;
}

static double target_element(const bk_transfer_model *model, int element, double days) {
    const double value = bk_transfer_chases(&model->transfer)
                             ? bk_ephemeris_at(&model->sky.target, element, days)
                             : model->transfer.to.fixed[element];
    return element == BK_P ? value / model->dynamics.length : value;
}

/* An angle from the node or the apse counts from the target's own where it has one. */
static double miss_of(const bk_transfer_model *model, const bk_condition *condition,
                      const double x[BK_ELEMENTS], double days) {
    const double *c = model->transfer.to.classical;
    const int i = condition->state;
    const double node = isnan(c[BK_NODE]) ? atan2(x[BK_K], x[BK_H]) : c[BK_NODE];
    const double apse = isnan(c[BK_PERIAPSIS]) ? atan2(x[BK_G], x[BK_F]) : node + c[BK_PERIAPSIS];
    switch (condition->kind) {
    case BK_ASK_ELEMENT:
        return i == BK_P ? 1 / sqrt(target_element(model, i, days)) - 1 / sqrt(x[i])
                         : x[i] - target_element(model, i, days);
    case BK_ASK_AXIS: return 1 - c[BK_AXIS] / model->dynamics.length / bk_semi_major_axis(x);
    case BK_ASK_ECCENTRICITY: return hypot(x[BK_F], x[BK_G]) - c[BK_ECCENTRICITY];
    case BK_ASK_INCLINATION: return 2 * atan(hypot(x[BK_H], x[BK_K])) - c[BK_INCLINATION];
    case BK_ASK_NODE: return wrapped(atan2(x[BK_K], x[BK_H]) - node);
    case BK_ASK_APSE: return wrapped(atan2(x[BK_G], x[BK_F]) - apse);
    default:
        if (model->compressed) return 0;
        return wrapped(x[BK_L] - (isnan(c[BK_ANOMALY]) ? target_element(model, BK_L, days)
                                                       : apse + c[BK_ANOMALY]));
    }
}

static bk_arrival arrive(const void *context, const double x[BK_ORDER], double s) {
    const bk_transfer_model *model = context;
    const bk_dynamics *d = &model->dynamics;
    const double days = x[BK_CLOCK] * d->units[BK_CLOCK] * d->seconds / BK_DAY;
    double elements[BK_ELEMENTS] = {[BK_L] = s};
    for (int i = BK_P; i <= BK_K; i++) elements[i] = x[i] * d->units[i];
    if (model->transfer.to.mean) bk_mean_from_osculating(d, elements);
    bk_arrival out = {.objective = x[model->transfer.least_fuel ? BK_USED : BK_CLOCK]};
    for (int i = 0; i < model->system.condition_count; i++) {
        const bk_condition *c = &model->conditions[i];
        out.conditions[i] =
            c->weight *
            (c->kind == BK_ASK_STATE ? x[c->state] - c->value : miss_of(model, c, elements, days));
    }
    return out;
}

static void ask(bk_transfer_model *model, bk_condition_kind kind, int state, double weight) {
    model->conditions[model->system.condition_count++] =
        (bk_condition){kind, state, weight / model->distance, 0};
}

/* `side` is 1 for a most, -1 for a least, and 0 for a value. */
static void limit(bk_transfer_model *model, int state, int side, double value) {
    model->system.is_inequality[model->system.condition_count] = side != 0;
    model->conditions[model->system.condition_count++] =
        (bk_condition){BK_ASK_STATE, state, side ? side : 1, value / model->dynamics.units[state]};
}

/* Low thrust buys a change of eccentricity for 0.65 of the speed, and of plane for pi / 2 of it. */
static void ask_for_orbit(bk_transfer_model *model) {
    const bk_end *to = &model->transfer.to;
    const double *c = to->classical, *x = to->nominal, tilt = hypot(x[BK_H], x[BK_K]);
    const double speed = sqrt(model->dynamics.length / bk_semi_major_axis(x));
    const double shape = 0.65 * speed, plane = M_PI / 2 * speed,
                 turn = 2 * plane / (1 + tilt * tilt);
    const double weights[] = {1, shape, shape, turn, turn};
    const bool chases = bk_transfer_chases(&model->transfer);
    for (int i = BK_P; i <= BK_K; i++)
        if (chases || !isnan(to->fixed[i])) ask(model, BK_ASK_ELEMENT, i, weights[i]);
    if (isnan(to->fixed[BK_P]) && !isnan(c[BK_AXIS])) ask(model, BK_ASK_AXIS, 0, speed / 2);
    if (isnan(to->fixed[BK_F]) && !isnan(c[BK_ECCENTRICITY]))
        ask(model, BK_ASK_ECCENTRICITY, 0, shape);
    if (isnan(to->fixed[BK_F]) && !isnan(c[BK_PERIAPSIS]))
        ask(model, BK_ASK_APSE, 0, shape * fmax(hypot(x[BK_F], x[BK_G]), 0.01));
    if (isnan(to->fixed[BK_H]) && !isnan(c[BK_INCLINATION]))
        ask(model, BK_ASK_INCLINATION, 0, plane);
    if (isnan(to->fixed[BK_H]) && !isnan(c[BK_NODE]))
        ask(model, BK_ASK_NODE, 0, turn * fmax(tilt, 0.01));
    model->orbit_conditions = model->system.condition_count;
    if (chases || (isnan(to->fixed[BK_L]) && !isnan(c[BK_ANOMALY])))
        ask(model, BK_ASK_PHASE, 0, speed / fmax(BK_TURN * model->rough_size.revolutions, 1));
}

static void ask_for_limits(bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    const double low = t->duration.low / model->dynamics.seconds,
                 high = t->duration.high / model->dynamics.seconds;
    if (isfinite(high)) limit(model, BK_CLOCK, low < high, high);
    if (low > 0 && low < high) limit(model, BK_CLOCK, -1, low);
    if (t->dry_mass > 0) limit(model, BK_USED, 1, 1 - t->dry_mass / t->mass);
}

static void choose_units(bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    const double length =
        sqrt(bk_semi_major_axis(t->from.nominal) * bk_semi_major_axis(t->to.nominal));
    const double speed = sqrt(t->body.mu / length), seconds = length / speed;
    const double duration = model->rough_size.days * BK_DAY / seconds;
    bk_dynamics *d = &model->dynamics;
    *d = (bk_dynamics){.length = length,
                       .seconds = seconds,
                       .thrust = t->thrust / t->mass * seconds / speed,
                       .flow = t->thrust / t->exhaust_velocity / t->mass * seconds,
                       .falloff = t->falloff,
                       .au = BK_AU / length,
                       .floor = t->floor / length,
                       .radius = t->body.radius / length,
                       .sun_mu = t->sun_gravity ? bk_body_of(BK_SUN)->mu / t->body.mu : 0,
                       .moon_mu = t->moon_gravity ? bk_body_of(BK_MOON)->mu / t->body.mu : 0,
                       .sun_edge = t->shadow_edge * bk_body_of(BK_SUN)->radius / length,
                       .eclipse = t->eclipse,
                       .sky = &model->sky};
    for (int n = 2; n <= BK_HIGHEST_ZONAL; n++) {
        d->zonal[n] = t->overturned && n % 2 ? -t->body.zonal[n] : t->body.zonal[n];
        if (d->zonal[n] != 0) d->highest_zonal = n;
    }
    for (int i = BK_P; i <= BK_K; i++) d->units[i] = model->rough_size.delta_v / speed;
    model->distance = model->rough_size.distance / speed;
    d->units[BK_USED] = -expm1(-model->rough_size.delta_v / t->exhaust_velocity);
    d->units[BK_CLOCK] = duration;
    d->units[BK_COMPRESSION] = 1;
    for (int i = 0; i < BK_ORDER; i++) model->system.sizes[i] = i <= BK_K ? 1 / d->units[i] : 1;
}

void bk_transfer_model_parameters(const bk_transfer_model *model,
                                  const double equinoctial[BK_ELEMENTS],
                                  double free[BK_MOST_FREE]) {
    const bk_end *from = &model->transfer.from;
    double own[BK_ELEMENTS], state[6];
    memcpy(own, equinoctial, sizeof own);
    own[BK_P] /= model->dynamics.length;
    bk_equinoctial_to_cartesian(1, own, state);
    if (from->kind == BK_CLASSICAL) bk_cartesian_to_classical(1, state, own);
    free[BK_FREE_COMPRESSION] = 1;
    for (int i = 0, z = BK_FREE_ELEMENTS; i < BK_ELEMENTS; i++)
        if (isnan(stated_elements(from)[i])) free[z++] = own[i];
}

static void free_departure(bk_transfer_model *model) {
    const bk_end *from = &model->transfer.from;
    const double reach = fmin(model->dynamics.units[BK_P], 0.2);
    const bk_freedom size = {model->dynamics.floor, INFINITY, reach},
                     part = {-INFINITY, INFINITY, reach},
                     angle = {-INFINITY, INFINITY, BK_ANGLE_REACH};
    const bk_freedom freedoms[2][BK_ELEMENTS] = {
        {size, part, part, part, part, angle},
        {size, {0, 0.99, reach}, {0, 179 * BK_DEGREE, reach}, angle, angle, angle}};
    model->system.free_count = BK_FREE_ELEMENTS;
    for (int i = 0; i < BK_ELEMENTS; i++)
        if (isnan(stated_elements(from)[i]))
            model->system.freedoms[model->system.free_count++] =
                freedoms[from->kind == BK_CLASSICAL][i];
    bk_transfer_model_parameters(model, from->nominal, model->nominal);
    departure_elements(model, model->nominal, model->departure);
}

/* Where the target fixes the place on its orbit, `revolutions` counts whole turns. */
static bk_interval allowed_spans(const bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    const bk_interval turns = t->revolutions;
    if (bk_transfer_chases(t))
        return (bk_interval){BK_TURN * ceil(turns.low), BK_TURN * (floor(turns.high) + 1)};
    if (!bk_transfer_is_anchored(t))
        return (bk_interval){BK_TURN * turns.low, BK_TURN * turns.high};
    const double part = bk_wrap_angle(t->to.fixed[BK_L] - model->departure[BK_L]);
    return (bk_interval){part + BK_TURN * ceil(turns.low), part + BK_TURN * floor(turns.high)};
}

bool bk_transfer_model_create(const bk_transfer *transfer, bk_transfer_model *model) {
    *model = (bk_transfer_model){.transfer = *transfer,
                                 .rough_size = bk_rough_size_of(transfer),
                                 .system = {.context = model,
                                            .switches = bk_transfer_coasts(transfer),
                                            .gate_count = transfer->eclipse + (transfer->floor > 0),
                                            .is_shutter = {transfer->eclipse},
                                            .longest_arc = 1.5 * M_PI,
                                            .rates = bk_dynamics_rates,
                                            .gate = bk_dynamics_gate,
                                            .depart = depart,
                                            .arrive = arrive}};
    choose_units(model);
    free_departure(model);
    ask_for_orbit(model);
    ask_for_limits(model);
    model->spans = allowed_spans(model);
    bk_transfer_model_compress(model, 1, false);
    bk_transfer_model_free_span(model);
    /* The ephemeris tables reach well beyond any flight that a search will try. */
    const double days = model->rough_size.days, turn = days / model->rough_size.revolutions;
    const double longest = fmax(days, transfer->revolutions.low * turn);
    return bk_sky_create(transfer, 4 * (longest + turn), &model->arena, &model->sky);
}

void bk_transfer_model_compress(bk_transfer_model *model, double compression, bool is_free) {
    model->dynamics.units[BK_COMPRESSION] = compression;
    model->compressed = is_free || compression != 1;
    model->system.freedoms[BK_FREE_COMPRESSION] =
        (bk_freedom){is_free ? 0.1 : 1, is_free ? 10 : 1, BK_COMPRESSION_REACH};
}

void bk_transfer_model_hold_span(bk_transfer_model *model, double span) {
    model->system.freedoms[BK_FREE_SPAN] = (bk_freedom){span, span, BK_ANGLE_REACH};
}

void bk_transfer_model_free_span(bk_transfer_model *model) {
    const double reach = fmin(BK_ANGLE_REACH, BK_TURN * model->rough_size.revolutions / 4);
    model->system.freedoms[BK_FREE_SPAN] = (bk_freedom){model->spans.low, model->spans.high, reach};
}

double bk_transfer_objective_unit(const bk_transfer_model *model) {
    const bk_dynamics *d = &model->dynamics;
    return model->transfer.least_fuel ? d->units[BK_USED] * model->transfer.mass
                                      : d->units[BK_CLOCK] * d->seconds / BK_DAY;
}
