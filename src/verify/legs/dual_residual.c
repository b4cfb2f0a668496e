#include "verify/legs/dual_residual.h"

/* The integral of the positive part of a line. */
static double positive_area(double a, double b, double width) {
    if (a <= 0 && b <= 0) return 0;
    if (a >= 0 && b >= 0) return width * (a + b) / 2;
    return width * pow(fmax(a, b), 2) / (2 * fabs(a - b));
}

enum { COLLOCATION, SWITCHING, BARRIER, GRAZE, PARTS };

/* By the rule of twice the degree. The residual is zero at the arc's own nodes. */
static void add_arc(const bk_flow *flow, const bk_arc *arc, double sums[PARTS]) {
    const bk_switched *system = flow->system;
    const double half = bk_arc_half(arc), side = arc->mode.on ? 1 : -1;
    bk_points between;
    bk_rates at_nodes, exact;
    double fitted[BK_ORDER][BK_BATCH];
    system->rates(system->context, arc->mode, &arc->nodes, 0, BK_ARC_NODES, &at_nodes);
    bk_arc_midpoints(flow, arc, &between);
    bk_arc_interpolate(flow, flow->midpoints, BK_ORDER, (const double(*)[BK_BATCH])at_nodes.f,
                       fitted);
    system->rates(system->context, arc->mode, &between, 0, BK_ARC_DEGREE, &exact);
    for (int i = 0; i < BK_ORDER; i++) {
        const double *x = arc->nodes.y[i];
        double gap = x[0] - x[BK_ARC_DEGREE];
        for (int j = 0; j < BK_ARC_NODES; j++) gap += half * flow->weights[j] * at_nodes.f[i][j];
        sums[COLLOCATION] += arc->nodes.y[BK_ORDER + i][BK_ARC_DEGREE] * gap;
        for (int j = 0; j < BK_ARC_DEGREE; j++)
            sums[COLLOCATION] += half * flow->midpoint_weights[j] * between.y[BK_ORDER + i][j] *
                                 (exact.f[i][j] - fitted[i][j]);
    }
    for (int j = 0; j < BK_ARC_DEGREE && system->switches && !arc->mode.stopped; j++) {
        const double middle = side * exact.switching[j], *s = arc->nodes.s + j;
        sums[SWITCHING] +=
            positive_area(side * at_nodes.switching[j], middle, between.s[j] - s[0]) +
            positive_area(middle, side * at_nodes.switching[j + 1], s[1] - between.s[j]);
    }
    sums[arc->event.kind == BK_TOUCH ? BARRIER : GRAZE] +=
        fabs(arc->event.multiplier * arc->event.clearance);
}

static void add_leg(const void *flow, const bk_extremal *e, int k, double *sums) {
    for (int a = 0; a < e->legs[k].arc_count; a++) add_arc(flow, bk_arcs_of(e, k) + a, sums);
}

bk_dual_residual bk_dual_residual_of(const bk_flow *flow, const bk_extremal *e,
                                     const bk_standing *standing) {
    double sums[PARTS];
    bk_sum_over_legs(e, add_leg, flow, PARTS, sums);
    bk_dual_residual sum = {fabs(sums[COLLOCATION]), sums[SWITCHING],
                            sums[BARRIER] + standing->barrier_gap, sums[GRAZE], 0};
    for (int i = 0; i < flow->system->condition_count; i++)
        sum.conditions += fabs(e->multipliers[i] * (standing->arrival.conditions[i] -
                                                    flow->system->give * e->multipliers[i]));
    return sum;
}

/* Also raises *size to the largest term of H. */
static double drift_of_arc(const bk_flow *flow, const bk_arc *arc, double *size) {
    const double step = 1e-5 * fmin(flow->system->longest_arc, flow->span);
    double drift = 0;
    for (int side = -1; side <= 1; side++) {
        bk_points points = arc->nodes;
        bk_rates rates;
        for (int j = 0; j < BK_BATCH; j++) points.s[j] += side * step;
        flow->system->rates(flow->system->context, arc->mode, &points, 0, BK_ARC_NODES, &rates);
        for (int j = 0; j < BK_ARC_NODES; j++) {
            const double weight = side ? -side * bk_arc_half(arc) * flow->weights[j] / (2 * step)
                                       : (j == BK_ARC_DEGREE) - (j == 0);
            drift += weight * bk_hamiltonian(flow, false, &points, &rates, j);
            for (int i = 0; i < BK_ORDER; i++)
                *size = fmax(*size, fabs(points.y[BK_ORDER + i][j] * rates.f[i][j]));
        }
    }
    return fabs(drift);
}

double bk_hamiltonian_drift(const bk_flow *flow, const bk_extremal *e) {
    double most[2] = {0, 0};
    for (int a = 0; a < e->arcs.count; a++)
        most[0] = fmax(most[0], drift_of_arc(flow, &e->arcs.items[a], &most[1]));
    MPI_Allreduce(MPI_IN_PLACE, most, 2, MPI_DOUBLE, MPI_MAX, e->comm);
    return most[0] > 0 ? most[0] / most[1] : 0;
}
