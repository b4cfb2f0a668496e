/* Solving drafts whose models are callbacks, sound and otherwise. */
#include "drafting.h"

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>

static bool is_chosen_rank(int turn) {
    int rank = 0, size = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    return rank == turn % size;
}

static int difference(int count, const double *in, double *out, void *context) {
    (void)context;
    for (int p = 0; p < count; p++) out[p] = in[p] - in[count + p];
    return 0;
}

/* Bryson and Denham's problem, whose optimum is 4 / (9 l), with every part in C. */
static bk_draft *turning_mass(bk_block_callback subtract, void *context) {
    bk_draft *draft = bk_draft_create("turn");
    bk_draft_constant(draft, "l", 1.0 / 9);
    fix(draft, NULL, BK_INITIAL, 0);
    fix(draft, NULL, BK_FINAL, 1);
    bk_draft_function(draft, "dynamics", "u, 0", "push", subtract, NULL, NULL, context);
    bk_draft_function(draft, "effort", "u, 0", "cost", squares, NULL, NULL, NULL);
    bk_draft_function(draft, "wall", "l, x", "room", subtract, NULL, NULL, context);
    bk_draft_function(draft, "ends", "initial(v), final(v)", "turn", subtract, NULL, NULL, context);
    bk_draft_state(draft, "x", "v");
    bk_draft_state(draft, "v", "push");
    bk_draft_control(draft, "u");
    fix(draft, "x", BK_INITIAL, 0);
    fix(draft, "x", BK_FINAL, 0);
    fix(draft, "v", BK_INITIAL, 1);
    bk_draft_path(draft, "room >= 0");
    bk_draft_constraint(draft, "turn == 2");
    bk_draft_minimize(draft, "integral(cost)");
    return draft;
}

START_TEST(rates_cost_path_and_ends_may_be_callbacks) {
    bk_draft *draft = turning_mass(difference, NULL);
    bk_result *result = optimum_of(draft, NULL, MPI_COMM_WORLD, 4);
    ck_assert_double_eq_tol(bk_result_sensitivity(result, "l"), -36, 1e-2); /* -4 / (9 l^2) */
    ck_assert_double_nan(bk_result_sensitivity(result, "m"));
    bk_result_destroy(&result);
    bk_draft_destroy(&draft);
}
END_TEST

static int rocket(int count, const double *in, double *out, void *context) {
    (void)context;
    for (int p = 0; p < count; p++) {
        const double h = in[p], v = in[count + p], m = in[2 * count + p],
                     thrust = in[3 * count + p];
        out[p] = (thrust - 5.4915348492338101e-5 * v * v * exp(-h / 23800)) / m - 32.174;
        out[count + p] = -thrust / 1580.9425279876559;
    }
    return 0;
}

/* As examples/goddard.yaml, against the value in examples/expected.csv. */
START_TEST(a_singular_arc_needs_no_derivatives) {
    bk_draft *draft = bk_draft_create("goddard");
    bk_draft_function(draft, "rocket", "h, v, m, thrust", "gain, flow", rocket, NULL, NULL, NULL);
    const struct {
        const char *name, *rate;
        double initial, low, high;
    } states[] = {{"h", "v", 0, 0, 30000}, {"v", "gain", 0, 0, 15000}, {"m", "flow", 3, 1, 3}};
    for (int i = 0; i < 3; i++) {
        bk_draft_state(draft, states[i].name, states[i].rate);
        fix(draft, states[i].name, BK_INITIAL, states[i].initial);
        bk_draft_range(draft, states[i].name, BK_BOUNDS, states[i].low, states[i].high);
    }
    fix(draft, "m", BK_FINAL, 1);
    bk_draft_control(draft, "thrust");
    bk_draft_range(draft, "thrust", BK_BOUNDS, 0, 193.044);
    fix(draft, NULL, BK_INITIAL, 0);
    bk_draft_range(draft, NULL, BK_FINAL, 0, 100);
    bk_draft_maximize(draft, "final(h)");
    assert_solves(draft, MPI_COMM_WORLD, 18550.8718638);
}
END_TEST

/* Speeding up at p and slowing down at 2 p over one metre takes sqrt(3 / p). With the price p, the
 * total is least at p = (3 / 4)^(1 / 3), where it is 3 p. */
START_TEST(phases_and_parameters_mix_with_callbacks) {
    bk_draft *draft = bk_draft_create("dash");
    bk_draft_parameter(draft, "p");
    bk_draft_range(draft, "p", BK_BOUNDS, 0.1, INFINITY);
    bk_draft_guess(draft, "p", 1, &(double){2});
    fix(draft, NULL, BK_INITIAL, 0);
    bk_draft_state(draft, "x", "v");
    bk_draft_state(draft, "v", "a");
    bk_draft_guess(draft, "v", 3, (double[]){0, 1, 0});
    bk_draft_set(draft, "states.x.initial", "0");
    fix(draft, "v", BK_INITIAL, 0);
    bk_draft_phase(draft, "go");
    bk_draft_define(draft, "a", "p");
    bk_draft_phase(draft, "stop");
    bk_draft_function(draft, "brake", "p, 3*p", "a", difference, NULL, NULL, NULL);
    fix(draft, "x", BK_FINAL, 1);
    bk_draft_phase(draft, "go");
    bk_draft_range(draft, NULL, BK_DURATION, 0.1, 10);
    bk_draft_constraint(draft, "stop.final(v) == 0");
    bk_draft_minimize(draft, "final(t) + p");
    bk_result *result = optimum_of(draft, NULL, MPI_COMM_WORLD, 3 * cbrt(0.75));
    ck_assert_int_eq(bk_result_phase_count(result), 2);
    ck_assert_double_eq_tol(bk_result_parameter(result, "p"), cbrt(0.75), 1e-5);
    bk_result_destroy(&result);
    bk_draft_destroy(&draft);
}
END_TEST

static int fails_in_time(int count, const double *in, double *out, void *context) {
    long *calls_left = context;
    ck_assert_msg(*calls_left >= 0, "called again after a failure");
    return (*calls_left)-- == 0 ? 7 : difference(count, in, out, NULL);
}

/* One rank fails, at calls all the way from the first to the last. */
START_TEST(a_failure_on_one_rank_ends_the_solve_on_all) {
    const int tries = getenv("BK_TEST_ALL") ? 100 : 6;
    long calls_left = LONG_MAX;
    bk_draft *draft = turning_mass(fails_in_time, &calls_left);
    bk_draft_constant(draft, "l", 0.3);
    bk_result *result = optimum_of(draft, NULL, MPI_COMM_WORLD, 2);
    bk_result_destroy(&result);
    const double last = (double)(LONG_MAX - calls_left - 1);
    for (int i = 0; i <= tries; i++) {
        calls_left = is_chosen_rank(i) ? (long)(last * pow((double)i / tries, 3)) : LONG_MAX;
        bk_error error;
        ck_assert_int_eq(solve_draft(draft, NULL, MPI_COMM_WORLD, &result, &error),
                         BK_ERR_CALLBACK);
        ck_assert_ptr_null(result);
        ASSERT_SAYS(error.message, "returned 7");
    }
    bk_draft_destroy(&draft);
}
END_TEST

static int undefined_after(int count, const double *in, double *out, void *time) {
    for (int p = 0; p < count; p++) out[p] = in[p] > *(double *)time ? NAN : 0;
    return 0;
}

START_TEST(a_nan_is_traced_to_its_callback) {
    double time = _i ? 0.9 : -1;
    bk_draft *draft = regulator(NULL);
    bk_draft_function(draft, "weather", "t", "wind", undefined_after, NULL, NULL, &time);
    bk_draft_state(draft, "x", "u + wind");
    bk_result *result = NULL;
    bk_error error;
    ASSERT_OK(solve_draft(draft, NULL, MPI_COMM_WORLD, &result, &error), error);
    ck_assert_int_eq(bk_result_outcome(result), BK_NOT_CONVERGED);
    ASSERT_SAYS(bk_result_message(result), "the rate of x");
    ASSERT_SAYS(bk_result_message(result), "the callback 'weather' gives nan");
    bk_result_destroy(&result);
    bk_draft_destroy(&draft);
}
END_TEST

static int slopes_of_squares(int count, const double *in, double *out, void *factor) {
    for (int p = 0; p < 2 * count; p++) out[p] = in[p] * (p < count ? *(double *)factor : 1);
    return 0;
}

/* With the wrong slope the iteration converges, to the optimum of another cost. */
START_TEST(a_wrong_jacobian_is_not_called_solved) {
    double factor = 1;
    bk_draft *draft = regulator("integral(cost)");
    bk_draft_function(draft, "f", "x, u", "cost", squares, slopes_of_squares, NULL, &factor);
    bk_result *result = optimum_of(draft, NULL, MPI_COMM_WORLD, tanh(1) / 2);
    bk_result_destroy(&result);
    factor = 1.01;
    bk_error error;
    ASSERT_OK(solve_draft(draft, NULL, MPI_COMM_WORLD, &result, &error), error);
    ck_assert_int_eq(bk_result_outcome(result), BK_UNVERIFIED);
    ASSERT_SAYS(bk_result_message(result), "for output 0 by input 0");
    bk_result_destroy(&result);
    bk_draft_destroy(&draft);
}
END_TEST

typedef struct {
    int steps, most;
} watch;

static int count_steps(const bk_progress *progress, void *context) {
    watch *w = context;
    ck_assert_int_eq(progress->newton_iterations, ++w->steps);
    return w->steps == w->most;
}

START_TEST(one_rank_cancels_for_all) {
    watch w = {.most = is_chosen_rank(1) ? 2 : 0};
    bk_draft *draft = turning_mass(difference, NULL);
    bk_options *options = NULL;
    bk_result *result = NULL;
    bk_error error;
    ck_assert_int_eq(bk_options_create(&options), BK_OK);
    bk_options_set_progress(options, count_steps, &w);
    ASSERT_OK(solve_draft(draft, options, MPI_COMM_WORLD, &result, &error), error);
    ck_assert_int_eq(bk_result_outcome(result), BK_INTERRUPTED);
    ck_assert_int_eq(w.steps, 2);
    bk_result_destroy(&result);
    bk_options_destroy(&options);
    bk_draft_destroy(&draft);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, rates_cost_path_and_ends_may_be_callbacks);
    add_slow_tests(tests, a_singular_arc_needs_no_derivatives, 1);
    tcase_add_test(tests, phases_and_parameters_mix_with_callbacks);
    tcase_add_test(tests, a_failure_on_one_rank_ends_the_solve_on_all);
    tcase_add_loop_test(tests, a_nan_is_traced_to_its_callback, 0, 2);
    tcase_add_test(tests, a_wrong_jacobian_is_not_called_solved);
    tcase_add_test(tests, one_rank_cancels_for_all);
}
