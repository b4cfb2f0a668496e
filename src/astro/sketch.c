#include "astro/sketch.h"

static double eccentricity(const double x[6]) { return hypot(x[BK_F], x[BK_G]); }

static double axis(const double x[6]) { return x[BK_P] / (1 - pow(eccentricity(x), 2)); }

/* The cosine of the angle between two planes. */
static double alignment(const double a[6], const double b[6]) {
    const double dh = a[BK_H] - b[BK_H], dk = a[BK_K] - b[BK_K];
    const double sa = 1 + a[BK_H] * a[BK_H] + a[BK_K] * a[BK_K];
    const double sb = 1 + b[BK_H] * b[BK_H] + b[BK_K] * b[BK_K];
    return fmax(1 - 2 * (dh * dh + dk * dk) / (sa * sb), -1);
}

/* Edelbaum's formula for size and plane, with the cost of changing the shape in quadrature. */
double bk_transfer_rough_delta_v(const bk_transfer *transfer) {
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    const double v0 = sqrt(transfer->body.mu / axis(from)), v1 = sqrt(transfer->body.mu / axis(to));
    const double turn = fmin(M_PI / 2 * acos(alignment(from, to)), M_PI);
    const double shape = 0.65 * hypot(to[BK_F] - from[BK_F], to[BK_G] - from[BK_G]);
    return sqrt((v0 - v1) * (v0 - v1) + v0 * v1 * (2 - 2 * cos(turn) + shape * shape));
}

/* The circular speed and the other elements run straight from one end to the other. */
static void blend(const bk_transfer *transfer, double s, double x[6]) {
    const double *from = transfer->from.nominal, *to = transfer->to.nominal;
    for (int i = BK_F; i <= BK_K; i++) x[i] = from[i] + s * (to[i] - from[i]);
    const double speed = (1 - s) / sqrt(axis(from)) + s / sqrt(axis(to));
    x[BK_P] = (1 - pow(eccentricity(x), 2)) / (speed * speed);
}

static void rotate(double pair[2], double angle) {
    const double x = pair[0], y = pair[1];
    pair[0] = x * cos(angle) - y * sin(angle);
    pair[1] = x * sin(angle) + y * cos(angle);
}

/* J2 turns the node and the apse. Where the target does not care, the sketch turns with them. */
static void precess(const bk_transfer *transfer, bk_sketch *sketch) {
    const double *to = transfer->to.fixed,
                 step = BK_TURN * sketch->revolutions / (BK_SKETCH_POINTS - 1);
    const bool node_is_free = isnan(to[BK_H]) || hypot(to[BK_H], to[BK_K]) == 0;
    const bool apse_is_free = isnan(to[BK_F]) || eccentricity(to) == 0;
    double node = 0, apse = 0;
    for (int i = 1; i < BK_SKETCH_POINTS; i++) {
        double x[BK_ELEMENTS] = {0};
        for (int k = BK_P; k <= BK_K; k++) x[k] = sketch->states[k][i];
        const double c = 2 / (1 + x[BK_H] * x[BK_H] + x[BK_K] * x[BK_K]) - 1;
        const double drift =
            step * transfer->body.zonal[2] * pow(transfer->body.radius / x[BK_P], 2);
        node -= 1.5 * drift * c;
        apse += drift * (0.75 * (5 * c * c - 1) - 1.5 * c);
        if (node_is_free) rotate(x + BK_H, node);
        if (apse_is_free) rotate(x + BK_F, apse);
        for (int k = BK_F; k <= BK_K; k++) sketch->states[k][i] = x[k];
    }
}

void bk_sketch_estimate(const bk_transfer *transfer, bk_sketch *sketch) {
    enum { LAST = BK_SKETCH_POINTS - 1 };
    const double mu = transfer->body.mu, c = transfer->exhaust_velocity;
    const double propellant =
        transfer->mass * fmin(1 - exp(-bk_transfer_rough_delta_v(transfer) / c), 0.99);
    const double period = BK_TURN * sqrt(pow(axis(transfer->from.nominal), 3) / mu);
    double seconds = fmax(propellant * c / transfer->thrust, 0.1 * period);
    if (transfer->least_fuel) seconds = transfer->duration.high;
    seconds = fmin(fmax(seconds, transfer->duration.low), transfer->duration.high);
    double turns[BK_SKETCH_POINTS] = {0}, x[BK_ELEMENTS]; /* at equal steps of time */
    for (int i = 1; i <= LAST; i++) {
        blend(transfer, (i - 0.5) / LAST, x);
        turns[i] = turns[i - 1] + seconds / LAST * sqrt(mu / pow(axis(x), 3)) / BK_TURN;
    }
    sketch->revolutions = turns[LAST];
    for (int i = 0, j = 0; i <= LAST; i++) {
        const double wanted = turns[LAST] * i / LAST;
        while (j + 1 < LAST && turns[j + 1] < wanted) j++;
        const double s = (j + (wanted - turns[j]) / (turns[j + 1] - turns[j])) / LAST;
        blend(transfer, s, x);
        for (int k = BK_P; k <= BK_K; k++) sketch->states[k][i] = x[k];
        sketch->states[BK_M][i] = transfer->mass - s * propellant;
        sketch->states[BK_T][i] = s * seconds / BK_DAY;
    }
    precess(transfer, sketch);
}

bk_status bk_sketch_trace(const bk_result *result, bk_sketch *sketch, bk_error *error) {
    const bk_result_phase *phase = result->phases;
    double longitudes[BK_SKETCH_POINTS];
    for (int i = 0; i < BK_SKETCH_POINTS; i++)
        longitudes[i] = phase->start + phase->duration * i / (BK_SKETCH_POINTS - 1);
    sketch->revolutions = phase->duration / BK_TURN;
    return bk_result_sample(result, 0, BK_SKETCH_POINTS, longitudes, (double *)sketch->states, NULL,
                            NULL, error);
}
