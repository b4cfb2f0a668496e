#include "transcription/legs/flow.h"

#include "base/error.h"

#include <string.h>

static void fill_tables(bk_flow *flow) {
    const double *tau = flow->tau;
    double *sign = flow->barycentric;
    for (int j = 0; j < BK_ARC_NODES; j++) {
        sign[j] = (j % 2 ? -1 : 1) * (j % BK_ARC_DEGREE ? 1 : 0.5);
        flow->tail[0][j] = sign[j] / BK_ARC_DEGREE;
        flow->tail[1][j] = 2 * sign[j] * tau[j] / BK_ARC_DEGREE;
    }
    for (int i = 0; i < BK_ARC_NODES; i++)
        for (int j = 0; j < BK_ARC_NODES; j++) {
            if (j == i) continue;
            flow->derivative[j][i] = sign[j] / sign[i] / (tau[i] - tau[j]);
            flow->derivative[i][i] -= flow->derivative[j][i];
        }
}

bk_status bk_flow_create(const bk_switched *system, bk_flow *flow, bk_error *error) {
    *flow = (bk_flow){.system = system};
    BK_TRY(bk_grid_create("cgl", BK_ARC_DEGREE / 2, &flow->grid, error));
    memcpy(flow->coarse_weights, bk_grid_weights(flow->grid), sizeof flow->coarse_weights);
    bk_grid_destroy(&flow->grid);
    BK_TRY(bk_grid_create("cgl", 2 * BK_ARC_DEGREE, &flow->grid, error));
    for (int j = 0; j < BK_ARC_DEGREE; j++) {
        flow->midpoints[j] = bk_grid_nodes(flow->grid)[2 * j + 1];
        flow->midpoint_weights[j] = bk_grid_weights(flow->grid)[2 * j + 1];
    }
    bk_grid_destroy(&flow->grid);
    BK_TRY(bk_grid_create("cgl", BK_ARC_DEGREE, &flow->grid, error));
    flow->tau = bk_grid_nodes(flow->grid);
    flow->weights = bk_grid_weights(flow->grid);
    fill_tables(flow);
    return BK_OK;
}

void bk_flow_free(bk_flow *flow) { bk_grid_destroy(&flow->grid); }

void bk_flow_resolve(bk_flow *flow, bk_resolution resolution) {
    flow->resolution = resolution;
    flow->spike_width = pow(resolution.graze, 2.0 / 3);
}

double bk_dither(const bk_flow *flow, double s) {
    const bk_resolution *r = &flow->resolution;
    if (r->dither == 0) return 0;
    const double wave = r->dither * (1 + cos(r->frequency * s)), least = r->taper.least;
    if (least == 0) return wave;
    /* Beyond the heavy end x levels off, so that it stays above zero. */
    const double line =
        least + (1 - least) * (s - r->taper.heavy) / (r->taper.light - r->taper.heavy);
    const double root = sqrt((line + sqrt(line * line + least * least)) / 2);
    return wave / (root * sqrt(root));
}

/* mu (-log u + 2 u - u^2 / 2 - 3 / 2) with u = g / band, which ends at u = 1 with two derivatives
 * zero. Below g = mu it goes on as a parabola, so that a flight through a wall has a finite cost.
 */
bk_barrier bk_barrier_at(const bk_flow *flow, double clearance) {
    const double mu = flow->resolution.barrier, band = bk_barrier_band(flow);
    if (!(clearance < band)) return (bk_barrier){0};
    const double g = fmax(clearance, mu), u = g / band, beyond = clearance - g;
    const double slope = -mu * (1 - u) * (1 - u) / g, curvature = mu * (1 - u * u) / (g * g);
    return (bk_barrier){mu * (-log(u) + 2 * u - u * u / 2 - 1.5) +
                            beyond * (slope + beyond * curvature / 2),
                        slope + beyond * curvature, curvature};
}

void bk_points_set(bk_points *points, int index, double s, const double y[BK_CANONICAL]) {
    points->s[index] = s;
    for (int i = 0; i < BK_CANONICAL; i++) points->y[i][index] = y[i];
}

void bk_points_repeat(bk_points *points, double s, const double y[BK_CANONICAL]) {
    for (int index = 0; index < 4; index++) points->s[index] = s;
    for (int i = 0; i < BK_CANONICAL; i++)
        for (int index = 0; index < 4; index++) points->y[i][index] = y[i];
}

void bk_points_get(const bk_points *points, int index, double y[BK_CANONICAL]) {
    for (int i = 0; i < BK_CANONICAL; i++) y[i] = points->y[i][index];
}

double bk_hamiltonian(const bk_flow *flow, bool on, const bk_points *points, const bk_rates *rates,
                      int index) {
    double sum = on ? bk_dither(flow, points->s[index]) : 0;
    for (int i = 0; i < BK_ORDER; i++) sum += points->y[BK_ORDER + i][index] * rates->f[i][index];
    return sum;
}

double bk_clearance_rate(const bk_clearance *gate, const bk_rates *rates, int index) {
    double sum = gate->slope[index];
    for (int i = 0; i < BK_ORDER; i++) sum += gate->gradient[i][index] * rates->f[i][index];
    return sum;
}

double bk_costate_size(const double y[BK_CANONICAL]) {
    double size = 1;
    for (int i = BK_ORDER; i < BK_CANONICAL; i++) size = fabs(y[i]) > size ? fabs(y[i]) : size;
    return size;
}
