#include "transcription/legs/roots.h"

#include "transcription/legs/shutter.h"

enum { SWITCHING = -1, MOST_STEPS = 80 };
static const double ROOT_ACCURACY = 1e-11;

/* An event's function, signed so that it is positive in the arc's mode. Slopes are by tau. */
typedef struct {
    const bk_flow *flow;
    const bk_arc *arc;
    const bk_rates *rates;
    int gate; /* or SWITCHING */
    double side, level, values[BK_BATCH], slopes[BK_BATCH];
} watch;

typedef struct {
    double tau, value, slope;
} sample;

static bool crosses(const watch *w) {
    return w->gate == SWITCHING || w->gate >= BK_MOST_GATES || w->flow->system->is_shutter[w->gate];
}

static sample gate_sample(const watch *w, double tau, double clearance, double rate) {
    if (w->gate >= BK_MOST_GATES)
        clearance -= w->level;
    else if (crosses(w))
        clearance = bk_shutter_clearance(w->flow, clearance, rate);
    return (sample){tau, w->side * clearance, w->side * bk_arc_half(w->arc) * rate};
}

/* The function itself, since the arc's length was chosen for the rates and not for it. */
static sample probe(const watch *w, double tau) {
    const bk_switched *system = w->flow->system;
    const double s = bk_arc_time(w->arc, tau);
    double basis[BK_BATCH], y[BK_CANONICAL];
    bk_points point;
    bk_rates rates;
    bk_arc_basis(w->flow, tau, basis);
    for (int i = 0; i < BK_CANONICAL; i++) y[i] = bk_arc_combine(basis, w->arc->nodes.y[i]);
    bk_points_repeat(&point, s, y);
    if (w->gate == SWITCHING) {
        system->rates(system->context, bk_coasting(w->arc->mode), &point, 0, 1, &rates);
        return (sample){tau, w->side * (rates.switching[0] + bk_dither(w->flow, s)),
                        bk_arc_combine(basis, w->slopes)};
    }
    bk_clearance clearance;
    system->gate(system->context, w->gate, &point, 1, &clearance);
    for (int i = 0; i < BK_ORDER; i++) rates.f[i][0] = bk_arc_combine(basis, w->rates->f[i]);
    return gate_sample(w, tau, clearance.value[0], bk_clearance_rate(&clearance, &rates, 0));
}

static sample node(const watch *w, int j) {
    return (sample){w->flow->tau[j], w->values[j], w->slopes[j]};
}

static double height(sample at, bool of_slope) { return of_slope ? -at.slope : at.value; }

/* Where the value falls through zero, or the slope rises through it: the secant method, kept
 * between the two samples. The last step is too short to need a sample of its own. */
static sample root(const watch *w, bool of_slope, sample above, sample below) {
    sample older = above, newer = below;
    for (int step = 0; step < MOST_STEPS && below.tau - above.tau > ROOT_ACCURACY; step++) {
        const double last = height(newer, of_slope);
        const double next =
            newer.tau + (older.tau - newer.tau) * last / (last - height(older, of_slope));
        const bool inside = next >= above.tau && next <= below.tau;
        if (inside && fabs(next - newer.tau) < ROOT_ACCURACY)
            return (sample){next, newer.value, newer.slope};
        older = newer;
        newer = probe(w, inside && step < MOST_STEPS / 3 ? next : (above.tau + below.tau) / 2);
        *(height(newer, of_slope) > 0 ? &above : &below) = newer;
    }
    return newer;
}

/* An arc that starts on a root and ends before the next node has its summit in between. */
static sample root_in_cell(const watch *w, int j, sample below) {
    sample above = node(w, j);
    for (int step = 0; step < MOST_STEPS / 3 && !(above.value > 0); step++) {
        above = probe(w, (w->flow->tau[j] + below.tau) / 2);
        if (!(above.value > 0)) below = above;
    }
    return above.value > 0 ? root(w, false, above, below) : below;
}

/* Replaces the arc's event if this function has an earlier one. A dip between two nodes is looked
 * into if it may come below `band`. */
static void scan(const watch *w, double band, bk_arc *arc, double *first) {
    const double *tau = w->flow->tau, *values = w->values, *slopes = w->slopes;
    for (int j = 0; j < BK_ARC_DEGREE && tau[j] < *first; j++) {
        sample lowest = node(w, j + 1);
        const double drop = (tau[j + 1] - tau[j]) * (slopes[j + 1] - slopes[j]);
        const bool dips =
            slopes[j] < 0 && slopes[j + 1] >= 0 && fmin(values[j], values[j + 1]) - drop < band;
        if (dips && !(crosses(w) && lowest.value < 0)) lowest = root(w, true, node(w, j), lowest);
        bk_event_kind kind = BK_NO_EVENT;
        if (crosses(w) && lowest.value < 0) {
            kind = w->gate == SWITCHING ? BK_SWITCH : w->gate < BK_MOST_GATES ? BK_EDGE : BK_CORNER;
            lowest = root_in_cell(w, j, lowest);
        } else if (!crosses(w) && dips && lowest.value < band) {
            kind = BK_TOUCH;
        }
        if (kind == BK_NO_EVENT || !(lowest.tau < *first)) continue;
        arc->event = (bk_arc_event){.kind = kind, .gate = w->gate, .rise = w->side > 0 ? -1 : 1};
        *first = lowest.tau;
    }
}

static void scan_switching(const bk_flow *flow, const bk_rates *rates, bk_arc_event before,
                           bk_arc *arc, double *first) {
    watch w = {flow, arc, rates, SWITCHING, arc->mode.on ? -1 : 1, 0, {0}, {0}};
    for (int j = 0; j < BK_ARC_NODES; j++)
        w.values[j] = w.side * (rates->switching[j] + bk_dither(flow, arc->nodes.s[j]));
    for (int j = 0; j < BK_ARC_NODES; j++)
        for (int i = 0; i < BK_BATCH; i++) w.slopes[i] += flow->derivative[j][i] * w.values[j];
    if (before.kind == BK_SWITCH) w.values[0] = 0, w.slopes[0] = fmax(w.slopes[0], 0);
    scan(&w, 0, arc, first);
}

static void scan_gate(const bk_flow *flow, const bk_rates *rates, int gate, bk_arc_event before,
                      bk_arc *arc, double *first) {
    const bk_switched *system = flow->system;
    watch w = {flow, arc, rates, gate, arc->mode.closed >> gate & 1 ? -1 : 1, 0, {0}, {0}};
    bk_clearance clearance;
    system->gate(system->context, gate, &arc->nodes, BK_ARC_NODES, &clearance);
    for (int j = 0; j < BK_ARC_NODES; j++) {
        const sample at =
            gate_sample(&w, 0, clearance.value[j], bk_clearance_rate(&clearance, rates, j));
        w.values[j] = at.value, w.slopes[j] = at.slope;
    }
    if (before.kind != BK_NO_EVENT && before.gate == gate) {
        w.slopes[0] = fmax(w.slopes[0], 0);
        if (before.kind == BK_EDGE) w.values[0] = 0;
    }
    scan(&w, crosses(&w) ? flow->resolution.graze : bk_barrier_band(flow), arc, first);
}

/* Watches the corner below the arc's piece, and the one above. */
static void scan_seam(const bk_flow *flow, const bk_rates *rates, int seam, bk_arc_event before,
                      bk_arc *arc, double *first) {
    const bk_switched *system = flow->system;
    const int gate = BK_MOST_GATES + seam;
    bk_clearance clearance;
    system->gate(system->context, gate, &arc->nodes, BK_ARC_NODES, &clearance);
    for (int side = 1; side >= -1; side -= 2) {
        const int corner = arc->mode.pieces[seam] - (side > 0);
        if (corner < 0 || corner == system->seams[seam].count) continue;
        watch w = {flow, arc, rates, gate, side, system->seams[seam].corners[corner], {0}, {0}};
        for (int j = 0; j < BK_ARC_NODES; j++) {
            const sample at =
                gate_sample(&w, 0, clearance.value[j], bk_clearance_rate(&clearance, rates, j));
            w.values[j] = at.value, w.slopes[j] = at.slope;
        }
        if (before.kind == BK_CORNER && before.gate == gate && before.rise == side)
            w.values[0] = 0, w.slopes[0] = fmax(w.slopes[0], 0);
        scan(&w, 0, arc, first);
    }
}

double bk_first_event(const bk_flow *flow, const bk_rates *rates, bk_arc_event before,
                      bk_arc *arc) {
    double first = 1;
    arc->event = (bk_arc_event){.kind = BK_NO_EVENT};
    if (flow->system->switches && !flow->schedule && !arc->mode.stopped)
        scan_switching(flow, rates, before, arc, &first);
    for (int gate = 0; gate < flow->system->gate_count; gate++)
        scan_gate(flow, rates, gate, before, arc, &first);
    for (int seam = 0; seam < BK_MOST_SEAMS; seam++)
        if (flow->system->seams[seam].count) scan_seam(flow, rates, seam, before, arc, &first);
    return first;
}
