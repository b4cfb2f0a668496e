/* The summary, tables of samples and pictures of a result that one process holds. */
#include "known_result.h"
#include "workspace.h"

#include <jansson.h>
#include <unistd.h>

static workspace w;
static bk_error error;
static bk_result *result;

static void set_up(void) {
    open_workspace(&w);
    result = known_result(MPI_COMM_NULL, "cgl", 2, 16);
}

static void tear_down(void) {
    bk_result_destroy(&result);
    close_workspace(&w);
}

START_TEST(the_summary_keeps_every_digit_and_is_always_json) {
    result->outcome = BK_NOT_CONVERGED;
    result->message = "caf\xe9";
    ASSERT_OK(bk_result_save(result, w.folder, &error), error);
    json_t *summary = json_loads(text_of_file(&w, "summary.json"), JSON_REJECT_DUPLICATES, NULL);
    const char *status = NULL, *message = NULL;
    double objective = 0, twin = 0, effect = 0, jump = 0, end = 0, mass = 0;
    int nodes = 0;
    json_error_t problem;
    const int unpacked = json_unpack_ex(
        summary, &problem, 0, "{ss ss sf sn s{sn} s{sf} s{s{sf}} s[{si s[{sf}]} {s{sf sf}}]}",
        "status", &status, "message", &message, "objective", &objective, "error_estimate", "checks",
        "costate_error", "multipliers", "final(x) <= 1 (2)", &twin, "sensitivities", "ends",
        "x.initial", &effect, "phases", "nodes", &nodes, "switches", "time", &jump, "final", "t",
        &end, "m", &mass);
    ck_assert_msg(unpacked == 0, "%s", problem.text);
    ck_assert_str_eq(status, "not_converged");
    ck_assert_str_eq(message, "caf?");
    ck_assert(objective == 1.0 / 3 && twin == 4 && effect == -2.5 && jump == KNOWN_JUMP);
    ck_assert(nodes == 34 && end == 4.5 && mass == result->phases[1].final[1]);
    json_decref(summary);
}
END_TEST

START_TEST(names_stay_text_and_columns_stay_distinct) {
    const char *names[] = {"phase", "hamiltonian"};
    result->phases[0].name = "=1+1";
    result->phases[1].name = "-fall, \"fast\"";
    result->phases[1].state_names = names;
    ASSERT_OK(bk_result_save(result, w.folder, &error), error);
    const char *table = text_of_file(&w, "trajectory.csv");
    ASSERT_HOLDS(table, "phase,t,x,v,phase_,hamiltonian,u,lambda_x,lambda_v,lambda_phase,"
                        "lambda_hamiltonian,hamiltonian_,mu_u_low\n'=1+1,1,");
    ASSERT_HOLDS(table, "\n\"'-fall, \"\"fast\"\"\",3,,,");
}
END_TEST

/* The integral of tau^4 has a degree that the grid of degree 4 cannot hold. */
START_TEST(states_are_the_exact_integral_of_the_rates) {
    bk_result_destroy(&result);
    result = known_result(MPI_COMM_NULL, "cgl", 1, 4);
    double *values = result->segments[0].values, states[2];
    values[0] = 0;
    for (int j = 0; j <= 4; j++) values[2 * 5 + j] = pow(cos(M_PI * j / 4), 4);
    ASSERT_OK(bk_result_sample(result, 0, 1, &(double){2.3}, states, NULL, NULL, &error), error);
    ck_assert_double_eq_tol(states[0], (pow(0.3, 5) + 1) / 5, 1e-14);
}
END_TEST

START_TEST(controls_are_clipped_to_their_bounds) {
    double high = 0.75, control = 0;
    result->phases[0].control_high = &high;
    ASSERT_OK(bk_result_sample(result, 0, 1, &(double){2.9}, NULL, &control, NULL, &error), error);
    ck_assert_double_eq(control, high);
}
END_TEST

static const char *tabulate(int phase, int count, const double *times, bk_text_format format) {
    FILE *file = fopen(path_in(&w, "table"), "w");
    const bk_status status = bk_result_tabulate(result, phase, count, times, format, file, &error);
    fclose(file);
    return status == BK_OK ? text_of_file(&w, "table") : error.message;
}

START_TEST(each_time_goes_to_the_phase_that_holds_it) {
    json_t *rows = json_loads(tabulate(-1, 8, NULL, BK_JSON), 0, NULL);
    ck_assert_uint_eq(json_array_size(rows), 8);
    for (size_t i = 0; i < 8; i++) {
        const char *phase = NULL;
        double t = 0, x = 0;
        json_unpack(json_array_get(rows, i), "{ss sf sf}", "phase", &phase, "t", &t, "x", &x);
        ck_assert_double_eq(t, 1 + 0.5 * (double)i);
        ck_assert_str_eq(phase, t < 3 ? "rise" : "fall");
        ck_assert_double_eq_tol(x, sin(t), 1e-13);
    }
    json_decref(rows);
    const char *table = tabulate(0, 2, (double[]){3, 1}, BK_CSV);
    ASSERT_HOLDS(table, "phase,t,x,v,m,u,lambda_x,lambda_v,lambda_m\nrise,3,0.141120008059");
    ASSERT_HOLDS(table, "\nrise,1,0.841470984807");
    table = tabulate(-1, 1, &(double){4.6}, BK_CSV);
    ASSERT_HOLDS(table, "time 4.6 is outside the trajectory, which runs from 1 to 4.5");
}
END_TEST

START_TEST(branches_each_answer_and_gaps_are_named) {
    result->phases[1].start = 2;
    ck_assert_int_eq(count_occurrences(tabulate(-1, 1, &(double){2.5}, BK_CSV), ",2.5,"), 2);
    result->phases[1].start = 4;
    const char *message = tabulate(-1, 1, &(double){3.5}, BK_CSV);
    ASSERT_HOLDS(message, "in a gap");
}
END_TEST

START_TEST(pictures_show_names_as_text) {
    ck_assert_int_eq(chdir(w.folder), 0);
    result->name = "a_b <&> '`touch ran`\\'\n!touch ran";
    result->segments[0].values[3] = NAN;
    ASSERT_OK(bk_result_plot(result, "it's `here`", &error), error);
    ck_assert_int_eq(count_files(&w, "."), 1);
    ck_assert_int_eq(count_files(&w, "it's `here`"), 10);
    ck_assert_mem_eq(text_of_file(&w, "it's `here`/convergence.png"), "\x89PNG", 4);
    const char *picture = text_of_file(&w, "it's `here`/costates.svg");
    ASSERT_HOLDS(picture, "a_b &lt;&amp;>");
    ASSERT_HOLDS(picture, ">lambda_m<");
}
END_TEST

START_TEST(a_long_curve_is_thinned_but_keeps_a_spike_of_one_node) {
    enum { DEGREE = 65536 };
    bk_result_destroy(&result);
    result = known_result(MPI_COMM_NULL, "cgl", 1, DEGREE);
    double *values = result->segments[0].values;
    if (values) values[bk_row_controls(result->phases) * (DEGREE + 1) + 30001] = 800;
    ASSERT_OK(bk_result_plot(result, w.folder, &error), error);
    const char *picture = text_of_file(&w, "controls.svg");
    ck_assert_int_lt(count_occurrences(picture, " L"), 3000);
    ASSERT_HOLDS(picture, ">800<");
}
END_TEST

START_TEST(a_missing_gnuplot_is_named_and_leaves_nothing) {
    const char *usual = bk_arena_format(&w.arena, "%s", getenv("PATH"));
    setenv("PATH", w.folder, 1);
    const bk_status status = bk_result_plot(result, w.folder, &error);
    setenv("PATH", usual, 1);
    ck_assert_int_eq(status, BK_ERR_LIBRARY);
    ASSERT_HOLDS(error.message, "need gnuplot");
    ck_assert_int_eq(count_files(&w, "."), 0);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_summary_keeps_every_digit_and_is_always_json);
    tcase_add_test(tests, names_stay_text_and_columns_stay_distinct);
    tcase_add_test(tests, states_are_the_exact_integral_of_the_rates);
    tcase_add_test(tests, controls_are_clipped_to_their_bounds);
    tcase_add_test(tests, each_time_goes_to_the_phase_that_holds_it);
    tcase_add_test(tests, branches_each_answer_and_gaps_are_named);
    tcase_add_test(tests, pictures_show_names_as_text);
    tcase_add_test(tests, a_long_curve_is_thinned_but_keeps_a_spike_of_one_node);
    tcase_add_test(tests, a_missing_gnuplot_is_named_and_leaves_nothing);
}
