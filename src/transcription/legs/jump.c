#include "transcription/legs/jump.h"

#include "transcription/legs/shutter.h"

/* Relative steps of differences: forward in y, and forward and central in time. */
static const double STATE_STEP = 3e-8, TIME_STEP = 1e-7, CENTRAL_STEP = 1e-5;

static bool wants_on(const bk_flow *flow, bk_mode mode, const bk_points *point) {
    const bk_switched *system = flow->system;
    if (!system->switches) return true;
    if (flow->schedule) return bk_schedule_wants_on(flow->schedule, point->s[0]);
    bk_rates rates;
    system->rates(system->context, bk_coasting(mode), point, 0, 1, &rates);
    return rates.switching[0] + bk_dither(flow, point->s[0]) < 0;
}

static bk_mode pieces_at(const bk_switched *system, const bk_points *point) {
    bk_mode mode = {0};
    for (int i = 0; i < BK_MOST_SEAMS; i++) {
        const bk_seam *seam = &system->seams[i];
        bk_clearance at;
        if (seam->count) system->gate(system->context, BK_MOST_GATES + i, point, 1, &at);
        while (mode.pieces[i] < seam->count && at.value[0] >= seam->corners[mode.pieces[i]])
            mode.pieces[i]++;
    }
    return mode;
}

unsigned bk_shutters_at(const bk_flow *flow, double s, const double y[BK_CANONICAL]) {
    const bk_switched *system = flow->system;
    unsigned closed = 0;
    bk_points point;
    bk_points_repeat(&point, s, y);
    for (int gate = 0; gate < system->gate_count; gate++) {
        if (!system->is_shutter[gate]) continue;
        bk_clearance clearance;
        system->gate(system->context, gate, &point, 1, &clearance);
        double clear = clearance.value[0];
        if (clear >= 0 && clear < flow->resolution.graze) {
            bk_rates rates;
            system->rates(system->context, pieces_at(system, &point), &point, 0, 1, &rates);
            clear = bk_shutter_clearance(flow, clear, bk_clearance_rate(&clearance, &rates, 0));
        }
        if (clear < 0) closed |= 1U << gate;
    }
    return closed;
}

static bool is_stopped(const bk_switched *system, unsigned closed) {
    for (int gate = 0; gate < system->gate_count; gate++)
        if (closed >> gate & 1 && system->stops_engine[gate]) return true;
    return false;
}

bk_mode bk_mode_at(const bk_flow *flow, double s, const double y[BK_CANONICAL]) {
    bk_points point;
    bk_points_repeat(&point, s, y);
    bk_mode mode = pieces_at(flow->system, &point);
    mode.closed = bk_shutters_at(flow, s, y);
    mode.stopped = is_stopped(flow->system, mode.closed);
    mode.on = !mode.stopped && wants_on(flow, mode, &point);
    return mode;
}

/* Makes the costates of some points jump, and gives H after it, less multiplier g_s. */
static void kick(const bk_flow *flow, bk_arc_event event, const bk_clearance *gate, int count,
                 bk_points *points, bk_rates *after, double balance[BK_BATCH]) {
    for (int i = 0; i < BK_ORDER; i++)
        for (int c = 0; c < count; c++)
            points->y[BK_ORDER + i][c] -= event.multiplier * gate->gradient[i][c];
    flow->system->rates(flow->system->context, event.after, points, 0, count, after);
    for (int c = 0; c < count; c++)
        balance[c] = bk_hamiltonian(flow, event.after.on, points, after, c) -
                     event.multiplier * gate->slope[c];
}

/* The function whose zero or least value is the arc's event, where the rates are those before it.
 */
static void event_gate(const bk_flow *flow, const bk_arc *arc, const bk_points *points,
                       const bk_rates *rates, int count, bk_clearance *out) {
    const int gate = arc->event.gate;
    if (arc->event.kind == BK_EDGE)
        bk_shutter_outline(flow, gate, !(arc->mode.closed >> gate & 1), points, rates, count, out);
    else
        flow->system->gate(flow->system->context, gate, points, count, out);
}

/* Solves H+(lambda - multiplier g_x) - H-(lambda) = multiplier g_s, which is nearly linear. */
static double edge_multiplier(const bk_flow *flow, const bk_arc *arc, const bk_clearance *gate,
                              double before, bk_points *point) {
    enum { MOST_STEPS = 12 };
    bk_rates rates;
    bk_arc_event step = {.after = arc->event.after};
    double total = 0, balance[BK_BATCH];
    for (int round = 0; round < MOST_STEPS; round++) {
        kick(flow, step, gate, 1, point, &rates, balance);
        const double miss = balance[0] - (total - step.multiplier) * gate->slope[0] - before;
        total += step.multiplier = miss / bk_clearance_rate(gate, &rates, 0);
        if (fabs(step.multiplier) <= 1e-7 * fabs(total) + 1e-16) return total;
    }
    return NAN;
}

static bool changes_rates(const bk_flow *flow, const bk_arc *arc) {
    return arc->event.after.on != arc->mode.on ||
           (arc->event.kind == BK_EDGE && flow->system->moves_coast[arc->event.gate]);
}

bk_mode bk_jump(const bk_flow *flow, bk_arc *arc, double y[BK_CANONICAL]) {
    bk_arc_event *event = &arc->event;
    bk_mode mode = arc->mode;
    bk_points_get(&arc->nodes, BK_ARC_DEGREE, y);
    if (event->kind == BK_SWITCH) mode.on = !mode.on;
    if (event->kind == BK_CORNER) mode.pieces[event->gate - BK_MOST_GATES] += event->rise;
    event->after = mode;
    if (event->kind != BK_EDGE && event->kind != BK_TOUCH) return mode;

    bk_points point;
    bk_rates rates;
    bk_clearance gate;
    bk_points_repeat(&point, bk_arc_to(arc), y);
    flow->system->rates(flow->system->context, mode, &point, 0, 1, &rates);
    event_gate(flow, arc, &point, &rates, 1, &gate);
    event->clearance = gate.value[0];
    if (event->kind == BK_TOUCH) {
        event->multiplier = bk_barrier_at(flow, event->clearance).slope;
    } else {
        mode.closed ^= 1U << event->gate;
        event->overshoot = fabs(event->clearance / bk_clearance_rate(&gate, &rates, 0));
        mode.stopped = is_stopped(flow->system, mode.closed);
        if (flow->system->stops_engine[event->gate])
            mode.on = !mode.stopped && wants_on(flow, mode, &point);
        event->after = mode;
        const double before = bk_hamiltonian(flow, arc->mode.on, &point, &rates, 0);
        if (changes_rates(flow, arc))
            event->multiplier = edge_multiplier(flow, arc, &gate, before, &point);
    }
    for (int i = 0; i < BK_ORDER; i++) y[BK_ORDER + i] -= event->multiplier * gate.gradient[i][0];
    return mode;
}

void bk_difference_steps(const bk_flow *flow, const double y[BK_CANONICAL],
                         const bk_variations *variations, double steps[BK_BATCH]) {
    double costate_size = 0;
    for (int i = BK_ORDER; i < BK_CANONICAL; i++) costate_size = fmax(costate_size, fabs(y[i]));
    for (int c = 0; c < variations->count; c++) steps[c] = 1e-100;
    for (int i = 0; i < BK_CANONICAL; i++) {
        const double weight = 1 / (i < BK_ORDER ? flow->system->sizes[i] : costate_size);
        for (int c = 0; c < variations->count; c++) {
            const double size = weight * fabs(variations->dy[i][c]);
            steps[c] = size > steps[c] ? size : steps[c];
        }
    }
    for (int c = 0; c < variations->count; c++) steps[c] = STATE_STEP / steps[c];
}

/* Sets a point a short way along the flight, and gives the time to it as it was rounded. */
static double step_along(const bk_flow *flow, double s, const double y[BK_CANONICAL],
                         const bk_rates *rates, double share, bk_points *points, int index) {
    points->s[index] = s + share * fmin(flow->system->longest_arc, flow->span);
    const double step = points->s[index] - s;
    for (int i = 0; i < BK_CANONICAL; i++) points->y[i][index] = y[i] + step * rates->f[i][0];
    return step;
}

/* As S = H_on - H_off, its gradient is the jump of the rates, turned. */
static void vary_switch(const bk_flow *flow, const bk_arc *arc, const double y[BK_CANONICAL],
                        bk_variations *v) {
    const bk_switched *system = flow->system;
    const double s = bk_arc_to(arc);
    bk_points points;
    bk_rates before, after;
    bk_points_repeat(&points, s, y);
    system->rates(system->context, arc->mode, &points, 0, 1, &before);
    const double width = step_along(flow, s, y, &before, CENTRAL_STEP, &points, 1) -
                         step_along(flow, s, y, &before, -CENTRAL_STEP, &points, 2);
    system->rates(system->context, arc->event.after, &points, 0, 3, &after);
    double speed = fabs(after.switching[1] + bk_dither(flow, points.s[1]) - after.switching[2] -
                        bk_dither(flow, points.s[2])) /
                   width;
    /* The objective's slope by the time of a scheduled switch; at a root it is zero. */
    const double slope = !arc->event.is_planned
                             ? 0
                             : (arc->mode.on ? 1 : -1) * (after.switching[0] + bk_dither(flow, s));
    if (arc->event.is_planned)
        speed = fmax(speed, fabs(slope) / flow->switch_reach) + flow->stiffness;
    double gap[BK_CANONICAL];
    for (int i = 0; i < BK_CANONICAL; i++) gap[i] = before.f[i][0] - after.f[i][0];
    for (int c = 0; c < v->count; c++) {
        double delay = v->steps ? -slope : 0;
        for (int i = 0; i < BK_ORDER; i++)
            delay += gap[BK_ORDER + i] * v->dy[i][c] - gap[i] * v->dy[BK_ORDER + i][c];
        delay /= speed;
        v->gain += slope * delay;
        if (v->delays && arc->event.is_planned) v->delays[arc->event.entry] = delay;
        for (int i = 0; i < BK_CANONICAL; i++) v->dy[i][c] += gap[i] * delay;
    }
}

/* The points are y moved along each column, y moved along the flight, and y itself. */
static void vary_gate(const bk_flow *flow, const bk_arc *arc, const double y[BK_CANONICAL],
                      bk_variations *v) {
    const bk_switched *system = flow->system;
    const bk_arc_event event = arc->event;
    const int along = v->count, base = along + 1, count = base + 1;
    const double s = bk_arc_to(arc);
    bk_points points;
    bk_rates before, after;
    bk_clearance gate;
    double steps[BK_BATCH], balance[BK_BATCH], hamiltonian[BK_BATCH], level[BK_BATCH] = {0},
                                                                      push[BK_BATCH] = {0};
    for (int c = 0; c < BK_BATCH; c++) bk_points_set(&points, c, s, y);
    system->rates(system->context, arc->mode, &points, 0, 1, &before);
    bk_difference_steps(flow, y, v, steps);
    /* The steps must be short beside a shutter's spike. */
    const double shorter =
        event.kind == BK_EDGE ? fmin(1e-3 * flow->resolution.graze / STATE_STEP, 1) : 1;
    for (int c = 0; c < along; c++) steps[c] *= shorter;
    steps[along] = step_along(flow, s, y, &before, shorter * TIME_STEP, &points, along);
    for (int i = 0; i < BK_CANONICAL; i++)
        for (int c = 0; c < along; c++) points.y[i][c] += steps[c] * v->dy[i][c];
    system->rates(system->context, arc->mode, &points, 0, count, &before);
    event_gate(flow, arc, &points, &before, count, &gate);
    for (int c = 0; c < count; c++)
        hamiltonian[c] = bk_hamiltonian(flow, arc->mode.on, &points, &before, c);
    kick(flow, event, &gate, count, &points, &after, balance);

    /* The changes of the event's function and of its multiplier, along each direction. */
    const double rate = bk_clearance_rate(&gate, &before, base);
    const double curvature = bk_barrier_at(flow, event.clearance).curvature;
    for (int c = 0; c <= along; c++) {
        double closing = c == along ? rate : 0;
        for (int i = 0; i < BK_ORDER && c < along; i++)
            closing += gate.gradient[i][base] * v->dy[i][c];
        if (event.kind == BK_TOUCH) {
            level[c] = (bk_clearance_rate(&gate, &before, c) - rate) / steps[c];
            push[c] = c < along ? curvature * closing : 0;
        } else {
            level[c] = closing;
            push[c] = ((balance[c] - hamiltonian[c]) - (balance[base] - hamiltonian[base])) /
                      (steps[c] * bk_clearance_rate(&gate, &after, base));
        }
    }
    for (int c = 0; c < along; c++) {
        const double delay = -level[c] / level[along];
        for (int i = 0; i < BK_CANONICAL; i++)
            v->dy[i][c] += (before.f[i][base] - after.f[i][base]) * delay;
        for (int i = 0; i < BK_ORDER; i++) {
            const double *g = gate.gradient[i];
            const double turn =
                (g[c] - g[base]) / steps[c] + delay * (g[along] - g[base]) / steps[along];
            v->dy[BK_ORDER + i][c] -=
                (push[c] + delay * push[along]) * g[base] + event.multiplier * turn;
        }
    }
}

/* Only the rates of the costates jump. A flight that starts on a corner may leave it at no speed.
 */
static void vary_corner(const bk_flow *flow, const bk_arc *arc, const double y[BK_CANONICAL],
                        bk_variations *v) {
    const bk_switched *system = flow->system;
    bk_points point;
    bk_rates before, after;
    bk_clearance gate;
    bk_points_repeat(&point, bk_arc_to(arc), y);
    system->rates(system->context, arc->mode, &point, 0, 1, &before);
    system->rates(system->context, arc->event.after, &point, 0, 1, &after);
    system->gate(system->context, arc->event.gate, &point, 1, &gate);
    const double rate = bk_clearance_rate(&gate, &before, 0);
    if (fabs(rate) < TIME_STEP) return;
    for (int c = 0; c < v->count; c++) {
        double delay = 0;
        for (int i = 0; i < BK_ORDER; i++) delay -= gate.gradient[i][0] * v->dy[i][c] / rate;
        for (int i = BK_ORDER; i < BK_CANONICAL; i++)
            v->dy[i][c] += (before.f[i][0] - after.f[i][0]) * delay;
    }
}

void bk_jump_vary(const bk_flow *flow, const bk_arc *arc, bk_variations *variations) {
    const bk_arc_event event = arc->event;
    if (event.kind != BK_TOUCH && event.kind != BK_CORNER && !changes_rates(flow, arc)) return;
    double y[BK_CANONICAL];
    bk_points_get(&arc->nodes, BK_ARC_DEGREE, y);
    (event.kind == BK_SWITCH   ? vary_switch
     : event.kind == BK_CORNER ? vary_corner
                               : vary_gate)(flow, arc, y, variations);
}
