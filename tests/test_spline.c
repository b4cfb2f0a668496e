/* Table look-ups against polynomials that a cubic spline must reproduce, and their smoothness. */
#include "support.h"

#include "expr/table.h"
#include "expr/tape.h"

static bk_graph *g;
static bk_expr xy[2];

static void set_up(void) {
    g = bk_graph_create();
    xy[0] = bk_symbol(g);
    xy[1] = bk_symbol(g);
}

static void tear_down(void) { bk_graph_destroy(&g); }

static bk_expr derivative(int table, int dx, int dy) {
    bk_expr e = bk_table(g, table, xy[0], xy[1]);
    for (int i = 0; i < dx + dy; i++) bk_gradient(g, e, 1, &xy[i >= dx], &e);
    return e;
}

static double at(bk_expr e, double x, double y) { return bk_value(g, e, 2, xy, (double[]){x, y}); }

/* A derivative of (x + 0.3)^degree. */
static double monomial(int degree, int order, double x) {
    double factor = 1;
    for (int i = 0; i < order; i++) factor *= degree - i;
    return order > degree ? 0 : factor * pow(x + 0.3, degree - order);
}

enum { KNOTS = 7 };
static const double xs[KNOTS] = {0, 0.5, 0.6, 1.4, 1.5, 2.1, 3};
static const double ys[KNOTS] = {0, 0.9, 1.2, 1.3, 2, 2.2, 2.5};

static int degree_for(int knots) { return knots < 4 ? knots - 1 : 3; }

START_TEST(a_curve_reproduces_a_polynomial) {
    const int n = _i, degree = degree_for(n);
    double values[KNOTS];
    for (int i = 0; i < KNOTS; i++) values[i] = monomial(degree, 0, xs[i]);
    const int table = bk_graph_add_table(g, BK_SPLINE, (bk_table_data){n, 0, xs, NULL, values});
    for (int order = 0; order <= 4; order++)
        for (int i = 0; i < 20; i++) {
            const double x = xs[n - 1] * i / 20;
            ck_assert_double_eq_tol(at(derivative(table, order, 0), x, NAN),
                                    monomial(degree, order, x), 1e-10);
        }
}
END_TEST

START_TEST(a_surface_reproduces_a_polynomial) {
    const int ny = _i, degree = degree_for(ny);
    double values[KNOTS * KNOTS];
    for (int i = 0; i < KNOTS * ny; i++)
        values[i] = monomial(3, 0, xs[i / ny]) * monomial(degree, 0, ys[i % ny]);
    const int table = bk_graph_add_table(g, BK_SPLINE, (bk_table_data){KNOTS, ny, xs, ys, values});
    uint64_t seed = 1;
    for (int i = 0; i < 100; i++) {
        const int dx = i % 5, dy = i / 5 % 5;
        const double x = xs[KNOTS - 1] * fabs(random_uniform(&seed));
        const double y = ys[ny - 1] * fabs(random_uniform(&seed));
        ck_assert_double_eq_tol(at(derivative(table, dx, dy), x, y),
                                monomial(3, dx, x) * monomial(degree, dy, y), 1e-7);
    }
}
END_TEST

static int add_rough_surface(double *values) {
    uint64_t seed = 2;
    for (int i = 0; i < KNOTS * KNOTS; i++) values[i] = random_uniform(&seed);
    return bk_graph_add_table(g, BK_SPLINE, (bk_table_data){KNOTS, KNOTS, xs, ys, values});
}

/* A jump in a derivative would spoil the differences of it across the jump. The points are every
 * knot of both axes, and reach past the start of the straight continuation. */
START_TEST(a_look_up_is_smooth_inside_and_outside) {
    double values[KNOTS * KNOTS];
    const int table = add_rough_surface(values), order = _i;
    const double h = 1e-9;
    const bk_expr by_x[2] = {derivative(table, order, 0), derivative(table, order + 1, 0)};
    const bk_expr by_y[2] = {derivative(table, 0, order), derivative(table, 0, order + 1)};
    for (int i = -20; i <= 50; i++) {
        const double u = i / 10.0, v = 2.6;
        const double along_x = (at(by_x[0], u + h, v) - at(by_x[0], u - h, v)) / (2 * h);
        const double along_y = (at(by_y[0], v, u + h) - at(by_y[0], v, u - h)) / (2 * h);
        ck_assert_double_eq_tol(along_x, (at(by_x[1], u + h, v) + at(by_x[1], u - h, v)) / 2, 1e-2);
        ck_assert_double_eq_tol(along_y, (at(by_y[1], v, u + h) + at(by_y[1], v, u - h)) / 2, 1e-2);
    }
}
END_TEST

START_TEST(a_surface_meets_its_data_and_ends_straight) {
    double values[KNOTS * KNOTS];
    const int table = add_rough_surface(values);
    const bk_expr e = derivative(table, 0, 0);
    for (int i = 0; i < KNOTS * KNOTS; i++)
        ck_assert_double_eq_tol(at(e, xs[i / KNOTS], ys[i % KNOTS]), values[i], 1e-13);
    ck_assert_double_eq_tol(at(derivative(table, 2, 0), 100, 1), 0, 1e-12);
    ck_assert_double_eq_tol(at(derivative(table, 0, 2), 1, -100), 0, 1e-12);
    ck_assert(isnan(at(e, NAN, 1)) && isnan(at(e, 1, NAN)) && !isfinite(at(e, INFINITY, 1)));
}
END_TEST

START_TEST(a_long_uneven_table_runs_on_a_tape_that_outlives_it) {
    enum { ROWS = 100000, STEPS = 50 };
    static double x[ROWS], values[ROWS];
    for (int i = 0; i < ROWS; i++) {
        x[i] = exp(i * 1e-4 - 5);
        values[i] = sin(x[i]);
    }
    bk_graph_add_table(g, BK_SPLINE, (bk_table_data){KNOTS, 0, xs, NULL, ys});
    const int table = bk_graph_add_table(g, BK_SPLINE, (bk_table_data){ROWS, 0, x, NULL, values});
    const bk_expr outputs[2] = {derivative(table, 0, 0), derivative(table, 1, 0)};
    bk_graph *copy = bk_graph_copy(g);
    bk_graph_destroy(&g);
    bk_tape *tape = bk_tape_create(copy, 1, &(bk_group){1, xy}, 1, &(bk_group){2, outputs});
    bk_graph_destroy(&copy);
    uint64_t seed = 3;
    bk_vec in[STEPS], out[2 * STEPS];
    for (int i = 0; i < STEPS * BK_LANES; i++)
        in[i / BK_LANES][i % BK_LANES] = exp(4.9 * random_uniform(&seed));
    bk_tape_run(tape, STEPS, &(bk_view){in, 1}, &(bk_view){out, 2});
    bk_tape_destroy(&tape);
    for (size_t i = 0; i < STEPS; i++)
        for (int l = 0; l < BK_LANES; l++) { /* errors of h^4 and h^3, with h up to 0.014 */
            ck_assert_double_eq_tol(out[2 * i][l], sin(in[i][l]), 1e-9);
            ck_assert_double_eq_tol(out[2 * i + 1][l], cos(in[i][l]), 1e-7);
        }
}
END_TEST

START_TEST(bad_tables_are_refused) {
    const double repeated[3] = {0, 1, 1}, falling[3] = {2, 1, 0}, gap[3] = {0, NAN, 2};
    ck_assert_int_eq(bk_graph_add_table(g, BK_SPLINE, (bk_table_data){1, 0, xs, NULL, ys}), -1);
    ck_assert_int_eq(bk_graph_add_table(g, BK_SPLINE, (bk_table_data){3, 0, repeated, NULL, ys}),
                     -1);
    ck_assert_int_eq(bk_graph_add_table(g, BK_SPLINE, (bk_table_data){2, 3, xs, falling, ys}), -1);
    ck_assert_int_eq(bk_graph_add_table(g, BK_SPLINE, (bk_table_data){3, 0, gap, NULL, ys}), -1);
    ck_assert_int_eq(bk_graph_add_table(g, BK_SPLINE, (bk_table_data){3, 0, xs, NULL, gap}), -1);
    ck_assert(!bk_graph_failed(g));
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_curve_reproduces_a_polynomial, 2, KNOTS + 1);
    tcase_add_loop_test(tests, a_surface_reproduces_a_polynomial, 2, KNOTS + 1);
    tcase_add_loop_test(tests, a_look_up_is_smooth_inside_and_outside, 0, 3);
    tcase_add_test(tests, a_surface_meets_its_data_and_ends_straight);
    tcase_add_test(tests, a_long_uneven_table_runs_on_a_tape_that_outlives_it);
    tcase_add_test(tests, bad_tables_are_refused);
}
