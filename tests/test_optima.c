/* The examples against their reference optima. bench/optima also runs the slow ones. */
#include "expected.h"
#include "model/problem.h"

static references quick;

static bool is_slow(const reference *row) {
    return (strstr(row->file, "gto-geo") && !strstr(row->settings, "thrust=10;")) ||
           strstr(row->file, "kepler"); /* test_feasible.c flies fewer turns */
}

static void assert_reference(const reference *row, const bk_result *result, double tolerance) {
    bk_problem *problem = problem_of((request){.file = row->file});
    const bool better = problem->maximize == (result->objective > row->objective);
    bk_problem_destroy(&problem);
    if (!row->local || !better)
        assert_objective(result, row->objective, fmax(tolerance, row->accuracy));
}

START_TEST(an_example_is_solved_with_no_options) {
    const reference *row = &quick.rows[_i];
    bk_result *result = solve((request){.file = row->file, .settings = row->settings});
    assert_reference(row, result, 1e-6);
    bk_result_destroy(&result);
}
END_TEST

/* The default tolerance is covered above. Only at the tight one may the solver decline. */
START_TEST(solved_means_within_the_tolerance) {
    const reference *row = &quick.rows[_i / 2];
    const bool tight = _i % 2;
    const request r = {
        .file = row->file, .settings = row->settings, .tolerance = tight ? 1e-8 : 1e-4};
    bk_result *result = tight ? attempt(r) : solve(r);
    if (result->outcome == BK_SOLVED)
        assert_reference(row, result, r.tolerance);
    else
        ck_assert_msg(result->outcome == BK_UNVERIFIED, "%s: %s", row->file, result->message);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_tight_tolerance_reaches_the_closed_form) {
    const char *files[] = {"moon-lander.yaml", "bryson-denham.yaml", "brachistochrone.yaml"};
    const double exact[] = {2 * sqrt(17), 4, sqrt(M_PI / 32.174)};
    assert_optimum((request){.file = files[_i], .tolerance = 1e-10}, exact[_i], 1e-9);
}
END_TEST

/* Knots that pin the switches a little off cost 7e-8 here, which no change of mesh shows. */
START_TEST(pinned_switches_count_in_the_error) {
    assert_optimum((request){.file = "gto-geo-fuel.yaml",
                             .settings = "thrust=10;revolutions=7.5",
                             .tolerance = 1e-8},
                   1378.139131, 2e-8);
}
END_TEST

START_TEST(a_spiral_takes_few_steps) {
    const request requests[] = {
        {.file = "gto-geo-time.yaml",
         .settings = "thrust=1;revolutions=45.1581",
         .tolerance = 1e-6},
        {.file = "gto-geo-fuel.yaml", .settings = "thrust=1;revolutions=74.5", .tolerance = 1e-4}};
    const double by_shooting[] = {848.0964723, 1377.869537};
    bk_result *result = solve(requests[_i]);
    assert_objective(result, by_shooting[_i], result->error_estimate);
    ck_assert_int_le(result->newton_iterations, 25);
    bk_result_destroy(&result);
}
END_TEST

/* The energy integral gives 1 = integral over y of 1 / sqrt(slope(0)^2 + 4 sinh(5 y / 2)^2). */
START_TEST(a_problem_with_no_objective_meets_its_ends) {
    bk_result *result = solve((request){.file = "more/troesch.yaml"});
    ck_assert_double_eq_tol(result->phases[0].initial[1], 0.0457504614063, 1e-8);
    bk_result_destroy(&result);
}
END_TEST

static void add_quick_rows(const char *folder, const char *name) {
    references all = {0};
    read_references(folder, name, &all);
    for (int i = 0; i < all.count && quick.count < MOST_ROWS; i++)
        if (!is_slow(&all.rows[i])) quick.rows[quick.count++] = all.rows[i];
}

#ifdef __SANITIZE_ADDRESS__
enum { SANITIZED = 1 };
#else
enum { SANITIZED = 0 };
#endif

/* Every example runs on each number of ranks. To save time the other tolerances run on one rank,
 * and the sanitizers see fewer rows. */
void add_tests(TCase *tests) {
    int ranks = 1;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    add_quick_rows("", "expected.csv");
    if (!SANITIZED || ranks == 1) add_quick_rows("more/", "expected.csv");
    const int small = quick.count;
    if (!SANITIZED) add_quick_rows("", "expected-low-thrust.csv");
    add_slow_tests(tests, an_example_is_solved_with_no_options, quick.count);
    if (!SANITIZED && ranks == 1)
        add_slow_tests(tests, solved_means_within_the_tolerance, 2 * small);
    tcase_add_loop_test(tests, a_tight_tolerance_reaches_the_closed_form, 0, 3);
    if (!SANITIZED && ranks == 1) tcase_add_test(tests, pinned_switches_count_in_the_error);
    tcase_add_loop_test(tests, a_spiral_takes_few_steps, 0, SANITIZED ? 1 : 2);
    tcase_add_test(tests, a_problem_with_no_objective_meets_its_ends);
}
