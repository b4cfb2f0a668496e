#include "transcription/legs/arc.h"

#include <string.h>

/* Picard's iteration gains digits fastest on short arcs, so a slow one is cut rather than awaited.
 */
enum { MOST_SWEEPS = 14 };
/* An arc may make the error of one this much longer, or else none could pass a corner. */
static const double LEAST_SHARE = 0.02;

static void place_nodes(const bk_flow *flow, double from, double to, bk_points *nodes) {
    for (int j = 0; j < BK_BATCH; j++)
        nodes->s[j] = j < BK_ARC_DEGREE ? from + (to - from) * (flow->tau[j] + 1) / 2 : to;
}

/* y = y_0 + h B f. Gives the largest change, which is NaN if any value is. */
BK_KERNEL static double sweep(const bk_flow *flow, const bk_rates *rates, double costate_weight,
                              bk_arc *arc) {
    double integrals[BK_CANONICAL][BK_BATCH];
    memcpy(integrals, rates->f, sizeof integrals);
    bk_grid_apply(flow->grid, BK_BIRKHOFF_A, BK_CANONICAL, integrals[0], BK_BATCH);
    const double half = bk_arc_half(arc);
    bk_quad most = {0}, total = {0};
    for (int i = 0; i < BK_CANONICAL; i++) {
        double *y = arc->nodes.y[i];
        const double first = y[0], weight = i < BK_ORDER ? 1 : costate_weight;
        for (int j = 1; j < BK_ARC_NODES; j += 4) {
            const bk_quad next = first + half * BK_QUAD(integrals[i] + j);
            most = bk_quad_max(weight * bk_quad_abs(next - BK_QUAD(y + j)), most);
            total += next;
            BK_QUAD(y + j) = next;
        }
    }
    return fmax(fmax(most[0], most[1]), fmax(most[2], most[3])) + 0 * bk_quad_sum(total);
}

/* The integral of T_n is about 1 / n in size. */
BK_KERNEL static double truncation(const bk_flow *flow, const bk_rates *rates,
                                   double costate_weight, double half) {
    double most = 0;
    for (int i = 0; i < BK_CANONICAL; i++) {
        const double tail =
            (i < BK_ORDER ? 1 : costate_weight) * (fabs(bk_arc_dot(flow->tail[0], rates->f[i])) +
                                                   fabs(bk_arc_dot(flow->tail[1], rates->f[i])));
        most = tail > most ? tail : most;
    }
    return most * half / BK_ARC_DEGREE;
}

double bk_arc_collocate(const bk_flow *flow, double from, double to, const double y[BK_CANONICAL],
                        bk_arc *arc, bk_rates *rates) {
    const bk_switched *system = flow->system;
    const double share = to - from + LEAST_SHARE * fmin(system->longest_arc, flow->span);
    const double allowed = flow->resolution.accuracy * share / flow->span;
    const double costate_weight = 1 / bk_costate_size(y);
    place_nodes(flow, from, to, &arc->nodes);
    for (int i = 0; i < BK_CANONICAL; i++)
        for (int j = 0; j < BK_BATCH; j++) arc->nodes.y[i][j] = y[i];
    double before = 0;
    for (int round = 0; round < MOST_SWEEPS; round++) {
        system->rates(system->context, arc->mode, &arc->nodes, round ? 1 : 0,
                      round ? BK_ARC_DEGREE : BK_BATCH, rates);
        const double error = truncation(flow, rates, costate_weight, (to - from) / 2) / allowed;
        if (error > (round ? 1 : 4)) return error;
        const double change = sweep(flow, rates, costate_weight, arc);
        if (isnan(change) || (round > 2 && change > before)) break;
        /* The next change is foretold by the ratio of the last two. Unlike the truncation it keeps
         * its sign from arc to arc, so it is held to less. */
        if (change == 0 || (round > 1 && change * fmin(change / before, 1) < 0.01 * allowed)) {
            for (int i = 0; i < BK_CANONICAL; i++)
                for (int j = BK_ARC_NODES; j < BK_BATCH; j++)
                    arc->nodes.y[i][j] = arc->nodes.y[i][BK_ARC_DEGREE];
            return round > MOST_SWEEPS - 4 ? fmax(error, 0.5) : fmin(error, 0.999);
        }
        before = change;
    }
    return INFINITY;
}

BK_KERNEL static void lagrange_basis(const bk_flow *flow, double tau, double basis[BK_BATCH]) {
    /* At a node itself the tiny shift leaves that node's weight alone in the sum. */
    double sum = 0;
    for (int j = 0; j < BK_ARC_NODES; j++)
        basis[j] = flow->barycentric[j] / ((tau - flow->tau[j]) + 1e-200);
    for (int j = 0; j < BK_ARC_NODES; j++) sum += basis[j];
    const double scale = 1 / sum;
    for (int j = 0; j < BK_ARC_NODES; j++) basis[j] *= scale;
}

void bk_arc_basis(const bk_flow *flow, double tau, double basis[BK_BATCH]) {
    lagrange_basis(flow, tau, basis);
}

BK_KERNEL static double combine(const double basis[BK_BATCH], const double row[BK_BATCH]) {
    return bk_arc_dot(basis, row);
}

double bk_arc_combine(const double basis[BK_BATCH], const double row[BK_BATCH]) {
    return combine(basis, row);
}

BK_KERNEL static void interpolate(const bk_flow *flow, const double tau[BK_BATCH], int count,
                                  const double (*rows)[BK_BATCH], double (*out)[BK_BATCH]) {
    for (int point = 0; point < BK_BATCH; point += 4) {
        bk_quad basis[BK_ARC_NODES], sum = {0};
        for (int j = 0; j < BK_ARC_NODES; j++)
            sum += basis[j] =
                flow->barycentric[j] / ((BK_QUAD(tau + point) - flow->tau[j]) + 1e-200);
        const bk_quad scale = 1 / sum;
        for (int i = 0; i < count; i++) {
            bk_quad change = {0};
            for (int j = 1; j < BK_ARC_NODES; j++) change += basis[j] * (rows[i][j] - rows[i][0]);
            BK_QUAD(out[i] + point) = rows[i][0] + scale * change;
        }
    }
}

void bk_arc_interpolate(const bk_flow *flow, const double tau[BK_BATCH], int count,
                        const double (*rows)[BK_BATCH], double (*out)[BK_BATCH]) {
    interpolate(flow, tau, count, rows, out);
}

void bk_arc_midpoints(const bk_flow *flow, const bk_arc *arc, bk_points *out) {
    for (int j = 0; j < BK_BATCH; j++) out->s[j] = bk_arc_time(arc, flow->midpoints[j]);
    bk_arc_interpolate(flow, flow->midpoints, BK_CANONICAL, arc->nodes.y, out->y);
}

void bk_arc_cut(const bk_flow *flow, double tau, bk_arc *arc) {
    const bk_points whole = arc->nodes;
    double places[BK_BATCH];
    for (int j = 0; j < BK_BATCH; j++)
        places[j] = j < BK_ARC_DEGREE ? (tau + 1) * (flow->tau[j] + 1) / 2 - 1 : tau;
    bk_arc_interpolate(flow, places, BK_CANONICAL, whole.y, arc->nodes.y);
    place_nodes(flow, bk_arc_from(arc), fmin(bk_arc_time(arc, tau), bk_arc_to(arc)), &arc->nodes);
}
