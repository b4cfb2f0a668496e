#include "transcription/legs/boundary.h"

#include "transcription/legs/shutter.h"

#include <string.h>

/* The outputs at departure are x, these two times and the gates. At arrival they are the objective,
 * the conditions and the gates. */
enum { FROM = BK_ORDER, TO, GATES = 1 + BK_MOST_CONDITIONS, TIME = BK_ORDER };
static const double RELATIVE_STEP = 1e-5;

typedef void (*end_function)(const bk_switched *system, const double *in, double *out);

static void add_gates(const bk_switched *system, const double *x, double s, double *out) {
    double y[BK_CANONICAL] = {0};
    bk_points point;
    bk_clearance clearance;
    memcpy(y, x, BK_ORDER * sizeof *x);
    bk_points_repeat(&point, s, y);
    for (int gate = 0; gate < system->gate_count; gate++) {
        system->gate(system->context, gate, &point, 1, &clearance);
        out[GATES + gate] = clearance.value[0];
    }
}

static void depart(const bk_switched *system, const double *in, double *out) {
    const bk_departure departure = system->depart(system->context, in);
    memcpy(out, departure.x, sizeof departure.x);
    out[FROM] = departure.from;
    out[TO] = departure.to;
    add_gates(system, departure.x, departure.from, out);
}

static void arrive(const bk_switched *system, const double *in, double *out) {
    const bk_arrival arrival = system->arrive(system->context, in, in[TIME]);
    out[0] = arrival.objective;
    memcpy(out + 1, arrival.conditions, sizeof arrival.conditions);
    add_gates(system, in, in[TIME], out);
}

typedef struct {
    const bk_switched *system;
    end_function function;
    int count;
    double at[BK_END_INPUTS], steps[BK_END_INPUTS];
} stencil;

/* The function a step either way along inputs i and j together, less its value. */
static void straddle(const stencil *s, int i, int j, const double *value,
                     double sides[2][BK_END_OUTPUTS]) {
    for (int side = 0; side < 2; side++) {
        double in[BK_END_INPUTS];
        memcpy(in, s->at, sizeof in);
        in[i] += side ? -s->steps[i] : s->steps[i];
        if (j != i) in[j] += side ? -s->steps[j] : s->steps[j];
        memset(sides[side], 0, sizeof sides[side]);
        s->function(s->system, in, sides[side]);
        for (int o = 0; o < BK_END_OUTPUTS; o++) sides[side][o] -= value[o];
    }
}

/* By central differences. Steps are powers of two, so that they are added without rounding. */
static void expand(stencil *s, bk_expansion *out) {
    memset(out, 0, sizeof *out);
    s->function(s->system, s->at, out->value);
    for (int i = 0; i < s->count; i++) {
        const double h = s->steps[i] = ldexp(1, ilogb(RELATIVE_STEP * s->steps[i]));
        double sides[2][BK_END_OUTPUTS];
        straddle(s, i, i, out->value, sides);
        for (int o = 0; o < BK_END_OUTPUTS; o++) {
            out->gradient[o][i] = (sides[0][o] - sides[1][o]) / (2 * h);
            out->hessian[o][i][i] = (sides[0][o] + sides[1][o]) / (h * h);
        }
        for (int j = 0; j < i; j++) {
            const double k = s->steps[j];
            straddle(s, i, j, out->value, sides);
            for (int o = 0; o < BK_END_OUTPUTS; o++)
                out->hessian[o][i][j] = out->hessian[o][j][i] =
                    (sides[0][o] + sides[1][o] - h * h * out->hessian[o][i][i] -
                     k * k * out->hessian[o][j][j]) /
                    (2 * h * k);
        }
    }
}

/* `outward` is 1 at the last time and -1 at the first. Gives the barriers' gap. The merit has a
 * corner where an end crosses a shutter's edge. A barrier that is level behind the edge lets the
 * end come to rest before that corner. */
static double inspect(const bk_flow *flow, double s, const double y[BK_CANONICAL], double outward,
                      bk_mode mode, bk_end_point *end) {
    const bk_switched *system = flow->system;
    bk_points points;
    bk_rates rates;
    bk_points_repeat(&points, s, y);
    points.s[1] += RELATIVE_STEP * system->longest_arc;
    points.s[2] -= RELATIVE_STEP * system->longest_arc;
    system->rates(system->context, mode, &points, 0, 3, &rates);
    for (int i = 0; i < BK_CANONICAL; i++) end->y[i] = y[i], end->f[i] = rates.f[i][0];
    end->hamiltonian = bk_hamiltonian(flow, mode.on, &points, &rates, 0);
    end->hamiltonian_slope = (bk_hamiltonian(flow, mode.on, &points, &rates, 1) -
                              bk_hamiltonian(flow, mode.on, &points, &rates, 2)) /
                             (points.s[1] - points.s[2]);
    double gap = 0;
    memset(end->barriers, 0, sizeof end->barriers);
    for (int gate = 0; gate < system->gate_count; gate++) {
        bk_clearance clearance;
        system->gate(system->context, gate, &points, 1, &clearance);
        const double rate = bk_clearance_rate(&clearance, &rates, 0);
        const double clear = system->is_shutter[gate]
                                 ? bk_shutter_clearance(flow, clearance.value[0], rate)
                                 : clearance.value[0];
        if (system->is_shutter[gate] && clear < 0)
            end->barriers[gate].value = bk_barrier_at(flow, 0).value;
        else if (system->is_shutter[gate] || outward * rate < 0)
            end->barriers[gate] = bk_barrier_at(flow, clear);
        gap += fabs(end->barriers[gate].slope * clear);
    }
    return gap;
}

static double inspect_both(const bk_flow *flow, const bk_extremal *e, bk_end_points *ends) {
    return inspect(flow, e->legs->from, e->legs->start, -1, e->legs->first_mode, &ends->first) +
           inspect(flow, bk_last_leg(e)->to, bk_last_leg(e)->end, 1, bk_last_leg(e)->last_mode,
                   &ends->last);
}

bk_standing bk_standing_of(const bk_flow *flow, const bk_extremal *e) {
    const bk_switched *system = flow->system;
    bk_end_points ends;
    bk_standing standing = {
        system->arrive(system->context, bk_last_leg(e)->end, bk_last_leg(e)->to), 0,
        inspect_both(flow, e, &ends)};
    for (int k = 0; k < e->count; k++) standing.surcharge += e->legs[k].surcharge;
    for (int gate = 0; gate < system->gate_count; gate++)
        standing.surcharge += ends.first.barriers[gate].value + ends.last.barriers[gate].value;
    MPI_Bcast(&standing, sizeof standing, MPI_BYTE, 0, e->comm);
    return standing;
}

void bk_end_points_of(const bk_flow *flow, const bk_extremal *e, bk_end_points *ends) {
    const bk_switched *system = flow->system;
    inspect_both(flow, e, ends);
    stencil first = {system, depart, system->free_count, {0}, {0}};
    for (int i = 0; i < first.count; i++)
        first.at[i] = e->free[i], first.steps[i] = system->freedoms[i].reach;
    expand(&first, &ends->first.functions);
    stencil last = {system, arrive, BK_END_INPUTS, {0}, {0}};
    memcpy(last.at, ends->last.y, BK_ORDER * sizeof *last.at);
    memcpy(last.steps, system->sizes, sizeof system->sizes);
    last.at[TIME] = bk_last_leg(e)->to, last.steps[TIME] = system->longest_arc;
    expand(&last, &ends->last.functions);
    MPI_Bcast(ends, sizeof *ends, MPI_BYTE, 0, e->comm);
}

/* A condition with the best slack that an inequality or the give allows. */
static double slackened(const bk_switched *system, int i, double value, double multiplier,
                        double penalty) {
    if (system->is_inequality[i])
        return value < -multiplier / penalty ? -multiplier / penalty : value;
    return (value - system->give * multiplier) / (1 + system->give * penalty);
}

double bk_standing_merit(const bk_switched *system, const bk_standing *standing,
                         const double *multipliers, double penalty) {
    double merit = standing->arrival.objective + standing->surcharge;
    for (int i = 0; i < system->condition_count; i++) {
        const double c =
            slackened(system, i, standing->arrival.conditions[i], multipliers[i], penalty);
        merit += c * (multipliers[i] + penalty * c / 2);
        if (system->give > 0 && !system->is_inequality[i])
            merit += pow(standing->arrival.conditions[i] - c, 2) / (2 * system->give);
    }
    return merit;
}

double bk_infeasibility(const bk_switched *system, const bk_standing *standing,
                        const double *multipliers, double penalty) {
    double most = 0;
    for (int i = 0; i < system->condition_count; i++) {
        const double c =
            fabs(slackened(system, i, standing->arrival.conditions[i], multipliers[i], penalty));
        if (!(c <= most)) most = c;
    }
    return most;
}

typedef struct {
    double gradient[BK_END_INPUTS], hessian[BK_END_INPUTS][BK_END_INPUTS];
} quadratic;

/* Adds phi(output), given phi' and phi''. */
static void compose(const bk_expansion *e, int output, double slope, double curvature,
                    quadratic *q) {
    const double *g = e->gradient[output];
    for (int i = 0; i < BK_END_INPUTS; i++) {
        q->gradient[i] += slope * g[i];
        for (int j = 0; j < BK_END_INPUTS; j++)
            q->hessian[i][j] += slope * e->hessian[output][i][j] + curvature * g[i] * g[j];
    }
}

static void compose_barriers(const bk_end_point *end, quadratic *q) {
    for (int gate = 0; gate < BK_MOST_GATES; gate++)
        compose(&end->functions, GATES + gate, end->barriers[gate].slope,
                end->barriers[gate].curvature, q);
}

static double dot(const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < BK_ORDER; i++) sum += a[i] * b[i];
    return sum;
}

/* The cost to go V(x, s) has V_x = lambda and V_s = -H. What the legs' own Hessian leaves of its
 * second order is -H_x . dx ds + (H_x . f - H_s) ds^2 / 2. */
static void add_departure(const bk_end_point *end, bk_boundary *b) {
    const bk_expansion *e = &end->functions;
    const double *delay = e->gradient[FROM], *costate_rate = end->f + BK_ORDER;
    quadratic q = {0};
    double drift[BK_MOST_FREE] = {0};
    for (int i = 0; i < BK_ORDER; i++) {
        compose(e, i, end->y[BK_ORDER + i], 0, &q);
        for (int z = 0; z < b->free_count; z++) {
            b->start[i][z] = e->gradient[i][z] - end->f[i] * delay[z];
            drift[z] += costate_rate[i] * e->gradient[i][z];
        }
    }
    compose(e, FROM, -end->hamiltonian, -dot(costate_rate, end->f) - end->hamiltonian_slope, &q);
    compose_barriers(end, &q);
    for (int z = 0; z < b->free_count; z++) {
        b->start_delay[z] = delay[z];
        b->gradient[z] += q.gradient[z];
        for (int w = 0; w < b->free_count; w++)
            b->corner[z][w] += q.hessian[z][w] + drift[z] * delay[w] + drift[w] * delay[z];
    }
}

/* Flying on for ds changes the merit T(x, s) to T(x + f ds + ..., s + ds). */
static void add_arrival(const bk_end_points *ends, const quadratic *t, bk_boundary *b) {
    const bk_end_point *end = &ends->last;
    const double *f = end->f, *delay = ends->first.functions.gradient[TO];
    double curvature = t->hessian[TIME][TIME] + end->hamiltonian_slope;
    for (int i = 0; i < BK_ORDER; i++) {
        const double mixed = dot(t->hessian[i], f) + t->hessian[i][TIME] - f[BK_ORDER + i];
        curvature += (mixed + t->hessian[i][TIME]) * f[i];
        memcpy(b->hessian[i], t->hessian[i], sizeof b->hessian[i]);
        b->miss[i] = t->gradient[i] - end->y[BK_ORDER + i];
        for (int z = 0; z < b->free_count; z++) b->coupling[i][z] = mixed * delay[z];
    }
    quadratic q = {0};
    compose(&ends->first.functions, TO, end->hamiltonian + dot(b->miss, f) + t->gradient[TIME],
            curvature, &q);
    for (int z = 0; z < b->free_count; z++) {
        b->gradient[z] += q.gradient[z];
        for (int w = 0; w < b->free_count; w++) b->corner[z][w] += q.hessian[z][w];
    }
}

void bk_boundary_of(const bk_switched *system, const bk_end_points *ends, const double *multipliers,
                    double penalty, bk_boundary *b) {
    const bk_expansion *e = &ends->last.functions;
    const double *delay = ends->first.functions.gradient[TO];
    *b = (bk_boundary){.free_count = system->free_count,
                       .count = system->free_count + system->condition_count};
    quadratic merit = {0};
    compose(e, 0, 1, 0, &merit);
    compose_barriers(&ends->last, &merit);
    for (int i = 0; i < system->condition_count; i++) {
        const int row = b->free_count + i;
        const double c = e->value[1 + i], *g = e->gradient[1 + i],
                     pull = multipliers[i] + penalty * c;
        if (system->is_inequality[i] && pull < 0) {
            b->corner[row][row] = -1 / penalty; /* which takes the multiplier to zero */
            b->gradient[row] = -multipliers[i] / penalty;
            continue;
        }
        /* The penalty's pull is left out of the Hessian. It would shorten steps along a curved
         * valley. */
        const double give = system->is_inequality[i] ? 0 : system->give;
        const double firm = 1 / (1 + give * penalty), miss = firm * (c - give * multipliers[i]);
        compose(e, 1 + i, multipliers[i], firm * penalty, &merit);
        for (int j = 0; j < BK_END_INPUTS; j++) merit.gradient[j] += penalty * miss * g[j];
        b->gradient[row] = miss;
        b->corner[row][row] = -firm * give;
        for (int j = 0; j < BK_ORDER; j++) b->coupling[j][row] = firm * g[j];
        for (int z = 0; z < b->free_count; z++)
            b->corner[row][z] = b->corner[z][row] =
                firm * (dot(g, ends->last.f) + g[TIME]) * delay[z];
    }
    add_departure(&ends->first, b);
    add_arrival(ends, &merit, b);
}
