/* Transfer files, units, elements and ephemerides: all that needs no solve. */
#include "model/problem.h"
#include "support.h"
#include "transfer/sky.h"

#include <string.h>

static const char file[] =
    "transfer:\n"
    "  body: earth\n"
    "  spacecraft: {mass: 1500 kg, thrust: 100 mN, isp: 2000 s}\n"
    "  from: {a: 26571 km, e: 0.7, i: 7 deg, raan: 0 deg, argp: 0 deg, true_anomaly: 180 deg}\n"
    "  to: {a: 42165 km, e: 0, i: 0 deg}\n"
    "  minimize: time\n";

static const struct {
    const char *setting, *place, *cause;
} mistakes[] = {
    {"transfer.spacecraft.mass=1500", "transfer.spacecraft.mass", "has no unit"},
    {"transfer.spacecraft.thrust=1 kg", "transfer.spacecraft.thrust", "wrong unit"},
    {"transfer.spacecraft.isp=2000 sek", "transfer.spacecraft.isp", "unknown unit 'sek'"},
    {"transfer.spacecraft.isp=-5 s", "transfer.spacecraft.isp", "above zero"},
    {"transfer.spacecraft.mass=1e999 kg", "transfer.spacecraft.mass", "out of range"},
    {"transfer.spacecraft.exhaust_velocity=2 km/s", "transfer.spacecraft", "not both"},
    {"transfer.spacecraft.dry_mass=1500 kg", "transfer.spacecraft.dry_mass", "less than"},
    {"transfer.spacecraft.thrust=1 uN", "transfer.spacecraft", "revolutions"},
    {"transfer.from.i=7", "transfer.from.i", "has no unit"},
    {"transfer.from.i=190 deg", "transfer.from.i", "between 0 and 180"},
    {"transfer.from.e=0.5 deg", "transfer.from.e", "plain number"},
    {"transfer.from.e=0.9", "transfer.from.a", "inside the body"},
    {"transfer.from={a: 9000 km, e: 0.1, i: 5 deg}", "transfer.from.raan", "missing"},
    {"transfer.to.a=600 km", "transfer.to.a", "inside the body"},
    {"transfer.to.e=1.2", "transfer.to.e", "open"},
    {"transfer.to={p: 9000 km, f: 1.1}", "transfer.to.f", "open"},
    {"transfer.to={position: [7000 km, 0 km, 0 km], velocity: [0 m/s, 12 km/s, 0 m/s]}",
     "transfer.to.velocity", "open"},
    {"transfer.to={position: [7000 km, 0, 0], velocity: [0 m/s, 8 km/s, 0 m/s]}",
     "transfer.to.position", "has no unit"},
    {"transfer.to={a: 26571 km}", "transfer.to", "already"},
    {"transfer.to.p=42000 km", "transfer.to", "mixes"},
    {"transfer.to.mean=perhaps", "transfer.to.mean", "true or false"},
    {"transfer.to={mean: true, position: [9000 km, 0 km, 0 km], velocity: [0 m/s, 7 km/s, 0 m/s]}",
     "transfer.to.mean", "give elements"},
    {"transfer.to=mars", "transfer.to", "body sun"},
    {"transfer.min_altitude=2000 km", "transfer.from.a", "min_altitude"},
    {"transfer.minimize=fuel", "transfer.duration", "needed"},
    {"transfer.duration=10 d", "transfer.duration", "fixed"},
    {"transfer.duration=[10 d, 5 d]", "transfer.duration", "above"},
    {"transfer.revolutions=0", "transfer.revolutions", "above zero"},
    {"transfer.body=pluto", "transfer.body", "not one of"},
    {"transfer.perturbations=[wind]", "transfer.perturbations", "not one of"},
    {"transfer.perturbations=[eclipse]", "transfer.epoch", "missing"},
    {"transfer.epoch=2023-02-29", "transfer.epoch", "not a UTC date"},
    {"transfer.epock=2023-02-28", "epock", "epoch"},
};

START_TEST(a_mistake_names_its_key_and_cause) {
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    ck_assert_int_eq(bk_problem_parse("t.yaml", file, 1, &mistakes[_i].setting, &problem, &error),
                     BK_ERR_INPUT);
    /* The message quotes the setting, which must not pass for the key. */
    char *quoted = strstr(error.message, mistakes[_i].setting);
    if (quoted) memset(quoted, '?', strlen(mistakes[_i].setting));
    ck_assert_msg(strstr(error.message, mistakes[_i].place) &&
                      strstr(error.message, mistakes[_i].cause),
                  "%s", error.message);
}
END_TEST

static double quantity(const char *text, bk_dimension dimension) {
    bk_error error = {{0}};
    double value = NAN;
    ASSERT_OK(bk_quantity_read(text, dimension, &value, &error), error);
    return value;
}

START_TEST(units_multiply_out) {
    ck_assert_double_eq_tol(quantity("3.986e14 m^3/s^2", BK_GRAVITY), 398600, 1e-9);
    ck_assert_double_eq_tol(quantity("-36km / h", BK_SPEED), -0.01, 1e-17);
    ck_assert_double_eq_tol(quantity("2 kg*m s^-2", BK_FORCE), quantity("2000 mN", BK_FORCE),
                            1e-17);
    ck_assert_double_eq_tol(quantity("2 yr", BK_TIME), 63115200, 1e-6);
    ck_assert_double_eq_tol(quantity("90 deg", BK_ANGLE), acos(0), 1e-15);
}
END_TEST

/* In the plane's own axes the position is r (cos u, sin u, 0), with u = argp + anomaly. */
START_TEST(elements_give_the_textbook_position_and_come_back) {
    uint64_t seed = (uint64_t)_i + 1;
    double c[BK_ELEMENTS] = {2e4, 0.45, 1.5, 3.1, 3.1, 3.1}, x[6], state[6], back[6];
    for (int k = 0; k < BK_ELEMENTS; k++) c[k] *= 1 + 0.95 * random_uniform(&seed);
    bk_classical_to_equinoctial(c, x);
    bk_equinoctial_to_cartesian(4e5, x, state);
    const double u = c[4] + c[5], r = c[0] * (1 - c[1] * c[1]) / (1 + c[1] * cos(c[5]));
    ck_assert_double_eq_tol(state[0], r * (cos(c[3]) * cos(u) - sin(c[3]) * sin(u) * cos(c[2])),
                            1e-8);
    ck_assert_double_eq_tol(state[2], r * sin(u) * sin(c[2]), 1e-8);
    ck_assert_double_eq_tol(bk_dot3(state + 3, state + 3), 4e5 * (2 / r - 1 / c[0]), 1e-9);
    bk_cartesian_to_classical(4e5, state, back);
    for (int k = 0; k < BK_ELEMENTS; k++) ck_assert_double_eq_tol(back[k] / c[k], 1, 1e-11);
    bk_cartesian_to_equinoctial(4e5, state, back);
    for (int k = 0; k < BK_L; k++) ck_assert_double_eq_tol(back[k], x[k], 1e-10 * (1 + fabs(x[k])));
}
END_TEST

static bk_epoch epoch_of(const char *text) {
    bk_epoch epoch = {0};
    ck_assert_msg(!bk_epoch_parse(text, &epoch), "%s", text);
    return epoch;
}

START_TEST(dates_know_zones_and_leap_seconds) {
    char text[BK_DATE_ROOM];
    const bk_epoch j2000 = epoch_of("2000-01-01T11:58:55.816Z");
    ck_assert_double_eq_tol(j2000.day - 2451545 + j2000.fraction, 0, 1e-12);
    ck_assert(
        bk_epoch_write(bk_epoch_after(epoch_of("2017-01-01T01:59:59+02:00"), 2 / BK_DAY), text));
    ck_assert_str_eq(text, "2017-01-01T00:00:00.000000");
}
END_TEST

static double angle_between(const double a[3], const double b[3]) {
    return acos(bk_dot3(a, b) / (bk_length(a) * bk_length(b))) / BK_DEGREE;
}

/* The total eclipse of the Sun of 2017, and the close approach of Mars of 2003. */
START_TEST(the_sky_matches_known_events) {
    double sun[6], moon[6], mars[6];
    bk_body_state(BK_SUN, BK_EARTH, epoch_of("2017-08-21T18:26"), sun);
    bk_body_state(BK_MOON, BK_EARTH, epoch_of("2017-08-21T18:26"), moon);
    ck_assert_double_lt(angle_between(sun, moon), 0.5);
    bk_body_from_icrf(bk_body_of(BK_SUN), sun);
    ck_assert_double_lt(fabs(sun[2]) / BK_AU, 1e-4);
    bk_body_state(BK_MARS, BK_EARTH, epoch_of("2003-08-27T09:51"), mars);
    ck_assert_double_eq_tol(bk_length(mars), 55.758e6, 3e4);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_mistake_names_its_key_and_cause, 0,
                        sizeof mistakes / sizeof *mistakes);
    tcase_add_test(tests, units_multiply_out);
    tcase_add_loop_test(tests, elements_give_the_textbook_position_and_come_back, 0, 20);
    tcase_add_test(tests, dates_know_zones_and_leap_seconds);
    tcase_add_test(tests, the_sky_matches_known_events);
}
