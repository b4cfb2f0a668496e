/* Transfers with real craft and real skies, against optima that were found in other ways. */
#include "io/oem/oem.h"
#include "io/transfer_file/recall.h"
#include "solving.h"
#include "transfer/window.h"

#ifdef BK_HAS_SPICE
#include <SpiceUsr.h>
#include <unistd.h>
#endif

/* The planetary references are on DE440, which ERFA's planets are not. */
static const struct {
    const char *file;
    double objective, tolerance;
} optima[] = {{"transfers/mars-solar-electric.yaml", 120.83739, 1e-3},
              {"transfers/escape.yaml", 11.76594854, 1e-6},
              {"transfers/raise-in-drag.yaml", 7.3081806, 1e-6},
              {"transfers/mars-window.yaml", 197.83626, 1e-3}};

START_TEST(known_optima_are_found_with_no_guess) {
    bk_result *result = solve((request){.file = optima[_i].file});
    assert_objective(result, optima[_i].objective, optima[_i].tolerance);
    bk_result_destroy(&result);
}
END_TEST

static void write_stretch(const bk_flight *flight, const bk_stretch *stretch, void *stream) {
    bk_write_oem(flight, stretch, stream);
}

static char *ephemeris_of(bk_result *result) {
    bk_flight flight;
    bk_error error = {{0}};
    char *text = NULL;
    size_t size = 0;
    ASSERT_OK(bk_result_gather(result, &error), error);
    ASSERT_OK(bk_flight_recall(result, &flight, &error), error);
    FILE *stream = open_memstream(&text, &size);
    ASSERT_OK(bk_flight_ephemeris(&flight, write_stretch, stream, &error), error);
    ck_assert_int_eq(fclose(stream), 0);
    bk_arena_free(&flight.arena);
    return text;
}

/* Jiang, Baoyin and Li pass Mars as low as they may, after 854 days. */
START_TEST(a_flyby_is_found_with_no_date) {
    bk_result *result = solve(
        (request){.file = "transfers/mars-jupiter.yaml", .settings = "transfer.oem_version=1.0"});
    assert_objective(result, 3978.768, 1e-3);
    ck_assert_double_eq_tol(bk_transfer_figure(result, "flyby_1_altitude_km"), 500, 0.1);
    ck_assert_double_eq_tol(bk_transfer_figure(result, "flyby_1_days"), 854, 1);
    char *text = ephemeris_of(result);
    ck_assert_ptr_eq(strstr(text, "CCSDS_OEM_VERS = 1.0\n"), text);
    ck_assert_ptr_nonnull(strstr(text, "CENTER_NAME = SUN\nREF_FRAME = EME2000\n"));
    const char *second = strstr(text, "\nSTART_TIME = 2024-03-");
    ck_assert_ptr_nonnull(second);
    ck_assert_ptr_null(strstr(second, "META_START"));
    for (const char *at = text; *at; at++) ck_assert_uint_le(strspn(at, "0123456789."), 17);
    free(text);
    bk_result_destroy(&result);
}
END_TEST

/* After its last burn the craft coasts with Mars, and a day more saves only 7e-8 of the fuel. */
START_TEST(a_nearly_level_valley_is_followed_to_its_end) {
    const char *text =
        "transfer:\n  body: sun\n  spacecraft: {mass: 1000 kg, thrust: 0.4 N, isp: 3000 s}\n"
        "  from: earth\n  to: mars\n  epoch: 2028-11-01\n  duration: [250 d, 450 d]\n"
        "  minimize: fuel\n";
    bk_result *fixed = solve((request){.text = text, .settings = "transfer.duration=450 d"});
    assert_optimum((request){.text = text}, fixed->objective, 1e-6);
    bk_result_destroy(&fixed);
}
END_TEST

START_TEST(a_window_is_no_worse_than_its_dates) {
    const char *file = "transfers/mars-solar-electric.yaml";
    bk_result *window =
        solve((request){.file = file, .settings = "transfer.epoch=[2028-09-01, 2028-11-15]"});
    const double departure = bk_transfer_figure(window, "departure_tt_days");
    for (int days = -3; days <= 3; days += 3) {
        char setting[64];
        snprintf(setting, sizeof setting, "transfer.epoch=JD %.7f TT",
                 BK_J2000.day + departure + days);
        bk_result *fixed = solve((request){.file = file, .settings = setting});
        if (days) ck_assert_double_gt(fixed->objective, window->objective);
        if (!days) assert_objective(fixed, window->objective, 2e-6);
        bk_result_destroy(&fixed);
    }
    bk_result_destroy(&window);
}
END_TEST

/* Every part of a window is solved at a cost of 100, but for that on its last edge. */
static const struct {
    double objective, error_estimate;
    bk_outcome outcome; /* of the window */
} doubtful_parts[] = {
    {99, 1e-5, BK_UNVERIFIED}, {99, 0.1, BK_SOLVED}, {99, NAN, BK_SOLVED}, {101, 1e-5, BK_SOLVED}};
static int doubtful_part;

static bk_status solve_part(const bk_problem *part, bk_log *log, bk_result **out, bk_error *error) {
    bk_result *r = *out = calloc(1, sizeof **out);
    (void)error;
    ck_assert_ptr_nonnull(r);
    *r = (bk_result){.comm = log->comm, .outcome = BK_SOLVED, .objective = 100, .tolerance = 1e-6};
    if (part->transfer->window.high > 0) return BK_OK;
    r->outcome = BK_UNVERIFIED;
    r->objective = doubtful_parts[doubtful_part].objective;
    r->error_estimate = doubtful_parts[doubtful_part].error_estimate;
    return BK_OK;
}

START_TEST(a_window_is_not_solved_by_a_date_that_is_known_to_be_worse) {
    bk_problem *problem = problem_of((request){.file = "transfers/mars-window.yaml"});
    const bk_options options = bk_options_default();
    bk_log log = bk_log_open(&options, MPI_COMM_WORLD);
    bk_result *result = NULL;
    bk_error error = {{0}};
    doubtful_part = _i;
    ASSERT_OK(bk_solve_window(problem, solve_part, &log, &result, &error), error);
    ck_assert_int_eq(result->outcome, doubtful_parts[_i].outcome);
    ck_assert_double_eq(result->objective, result->outcome == BK_SOLVED ? 100 : 99);
    bk_result_destroy(&result);
    bk_log_close(&log);
    bk_problem_destroy(&problem);
}
END_TEST

#define SMALL_BODY                                                                                 \
    "a: 1.3 au, e: 0.2, i: 3 deg, raan: 40 deg, argp: 100 deg, mean_anomaly: 0 deg, epoch: "       \
    "2029-02-01"

START_TEST(a_small_body_may_be_passed_at_some_speed) {
    const char *file = "transfers/mars-solar-electric.yaml";
    bk_result *met = solve((request){.file = file, .settings = "transfer.to={" SMALL_BODY "}"});
    bk_result *passed =
        solve((request){.file = file, .settings = "transfer.to={" SMALL_BODY ", v_inf: 500 m/s}"});
    ck_assert_double_lt(passed->objective, 0.99 * met->objective);
    ck_assert_double_eq_tol(bk_transfer_figure(passed, "arrival_v_inf_km_s"), 0.5, 1e-5);
    ck_assert_double_eq_tol(bk_transfer_figure(passed, "departure_v_inf_km_s"), 1, 1e-9);
    bk_result_destroy(&met);
    bk_result_destroy(&passed);
}
END_TEST

/* The array is capped at 1 au, and too weak for the thruster beyond 1.41 au. */
START_TEST(the_engine_stops_where_the_power_runs_out) {
    bk_result *result = solve((request){
        .file = "transfers/mars-solar-electric.yaml",
        .settings =
            "transfer.spacecraft.power={at_1au: 18 kW, bus: 8 kW};transfer.duration=auto;"
            "transfer.minimize=time;transfer.to={a: 1.4 au, e: 0.2, true_anomaly: 180 deg}"});
    const bk_result_phase *phase = result->phases;
    ck_assert_int_eq(phase->switch_count, 1);
    double x[BK_TRANSFER_STATES];
    const double longitude = phase->switches->time;
    bk_error error = {{0}};
    ASSERT_OK(bk_result_sample(result, 0, 1, &longitude, x, NULL, NULL, &error), error);
    const double radius = x[BK_P] / (1 + x[BK_F] * cos(longitude) + x[BK_G] * sin(longitude));
    ck_assert_double_eq_tol(radius / BK_AU, M_SQRT2, 1e-5);
    bk_result_destroy(&result);
}
END_TEST

/* The Cartesian flight of each solved transfer has its own forces. */
START_TEST(the_default_air_and_the_sunlight_are_flown) {
    bk_result *result = solve((request){
        .text = "transfer:\n  body: earth\n  minimize: time\n  epoch: 2030-01-01\n"
                "  spacecraft: {mass: 100 kg, thrust: 0.4 N, isp: 1600 s, duty_cycle: 0.5,\n"
                "    drag: {area: 20 m^2, coefficient: 2.2}, radiation: {area: 400 m^2, "
                "coefficient: 1.5}}\n"
                "  from: {a: 6660 km, e: 0, i: 53 deg, raan: 0 deg, true_anomaly: 0 deg}\n"
                "  to: {a: 6800 km, e: 0}\n  perturbations: [drag, radiation]\n"});
    const double flow = 0.5 * 0.4 / (1600 * 9.80665) * BK_DAY;
    ck_assert_double_eq_tol(bk_transfer_figure(result, "propellant_kg") / result->objective, flow,
                            1e-7);
    ck_assert_double_le(bk_transfer_figure(result, "miss_km"), 0.1);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(drag_that_beats_the_engine_is_named) {
    bk_result *result = attempt((request){.file = "transfers/raise-in-drag.yaml",
                                          .settings = "transfer.spacecraft.thrust=0.03 N"});
    ck_assert_int_eq(result->outcome, BK_INFEASIBLE);
    ck_assert_ptr_nonnull(strstr(result->message, "drag beats the engine"));
    bk_result_destroy(&result);
}
END_TEST

#ifdef BK_HAS_SPICE
/* Two bodies that keep to their orbits about the Sun, from 2027 to 2031. */
static void write_kernel(const char *path) {
    const double mu = bk_body_of(BK_SUN)->mu, first = 27 * BK_YEAR * BK_DAY,
                 last = 31 * BK_YEAR * BK_DAY;
    const double at = 28.75 * BK_YEAR * BK_DAY;
    const double states[2][6] = {{1.48e8, 2e7, 8e6, -4.5, 27, 11.7},
                                 {1.2e8, 1.3e8, 5e7, -19, 16, 8}};
    SpiceInt handle = 0;
    spkopn_c(path, "test", 0, &handle);
    for (int i = 0; i < 2; i++)
        spkw05_c(handle, i ? 2099942 : 399, 10, "J2000", first, last, "orbit", mu, 1, states[i],
                 &at);
    spkcls_c(handle);
}

START_TEST(a_kernel_places_the_bodies_and_is_not_needed_afterwards) {
    char folder[] = "/tmp/birkhoff-XXXXXX", path[64], settings[256];
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (!rank) ck_assert_ptr_nonnull(mkdtemp(folder));
    MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
    snprintf(path, sizeof path, "%s/two.bsp", folder);
    if (!rank) write_kernel(path);
    MPI_Barrier(MPI_COMM_WORLD);
    snprintf(settings, sizeof settings, "transfer.kernels=[%s];transfer.to=2099942", path);
    bk_result *result = solve((request){.file = optima->file, .settings = settings});
    const char *faults[][2] = {
        {"transfer.to=mars", "do not hold the body 'mars'"},
        {"transfer.epoch=2030-06-01", "'2099942' relative to 'sun' on 2031-09-2"}};
    for (int i = 0; i < 2; i++) {
        bk_error error = {{0}};
        bk_problem *problem = NULL;
        const char *all[] = {result->settings[0], result->settings[1], faults[i][0]};
        ck_assert_int_eq(bk_problem_load(result->file, 3, all, &problem, &error), BK_ERR_INPUT);
        ck_assert_msg(strstr(error.message, faults[i][1]), "%s", error.message);
    }
    double body[6], delay = 0;
    const double days = bk_transfer_figure(result, "departure_tt_days") +
                        bk_transfer_figure(result, "duration_days");
    furnsh_c(path);
    spkgeo_c(2099942, days * BK_DAY, "J2000", 10, body, &delay);
    unload_c(path);
    MPI_Barrier(MPI_COMM_WORLD);
    if (!rank) ck_assert_int_eq(unlink(path) | rmdir(folder), 0);
    char *text = ephemeris_of(result), *at = text + strlen(text) - 2;
    while (*at != '\n') at--;
    at = strchr(at, ' ');
    for (int i = 0; i < 3; i++) ck_assert_double_eq_tol(strtod(at, &at), body[i], 0.5);
    free(text);
    bk_result_destroy(&result);
}
END_TEST
#endif

void add_tests(TCase *tests) {
    add_slow_tests(tests, a_window_is_no_worse_than_its_dates, 1);
    tcase_add_loop_test(tests, a_window_is_not_solved_by_a_date_that_is_known_to_be_worse, 0,
                        COUNT(doubtful_parts));
    add_slow_tests(tests, known_optima_are_found_with_no_guess, COUNT(optima));
    add_slow_tests(tests, a_small_body_may_be_passed_at_some_speed, 1);
    add_slow_tests(tests, the_engine_stops_where_the_power_runs_out, 1);
    add_slow_tests(tests, a_nearly_level_valley_is_followed_to_its_end, 1);
    add_slow_tests(tests, a_flyby_is_found_with_no_date, 1);
    add_slow_tests(tests, the_default_air_and_the_sunlight_are_flown, 1);
    tcase_add_test(tests, drag_that_beats_the_engine_is_named);
#ifdef BK_HAS_SPICE
    tcase_add_test(tests, a_kernel_places_the_bodies_and_is_not_needed_afterwards);
#endif
}
