/* The program as a user meets it: what it prints where, and how it exits, alone and launched. */
#include "program.h"

/* With this, a process that starts MPI aborts. */
static void forbid_mpi(void) { setenv("OMPI_MCA_pml", "absent", 1); }

START_TEST(help_version_and_check_need_no_mpi) {
    forbid_mpi();
    const char *names[] = {"solve", "check", "sample", "plot", "sweep", "batch"};
    for (int i = 0; i < 6; i++) {
        run(0, bk_arena_format(&w.arena, "%s --help", names[i]), 0);
        ASSERT_HOLDS(out, bk_arena_format(&w.arena, "Example:\n  birkhoff %s ", names[i]));
    }
    run(0, "--version", 0);
    ASSERT_HOLDS(out, "birkhoff " BK_VERSION "\n");
    ASSERT_HOLDS(out, "FFTW");
    run(0, "check examples/cannonball.yaml --set g=1.5", 0);
    ASSERT_HOLDS(out, "g = 1.5,");
    ASSERT_HOLDS(out, "phase descent, after ascent\n");
    ASSERT_HOLDS(out, "h, continued, final 0\n");
}
END_TEST

static const struct {
    const char *arguments, *message;
} mistakes[] = {
    {"slove x", "birkhoff: there is no command 'slove'"},
    {"solve broken.yaml --json", "broken.yaml:3: "},
    {"solve examples/lq.yaml --out broken.yaml/x", "broken.yaml/x: cannot make"},
    {"solve examples/lq.yaml --guess examples", "examples/solution.h5: cannot read"},
    {"sample broken.yaml", "broken.yaml: this is not an HDF5 file"},
    {"plot absent", "absent: cannot read"},
    {"solve examples/lq.yaml --node 5", "birkhoff: solve has no option '--node'"},
    {"", "birkhoff: no command given"},
    {"solve", "birkhoff: solve needs a FILE"},
    {"check a b", "birkhoff: check takes one FILE"},
    {"check absent.yaml", "absent.yaml: "},
    {"solve examples/lq.yaml --nodes", "birkhoff: --nodes needs a value"},
    {"solve examples/lq.yaml --nodes 1.5", "birkhoff: --nodes needs a whole number"},
    {"solve examples/lq.yaml --nodes=9 --nodes=9", "birkhoff: --nodes is given twice"},
    {"solve examples/lq.yaml --tol nan", "birkhoff: --tol needs a positive number"},
    {"solve examples/lq.yaml --json=no", "birkhoff: --json takes no value"},
    {"solve examples/lq.yaml --grid even", "birkhoff: --grid: "},
    {"solve examples/lq.yaml --form c", "birkhoff: --form: "},
    {"sample . --times 1,,2", "birkhoff: --times needs numbers"},
    {"sample . --times 1 --count 2", "birkhoff: --times and --count exclude"},
    {"study runtime --nodes 8", "birkhoff: study runtime needs a problem file"},
    {"study condition --nodes 8 --form a", "birkhoff: --form needs a problem file"},
    {"study convergence broken.yaml --nodes 8", "broken.yaml:3"},
    {"study condition", "birkhoff: study condition needs --nodes"},
    {"study condition --nodes 8,0.5", "birkhoff: --nodes needs whole numbers"},
    {"study condition --nodes 8 --grid even", "birkhoff: unknown grid 'even'"},
};
enum { LAUNCHED_MISTAKES = 7 };

START_TEST(a_mistake_gets_one_line_and_needs_no_mpi) {
    forbid_mpi();
    run(0, mistakes[_i].arguments, 2);
    ck_assert_msg(strstr(err, mistakes[_i].message) == err, "%s", err);
    ck_assert_int_eq(count_occurrences(err, "\n"), 1);
    ck_assert_str_eq(out, "");
}
END_TEST

START_TEST(a_mistake_is_told_once_under_a_launcher) {
    run(2, mistakes[_i].arguments, 2);
    ck_assert_int_eq(count_occurrences(err, mistakes[_i].message), 1);
}
END_TEST

START_TEST(a_file_that_one_rank_lacks_ends_all_ranks) {
    finish(start("mpirun -n 2 birkhoff solve examples/lq.yaml : "
                 "-n 1 -wdir examples birkhoff solve examples/lq.yaml"),
           2);
    ck_assert_int_eq(count_occurrences(err, "examples/lq.yaml: "), 1);
    ASSERT_HOLDS(err, "(on rank 2)");
}
END_TEST

START_TEST(reports_appear_once_under_a_launcher) {
    run(3, "--help", 0);
    ck_assert_int_eq(count_occurrences(out, "Usage:"), 1);
    run(3, "check examples/goddard-three-phase.yaml --json", 0);
    json_t *report = json_loads(out, 0, NULL);
    ck_assert_uint_eq(json_array_size(json_object_get(report, "phases")), 3);
    json_decref(report);
}
END_TEST

/* x = cosh(1 - t) / cosh 1, and lambda = -u = sinh(1 - t) / cosh 1. */
static void assert_regulator_sample(void) {
    json_t *rows = json_loads(out, 0, NULL);
    double x = 0, u = 0, lambda = 0;
    ck_assert_int_eq(json_unpack(rows, "[{sf sf sf}!]", "x", &x, "u", &u, "lambda_x", &lambda), 0);
    json_decref(rows);
    ck_assert_double_eq_tol(x, cosh(0.7) / cosh(1), 1e-9);
    ck_assert_double_eq_tol(u, -sinh(0.7) / cosh(1), 1e-8);
    ck_assert_double_eq_tol(lambda, sinh(0.7) / cosh(1), 1e-9);
}

START_TEST(a_solve_is_printed_stored_sampled_and_started_from) {
    run(_i, "solve examples/lq.yaml --nodes 33 --json --out lq -- -ksp_monitor", 0);
    ck_assert_double_eq_tol(objective_in(out, "solved"), tanh(1) / 2, 1e-10);
    ck_assert(!strcmp(out, text_of_file(&w, "lq/summary.json")));
    ASSERT_HOLDS(err, "KSP Residual norm");
    run(3 - _i, "sample lq --times 0.3 --json", 0);
    assert_regulator_sample();
    run(3 - _i, "solve examples/lq.yaml --guess lq --out lq --quiet", 0);
    ck_assert_int_eq(count_occurrences(out, "lq: solved\n  objective   0.380797"), 1);
    ck_assert_str_eq(err, "");
}
END_TEST

START_TEST(pictures_are_drawn_once_beside_the_result) {
    run(0, "solve examples/lq.yaml --out lq", 0);
    run(2, "plot lq", 0);
    ck_assert_str_eq(out, "The pictures are in lq\n");
    ck_assert_int_eq(count_files(&w, "lq"), 3 + 10);
}
END_TEST

START_TEST(the_exit_status_follows_the_outcome) {
    const char infeasible[] = "time: {initial: 0, final: 1}\n"
                              "states: {x: {rate: u, initial: 0, final: 2}}\n"
                              "controls: {u: {bounds: [-1, 1]}}\nminimize: integral(u^2)\n";
    put_file(&w, "far.yaml", infeasible, strlen(infeasible));
    run(2 * _i, "solve far.yaml --json", 1);
    objective_in(out, "infeasible");
    run(2 * _i, "solve examples/hypersensitive.yaml --nodes 17 --json", 3);
    objective_in(out, "unverified");
}
END_TEST

static void assert_last_iterate_was_kept(const char *cause) {
    objective_in(out, "interrupted");
    objective_in(text_of_file(&w, "kept/summary.json"), "interrupted");
    ck_assert_int_eq(count_occurrences(err, cause), 1);
    run(0, "sample kept --count 2", 0);
    ASSERT_HOLDS(err, "status is interrupted");
}

START_TEST(a_time_limit_keeps_the_last_iterate) {
    run(2 * _i, "solve examples/goddard.yaml --time-limit 1e-9 --json --out kept", 1);
    assert_last_iterate_was_kept("stopped by the time limit");
}
END_TEST

START_TEST(a_signal_keeps_the_last_iterate) {
    const int numbers[] = {SIGINT, SIGTERM, SIGUSR1};
    const char *causes[] = {"stopped by SIGINT", "stopped by SIGTERM", "stopped by SIGUSR1"};
    const pid_t child =
        start("birkhoff solve examples/gto-geo-fuel.yaml --nodes 65536 --json --out kept");
    while (!size_of_file(&w, "err")) nanosleep(&(struct timespec){0, 1000000}, NULL);
    kill(child, numbers[_i]);
    finish(child, 1);
    assert_last_iterate_was_kept(causes[_i]);
}
END_TEST

START_TEST(a_study_of_condition_says_which_figures_are_estimates) {
    run(2 * _i, "study condition --nodes 2048,16 --json --out study", 0);
    json_t *rows = json_loads(out, 0, NULL);
    double exact = 0, estimate = 0;
    int estimated[2] = {0};
    ck_assert_msg(json_unpack(rows, "[{s:f, s:b}, {s:f, s:b, s:n}!]", "birkhoff", &exact,
                              "estimated", &estimated[0], "birkhoff", &estimate, "estimated",
                              &estimated[1], "lagrange") == 0,
                  "%s", out);
    json_decref(rows);
    ck_assert(!estimated[0] && estimated[1]);
    ck_assert_double_eq_tol(exact, 1.7958, 5e-5);
    ck_assert_double_eq_tol(estimate, 1.7553, 1e-4);
    ASSERT_HOLDS(text_of_file(&w, "study/condition.csv"), "\n16,1.795");
    ASSERT_HOLDS(text_of_file(&w, "study/condition.svg"), "lagrange");
    run(0, "study condition --nodes 16", 0);
    ASSERT_HOLDS(out, " 211.26 ");
}
END_TEST

static double figure_in(const json_t *rows, size_t row, const char *key) {
    const json_t *figure = json_object_get(json_array_get(rows, row), key);
    ck_assert_msg(json_is_number(figure), "no %s in %.700s", key, out);
    return json_number_value(figure);
}

START_TEST(the_preconditioner_keeps_the_condition_of_a_problem_near_one) {
    run(2 * _i, "study condition examples/lq.yaml --nodes 16,64 --json --out study", 0);
    json_t *rows = json_loads(out, 0, NULL);
    ck_assert_double_gt(figure_in(rows, 1, "kkt"), 2 * figure_in(rows, 0, "kkt"));
    ck_assert_double_eq_tol(figure_in(rows, 1, "kkt_preconditioned"), 1, 0.05);
    ck_assert_double_lt(3 * figure_in(rows, 1, "krylov_preconditioned"),
                        figure_in(rows, 1, "krylov"));
    json_decref(rows);
    ASSERT_HOLDS(text_of_file(&w, "study/condition.svg"), "kkt");
}
END_TEST

START_TEST(a_study_of_runtime_fits_its_own_figures) {
    run(2 * _i, "study runtime examples/lq.yaml --nodes 512,64 --json --out study", 0);
    json_t *rows = json_loads(out, 0, NULL);
    const double growth =
        figure_in(rows, 1, "product_seconds") / figure_in(rows, 0, "product_seconds");
    const double nodes = figure_in(rows, 1, "nodes") / figure_in(rows, 0, "nodes");
    ck_assert_double_eq_tol(figure_in(rows, 1, "product_exponent"), log(growth) / log(nodes), 1e-9);
    ck_assert_double_gt(figure_in(rows, 1, "dense_product_seconds"), 0);
    json_decref(rows);
    ASSERT_HOLDS(text_of_file(&w, "study/runtime.csv"), "step_seconds");
}
END_TEST

START_TEST(a_study_of_convergence_finds_the_order_of_direct_costates) {
    run(2 * _i, "study convergence examples/lq.yaml --form a --segments 2 --nodes 64,128 --json",
        0);
    json_t *rows = json_loads(out, 0, NULL);
    const double gain = figure_in(rows, 0, "costate_error") / figure_in(rows, 1, "costate_error");
    ck_assert_double_eq_tol(gain, 4, 1);
    json_decref(rows);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, help_version_and_check_need_no_mpi);
    tcase_add_loop_test(tests, a_mistake_gets_one_line_and_needs_no_mpi, 0,
                        sizeof mistakes / sizeof *mistakes);
    add_slow_tests(tests, a_mistake_is_told_once_under_a_launcher, LAUNCHED_MISTAKES);
    tcase_add_test(tests, a_file_that_one_rank_lacks_ends_all_ranks);
    tcase_add_test(tests, reports_appear_once_under_a_launcher);
    add_slow_tests(tests, a_solve_is_printed_stored_sampled_and_started_from, 4);
    tcase_add_test(tests, pictures_are_drawn_once_beside_the_result);
    tcase_add_loop_test(tests, the_exit_status_follows_the_outcome, 0, 2);
    tcase_add_loop_test(tests, a_time_limit_keeps_the_last_iterate, 0, 2);
    add_slow_tests(tests, a_signal_keeps_the_last_iterate, 3);
    add_slow_tests(tests, a_study_of_condition_says_which_figures_are_estimates, 2);
    add_slow_tests(tests, the_preconditioner_keeps_the_condition_of_a_problem_near_one, 2);
    add_slow_tests(tests, a_study_of_runtime_fits_its_own_figures, 2);
    add_slow_tests(tests, a_study_of_convergence_finds_the_order_of_direct_costates, 2);
}
