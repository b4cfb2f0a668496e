/* Values between the nodes: series, prolongation, interpolants and the piecewise fit. */
#include "grid/cache.h"
#include "grid/fit.h"
#include "grid/grid.h"
#include "grid/series.h"
#include "grids.h"

#include <string.h>

enum { POINTS = 1001 };

static double *spread_points(void) {
    double *tau = new_values(POINTS);
    for (int p = 0; p < POINTS; p++) tau[p] = -cos(M_PI * p / (POINTS - 1));
    return tau;
}

static double chebyshev(int k, double x) { return (double)cosl(k * acosl(x)); }

/* A polynomial that needs every node of a grid of degree n. */
static double full_degree(int n, double x) {
    return chebyshev(n, x) - 2 * chebyshev(n - 1, x) + 3 * x;
}

static double *sample_full_degree(const bk_grid *grid, int n) {
    double *values = new_values(bk_grid_degree(grid) + 1);
    for (int j = 0; j <= bk_grid_degree(grid); j++)
        values[j] = full_degree(n, bk_grid_nodes(grid)[j]);
    return values;
}

START_TEST(coefficients_are_those_of_the_chebyshev_series) {
    enum { N = 12 };
    bk_grid *grid = new_grid(grid_name(_i), N);
    double *values = sample_full_degree(grid, N), series[N + 1];
    const double exact[N + 1] = {[1] = 3, [N - 1] = -2, [N] = 1};
    bk_grid_coefficients(grid, values, series);
    ASSERT_BELOW(largest_difference(N + 1, series, exact), 1e-14);
    free(values);
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(prolongation_keeps_the_polynomial_on_finer_and_coarser_grids) {
    enum { N = 20 };
    bk_grid *from = new_grid(grid_name(_i), N);
    double *values = sample_full_degree(from, N), out[2 * N];
    for (int kind = 0; kind < GRIDS; kind++)
        for (int degree = 1; degree < 2 * N; degree += 3) {
            bk_grid *to = new_grid(grid_name(kind), degree);
            double *exact = sample_full_degree(to, N);
            ck_assert_int_eq(bk_grid_prolong(from, to, 1, values, 0, out, 0), BK_OK);
            ASSERT_BELOW(largest_difference(degree + 1, out, exact), 2e-13);
            free(exact);
            bk_grid_destroy(&to);
        }
    free(values);
    bk_grid_destroy(&from);
}
END_TEST

START_TEST(interpolation_is_exact_for_the_highest_degree) {
    for (int n = 8; n <= 128; n *= 4) { /* by the recurrence, then by sampling */
        bk_grid *grid = new_grid(grid_name(_i), n);
        double *values = sample_full_degree(grid, n), *tau = spread_points(), out[POINTS],
               error = 0;
        ck_assert_int_eq(bk_grid_interpolate(grid, 1, values, 0, POINTS, tau, out, 0), BK_OK);
        for (int p = 0; p < POINTS; p++) error = worse(error, out[p] - full_degree(n, tau[p]));
        ASSERT_BELOW(error, 1e-15 * n * n); /* a rounded node moves T_n by n^2 eps */
        free(values);
        free(tau);
        bk_grid_destroy(&grid);
    }
}
END_TEST

/* Row r is (r + 1) exp(tau), so each interpolant is known. */
static void check_interpolants(bk_grid *grid) {
    enum { ROWS = 11 };
    const int size = bk_grid_degree(grid) + 1;
    const double constants[] = {0, exp(-1), exp(1)};
    double *rows = new_values(ROWS * size), *tau = spread_points(),
           *out = new_values(ROWS * POINTS);
    for (int r = 0; r < ROWS; r++)
        for (int j = 0; j < size; j++) rows[r * size + j] = (r + 1) * exp(bk_grid_nodes(grid)[j]);
    for (int kind = 0; kind < 3; kind++) {
        bk_error error;
        ASSERT_OK(bk_grid_evaluate(grid, (bk_interpolant)kind, ROWS, rows, (size_t)size, POINTS,
                                   tau, out, POINTS, &error),
                  error);
        double miss = 0;
        for (int r = 0; r < ROWS; r++)
            for (int p = 0; p < POINTS; p++)
                miss = worse(miss, out[r * POINTS + p] / (r + 1) - (exp(tau[p]) - constants[kind]));
        ASSERT_BELOW(miss, kind == BK_INTERPOLANT_LAGRANGE ? 1e-13 : 1e-14);
    }
    free(rows);
    free(tau);
    free(out);
}

START_TEST(interpolants_match_a_closed_form_between_the_nodes) {
    const int degrees[] = {20, _i < FAST_GRIDS ? 10000 : 150};
    for (int d = 0; d < 2; d++) {
        bk_grid *grid = new_grid(grid_name(_i), degrees[d]);
        check_interpolants(grid);
        bk_grid_destroy(&grid);
    }
}
END_TEST

START_TEST(a_point_outside_the_interval_is_refused) {
    bk_grid *grid = new_grid("cgl", 2);
    const double values[3] = {0}, tau[] = {0, 1.5, NAN};
    double out[2];
    bk_error error;
    for (int first = 0; first < 3; first += 2)
        ck_assert_int_eq(bk_grid_evaluate(grid, BK_INTERPOLANT_A, 1, values, 0, first ? 1 : 2,
                                          tau + first, out, 0, &error),
                         BK_ERR_ARGUMENT);
    ck_assert_ptr_nonnull(strstr(error.message, "not in [-1, 1]"));
    bk_grid_destroy(&grid);
}
END_TEST

static double *new_fit(const bk_grid *grid, const double *values) {
    double *fit = new_values((bk_grid_degree(grid) + 2) * BK_FIT_TERMS);
    bk_grid_fit_cells(grid, values, fit);
    return fit;
}

/* Over the points that are at least `gap` from tau = 0.3. */
static double fit_error(const char *name, int degree, double (*function)(double), double gap) {
    bk_grid *grid = new_grid(name, degree);
    double *values = sample_at_nodes(grid, function), *fit = new_fit(grid, values);
    double *tau = spread_points(), out[POINTS], error = 0;
    bk_grid_fit_values(grid, fit, POINTS, tau, out);
    for (int p = 0; p < POINTS; p++)
        if (fabs(tau[p] - 0.3) >= gap) error = worse(error, out[p] - function(tau[p]));
    free(values);
    free(fit);
    free(tau);
    bk_grid_destroy(&grid);
    return error;
}

static double odd_wave(double x) { return sin(9 * x); }
static double even_wave(double x) { return cos(9 * x); }
static double flat_odd(double x) { return pow(x, 7); }
static double flat_even(double x) { return pow(x, 8); }
static double broken_wave(double x) { return sin(9 * x) + (x > 0.3); }

START_TEST(the_fit_has_full_order_on_smooth_values) {
    double (*const functions[])(double) = {odd_wave, even_wave, flat_odd, flat_even, exp};
    for (int f = 0; f < 5; f++)
        for (int n = 64; n <= 65; n++) {
            /* twelve nodes a step h apart leave 2.3e-4 (9 h)^12, and ten would leave 3e-7 */
            const double limit = f < 2 ? 2e-8 : 1e-13;
            ASSERT_BELOW(fit_error(grid_name(_i), n, functions[f], 0), limit);
        }
    ASSERT_BELOW(fit_error(grid_name(_i), 300, odd_wave, 0), 1e-13);
    ASSERT_BELOW(fit_error(grid_name(_i), 300, broken_wave, 0.07), 1e-13);
    ASSERT_BELOW(fit_error(grid_name(_i), 300, broken_wave, 0.03), 1e-5);
    ASSERT_BELOW(fit_error(grid_name(_i), 8, exp, 0), 1e-6);
}
END_TEST

/* Values that are -2 on nodes `from` to `to` - 1 and 5 elsewhere must give lines in every cell. */
static void check_pulse(const bk_grid *grid, int from, int to) {
    const int n = bk_grid_degree(grid);
    double *values = new_values(n + 1);
    for (int j = 0; j <= n; j++) values[j] = j >= from && j < to ? -2 : 5;
    double *fit = new_fit(grid, values);
    for (int cell = 0; cell <= n + 1; cell++) {
        const double left = values[cell > 0 ? cell - 1 : 0], right = values[cell > n ? n : cell];
        const double line[BK_FIT_TERMS] = {left, right - left};
        const double miss = largest_difference(BK_FIT_TERMS, &fit[cell * BK_FIT_TERMS], line);
        if (!(miss <= 1e-15 * fabs(right - left)))
            ck_abort_msg("degree %d, pulse %d to %d: cell %d is off by %g", n, from, to, cell,
                         miss);
    }
    free(values);
    free(fit);
}

START_TEST(the_fit_is_linear_across_jumps_and_constant_beside_them) {
    for (int n = 2; n < 200; n += 1 + n / 2) {
        bk_grid *grid = new_grid(grid_name(_i), n);
        for (int from = 0; from <= n; from++) {
            check_pulse(grid, from, n + 1);
            /* on fewer nodes than a stencil, a pulse can pass for a smooth hump */
            for (int width = 1; width < 8 && n >= BK_FIT_TERMS; width++)
                check_pulse(grid, from, from + width);
        }
        bk_grid_destroy(&grid);
    }
}
END_TEST

START_TEST(the_fit_passes_through_any_values_in_any_order) {
    for (int n = 1; n < 300; n += 1 + n) {
        bk_grid *grid = new_grid(grid_name(_i), n);
        double *values = random_values(n + 1, 4), *fit = new_fit(grid, values), tau[50], out[50];
        for (int p = 0; p < 50; p++) tau[p] = bk_grid_nodes(grid)[p * p % (n + 1)];
        bk_grid_fit_values(grid, fit, 50, tau, out);
        for (int p = 0; p < 50; p++) ck_assert_double_eq(out[p], values[p * p % (n + 1)]);
        free(values);
        free(fit);
        bk_grid_destroy(&grid);
    }
}
END_TEST

START_TEST(the_cache_makes_each_degree_once) {
    bk_grid_cache *cache = bk_grid_cache_create("lgr");
    bk_grid *first = NULL, *other = NULL, *again = NULL;
    bk_error error;
    ASSERT_OK(bk_grid_cache_get(cache, 8, &first, &error), error);
    ASSERT_OK(bk_grid_cache_get(cache, 9, &other, &error), error);
    ASSERT_OK(bk_grid_cache_get(cache, 8, &again, &error), error);
    ck_assert_ptr_eq(first, again);
    ck_assert_int_eq(bk_grid_degree(other), 9);
    ck_assert_int_eq(bk_grid_cache_get(cache, bk_grid_max_degree("lgr") + 1, &other, &error),
                     BK_ERR_INPUT);
    bk_grid_cache_destroy(&cache);
    ck_assert_ptr_null(cache);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, coefficients_are_those_of_the_chebyshev_series, 0, GRIDS);
    tcase_add_loop_test(tests, prolongation_keeps_the_polynomial_on_finer_and_coarser_grids, 0,
                        GRIDS);
    tcase_add_loop_test(tests, interpolation_is_exact_for_the_highest_degree, 0, GRIDS);
    tcase_add_loop_test(tests, interpolants_match_a_closed_form_between_the_nodes, 0, GRIDS);
    tcase_add_test(tests, a_point_outside_the_interval_is_refused);
    tcase_add_loop_test(tests, the_fit_has_full_order_on_smooth_values, 0, GRIDS);
    tcase_add_loop_test(tests, the_fit_is_linear_across_jumps_and_constant_beside_them, 0, GRIDS);
    tcase_add_loop_test(tests, the_fit_passes_through_any_values_in_any_order, 0, GRIDS);
    tcase_add_test(tests, the_cache_makes_each_degree_once);
}
