/* Solved transfers, against published optima and closed forms. */
#include "io/csv/transfer_table.h"
#include "io/transfer_file/recall.h"
#include "model/options.h"
#include "support.h"
#include "transfer/cartesian.h"

#include <birkhoff/solve.h>
#include <string.h>

static bk_result *solve(const char *name, const char *const *settings, const bk_options *options) {
    char path[512];
    snprintf(path, sizeof path, BK_SOURCE_ROOT "/examples/transfers/%s.yaml", name);
    int count = 0;
    while (settings[count]) count++;
    bk_error error = {{0}};
    bk_problem *problem = NULL;
    bk_result *result = NULL;
    ASSERT_OK(bk_problem_load(path, count, settings, &problem, &error), error);
    ASSERT_OK(bk_solve(problem, options, MPI_COMM_WORLD, &result, &error), error);
    bk_problem_destroy(&problem);
    return result;
}

static bk_result *solved(const char *name, const char *const *settings) {
    bk_result *result = solve(name, settings, NULL);
    ck_assert_msg(result->outcome == BK_SOLVED, "%s: %s", name, result->message);
    return result;
}

static double figure(const bk_result *result, const char *name) {
    for (int i = 0; i < result->transfer.count; i++)
        if (!strcmp(result->transfer.items[i].name, name)) return result->transfer.items[i].value;
    return NAN;
}

#define ROUND_EARTH_ORBIT(a, i) "{a: " a " km, e: 0, i: " i " deg, raan: 0 deg"
#define SUN_DASH                                                                                   \
    "transfer.body=sun",                                                                           \
        "transfer.from={a: 1 au, e: 0, i: 10 deg, raan: 0 deg, true_anomaly: 0 deg}",              \
        "transfer.to={a: 1.3 au, e: 0, i: 10 deg, raan: 0 deg}"

/* Each was found by shooting or as a problem file. The last figure is the reference's own accuracy,
 * where that is less than the tolerance. */
static const struct {
    const char *name, *settings[6];
    double objective, doubt;
} optima[] = {
    {"gto-geo", {"transfer.spacecraft.thrust=60 N"}, 0.6166818479, 0},
    {"gto-geo", {"transfer.spacecraft.thrust=1 N"}, 35.33735301, 0},
    {"earth-mars", {NULL}, 396.059845, 0},
    {"earth-dionysus", {NULL}, 1281.66276, 0},
    {"gto-geo-fuel", {NULL}, 122.130463, 0},
    {"gto-geo", {NULL}, 353.6337113, 0},
    {"gto-geo", {"transfer.revolutions=471.1595"}, 354.7273775, 0},
    {"gto-geo-fuel",
     {"transfer.spacecraft.thrust=0.1 N", "transfer.duration=12750 h", "transfer.revolutions=754"},
     1500 - 1377.98805,
     2.3e-7},
    {"leo-geo",
     {"transfer.spacecraft={mass: 500 kg, thrust: 1 N, isp: 2000 s}",
      "transfer.from=" ROUND_EARTH_ORBIT("7000", "45") ", true_anomaly: 0 deg}",
      "transfer.to=" ROUND_EARTH_ORBIT("8000", "45") "}"},
     2.78647933,
     0},
    {"leo-geo",
     {SUN_DASH, "transfer.spacecraft={mass: 1000 kg, thrust: 10 N, isp: 1e9 s}"},
     48.589955,
     1e-5},
    {"leo-geo",
     {SUN_DASH, "transfer.spacecraft={mass: 1000 kg, thrust: 1000 N, isp: 1e12 s}"},
     4.9033886,
     1e-5},
};

START_TEST(known_optima_are_found_with_no_guess) {
    bk_result *result = solved(optima[_i].name, optima[_i].settings);
    ck_assert_double_eq_tol(result->objective / optima[_i].objective, 1, 1e-6 + optima[_i].doubt);
    ck_assert_double_eq(result->tolerance, 1e-6);
    bk_result_destroy(&result);
}
END_TEST

/* The estimate covers the true error, and a loose tolerance keeps the best count of turns. */
START_TEST(the_tolerance_is_the_one_asked_for) {
    const int rows[] = {1, 2, 4}, row = rows[_i / 2];
    bk_options options = bk_options_default();
    options.tolerance = _i % 2 ? 1e-8 : 1e-3;
    bk_result *result = solve(optima[row].name, optima[row].settings, &options);
    ck_assert_int_eq(result->outcome, BK_SOLVED);
    ck_assert_double_eq(result->tolerance, options.tolerance);
    ck_assert_double_le(result->error_estimate, options.tolerance);
    ck_assert_double_le(fabs(result->objective / optima[row].objective - 1),
                        result->error_estimate + 1e-8);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_tolerance_out_of_reach_is_unverified) {
    bk_options options = bk_options_default();
    options.tolerance = 1e-17;
    bk_result *result = solve("earth-mars", (const char *[]){NULL}, &options);
    ck_assert_int_eq(result->outcome, BK_UNVERIFIED);
    ck_assert_double_eq(result->tolerance, 1e-17);
    ck_assert_double_eq_tol(result->objective / 396.059845, 1, 1e-7);
    bk_result_destroy(&result);
}
END_TEST

/* Between round orbits every schedule costs nearly the same: no less than Hohmann's two kicks, and
 * no more than the slow spiral. The engine is on or off at every node. */
START_TEST(a_flat_optimum_has_whole_burns) {
    const char *settings[] = {
        "transfer.from=" ROUND_EARTH_ORBIT("42164", "0") ", true_anomaly: 0 deg}",
        "transfer.to=" ROUND_EARTH_ORBIT("42564", "0") "}",
        "transfer.minimize=fuel",
        _i ? "transfer.duration=[0 d, 30 d]" : "transfer.duration=3 d",
        _i ? "transfer.spacecraft.thrust=20 mN" : NULL,
        NULL};
    bk_result *result = solved("leo-geo", settings);
    const double mu = 398600.4418, r0 = 42164, r1 = 42564, v0 = sqrt(mu / r0), v1 = sqrt(mu / r1);
    const double hohmann =
        v0 * (sqrt(2 * r1 / (r0 + r1)) - 1) + v1 * (1 - sqrt(2 * r0 / (r0 + r1)));
    ck_assert_double_ge(figure(result, "delta_v_km_s"), hohmann * (1 - 1e-6));
    ck_assert_double_le(figure(result, "delta_v_km_s"), (v0 - v1) * (1 + 1e-6));
    for (int g = 0; g < result->segment_count; g++) {
        const bk_result_segment *segment = &result->segments[g];
        const int nodes = segment->degree + 1, row = bk_row_controls(result->phases) + BK_THROTTLE;
        for (int j = 0; segment->values && j < nodes; j++)
            ck_assert(segment->values[row * nodes + j] == (segment->values[row * nodes] > 0));
    }
    bk_result_destroy(&result);
}
END_TEST

/* Between mean orbits the cost is Edelbaum's, wherever on the orbit the craft starts. Between the
 * same osculating ones, J2 moves it by some per cent. */
START_TEST(mean_ends_take_out_the_swing_of_j2) {
    char from[160];
    snprintf(from, sizeof from,
             "transfer.from={mean: true, a: 6878 km, e: 0, i: 80 deg, raan: 0 deg, true_anomaly: "
             "%d deg}",
             90 * _i);
    const char *settings[] = {from, "transfer.to={mean: true, a: 7078 km, e: 0, i: 80 deg}",
                              "transfer.perturbations=[j2]", "transfer.spacecraft.thrust=0.5 N",
                              NULL};
    bk_result *result = solved("sun-synchronous-raise", settings);
    const double edelbaum = sqrt(398600.4418 / 6878) - sqrt(398600.4418 / 7078);
    ck_assert_double_eq_tol(figure(result, "delta_v_km_s") / edelbaum, 1, 4e-3);
    bk_result_destroy(&result);
}
END_TEST

/* The slow spiral is round again only after whole turns, and this one needs half a turn more. */
START_TEST(a_spiral_ends_between_whole_turns) {
    const char *settings[] = {"transfer.spacecraft={mass: 800 kg, thrust: 0.3708 N, isp: 3000 s}",
                              "transfer.from.a=7128.137 km", "transfer.to.a=6822.54 km", NULL};
    bk_result *result = solved("low-raise", settings);
    const double edelbaum = sqrt(398600.4418 / 6822.54) - sqrt(398600.4418 / 7128.137);
    ck_assert_double_eq_tol(figure(result, "delta_v_km_s") / edelbaum, 1.0005, 5e-4);
    bk_result_destroy(&result);
}
END_TEST

/* A timid start stays low, and one a little bolder arrives early and chatters. The cost is below
 * that of Edelbaum's spiral, and above that of two kicks. */
START_TEST(a_thrifty_climb_turns_its_plane_far) {
    const char *settings[] = {"transfer.spacecraft.thrust=4.418 N", "transfer.from.i=51.6 deg",
                              "transfer.perturbations=[j2]",        "transfer.minimize=fuel",
                              "transfer.duration=31.59 d",          NULL};
    bk_result *result = solved("leo-geo", settings);
    const double v0 = sqrt(398600.4418 / 7000), v1 = sqrt(398600.4418 / 42164),
                 tilt = 51.6 * BK_DEGREE;
    const double fast = v0 * sqrt(2 * 42164 / 49164.0), slow = fast * 7000 / 42164;
    ck_assert_double_lt(figure(result, "delta_v_km_s"),
                        sqrt(v0 * v0 + v1 * v1 - 2 * v0 * v1 * cos(M_PI / 2 * tilt)));
    ck_assert_double_gt(figure(result, "delta_v_km_s"),
                        fast - v0 + sqrt(slow * slow + v1 * v1 - 2 * slow * v1 * cos(tilt)));
    bk_result_destroy(&result);
}
END_TEST

/* At the apogee the thrust is 4 and 11 times the craft's weight. Without gravity the time would go
 * as one over the thrust for a change of speed, and as one over its root for a change of place. */
START_TEST(an_engine_stronger_than_gravity_dashes) {
    bk_result *weak =
        solved("gto-geo", (const char *[]){"transfer.spacecraft.thrust=1000 N", NULL});
    bk_result *strong =
        solved("gto-geo", (const char *[]){"transfer.spacecraft.thrust=3000 N", NULL});
    ck_assert_double_gt(weak->objective / strong->objective, sqrt(3));
    ck_assert_double_lt(weak->objective / strong->objective, 3);
    bk_result_destroy(&weak);
    bk_result_destroy(&strong);
}
END_TEST

/* The orbit leaves the shadow's season on the way, so that a shadow grazes and then vanishes. */
START_TEST(a_season_of_shadows_ends) {
    const char *settings[] = {"transfer.perturbations=[eclipse]", "transfer.spacecraft.thrust=5 N",
                              "transfer.epoch=2030-05-10", "transfer.from.i=10 deg", NULL};
    bk_result *result = solved("leo-geo", settings);
    ck_assert_double_gt(figure(result, "switches"), figure(result, "revolutions"));
    ck_assert_double_lt(figure(result, "switches"), 2 * figure(result, "revolutions") - 6);
    ck_assert_double_lt(result->checks.propagated_objective_error, 1e-7);
    bk_result_destroy(&result);
}
END_TEST

/* The fastest flight takes 3.526 days, and so 155.7 kg. */
START_TEST(limits_on_the_fastest_flight_hold) {
    const char *limit =
        _i ? "transfer.spacecraft.propellant=135 kg" : "transfer.duration=[5 d, 9 d]";
    bk_result *result =
        solved("gto-geo", (const char *[]){"transfer.spacecraft.thrust=10 N", limit, NULL});
    ck_assert_double_eq_tol(figure(result, _i ? "propellant_kg" : "duration_days") / (_i ? 135 : 5),
                            1, 1e-6);
    ck_assert_double_eq(result->objective, figure(result, "duration_days"));
    ck_assert_double_gt(result->objective, 3.526);
    ck_assert_double_gt(figure(result, "switches"), 0);
    bk_result_destroy(&result);
}
END_TEST

/* Each constant is raised by a thousandth, and the flight is solved again. */
START_TEST(sensitivities_agree_with_differences) {
    const double day = BK_DAY * BK_DAY, flow = 5 / (3300 * 9.80665) * BK_DAY;
    const struct {
        const char *name, *setting;
        double change;
    } rows[] = {{"mu", "transfer.body.mu=398998.6 km^3/s^2", 398.6 * day},
                {"radius", "transfer.body.radius=6384.378 km", 6.378},
                {"j2", "transfer.body.j2=0.001001", 1e-6},
                {"flow", "transfer.spacecraft.isp=3296.7032967 s", flow / 1000}};
    const char *settings[] = {
        "transfer.body={name: earth, mu: 398600 km^3/s^2, radius: 6378 km, j2: 0.001}",
        "transfer.spacecraft={mass: 450 kg, thrust: 5 N, isp: 3300 s}", "transfer.revolutions=4.2",
        NULL, NULL};
    bk_options options = bk_options_default();
    options.tolerance = 1e-9;
    bk_result *before = solve("gto-geo-eclipse", settings, &options);
    settings[3] = rows[_i].setting;
    bk_result *after = solve("gto-geo-eclipse", settings, &options);
    const double slope = (bk_result_sensitivity(before, rows[_i].name) +
                          bk_result_sensitivity(after, rows[_i].name)) /
                         2;
    ck_assert_double_eq_tol((after->objective - before->objective) / (slope * rows[_i].change), 1,
                            1e-2);
    bk_result_destroy(&before);
    bk_result_destroy(&after);
}
END_TEST

START_TEST(a_free_departure_does_no_worse_than_a_fixed_one) {
    const char *settings[] = {"transfer.spacecraft.thrust=3 N", "transfer.from.L=90 deg", NULL};
    bk_result *fixed = solved("gto-geo", settings);
    settings[1] = "transfer.from.L=free";
    bk_result *loose = solved("gto-geo", settings);
    ck_assert_double_lt(loose->objective, fixed->objective);
    bk_result_destroy(&fixed);
    bk_result_destroy(&loose);
}
END_TEST

/* The Cartesian check shares no equations with the solver, so a small miss vouches for both. Each
 * force here moves the arrival by far more than the bound. */
START_TEST(every_force_agrees_with_the_cartesian_flight) {
    const char *settings[] = {"transfer.body={name: earth, j3: 1e-3, j4: 1e-3}",
                              "transfer.perturbations=[j2, j3, j4, sun, moon]",
                              "transfer.spacecraft.thrust=2 N",
                              "transfer.spacecraft.solar_falloff=2",
                              "transfer.revolutions=10.2",
                              "transfer.from.a=26000 km",
                              _i ? "transfer.from.i=153 deg" : NULL,
                              "transfer.to.i=180 deg",
                              NULL};
    bk_options options = bk_options_default();
    options.tolerance = 1e-8;
    bk_result *result = solve("gto-geo-eclipse", settings, &options);
    ck_assert_int_eq(result->outcome, BK_SOLVED);
    ck_assert_double_lt(figure(result, "miss_km"), 0.5);
    bk_error error = {{0}};
    bk_flight flight;
    bk_miss miss;
    ASSERT_OK(bk_flight_recall(result, &flight, &error), error);
    flight.transfer.moon_gravity = false;
    ASSERT_OK(bk_flight_check(&flight, &miss, &error), error);
    ck_assert_double_gt(miss.position, 5);
    bk_track ends;
    double row[BK_FLIGHT_COLUMNS];
    ASSERT_OK(bk_flight_evenly(&flight, 2, &ends, &error), error);
    const bk_waypoint first = bk_flight_point(&flight, &ends, 0);
    bk_cartesian_to_classical(flight.transfer.body.mu, first.state, row);
    ck_assert_double_eq_tol(row[BK_INCLINATION] / BK_DEGREE, _i ? 153 : 27, 1e-6);
    ck_assert_double_eq_tol(row[BK_NODE] / BK_DEGREE, 99, 1e-6);
    bk_arena_free(&flight.arena);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_slow_spiral_costs_a_little_less_than_edelbaum_says) {
    bk_result *result = solved("leo-geo", (const char *[]){"transfer.spacecraft.thrust=6 N", NULL});
    const double v0 = sqrt(398600.4418 / 7000), v1 = sqrt(398600.4418 / 42164);
    const double edelbaum =
        sqrt(v0 * v0 + v1 * v1 - 2 * v0 * v1 * cos(M_PI / 2 * 28.5 * BK_DEGREE));
    /* He holds the yaw fixed over half a turn, and letting it vary saves about 3%. */
    ck_assert_double_eq_tol(figure(result, "delta_v_km_s") / edelbaum, 0.975, 0.01);
    ck_assert_int_gt(result->runner_count, 2);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_chased_planet_is_met) {
    const char *settings[] = {"transfer.minimize=time", "transfer.duration=free", NULL};
    bk_result *result = solved("solar-electric-mars", settings);
    bk_error error = {{0}};
    bk_flight flight;
    bk_track track;
    double mars[6];
    ASSERT_OK(bk_flight_recall(result, &flight, &error), error);
    ASSERT_OK(bk_flight_at_times(&flight, 1, &result->objective, &track, &error), error);
    bk_waypoint last = bk_flight_point(&flight, &track, 0);
    ck_assert_double_eq_tol(bk_length(last.thrust), 6e-4 * pow(BK_AU / bk_length(last.state), 2),
                            1e-7);
    bk_body_to_icrf(&flight.transfer.body, last.state);
    bk_body_state(BK_MARS, BK_SUN, bk_epoch_after(flight.transfer.epoch, result->objective), mars);
    for (int k = 0; k < 3; k++) ck_assert_double_eq_tol(last.state[k], mars[k], 10);
    bk_arena_free(&flight.arena);
    bk_result_destroy(&result);
}
END_TEST

/* The shadow here is a plain cylinder, a little narrower than the Earth. */
START_TEST(the_engine_is_off_in_shadow) {
    const char *settings[] = {"transfer.spacecraft.thrust=4 N", "transfer.revolutions=5.15", NULL};
    bk_result *result = solved("gto-geo-eclipse", settings);
    bk_error error = {{0}};
    bk_flight flight;
    bk_track track;
    ASSERT_OK(bk_flight_recall(result, &flight, &error), error);
    ASSERT_OK(bk_flight_evenly(&flight, 2000, &track, &error), error);
    int dark = 0;
    double mass = NAN;
    for (int i = 0; i < track.count; i++) {
        const bk_waypoint point = bk_flight_point(&flight, &track, i);
        double sun[6], across[3];
        bk_body_state(BK_SUN, BK_EARTH, bk_epoch_after(flight.transfer.epoch, point.days), sun);
        bk_cross(point.state, sun, across);
        const bool hidden =
            bk_dot3(point.state, sun) < 0 && bk_length(across) / bk_length(sun) < 6000;
        dark += hidden;
        if (hidden) ck_assert_double_eq(bk_length(point.thrust), 0);
        if (hidden && !isnan(mass)) ck_assert_double_eq_tol(point.mass, mass, 1e-9);
        mass = hidden ? point.mass : NAN;
    }
    ck_assert_int_gt(dark, 100);
    /* An edge that is smoothed over a degree would miss by kilometres. */
    ck_assert_double_lt(figure(result, "orbit_miss_km"), 0.1);
    ck_assert_double_eq(result->tolerance, 1e-6);
    const double flow = 4 / (3300 * 9.80665) * BK_DAY;
    ck_assert_double_eq_tol(figure(result, "propellant_kg") / figure(result, "burning_days"), flow,
                            1e-5 * flow);
    bk_arena_free(&flight.arena);
    bk_result_destroy(&result);
}
END_TEST

/* Left alone, this change of plane lowers its perigee. */
START_TEST(the_floor_holds) {
    const char *settings[] = {
        "transfer.spacecraft.thrust=40 N",
        "transfer.from={p: 10500 km, f: 0.5, g: 0, h: 0.0875, k: 0, L: 180 deg}",
        "transfer.to={a: 14000 km, e: 0.5, i: 40 deg}",
        "transfer.revolutions=3.21",
        NULL,
        NULL};
    bk_result *loose = solved("leo-geo", settings);
    ck_assert_double_lt(figure(loose, "least_radius_km"), 6870);
    ck_assert_double_gt(figure(loose, "least_radius_km"), 6378);
    settings[4] = "transfer.min_altitude=500 km";
    bk_result *held = solved("leo-geo", settings);
    ck_assert_double_gt(figure(held, "least_radius_km"), 6878);
    ck_assert_double_gt(held->objective, loose->objective);
    bk_result_destroy(&loose);
    bk_result_destroy(&held);
}
END_TEST

static const struct {
    const char *settings[4], *cause;
} shortages[] = {
    {{"transfer.duration=150 d"}, "transfer.duration: too little time"},
    {{"transfer.spacecraft.propellant=300 kg"}, "too little propellant"},
};

START_TEST(a_shortage_is_named) {
    bk_result *result = solve("earth-mars", shortages[_i].settings, NULL);
    ck_assert_int_eq(result->outcome, BK_INFEASIBLE);
    ck_assert_msg(strstr(result->message, shortages[_i].cause), "%s", result->message);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    add_slow_tests(tests, known_optima_are_found_with_no_guess, sizeof optima / sizeof *optima);
    add_slow_tests(tests, the_tolerance_is_the_one_asked_for, 6);
    tcase_add_test(tests, a_tolerance_out_of_reach_is_unverified);
    add_slow_tests(tests, a_flat_optimum_has_whole_burns, 2);
    add_slow_tests(tests, mean_ends_take_out_the_swing_of_j2, 2);
    add_slow_tests(tests, a_spiral_ends_between_whole_turns, 1);
    add_slow_tests(tests, a_season_of_shadows_ends, 1);
    add_slow_tests(tests, limits_on_the_fastest_flight_hold, 2);
    add_slow_tests(tests, sensitivities_agree_with_differences, 4);
    add_slow_tests(tests, a_free_departure_does_no_worse_than_a_fixed_one, 1);
    tcase_add_loop_test(tests, every_force_agrees_with_the_cartesian_flight, 0, 2);
    add_slow_tests(tests, a_slow_spiral_costs_a_little_less_than_edelbaum_says, 1);
    tcase_add_test(tests, a_chased_planet_is_met);
    tcase_add_test(tests, the_engine_is_off_in_shadow);
    add_slow_tests(tests, the_floor_holds, 1);
    add_slow_tests(tests, a_shortage_is_named, sizeof shortages / sizeof *shortages);
    add_slow_tests(tests, a_thrifty_climb_turns_its_plane_far, 1);
    add_slow_tests(tests, an_engine_stronger_than_gravity_dashes, 1);
}
