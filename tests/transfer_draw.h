/* Random transfers between Earth orbits, for the tests and the benchmark. */
#ifndef BK_TESTS_TRANSFER_DRAW_H
#define BK_TESTS_TRANSFER_DRAW_H

#include <birkhoff/solve.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>

enum { DRAWN_TEXT = 1024 };

static inline double draw(uint64_t *seed, double low, double high) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * ldexp((double)(*seed >> 11), -53);
}

/* A third of the orbits are circular. The perigee is at least 400 km up. */
static inline void draw_shape(uint64_t *seed, double *a, double *e) {
    *a = exp(draw(seed, log(7000), log(45000)));
    *e = fmax(draw(seed, -0.5, 1), 0) * fmin(0.75, 1 - 6778 / *a);
}

/* Equatorial, polar and retrograde orbits all come up. The planes differ by up to 30 degrees of
 * inclination and 20 of node, and half of the targets leave their angles free. */
static inline void draw_transfer(int number, char text[DRAWN_TEXT]) {
    uint64_t seed = 0x9e3779b97f4a7c15U * (uint64_t)(number + 1);
    double a[2], e[2];
    draw_shape(&seed, &a[0], &e[0]);
    draw_shape(&seed, &a[1], &e[1]);
    const double kind = draw(&seed, 0, 1), any = draw(&seed, 0, 180);
    const double first = kind < 0.15 ? 0 : kind < 0.3 ? 90 : kind < 0.6 ? any / 4 : any;
    const double last = fmin(fmax(first + draw(&seed, -30, 30), 0), 180);
    const double node = draw(&seed, 0, 360), apse = draw(&seed, 0, 360);
    const double anomaly = draw(&seed, 0, 360), new_node = node + draw(&seed, -20, 20);
    const double new_apse = draw(&seed, 0, 360), isp = draw(&seed, 1500, 4000);
    const double weight = 1e6 * 398600 / (a[0] * a[1]); /* of 1000 kg, in newtons */
    const double thrust = weight * exp(draw(&seed, log(5e-4), log(1e-2)));
    char angles[64] = "";
    if (draw(&seed, 0, 1) < 0.5)
        snprintf(angles, sizeof angles, ", raan: %.2f deg, argp: %.2f deg", new_node, new_apse);
    snprintf(text, DRAWN_TEXT,
             "name: drawn-%d\ntransfer:\n  body: earth\n"
             "  spacecraft: {mass: 1000 kg, thrust: %.4g N, isp: %.0f s}\n"
             "  from: {a: %.0f km, e: %.3f, i: %.2f deg, raan: %.2f deg, argp: %.2f deg,\n"
             "         true_anomaly: %.2f deg}\n"
             "  to: {a: %.0f km, e: %.3f, i: %.2f deg%s}\n  minimize: time\n",
             number, thrust, isp, a[0], e[0], first, node, apse, anomaly, a[1], e[1], last, angles);
}

/* Solves for the least time, or where `days` is above zero for the least fuel in that time. */
static inline bk_status solve_drawn(int number, double days, MPI_Comm comm, bk_result **result,
                                    bk_error *error) {
    char text[DRAWN_TEXT], duration[64];
    draw_transfer(number, text);
    snprintf(duration, sizeof duration, "transfer.duration=%.9g d", days);
    const char *settings[] = {"transfer.minimize=fuel", duration};
    bk_problem *problem = NULL;
    *result = NULL;
    bk_status status =
        bk_problem_parse("drawn.yaml", text, days > 0 ? 2 : 0, settings, &problem, error);
    if (status == BK_OK) status = bk_solve(problem, NULL, comm, result, error);
    bk_problem_destroy(&problem);
    return status;
}

#endif
