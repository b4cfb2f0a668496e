/* The nodes, the weights and the four operators, on every grid. */
#include "grid/grid.h"
#include "grid/series.h"
#include "grids.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_gegenbauer.h>
#include <gsl/gsl_sf_legendre.h>
#include <string.h>

enum { MATRICES = 4, SMALL = 65 };

/* The integral of node j's Lagrange polynomial from a to b: a product under a Gauss rule. */
static double lagrange_integral(const bk_grid *grid, int j, double a, double b) {
    const double *tau = bk_grid_nodes(grid);
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(64); /* tabulated */
    long double sum = 0;
    for (size_t q = 0; q < rule->n; q++) {
        double x = 0, weight = 0;
        gsl_integration_glfixed_point(-1, 1, q, &x, &weight, rule);
        const long double half = ((long double)b - a) / 2, point = a + half * (1.0L + x);
        long double term = half * weight;
        for (int k = 0; k <= bk_grid_degree(grid); k++)
            if (k != j) term *= (point - tau[k]) / ((long double)tau[j] - tau[k]);
        sum += term;
    }
    gsl_integration_glfixed_table_free(rule);
    return (double)sum;
}

/* Entry (i, j) of the matrix is at [j * (degree + 1) + i]. */
static double *columns_of(bk_grid *grid, bk_birkhoff matrix) {
    const int size = bk_grid_degree(grid) + 1;
    double *columns = new_values(size * size);
    for (int j = 0; j < size; j++) columns[j * size + j] = 1;
    bk_grid_apply(grid, matrix, size, columns, (size_t)size);
    return columns;
}

static void compare_with_definition(bk_grid *grid) {
    const int size = bk_grid_degree(grid) + 1;
    const double *tau = bk_grid_nodes(grid), *w = bk_grid_weights(grid);
    double *m[MATRICES], error = 0, adjoint_error = 0;
    for (int k = 0; k < MATRICES; k++) m[k] = columns_of(grid, (bk_birkhoff)k);
    for (int j = 0; j < size; j++) {
        error = worse(error, w[j] - lagrange_integral(grid, j, -1, 1));
        for (int i = 0; i < size; i++) {
            const double a = lagrange_integral(grid, j, -1, tau[i]);
            const double b = lagrange_integral(grid, j, 1, tau[i]);
            error = worse(error, m[BK_BIRKHOFF_A][j * size + i] - a);
            error = worse(error, m[BK_BIRKHOFF_B][j * size + i] - b);
            adjoint_error =
                worse(adjoint_error, m[BK_BIRKHOFF_A_ADJOINT][i * size + j] - a * w[i] / w[j]);
            adjoint_error =
                worse(adjoint_error, m[BK_BIRKHOFF_B_ADJOINT][i * size + j] - b * w[i] / w[j]);
        }
    }
    ASSERT_BELOW(error, 2e-15);
    ASSERT_BELOW(adjoint_error, 1e-13); /* it divides by weights near 1 / n^2 */
    for (int k = 0; k < MATRICES; k++) free(m[k]);
}

START_TEST(operators_match_their_definition) {
    const int degrees[] = {1, 2, 3, 6, 8, 9, 10, 12, 14, 34};
    for (size_t d = 0; d < sizeof degrees / sizeof *degrees; d++) {
        bk_grid *grid = new_grid(grid_name(_i), degrees[d]);
        compare_with_definition(grid);
        bk_grid_destroy(&grid);
    }
}
END_TEST

/* The polynomial whose zeros are the nodes of each grid, for degree n. */
static double node_polynomial(int kind, int n, double x) {
    const double angle = acos(x);
    switch (kind) {
    case 0: return sin(angle) * sin(n * angle);
    case 1: return cos((n + 1) * angle);
    case 2: return cos((n + 1) * angle) + cos(n * angle);
    case 3: return gsl_sf_legendre_Pl(n + 1, x) - gsl_sf_legendre_Pl(n - 1, x);
    case 4: return gsl_sf_legendre_Pl(n + 1, x);
    case 5: return gsl_sf_legendre_Pl(n + 1, x) + gsl_sf_legendre_Pl(n, x);
    default: return (1 - x * x) * gsl_sf_gegenpoly_n(n - 1, 2.25, x) / (n * n);
    }
}

START_TEST(nodes_are_the_zeros_that_name_the_grid) {
    for (int n = 1; n <= 24; n++) {
        bk_grid *grid = new_grid(grid_name(_i), n);
        const double *tau = bk_grid_nodes(grid);
        for (int j = 0; j <= n; j++) {
            ASSERT_BELOW(fabs(node_polynomial(_i, n, tau[j])), 5e-13);
            ck_assert(j == 0 || tau[j] > tau[j - 1] + 1e-3);
        }
        bk_grid_destroy(&grid);
    }
}
END_TEST

START_TEST(fast_operators_equal_the_dense_ones) {
    for (int n = 127; n <= 130; n++) {
        bk_grid *fast = new_grid(grid_name(_i), n), *dense = NULL;
        bk_error error;
        ASSERT_OK(bk_grid_create_from_nodes(bk_grid_nodes(fast), n, &dense, &error), error);
        for (int k = 0; k < MATRICES; k++) {
            double *a = columns_of(fast, (bk_birkhoff)k), *b = columns_of(dense, (bk_birkhoff)k);
            ASSERT_BELOW(largest_difference((n + 1) * (n + 1), a, b), 1e-13);
            free(a);
            free(b);
        }
        bk_grid_destroy(&fast);
        bk_grid_destroy(&dense);
    }
}
END_TEST

START_TEST(polynomials_up_to_the_degree_integrate_exactly) {
    for (int n = SMALL - 1; n <= SMALL; n++) {
        bk_grid *grid = new_grid(grid_name(_i), n);
        const double *tau = bk_grid_nodes(grid);
        double row[SMALL + 1], error = 0;
        for (int k = 0; k <= n; k++) {
            for (int j = 0; j <= n; j++) row[j] = (k + 1) * pow(tau[j], k);
            bk_grid_apply(grid, BK_BIRKHOFF_A, 1, row, 0);
            for (int j = 0; j <= n; j++)
                error = worse(error, row[j] - (pow(tau[j], k + 1) - pow(-1, k + 1)));
        }
        ASSERT_BELOW(error, 3e-14);
        bk_grid_destroy(&grid);
    }
}
END_TEST

static double wave(double x) { return exp(x) + cos(200 * x + 1); }
static double wave_integral(double x) { return exp(x) + sin(200 * x + 1) / 200; }

/* Large where it can be, with both parities for the two ways of the Lobatto grid. */
static bk_grid *large_grid(int kind) {
    if (kind == GRIDS) return new_grid("cgl", 3125);
    const char *name = grid_name(kind);
    return new_grid(name, bk_grid_fast_degree(name, kind == 0           ? 1 << 20
                                                    : kind < FAST_GRIDS ? 1 << 16
                                                                        : 400));
}

START_TEST(integrals_are_exact_to_rounding_on_large_grids) {
    bk_grid *grid = large_grid(_i);
    const double *tau = bk_grid_nodes(grid);
    for (int end = -1; end <= 1; end += 2) {
        double *row = sample_at_nodes(grid, wave), error = 0;
        bk_grid_apply(grid, end < 0 ? BK_BIRKHOFF_A : BK_BIRKHOFF_B, 1, row, 0);
        for (int j = 0; j <= bk_grid_degree(grid); j++)
            error = worse(error, row[j] - (wave_integral(tau[j]) - wave_integral(end)));
        ASSERT_BELOW(error, 1e-14);
        free(row);
    }
    bk_grid_destroy(&grid);
}
END_TEST

static double inner_product(const bk_grid *grid, const double *u, const double *v) {
    long double sum = 0;
    for (int j = 0; j <= bk_grid_degree(grid); j++) sum += bk_grid_weights(grid)[j] * u[j] * v[j];
    return (double)sum;
}

START_TEST(adjoints_move_across_the_weighted_inner_product) {
    bk_grid *grid = large_grid(_i);
    const int size = bk_grid_degree(grid) + 1;
    double *u = random_values(size, 1), *v = random_values(size, 2), *image = new_values(size);
    double products[MATRICES];
    for (int k = 0; k < MATRICES; k++) {
        const int adjoint = k >= BK_BIRKHOFF_A_ADJOINT;
        memcpy(image, adjoint ? u : v, (size_t)size * sizeof *image);
        bk_grid_apply(grid, (bk_birkhoff)k, 1, image, 0);
        products[k] = inner_product(grid, adjoint ? v : u, image);
    }
    /* for random rows the products are themselves about 1 / n */
    ASSERT_BELOW(size * largest_difference(2, products, products + 2), 1e-13);
    free(u);
    free(v);
    free(image);
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(the_two_forms_differ_by_the_weights) {
    for (int n = SMALL - 1; n <= SMALL; n++) {
        bk_grid *grid = new_grid(grid_name(_i), n);
        const double *tau = bk_grid_nodes(grid), *w = bk_grid_weights(grid);
        double *a = columns_of(grid, BK_BIRKHOFF_A), *b = columns_of(grid, BK_BIRKHOFF_B);
        double error = 0;
        for (int j = 0; j <= n; j++) {
            const int column = j * (n + 1);
            for (int i = 0; i <= n; i++) error = worse(error, a[column + i] - b[column + i] - w[j]);
            if (tau[0] == -1) error = worse(error, b[column] + w[j]);
            if (tau[n] == 1) error = worse(error, a[column + n] - w[j]);
            ck_assert(tau[0] > -1 || a[column] == 0);
            ck_assert(tau[n] < 1 || b[column + n] == 0);
        }
        ASSERT_BELOW(error, 1e-16);
        free(a);
        free(b);
        bk_grid_destroy(&grid);
    }
}
END_TEST

/* The largest entry of (W B^b + B^a^T W) v for a smooth v, times n to undo the size of W. */
static double parts_defect(const char *name, int n) {
    bk_grid *grid = new_grid(name, n);
    double *back = sample_at_nodes(grid, exp), *adjoint = sample_at_nodes(grid, exp), defect = 0;
    bk_grid_apply(grid, BK_BIRKHOFF_B, 1, back, 0);
    bk_grid_apply(grid, BK_BIRKHOFF_A_ADJOINT, 1, adjoint, 0);
    for (int j = 0; j <= n; j++)
        defect = worse(defect, n * bk_grid_weights(grid)[j] * (back[j] + adjoint[j]));
    free(back);
    free(adjoint);
    bk_grid_destroy(&grid);
    return defect;
}

START_TEST(integration_by_parts_holds_in_the_limit) {
    double last = 1;
    for (int n = 16; n <= 256; n *= 4) { /* on the Legendre grids it is rounding from the start */
        const double defect = parts_defect(grid_name(_i), n);
        ASSERT_BELOW(defect, last / 3 + 1e-13);
        last = defect;
    }
}
END_TEST

START_TEST(rows_of_a_batch_do_not_disturb_each_other) {
    enum { N = 48, STRIDE = N + 4, ROWS = 7 };
    const double scales[ROWS] = {1e200, 1e-200, 0, NAN, 1, 1e-9, 3};
    bk_grid *grid = new_grid("cgl", N);
    double *alone = random_values(ROWS * STRIDE, 3), rows[ROWS * STRIDE];
    for (int i = 0; i < ROWS * STRIDE; i++) rows[i] = alone[i] * scales[i / STRIDE];
    bk_grid_apply(grid, (bk_birkhoff)_i, ROWS, rows, STRIDE);
    for (int r = 0; r < ROWS; r++) bk_grid_apply(grid, (bk_birkhoff)_i, 1, &alone[r * STRIDE], 0);
    for (int i = 0; i < ROWS * STRIDE; i++) {
        const double scale = scales[i / STRIDE];
        if (!isnan(scale)) ck_assert_double_le(fabs(rows[i] - scale * alone[i]), 1e-14 * scale);
    }
    ck_assert_double_nan(rows[3 * STRIDE + 1]);
    free(alone);
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(bad_names_and_degrees_are_refused_with_the_cause) {
    const struct {
        const char *name;
        int degree;
        const char *cause;
    } cases[] = {{"chebyshev", 8, "unknown grid 'chebyshev'"},
                 {"cgl", 0, "from 1 to"},
                 {"cg", (1 << 24) + 1, "16777216"},
                 {"lgl", 4097, "dense"},
                 {"gegenbauer:", 8, "ALPHA must"},
                 {"gegenbauer:1x", 8, "ALPHA must"},
                 {"gegenbauer:-0.5", 8, "ALPHA must"},
                 {"gegenbauer:nan", 8, "ALPHA must"},
                 {"gegenbauer:8", 64, "hypotheses"}};
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        bk_grid *grid = NULL;
        bk_error error;
        ck_assert_int_eq(bk_grid_create(cases[c].name, cases[c].degree, &grid, &error),
                         BK_ERR_INPUT);
        ck_assert_ptr_null(grid);
        ck_assert_msg(strstr(error.message, cases[c].cause), "%s", error.message);
    }
}
END_TEST

static void assert_refused(const double *nodes, int degree, const char *cause) {
    bk_grid *grid = NULL;
    bk_error error;
    ck_assert_int_eq(bk_grid_create_from_nodes(nodes, degree, &grid, &error), BK_ERR_INPUT);
    ck_assert_ptr_null(grid);
    ck_assert_msg(strstr(error.message, cause), "%s", error.message);
}

START_TEST(given_nodes_must_meet_the_hypotheses) {
    double nodes[1281];
    for (int n = 10; n <= 1280; n *= 2) { /* the last overflows the barycentric weights */
        for (int j = 0; j <= n; j++) nodes[j] = -1 + 2.0 * j / n;
        assert_refused(nodes, n, "hypotheses");
    }
    assert_refused((double[]){-1, 0.5, 0.5, 1}, 3, "must rise");
    assert_refused((double[]){-1, 0, 1.5}, 2, "not in [-1, 1]");
    assert_refused((double[]){-1, NAN, 1}, 2, "not in [-1, 1]");
    bk_grid *grid = NULL;
    bk_error error;
    ASSERT_OK(bk_grid_create_from_nodes((double[]){-0.9, -0.4, 0.1, 0.6, 1}, 4, &grid, &error),
              error);
    compare_with_definition(grid);
    bk_grid_destroy(&grid);
}
END_TEST

START_TEST(fast_degrees_have_only_small_factors) {
    const char *name = grid_name(_i);
    for (int degree = 1; degree < 3000000; degree += 1 + degree / 9) {
        const int fast = bk_grid_fast_degree(name, degree);
        ck_assert(fast >= degree && fast <= 1.4 * degree + 1);
        ck_assert_int_eq(bk_grid_fast_degree(name, fast), fast);
        int length = (int[]){fast, fast + 1, 2 * fast + 1}[_i];
        for (int factor = 2; factor <= 7; factor++)
            while (length % factor == 0) length /= factor;
        ck_assert_int_eq(length, 1);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, operators_match_their_definition, 0, GRIDS);
    tcase_add_loop_test(tests, nodes_are_the_zeros_that_name_the_grid, 0, GRIDS);
    tcase_add_loop_test(tests, fast_operators_equal_the_dense_ones, 0, FAST_GRIDS);
    tcase_add_loop_test(tests, polynomials_up_to_the_degree_integrate_exactly, 0, GRIDS);
    tcase_add_loop_test(tests, integrals_are_exact_to_rounding_on_large_grids, 0, GRIDS + 1);
    tcase_add_loop_test(tests, adjoints_move_across_the_weighted_inner_product, 0, GRIDS + 1);
    tcase_add_loop_test(tests, the_two_forms_differ_by_the_weights, 0, GRIDS);
    tcase_add_loop_test(tests, integration_by_parts_holds_in_the_limit, 0, GRIDS);
    tcase_add_loop_test(tests, rows_of_a_batch_do_not_disturb_each_other, 0, MATRICES);
    tcase_add_test(tests, bad_names_and_degrees_are_refused_with_the_cause);
    tcase_add_test(tests, given_nodes_must_meet_the_hypotheses);
    tcase_add_loop_test(tests, fast_degrees_have_only_small_factors, 0, FAST_GRIDS);
}
