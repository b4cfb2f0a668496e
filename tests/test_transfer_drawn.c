/* What must hold between the optima of related transfers, on random pairs of Earth orbits. Every
 * solve must be solved. */
#include "solving.h"
#include "transfer/mission.h"

static const double TOLERANCE = 1e-6;

typedef struct {
    double a[2], e[2], tilt[2], node, apse, anomaly, thrust, isp;
    const char *perturbations;
} mission;

static double draw(uint64_t *seed, double low, double high) {
    return low + (high - low) * (random_uniform(seed) + 1) / 2;
}

/* A third of the orbits are round, and the perigee is at least 400 km up. The flights have up to
 * some dozens of turns. One in three has J2, and one in three eclipses too. */
static mission draw_mission(int number) {
    static const char *const perturbations[] = {"", "j2", "j2, eclipse"};
    uint64_t seed = 1000 + (uint64_t)number;
    mission m = {.perturbations = perturbations[number % 3]};
    for (int end = 0; end < 2; end++) {
        m.a[end] = exp(draw(&seed, log(7000), log(45000)));
        m.e[end] = fmax(draw(&seed, -0.5, 1), 0) * fmin(0.75, 1 - 6778 / m.a[end]);
    }
    m.tilt[0] = draw(&seed, 15, 165);
    m.tilt[1] = m.tilt[0] + draw(&seed, -12, 12);
    m.node = draw(&seed, 0, 360), m.apse = draw(&seed, 0, 360), m.anomaly = draw(&seed, 0, 360);
    const double weight = 1e6 * 398600 / (m.a[0] * m.a[1]); /* of 1000 kg, in newtons */
    m.thrust = weight * exp(draw(&seed, log(2e-3), log(1e-2)));
    m.isp = draw(&seed, 1500, 4000);
    return m;
}

typedef struct {
    double days, propellant, turns;
} optimum;

/* `rest` holds the objective and any limits. */
static optimum optimum_of(const mission *m, const char *rest) {
    char text[1024];
    snprintf(text, sizeof text,
             "transfer:\n  body: earth\n"
             "  spacecraft: {mass: 1000 kg, thrust: %.17g N, isp: %.0f s}\n"
             "  from: {a: %.0f km, e: %.3f, i: %.2f deg, raan: %.2f deg, argp: %.2f deg,\n"
             "         true_anomaly: %.2f deg}\n"
             "  to: {a: %.0f km, e: %.3f, i: %.2f deg}\n"
             "  perturbations: [%s]\n  epoch: 2031-05-07\n  %s\n",
             m->thrust, m->isp, m->a[0], m->e[0], m->tilt[0], m->node, m->apse, m->anomaly, m->a[1],
             m->e[1], m->tilt[1], m->perturbations, rest);
    bk_result *result = solve((request){.text = text});
    const bk_result_phase *phase = result->phases;
    const optimum found = {phase->final[BK_T], phase->initial[BK_M] - phase->final[BK_M],
                           phase->duration / BK_TURN};
    bk_result_destroy(&result);
    return found;
}

static optimum fastest(const mission *m) { return optimum_of(m, "minimize: time"); }

static optimum thriftiest(const mission *m, double days) {
    char rest[96];
    snprintf(rest, sizeof rest, "minimize: fuel\n  duration: [0 d, %.9g d]", days);
    return optimum_of(m, rest);
}

/* The Sun does not turn with the frame, so these have no eclipses. */
START_TEST(turning_the_frame_changes_nothing) {
    mission m = draw_mission(3 * (_i / 2) + _i % 2);
    const optimum first = fastest(&m);
    m.node += 111;
    ck_assert_double_eq_tol(fastest(&m).days / first.days, 1, 2 * TOLERANCE);
}
END_TEST

START_TEST(more_thrust_never_takes_longer) {
    mission m = draw_mission(10 + _i);
    const optimum weak = fastest(&m);
    m.thrust *= 1.05;
    ck_assert_double_le(fastest(&m).days, weak.days * (1 + TOLERANCE));
}
END_TEST

START_TEST(more_time_and_more_thrust_never_cost_more_fuel) {
    mission m = draw_mission(20 + _i);
    const optimum quickest = fastest(&m), slower = thriftiest(&m, 1.2 * quickest.days);
    ck_assert_double_le(slower.propellant, quickest.propellant * (1 + TOLERANCE));
    ck_assert_double_le(thriftiest(&m, 1.5 * quickest.days).propellant,
                        slower.propellant * (1 + TOLERANCE));
    m.thrust *= 1.2;
    ck_assert_double_le(thriftiest(&m, 1.2 * quickest.days).propellant,
                        slower.propellant * (1 + TOLERANCE));
}
END_TEST

/* Fewer turns than the best may be too few to arrive in, so these are more. */
START_TEST(holding_the_turns_never_beats_the_search) {
    const mission m = draw_mission(30 + _i);
    const optimum best = fastest(&m);
    const double extra[] = {0, 0.5, 1};
    for (int k = 0; k < COUNT(extra); k++) {
        char rest[96];
        snprintf(rest, sizeof rest, "minimize: time\n  revolutions: %.9f", best.turns + extra[k]);
        ck_assert_double_ge(optimum_of(&m, rest).days, best.days * (1 - TOLERANCE));
    }
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, turning_the_frame_changes_nothing, 6);
    add_slow_tests(tests, more_thrust_never_takes_longer, 6);
    add_slow_tests(tests, more_time_and_more_thrust_never_cost_more_fuel, 6);
    add_slow_tests(tests, holding_the_turns_never_beats_the_search, 6);
}
