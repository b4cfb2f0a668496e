/* The linearised flight over a leg. Products with the Jacobian of the rates are forward
 * differences, so it is never stored. */
#include "base/quad.h"
#include "transcription/legs/jump.h"
#include "transcription/legs/leg.h"

#include <string.h>

/* The last costate moves nothing else, so its column is known, and its lane holds the flight. */
enum { COLUMNS = BK_CANONICAL - 1 };

/* Every other node stands for a cell as wide as its weight on the grid of half the degree, crossed
 * by the midpoint rule. The values at the midpoint come from the rate in the cell before. */
BK_KERNEL static void cross_cells(const bk_flow *flow, const bk_arc *arc, bk_variations *v) {
    const bk_switched *system = flow->system;
    double y[BK_CANONICAL], steps[BK_BATCH], slopes[BK_CANONICAL][BK_CANONICAL] = {{0}};
    bk_points points;
    bk_rates rates;
    bk_points_get(&arc->nodes, 0, y);
    bk_difference_steps(flow, y, v, steps);
    steps[COLUMNS] = 1;
    bk_quad inverse[BK_CANONICAL / 4];
    for (int c = 0; c < BK_CANONICAL; c += 4) inverse[c / 4] = 1 / BK_QUAD(steps + c);
    for (int j = 0; j < BK_ARC_NODES; j += 2) {
        const double width = bk_arc_half(arc) * flow->coarse_weights[j / 2];
        for (int c = 0; c < BK_CANONICAL; c++) points.s[c] = arc->nodes.s[j];
        for (int i = 0; i < BK_CANONICAL; i++)
            for (int c = 0; c < BK_CANONICAL; c += 4)
                BK_QUAD(points.y[i] + c) =
                    arc->nodes.y[i][j] + BK_QUAD(steps + c) * (BK_QUAD(v->dy[i] + c) +
                                                               width / 2 * BK_QUAD(slopes[i] + c));
        system->rates(system->context, arc->mode, &points, 0, BK_CANONICAL, &rates);
        for (int i = 0; i < BK_CANONICAL; i++)
            for (int c = 0; c < BK_CANONICAL; c += 4) {
                const bk_quad slope =
                    (BK_QUAD(rates.f[i] + c) - rates.f[i][COLUMNS]) * inverse[c / 4];
                BK_QUAD(slopes[i] + c) = slope;
                BK_QUAD(v->dy[i] + c) += width * slope;
            }
    }
}

void bk_leg_transition(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                       double matrix[BK_CANONICAL][BK_CANONICAL]) {
    bk_variations v = {.count = COLUMNS};
    for (int i = 0; i < COLUMNS; i++) v.dy[i][i] = 1;
    for (int a = 0; a < leg->arc_count; a++) {
        cross_cells(flow, &arcs->items[leg->first_arc + a], &v);
        bk_jump_vary(flow, &arcs->items[leg->first_arc + a], &v);
    }
    for (int i = 0; i < BK_CANONICAL; i++) memcpy(matrix[i], v.dy[i], sizeof matrix[i]);
    matrix[COLUMNS][COLUMNS] = 1;
}

/* dy = dy_0 + h B f_y dy, by Picard's iteration, to the accuracy of the differences. */
BK_KERNEL static void collocate_change(const bk_flow *flow, const bk_arc *arc, bk_variations *v) {
    enum { MOST_SWEEPS = 14 };
    const bk_switched *system = flow->system;
    const double half = bk_arc_half(arc);
    double y[BK_CANONICAL], step[BK_BATCH], last[BK_CANONICAL] = {0}, first_change = 0;
    bk_points points = arc->nodes;
    bk_rates base, rates;
    bk_points_get(&arc->nodes, 0, y);
    bk_difference_steps(flow, y, v, step);
    system->rates(system->context, arc->mode, &points, 0, BK_ARC_NODES, &base);
    memset(&rates, 0, sizeof rates);
    for (int round = 0; round < MOST_SWEEPS; round++) {
        for (int i = 0; i < BK_CANONICAL; i++)
            for (int j = 0; j < BK_BATCH; j++)
                points.y[i][j] =
                    arc->nodes.y[i][j] + (step[0] * v->dy[i][0] + half * rates.f[i][j]);
        system->rates(system->context, arc->mode, &points, 0, BK_ARC_NODES, &rates);
        for (int i = 0; i < BK_CANONICAL; i++)
            for (int j = 0; j < BK_BATCH; j++) rates.f[i][j] -= base.f[i][j];
        /* The last sweep is wanted only at the end, where B is the quadrature. */
        double change = 0;
        for (int i = 0; i < BK_CANONICAL; i++) {
            const double end = bk_arc_dot(flow->weights, rates.f[i]);
            change += fabs(end - last[i]);
            last[i] = end;
        }
        if (round == 0) first_change = change;
        if (round > 0 && change <= 1e-3 * first_change) break;
        bk_grid_apply(flow->grid, BK_BIRKHOFF_A, BK_CANONICAL, rates.f[0], BK_BATCH);
    }
    for (int i = 0; i < BK_CANONICAL; i++) v->dy[i][0] += half * last[i] / step[0];
}

static void carry(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs, bk_variations *v,
                  double dy[BK_CANONICAL]) {
    for (int i = 0; i < BK_CANONICAL; i++) v->dy[i][0] = dy[i];
    for (int a = 0; a < leg->arc_count; a++) {
        bool moved = false;
        for (int i = 0; i < BK_CANONICAL; i++) moved |= v->dy[i][0] != 0;
        if (moved) collocate_change(flow, &arcs->items[leg->first_arc + a], v);
        bk_jump_vary(flow, &arcs->items[leg->first_arc + a], v);
    }
    for (int i = 0; i < BK_CANONICAL; i++) dy[i] = v->dy[i][0];
}

void bk_leg_tangent(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                    double dy[BK_CANONICAL]) {
    carry(flow, leg, arcs, &(bk_variations){.count = 1}, dy);
}

double bk_leg_step(const bk_flow *flow, const bk_leg *leg, const bk_arcs *arcs,
                   double dy[BK_CANONICAL], double *delays) {
    bk_variations v = {.count = 1, .steps = true};
    v.delays = delays;
    carry(flow, leg, arcs, &v, dy);
    return v.gain;
}
