/* Problem files whose switch times are unknowns of Newton's method, against closed forms.
 *
 * A swing x'' = -x + u is pushed for a whole number of periods T, to end as far out as it can. A
 * push at time t gains sin(T - t), so it is on where that is above its price. */
#include "solving.h"

static const char swing[] = "constants: {price: 0.5, periods: 3}\n"
                            "time: {initial: 0, final: 2*pi*periods}\n"
                            "states:\n"
                            "  x: {rate: v, initial: 0}\n"
                            "  v: {rate: u - x, initial: 0}\n"
                            "controls:\n"
                            "  u: {bounds: [0, 1]}\n"
                            "maximize: final(x) - integral(price*u)\n";

static double gain(double price, int periods) {
    const double half = acos(price);
    return periods * 2 * (sin(half) - price * half);
}

static bk_result *solve_swing(double price, int periods, request r) {
    char settings[64];
    snprintf(settings, sizeof settings, "price=%g;periods=%d", price, periods);
    r.text = swing, r.settings = settings;
    return solve(r);
}

static int steps_on_last_grid(const bk_result *result) {
    const bk_result_step *last = &result->steps[result->step_count - 1];
    int count = 0;
    for (const bk_result_step *step = result->steps; step <= last; step++)
        count += step->grid == last->grid;
    return count;
}

/* The count of steps does not grow with that of the switches. */
START_TEST(each_switch_lands_where_the_closed_form_has_it) {
    const int periods = _i ? 100 : 3;
    bk_result *result = solve_swing(0.5, periods, (request){.tolerance = 1e-9});
    assert_objective(result, gain(0.5, periods), 1e-9);
    ck_assert_int_eq(result->phases->switch_count, 4 * periods);
    for (int i = 0; i < result->phases->switch_count; i++) {
        const int period = i / 4;
        const double wanted = 2 * M_PI * (period + 0.75) + (i % 4 < 2 ? -1 : 1) * M_PI / 3;
        ck_assert_double_eq_tol(result->phases->switches[i].time, wanted, 1e-4);
    }
    ck_assert_int_le(steps_on_last_grid(result), 6);
    ck_assert_int_le(result->nodes, 200 * periods);
    bk_result_destroy(&result);
}
END_TEST

/* The pushes are shorter than the first grid's cells, so only the switching function shows them. */
START_TEST(arcs_that_hold_no_node_are_found) {
    const double price = _i ? 0.999 : 0.99;
    bk_result *result = solve_swing(price, 5, (request){0});
    assert_objective(result, gain(price, 5), 1e-6);
    bk_result_destroy(&result);
}
END_TEST

/* On an even grid the switches lie between the nodes, and the estimate must still cover the error,
 * and be near it. */
START_TEST(the_estimate_follows_the_error) {
    const request r = {.nodes = 200L << _i, .segments = 4, .tolerance = 0.01};
    bk_result *result = solve_swing(0.5, 3, r);
    const double error = fabs(result->objective / gain(0.5, 3) - 1);
    ck_assert_double_ge(result->error_estimate, error);
    ck_assert_double_le(result->error_estimate, 20 * error);
    bk_result_destroy(&result);
}
END_TEST

/* Each multiplier of a bound is the size of the switching function, with nothing left of the hold.
 */
START_TEST(the_multipliers_are_those_of_the_problem) {
    bk_result *result = solve_swing(0.5, 3, (request){0});
    const bk_result_phase *phase = result->phases;
    ck_assert_int_eq(phase->multiplier_count, 2);
    for (const bk_result_segment *s = result->segments;
         s < result->segments + result->segment_count; s++)
        for (int j = 0, nodes = s->degree + 1; s->values && j < nodes; j++) {
            const double *multipliers = s->values + bk_row_multipliers(phase) * nodes + j;
            const double switching = 0.5 + s->values[(bk_row_costates(phase) + 1) * nodes + j];
            ck_assert_double_eq_tol(multipliers[0] - multipliers[nodes], switching, 1e-4);
        }
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_given_size_is_met_with_knots) {
    bk_result *result = solve_swing(0.5, 20, (request){.nodes = 1500, .tolerance = 1e-8});
    assert_objective(result, gain(0.5, 20), 1e-8);
    ck_assert_int_ge(result->nodes, 1500);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, each_switch_lands_where_the_closed_form_has_it, 0, 2);
    tcase_add_loop_test(tests, arcs_that_hold_no_node_are_found, 0, 2);
    tcase_add_loop_test(tests, the_estimate_follows_the_error, 0, 3);
    tcase_add_test(tests, the_multipliers_are_those_of_the_problem);
    tcase_add_test(tests, a_given_size_is_met_with_knots);
}
