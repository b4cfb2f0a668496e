#include "transfer/model.h"

#include "transfer/ends.h"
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
    const double wait = bk_transfer_model_wait(model, free);
    double own[BK_ELEMENTS];
    memcpy(own, stated_elements(from), sizeof own);
    if (from->kind == BK_MOVING && model->wait != 0) {
        /* The longitude keeps the turns that it has at the epoch. */
        const double mu = model->transfer.body.mu, a = bk_semi_major_axis(own);
        const double near = own[BK_L] + sqrt(mu / (a * a * a)) * wait * BK_DAY;
        bk_mover_look_up(&model->transfer, &from->mover, &model->origin, wait, own);
        own[BK_L] = near + wrapped(own[BK_L] - near);
    }
    if (from->v_inf > 0)
        bk_add_excess(model->transfer.body.mu, own, from->v_inf, free + BK_FREE_ELEMENTS, own);
    own[BK_P] /= model->dynamics.length;
    for (int i = 0, z = BK_FREE_ELEMENTS; i < BK_ELEMENTS; i++)
        if (isnan(stated_elements(from)[i])) own[i] = free[z++];
    memcpy(elements, own, sizeof own);
    if (from->kind == BK_CLASSICAL) bk_classical_to_equinoctial(own, elements);
    if (from->mean) bk_osculating_from_mean(&model->dynamics, elements);
}

static bk_departure depart(const void *context, const double *free) {
    const bk_transfer_model *model = context;
    double elements[BK_ELEMENTS];
    memcpy(elements, model->departure, sizeof elements);
    if (model->system.free_count > BK_FREE_ELEMENTS || model->wait != 0)
        departure_elements(model, free, elements);
    const double *origin = bk_transfer_is_anchored(&model->transfer) ? model->departure : elements;
    bk_departure out = {.from = elements[BK_L], .to = origin[BK_L] + free[BK_FREE_SPAN]};
    for (int i = BK_P; i <= BK_K; i++) out.x[i] = elements[i] / model->dynamics.units[i];
    out.x[BK_USED] = model->used, out.x[BK_CLOCK] = model->clock;
    out.x[BK_COMPRESSION] = free[BK_FREE_COMPRESSION];
    return out;
}

/* The craft at arrival and its target, in the unit of length. */
typedef struct {
    double craft[BK_ELEMENTS], target[BK_ELEMENTS];
} meeting;

static meeting meet(const bk_transfer_model *model, const double x[BK_ORDER], double s) {
    const bk_dynamics *d = &model->dynamics;
    const bk_transfer *t = &model->transfer;
    const double days =
        x[BK_CLOCK] * d->units[BK_CLOCK] * d->seconds / BK_DAY + d->wait * (x[BK_COMPRESSION] - 1);
    meeting m = {.craft[BK_L] = s};
    for (int i = BK_P; i <= BK_K; i++) m.craft[i] = x[i] * d->units[i];
    if (t->to.mean) bk_mean_from_osculating(d, m.craft);
    memcpy(m.target, t->to.fixed, sizeof m.target);
    if (bk_transfer_chases(t)) bk_mover_look_up(t, &t->to.mover, &model->target, days, m.target);
    m.target[BK_P] /= d->length;
    return m;
}

/* A change of energy over twice the speed is a delta-v. That speed is the last orbit's near the end
 * of an escape, and the circular one far from it. */
static double miss_of_energy(const bk_transfer_model *model, const double x[BK_ELEMENTS]) {
    const bk_dynamics *d = &model->dynamics;
    const double wanted = model->transfer.to.c3 * pow(d->seconds / d->length, 2);
    const double gap = -1 / bk_semi_major_axis(x) - wanted;
    const double last =
        d->length / bk_semi_major_axis(model->transfer.to.nominal) + fmax(wanted, 0) / 4;
    return gap / pow(16 * last * last + gap * gap, 0.25);
}

static double miss_of_pass(const bk_transfer_model *model, bk_condition_kind kind,
                           const meeting *m) {
    const double most = model->transfer.to.v_inf * model->dynamics.seconds / model->dynamics.length;
    double craft[6], body[6], axes[3][3], relative[3];
    bk_equinoctial_to_cartesian(1, m->craft, craft);
    bk_equinoctial_to_cartesian(1, m->target, body);
    bk_orbit_axes(craft, axes);
    for (int i = 0; i < 3; i++) relative[i] = craft[3 + i] - body[3 + i];
    switch (kind) {
    case BK_ASK_RADIUS: return log(bk_length(craft) / bk_length(body));
    case BK_ASK_HEIGHT: return bk_dot3(body, axes[2]) / bk_length(body);
    case BK_ASK_BEARING:
        return model->compressed ? 0 : -atan2(bk_dot3(body, axes[1]), bk_dot3(body, axes[0]));
    default: return M_SQRT2 * hypot(bk_length(relative), most) - 2 * most;
    }
}

/* An angle from the node or the apse counts from the target's own where it has one. */
static double miss_of(const bk_transfer_model *model, const bk_condition *condition,
                      const meeting *m) {
    if (condition->kind > BK_ASK_ENERGY) return miss_of_pass(model, condition->kind, m);
    const double *c = model->transfer.to.classical, *x = m->craft;
    const int i = condition->state;
    const double node = isnan(c[BK_NODE]) ? atan2(x[BK_K], x[BK_H]) : c[BK_NODE];
    const double apse = isnan(c[BK_PERIAPSIS]) ? atan2(x[BK_G], x[BK_F]) : node + c[BK_PERIAPSIS];
    switch (condition->kind) {
    case BK_ASK_ELEMENT:
        return i == BK_P ? 1 / sqrt(m->target[i]) - 1 / sqrt(x[i]) : x[i] - m->target[i];
    case BK_ASK_AXIS: return 1 - c[BK_AXIS] / model->dynamics.length / bk_semi_major_axis(x);
    case BK_ASK_ECCENTRICITY: return hypot(x[BK_F], x[BK_G]) - c[BK_ECCENTRICITY];
    case BK_ASK_INCLINATION: return 2 * atan(hypot(x[BK_H], x[BK_K])) - c[BK_INCLINATION];
    case BK_ASK_NODE: return wrapped(atan2(x[BK_K], x[BK_H]) - node);
    case BK_ASK_APSE: return wrapped(atan2(x[BK_G], x[BK_F]) - apse);
    case BK_ASK_ENERGY: return miss_of_energy(model, x);
    default:
        if (model->compressed) return 0;
        return wrapped(x[BK_L] - (isnan(c[BK_ANOMALY]) ? m->target[BK_L] : apse + c[BK_ANOMALY]));
    }
}

static bk_arrival arrive(const void *context, const double x[BK_ORDER], double s) {
    const bk_transfer_model *model = context;
    const meeting m = meet(model, x, s);
    bk_arrival out = {.objective =
                          model->transfer.least_fuel ? x[BK_USED] - model->used : x[BK_CLOCK]};
    for (int i = 0; i < model->system.condition_count; i++) {
        const bk_condition *c = &model->conditions[i];
        out.conditions[i] =
            c->weight *
            ((c->kind == BK_ASK_STATE ? x[c->state] : miss_of(model, c, &m)) - c->value);
    }
    return out;
}

double bk_transfer_model_distance(const bk_transfer_model *model, const double x[BK_ORDER]) {
    double at_arrival[BK_ORDER], sum = 0;
    memcpy(at_arrival, x, sizeof at_arrival);
    at_arrival[BK_CLOCK] = 1; /* where a planet will be */
    const meeting m = meet(model, at_arrival, 0);
    for (const bk_condition *c = model->on_orbit; c < model->on_orbit + model->orbit_conditions;
         c++)
        sum += pow(c->weight * miss_of(model, c, &m), 2);
    return sqrt(sum);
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
    if (to->kind == BK_ESCAPE) ask(model, BK_ASK_ENERGY, 0, 1);
    model->orbit_conditions = model->system.condition_count;
    memcpy(model->on_orbit, model->conditions, sizeof model->on_orbit);
    const double phase = speed / fmax(BK_TURN * model->rough_size.revolutions, 1);
    if (to->v_inf > 0) {
        model->system.condition_count = 0;
        ask(model, BK_ASK_RADIUS, 0, speed / 2);
        ask(model, BK_ASK_HEIGHT, 0, speed);
        ask(model, BK_ASK_BEARING, 0, phase);
        model->system.is_inequality[model->system.condition_count] = true;
        ask(model, BK_ASK_SPEED, 0, 1);
    } else if (chases || (isnan(to->fixed[BK_L]) && !isnan(c[BK_ANOMALY]))) {
        ask(model, BK_ASK_PHASE, 0, phase);
    }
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
                       .spin = (t->overturned ? -1 : 1) * bk_body_spin(t->body.id) * seconds,
                       .radiation =
                           BK_SOLAR_PRESSURE * t->radiation_area / t->mass * seconds / speed,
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

/* The last row is repeated, so that more power changes nothing. */
static void add_thruster(bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    const bk_thruster *table = &t->thruster;
    bk_dynamics *d = &model->dynamics;
    bk_polyline *line = bk_polyline_create(&model->arena, table->count + 1);
    if (!line) return;
    const double unit = BK_CUT_OFF_SCALE * table->powers[table->count - 1];
    for (int i = 0; i <= table->count; i++) {
        const int row = i < table->count ? i : i - 1;
        line->x[i] = (table->powers[row] - table->powers[0]) / unit + (i - row);
        line->y[0][i] = t->duty_cycle * table->thrusts[row] / t->thrust;
        line->y[1][i] = t->duty_cycle * table->flows[row] / t->thrust * t->exhaust_velocity;
    }
    model->system.seams[BK_THRUSTER_SEAM] = bk_polyline_seam(line);
    d->thruster = line;
    d->array = table->at_1au / unit;
    d->load = (table->bus + table->powers[0]) / unit;
    d->ageing = log1p(-table->yearly_decay) / BK_YEAR;
    d->gates[BK_MOST_GATES + BK_THRUSTER_SEAM] = BK_POWER_GATE;
}

static void add_air(bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    bk_dynamics *d = &model->dynamics;
    bk_polyline *line = bk_polyline_create(&model->arena, t->air.count);
    if (!line) return;
    for (int i = 0; i < line->count; i++) {
        line->x[i] = t->air.altitudes[i] / d->length;
        line->y[0][i] = t->air.log_densities[i] + log(t->drag_area / (2 * t->mass) * d->length);
    }
    model->system.seams[BK_AIR_SEAM] = bk_polyline_seam(line);
    d->air = line;
    d->gates[BK_MOST_GATES + BK_AIR_SEAM] = BK_ALTITUDE_GATE;
}

static void add_gate(bk_transfer_model *model, bk_gate_kind kind, bool stops_engine,
                     bool moves_coast) {
    bk_switched *system = &model->system;
    const int gate = system->gate_count++;
    model->dynamics.gates[gate] = kind;
    system->is_shutter[gate] = stops_engine || moves_coast;
    system->stops_engine[gate] = stops_engine;
    system->moves_coast[gate] = moves_coast;
    if (kind == BK_SHADOW_GATE) model->dynamics.shadow = 1U << gate;
}

static void add_events(bk_transfer_model *model) {
    const bk_transfer *t = &model->transfer;
    if (bk_transfer_has_shadow(t))
        add_gate(model, BK_SHADOW_GATE, t->eclipse, t->radiation_area > 0);
    if (t->thruster.count) add_gate(model, BK_POWER_GATE, true, false);
    if (t->floor > 0) add_gate(model, BK_FLOOR_GATE, false, false);
    if (t->thruster.count) add_thruster(model);
    if (t->drag_area > 0) add_air(model);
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
    if (!(from->v_inf > 0)) return;
    double *excess = free + BK_FREE_ELEMENTS, v[3];
    bk_relative_velocity(model->transfer.body.mu, from->fixed, equinoctial, v);
    excess[BK_SHARE] = fmin(bk_length(v) / from->v_inf, 1);
    excess[BK_AZIMUTH] = atan2(v[0], v[1]);
    excess[BK_ELEVATION] = atan2(v[2], hypot(v[0], v[1]));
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
    if (from->v_inf > 0) {
        const double share = fmin(BK_ANGLE_REACH, model->rough_size.delta_v / from->v_inf);
        for (int i = 0; i < BK_EXCESS_PARTS; i++)
            model->system.freedoms[model->system.free_count++] =
                i == BK_SHARE ? (bk_freedom){0, 1, share} : angle;
        bk_likely_excess(model->transfer.body.mu, from->fixed, from->v_inf,
                         bk_semi_major_axis(model->transfer.to.nominal),
                         model->nominal + BK_FREE_ELEMENTS);
    }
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
                                 .boldness = 1,
                                 .worth = 1,
                                 .system = {.context = model,
                                            .switches = bk_transfer_coasts(transfer),
                                            .longest_arc = 1.5 * M_PI,
                                            .rates = bk_dynamics_rates,
                                            .gate = bk_dynamics_gate,
                                            .depart = depart,
                                            .arrive = arrive}};
    choose_units(model);
    add_events(model);
    if (bk_transfer_waits(transfer)) model->wait = bk_sky_shortest_period(transfer) / BK_TURN;
    if (model->wait != 0 && transfer->from.kind == BK_MOVING &&
        !bk_mover_tabulate(transfer, &transfer->from.mover, transfer->window, &model->arena,
                           &model->origin))
        return false;
    free_departure(model);
    ask_for_orbit(model);
    ask_for_limits(model);
    model->spans = allowed_spans(model);
    bk_transfer_model_compress(model, 1, false);
    bk_transfer_model_free_span(model);
    /* The ephemeris tables reach well beyond any flight that a search will try. */
    const double days = model->rough_size.days, turn = days / model->rough_size.revolutions;
    const double longest = 4 * (fmax(days, transfer->revolutions.low * turn) + turn);
    const bk_interval dates = {transfer->window.low, transfer->window.high + longest};
    if (bk_transfer_chases(transfer))
        bk_mover_tabulate(transfer, &transfer->to.mover, dates, &model->arena, &model->target);
    return bk_sky_create(transfer, longest, &model->arena, &model->sky) && !model->arena.failed;
}

void bk_transfer_model_compress(bk_transfer_model *model, double compression, bool is_free) {
    model->dynamics.units[BK_COMPRESSION] = compression;
    model->compressed = is_free || compression != 1;
    model->system.freedoms[BK_FREE_COMPRESSION] =
        (bk_freedom){is_free ? 0.1 : 1, is_free ? 10 : 1, BK_COMPRESSION_REACH};
    const bk_interval window = model->transfer.window;
    const double wait = model->dynamics.wait = model->compressed ? 0 : model->wait;
    if (wait != 0)
        model->system.freedoms[BK_FREE_COMPRESSION] =
            (bk_freedom){1 + window.low / wait, 1 + window.high / wait, BK_DATE_REACH};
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
