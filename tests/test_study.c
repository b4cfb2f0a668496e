/* Condition numbers: against an independent table, a closed form, and dense against matrix-free. */
#include "grids.h"
#include "study/matrix.h"
#include "workspace.h"

#include <petscsys.h>
#include <string.h>

enum { FIGURES = BK_FIGURE_DELTA + 1 };

static double figure_of(bk_grid *grid, int figure) {
    double value = 0;
    bk_error error;
    ASSERT_OK(bk_study_condition(grid, (bk_study_figure)figure, &value, &error), error);
    return value;
}

START_TEST(lobatto_figures_match_a_dense_svd_to_its_digits) {
    const int degrees[] = {16, 64, 256, 1024}, digits[FIGURES] = {5, _i < 2 ? 4 : 5, 5, 5, 3};
    const double table[][FIGURES] = {{1.7958, 4.418, 7.1438, 211.26, 9.91e-3},
                                     {1.7652, 8.211, 6.7701, 3276.9, 6.21e-4},
                                     {1.7575, 16.106, 6.6771, 52075, 3.88e-5},
                                     {1.7556, 32.053, 6.6538, 831820, 2.42e-6}};
    bk_grid *grid = new_grid("cgl", degrees[_i]);
    for (int f = 0; f < FIGURES; f++) {
        const double last_digit = pow(10, floor(log10(table[_i][f])) + 1 - digits[f]);
        ck_assert_double_eq_tol(figure_of(grid, f), table[_i][f], last_digit / 2);
    }
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(the_trapezoidal_rule_has_closed_forms) {
    bk_grid *grid = new_grid("lgl", 1); /* B = [0 0; 1 1] */
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_BIRKHOFF), sqrt(3), 1e-14);
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_BIRKHOFF_WITH_BOUNDARY),
                            sqrt((3 + sqrt(2)) / (3 - sqrt(2))), 1e-14);
    ck_assert_double_infinite(figure_of(grid, BK_FIGURE_BIRKHOFF_SQUARE));
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_DELTA), 1, 1e-14);
    bk_grid_destroy(&grid);
}
END_TEST

static void compare_estimates(const char *name) {
    enum { N = 120 };
    double work[N + 1], estimate = 0;
    bk_grid *grid = new_grid(name, N);
    for (int f = 0; f < FIGURES; f++) {
        if (f == BK_FIGURE_LAGRANGE) continue;
        bk_error error;
        const bk_study_matrix matrix = {grid, (bk_study_figure)f, N + 1, work};
        ASSERT_OK(bk_study_estimate(&matrix, &estimate, &error), error);
        const double exact = figure_of(grid, f);
        if (f == BK_FIGURE_DELTA && exact < 1e-14) continue; /* Gauss's rule makes it zero */
        /* The search for the largest row sum can stop at a local peak. */
        const double shortfall = 1 - estimate / exact, allowed = f == BK_FIGURE_DELTA ? 0.2 : 1e-5;
        ck_assert_msg(shortfall > -1e-9 && shortfall < allowed, "%s, figure %d: %.9g, not %.9g",
                      name, f, estimate, exact);
    }
    bk_grid_destroy(&grid);
}

/* As n grows, B's largest singular value settles, and the column of ones has length sqrt(n + 1). */
static void check_trend(void) {
    enum { N = 16384 };
    bk_grid *grid = new_grid("cgl", N);
    /* The table's last two columns, extrapolated in 1 / n. */
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_BIRKHOFF), 1.7550, 2e-4);
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_BIRKHOFF_SQUARE), 6.6465, 2e-4);
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_BIRKHOFF_WITH_BOUNDARY), sqrt(N + 1), 0.02);
    ck_assert_double_eq_tol(figure_of(grid, BK_FIGURE_DELTA) * N * N, 2.54, 0.01);
    ck_assert_double_nan(figure_of(grid, BK_FIGURE_LAGRANGE));
    bk_grid_destroy(&grid);
}

START_TEST(estimates_agree_with_whole_matrices_and_follow_their_trend) {
    ck_assert_int_eq(PetscInitializeNoArguments(), 0);
    for (int kind = 0; kind < GRIDS; kind++) compare_estimates(grid_name(kind));
    check_trend();
    ck_assert_int_eq(PetscFinalize(), 0);
}
END_TEST

START_TEST(an_estimate_without_petsc_is_refused) {
    bk_grid *grid = new_grid("cgl", 2 * bk_study_dense_degree());
    double value = 0;
    bk_error error;
    ck_assert_int_eq(bk_study_condition(grid, BK_FIGURE_BIRKHOFF, &value, &error), BK_ERR_ARGUMENT);
    ck_assert_ptr_nonnull(strstr(error.message, "bk_initialize"));
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(a_table_is_saved_as_csv_and_pictures_or_not_at_all) {
    const char *table = "[{\"n\": 4, \"cost\": 0.1, \"rough\": false},"
                        " {\"n\": 64, \"cost\": null, \"rough\": true}]";
    const char *const curves[] = {"cost", NULL}, *const absent[] = {"price", NULL};
    workspace w;
    bk_error error;
    open_workspace(&w);
    ck_assert_int_eq(bk_study_save(table, "t", "", absent, w.folder, &error), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_study_save(table, "../t", "", curves, w.folder, &error), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_study_save("[{", "t", "", curves, w.folder, &error), BK_ERR_ARGUMENT);
    ck_assert_int_eq(count_files(&w, "."), 0);
    ASSERT_OK(bk_study_save(table, "t", "Costs", curves, w.folder, &error), error);
    ck_assert_str_eq(text_of_file(&w, "t.csv"), "n,cost,rough\n4,0.1,false\n64,,true\n");
    ASSERT_HOLDS(text_of_file(&w, "t.svg"), "Costs");
    ASSERT_HOLDS(text_of_file(&w, "t.png"), "PNG");
    close_workspace(&w);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_table_is_saved_as_csv_and_pictures_or_not_at_all);
    tcase_add_loop_test(tests, lobatto_figures_match_a_dense_svd_to_its_digits, 0, 4);
    tcase_add_test(tests, the_trapezoidal_rule_has_closed_forms);
    tcase_add_test(tests, an_estimate_without_petsc_is_refused);
    tcase_add_test(tests, estimates_agree_with_whole_matrices_and_follow_their_trend);
}
