/* Singular arcs, whose junctions are unknowns of Newton's method, against closed forms. */
#include "solving.h"

/* Jackson's mixing of two catalysts: all of the first, a constant blend, then all of the second. */
static const char catalysts[] = "time: {initial: 0, final: 1}\n"
                                "states:\n"
                                "  a: {rate: u*(10*b - a), initial: 1}\n"
                                "  b: {rate: u*(a - 10*b) - (1 - u)*b, initial: 0}\n"
                                "controls:\n"
                                "  u: {bounds: [0, 1]}\n"
                                "maximize: 1 - final(a) - final(b)\n";

/* A stock falls to the level at which it yields most, stays there, and is used up at the end. */
static const char stock[] = "time: {initial: 0, final: 4}\n"
                            "states:\n"
                            "  x: {rate: u, initial: 2, final: 0}\n"
                            "controls:\n"
                            "  u: {bounds: [-1, 0.5]}\n"
                            "maximize: integral(2*x - x^2)\n";

static void assert_switches(const bk_result *result, double first, double second, double within) {
    ck_assert_int_eq(result->phases->switch_count, 2);
    ck_assert_double_eq_tol(result->phases->switches[0].time, first, within);
    ck_assert_double_eq_tol(result->phases->switches[1].time, second, within);
}

START_TEST(the_catalysts_meet_their_closed_form) {
    bk_result *result = solve((request){.text = catalysts});
    assert_objective(result, 0.0480556858608, 1e-7);
    assert_switches(result, log(1 + 1.1 / sqrt(0.1)) / 11, 1 - log(1 + sqrt(0.1)), 1e-4);
    ck_assert_int_le(result->newton_iterations, 30);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_turnpike_is_entered_and_left_on_time) {
    bk_result *result = solve((request){.text = stock, .tolerance = _i ? 1e-8 : 0});
    assert_objective(result, 4 - 2.0 / 3, _i ? 1e-8 : 1e-6);
    assert_switches(result, 1, 3, 1e-4);
    bk_result_destroy(&result);
}
END_TEST

/* The three phases state the singular surface; the one phase must find it. Its bound on the mass is
 * active all through the coast. */
START_TEST(the_rocket_finds_the_arcs_that_phases_would_state) {
    const char *settings[] = {"", "c=1500", "h_scale=26000"};
    bk_result *stated =
        solve((request){.file = "goddard-three-phase.yaml", .settings = settings[_i]});
    bk_result *found = solve((request){.file = "goddard.yaml", .settings = settings[_i]});
    assert_objective(found, stated->objective, 1e-7);
    assert_switches(found, stated->phases[1].start, stated->phases[2].start, 1e-3);
    ck_assert_int_le(found->newton_iterations, 45);
    bk_result_destroy(&stated);
    bk_result_destroy(&found);
}
END_TEST

/* The singular control is zero, and the state stays on its limit instead of the turnpike. */
START_TEST(an_arc_on_a_limit_is_not_taken_for_singular) {
    bk_result *result = solve(
        (request){.text = stock, .settings = "states.x.initial=0.2;states.x.bounds=[0, 0.8]"});
    const double rise = 2 * ((0.64 - 0.04) - (0.512 - 0.008) / 3), fall = 0.64 - 0.512 / 3;
    assert_objective(result, rise + 2 * (1.6 - 0.64) + fall, 1e-6);
    bk_result_destroy(&result);
}
END_TEST

/* The coast holds the control on the kink of its cost, which reads as a singular arc. */
START_TEST(a_coast_on_a_kink_gets_free_knots) {
    const double time = 2.6 + 0.2 * _i;
    char settings[64];
    snprintf(settings, sizeof settings, "states.x.initial=0.82;time.final=%g", time);
    bk_result *result = solve((request){.file = "more/least-fuel-stop.yaml", .settings = settings});
    assert_objective(result, time - sqrt(time * time - 4 * 0.82), 1e-6);
    ck_assert_int_le(result->newton_iterations, 25);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_coast_on_a_kink_gets_free_knots, 0, 5);
    tcase_add_test(tests, the_catalysts_meet_their_closed_form);
    tcase_add_loop_test(tests, a_turnpike_is_entered_and_left_on_time, 0, 2);
    tcase_add_loop_test(tests, the_rocket_finds_the_arcs_that_phases_would_state, 0, 3);
    tcase_add_test(tests, an_arc_on_a_limit_is_not_taken_for_singular);
}
