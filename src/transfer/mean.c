#include "transfer/mean.h"

#include <string.h>

/* Steps are fixed, so that the result is a smooth function which can be differenced. */
enum { STEPS = 48, STAGES = 4, SIDES = 2 };
/* The elements, their integrals over time, and the time. */
enum { SUMS = BK_L, TIME = 2 * BK_L, VALUES };

static void coast_rates(const bk_dynamics *d, double middle, double offset,
                        double values[SIDES][VALUES], double rates[SIDES][VALUES]) {
    bk_points points;
    bk_rates out;
    for (int lane = 0; lane < 4; lane++) {
        points.s[lane] = middle + (lane % SIDES ? -offset : offset);
        for (int i = 0; i < BK_CANONICAL; i++)
            points.y[i][lane] = i < BK_L ? values[lane % SIDES][i] : i == BK_COMPRESSION;
    }
    bk_dynamics_rates(d, (bk_mode){0}, &points, 0, SIDES, &out);
    for (int side = 0; side < SIDES; side++) {
        const double *x = values[side], dt = rates[side][TIME] = out.f[BK_CLOCK][side];
        for (int i = 0; i < BK_L; i++) {
            rates[side][i] = side ? -out.f[i][side] : out.f[i][side];
            rates[side][SUMS + i] = x[i] * dt;
        }
        rates[side][SUMS + BK_P] /= 1 - x[BK_F] * x[BK_F] - x[BK_G] * x[BK_G];
    }
}

/* Flies half a turn each way, by the classical method of Runge and Kutta. */
void bk_mean_from_osculating(const bk_dynamics *dynamics, double elements[BK_ELEMENTS]) {
    static const double places[STAGES] = {0, 0.5, 0.5, 1}, weights[STAGES] = {1, 2, 2, 1};
    const double step = M_PI / STEPS;
    if (!dynamics->highest_zonal) return;
    bk_dynamics d = *dynamics;
    d.sun_mu = d.moon_mu = d.falloff = d.radiation = 0;
    d.air = d.thruster = NULL;
    for (int i = 0; i < BK_ORDER; i++) d.units[i] = 1;
    double values[SIDES][VALUES] = {{0}}, rates[SIDES][VALUES] = {{0}};
    for (int side = 0; side < SIDES; side++)
        memcpy(values[side], elements, BK_L * sizeof *elements);
    for (int n = 0; n < STEPS; n++) {
        double start[SIDES][VALUES], trial[SIDES][VALUES];
        memcpy(start, values, sizeof start);
        for (int stage = 0; stage < STAGES; stage++) {
            for (int side = 0; side < SIDES; side++)
                for (int i = 0; i < VALUES; i++)
                    trial[side][i] = start[side][i] + step * places[stage] * rates[side][i];
            coast_rates(&d, elements[BK_L], step * (n + places[stage]), trial, rates);
            for (int side = 0; side < SIDES; side++)
                for (int i = 0; i < VALUES; i++)
                    values[side][i] += step * weights[stage] / 6 * rates[side][i];
        }
    }
    for (int i = 0; i < BK_L; i++)
        elements[i] =
            (values[0][SUMS + i] + values[1][SUMS + i]) / (values[0][TIME] + values[1][TIME]);
    elements[BK_P] *= 1 - elements[BK_F] * elements[BK_F] - elements[BK_G] * elements[BK_G];
}

/* Each round gains a factor of about J2. */
void bk_osculating_from_mean(const bk_dynamics *dynamics, double elements[BK_ELEMENTS]) {
    enum { ROUNDS = 6 };
    double wanted[BK_ELEMENTS], mean[BK_ELEMENTS];
    memcpy(wanted, elements, sizeof wanted);
    for (int round = 0; round < ROUNDS; round++) {
        memcpy(mean, elements, sizeof mean);
        bk_mean_from_osculating(dynamics, mean);
        for (int i = 0; i < BK_L; i++) elements[i] += wanted[i] - mean[i];
    }
}
