/* Simplification, and the edges of graphs and tapes: kinks, NaN, infinity, depth and layout. */
#include "support.h"

#include "expr/invalid.h"
#include "expr/tape.h"

static bk_graph *g;
static bk_expr x, y, xy[2];

static void set_up(void) {
    g = bk_graph_create();
    x = xy[0] = bk_symbol(g);
    y = xy[1] = bk_symbol(g);
}

static void tear_down(void) { bk_graph_destroy(&g); }

static bk_expr number(double value) { return bk_number(g, value); }
static bk_expr times(double factor, bk_expr e) { return bk_mul(g, number(factor), e); }
static bk_expr power(bk_expr e, double p) { return bk_binary(g, BK_OP_POW, e, number(p)); }
static bk_expr root(bk_expr e) { return bk_unary(g, BK_OP_SQRT, e); }

static bk_expr by(bk_expr symbol, bk_expr e) {
    bk_expr slope;
    bk_gradient(g, e, 1, &symbol, &slope);
    return slope;
}

static bool agree(double got, double expected) {
    if (isnan(expected)) return isnan(got);
    return isinf(expected) ? got == expected : fabs(got - expected) <= 1e-14 * fabs(expected);
}

/* Both the graph and a tape give this at (a, b). */
static void expect(bk_expr e, double a, double b, double expected) {
    const double value = bk_value(g, e, 2, xy, (double[]){a, b});
    ck_assert_msg(agree(value, expected), "the graph gives %.17g for %.17g", value, expected);
    bk_vec in[2] = {bk_splat(a), bk_splat(b)}, out;
    bk_tape *tape = bk_tape_create(g, 1, &(bk_group){2, xy}, 1, &(bk_group){1, &e});
    bk_tape_run(tape, 1, &(bk_view){in, 0}, &(bk_view){&out, 0});
    bk_tape_destroy(&tape);
    ck_assert_msg(agree(out[0], expected), "the tape gives %.17g for %.17g", out[0], expected);
}

/* The value, and the derivatives by x, y, xx, xy and yy. */
static void expect_jet(bk_expr e, double a, double b, const double jet[6]) {
    const bk_expr ex = by(x, e), ey = by(y, e);
    const bk_expr all[6] = {e, ex, ey, by(x, ex), by(y, ex), by(y, ey)};
    for (int i = 0; i < 6; i++) expect(all[i], a, b, jet[i]);
    expect(by(x, ey), a, b, jet[4]);
}

static const double flat[6] = {0};

START_TEST(equal_things_are_one_node) {
    const bk_expr clock = bk_add(g, number(1e9), x), minus_x = bk_unary(g, BK_OP_NEG, x);
    const bk_expr pairs[][2] = {{bk_add(g, x, y), bk_add(g, y, x)},
                                {bk_mul(g, times(2, x), times(3, y)), times(6, bk_mul(g, y, x))},
                                {bk_sub(g, x, x), BK_ZERO},
                                {times(0, x), BK_ZERO},
                                {times(1, x), x},
                                {bk_sub(g, clock, number(1e9)), x},
                                {bk_sub(g, clock, bk_add(g, y, number(1e9))), bk_sub(g, x, y)},
                                {bk_sub(g, y, x), times(-1, bk_sub(g, x, y))},
                                {bk_div(g, x, number(4)), times(0.25, x)},
                                {power(minus_x, 2), bk_mul(g, x, x)},
                                {power(x, 0.5), root(x)},
                                {bk_unary(g, BK_OP_COS, minus_x), bk_unary(g, BK_OP_COS, x)},
                                {bk_binary(g, BK_OP_MIN, x, number(INFINITY)), x},
                                {by(y, root(x)), BK_ZERO},
                                {by(x, by(x, bk_mul(g, clock, y))), BK_ZERO}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        ck_assert_msg(pairs[i][0] == pairs[i][1], "pair %zu differs", i);
}
END_TEST

START_TEST(substitution_is_simultaneous_and_takes_any_node) {
    const bk_expr kink = bk_unary(g, BK_OP_ABS, x);
    bk_expr e[2] = {bk_div(g, x, y), bk_add(g, kink, y)};
    bk_substitute(g, 3, (bk_expr[]){x, y, kink}, (bk_expr[]){y, x, number(7)}, 2, e);
    expect(e[0], 2, 8, 4);
    expect(e[1], 2, 8, 9);
    bool uses[2];
    ck_assert(bk_depends(g, e[1], 2, xy, uses));
    ck_assert(uses[0] && !uses[1]);
    ck_assert(!bk_depends(g, e[1], 1, &y, NULL));
}
END_TEST

START_TEST(a_copy_keeps_the_indices) {
    const bk_expr e = bk_mul(g, x, y);
    bk_graph *copy = bk_graph_copy(g);
    bk_graph_destroy(&g);
    g = copy;
    ck_assert_int_eq(bk_mul(g, y, x), e);
    expect(e, 2, 3, 6);
}
END_TEST

START_TEST(a_norm_keeps_its_terms) {
    bk_expr e = bk_norm(g, 3, (bk_expr[]){y, number(4), x}), terms[3] = {-1, -1, -1};
    ck_assert_int_eq(bk_norm_terms(g, e, 2, terms), 3);
    ck_assert(terms[0] == y && terms[1] == number(4) && terms[2] == -1);
    bk_expr both[2] = {e, power(e, 2)};
    bk_substitute(g, 2, xy, (bk_expr[]){number(3), number(12)}, 2, both);
    ck_assert(both[0] == number(13) && both[1] == number(169));
}
END_TEST

START_TEST(folding_hides_no_invalid_number) {
    const bk_expr infinity = number(INFINITY);
    const bk_expr invalid[] = {bk_unary(g, BK_OP_LOG, number(-1)),
                               bk_div(g, BK_ZERO, BK_ZERO),
                               bk_div(g, BK_ONE, BK_ZERO),
                               bk_div(g, x, BK_ZERO),
                               infinity,
                               number(NAN)};
    for (size_t i = 0; i < sizeof invalid / sizeof *invalid; i++) {
        const bk_expr e = bk_add(g, invalid[i], y);
        expect(times(0, e), 1, 1, NAN);
        expect(bk_sub(g, e, e), 1, 1, NAN);
    }
    expect(power(invalid[0], 0), 1, 1, NAN);
    for (bk_op op = BK_OP_POW; op <= BK_OP_MAX; op++) {
        expect(bk_binary(g, op, x, y), NAN, 0, NAN);
        expect(bk_binary(g, op, x, y), 1, NAN, NAN);
    }
    ck_assert_int_eq(times(-2, infinity), number(-INFINITY));
    expect(bk_sub(g, x, infinity), 1, 1, -INFINITY);
    expect(times(1e200, times(1e200, x)), 1e-300, 0, 1e100);
}
END_TEST

START_TEST(a_moved_negation_keeps_the_branch_of_atan2) {
    expect(bk_binary(g, BK_OP_ATAN2, bk_sub(g, y, x), number(-1)), 1, 1, M_PI);
}
END_TEST

START_TEST(kinks_have_finite_derivatives) {
    const bk_expr size = bk_unary(g, BK_OP_ABS, x), length = bk_norm(g, 2, xy);
    expect_jet(size, 0, 0, flat);
    expect_jet(power(size, 1.5), 0, 0, flat);
    expect_jet(length, 0, 0, flat);
    expect_jet(bk_mul(g, x, length), 0, 0, flat);
    expect_jet(bk_mul(g, x, root(bk_add(g, power(x, 2), power(y, 2)))), 0, 0, flat);
    expect_jet(length, 1e-160, 0, (double[]){sqrt(1e-160 * 1e-160), 0, 0, 0, 0, 0});
    expect_jet(power(length, 2), 0, 0, (double[]){0, 0, 0, 2, 0, 2});
    expect_jet(power(size, 2), 0, 0, (double[]){0, 0, 0, 2, 0, 0});
    expect_jet(bk_binary(g, BK_OP_MIN, x, y), 3, 3, (double[]){3, 0.5, 0.5, 0, 0, 0});
    expect_jet(bk_binary(g, BK_OP_MAX, x, y), 3, 3, (double[]){3, 0.5, 0.5, 0, 0, 0});
}
END_TEST

START_TEST(a_branch_that_is_off_has_no_slope) {
    const bk_expr ramp = bk_binary(g, BK_OP_MAX, x, BK_ZERO);
    expect_jet(bk_mul(g, y, root(ramp)), -1, 2, flat);
    expect_jet(bk_mul(g, y, power(ramp, 1.5)), -1, 2, flat);
}
END_TEST

START_TEST(powers_of_zero_have_their_true_derivatives) {
    const bk_expr general = bk_binary(g, BK_OP_POW, x, y);
    const double cases[][3] = {{1, 1, 0},   {1.5, 0, INFINITY}, {2, 0, 2},
                               {2.3, 0, 0}, {2.5, 0, 0},        {3, 0, 0}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const double p = cases[i][0];
        const bk_expr forms[2] = {power(x, p), general};
        for (int k = 0; k < 2; k++) {
            expect(by(x, forms[k]), 0, p, cases[i][1]);
            expect(by(x, by(x, forms[k])), 0, p, cases[i][2]);
        }
    }
    expect(by(x, by(x, general)), 0, 0, 0);
    expect_jet(general, 0, 2, (double[]){0, 0, 0, 2, 0, 0});
}
END_TEST

START_TEST(a_deep_chain_needs_no_deep_stack) {
    bk_expr e = x;
    double value = 0.5, slope = 1;
    for (int i = 0; i < 100000; i++) {
        e = bk_unary(g, BK_OP_SIN, e);
        slope *= cos(value);
        value = sin(value);
    }
    bk_substitute(g, 1, &x, &y, 1, &e);
    bk_vec in = bk_splat(0.5), out[2];
    bk_tape *tape =
        bk_tape_create(g, 1, &(bk_group){1, &y}, 1, &(bk_group){2, (bk_expr[]){e, by(y, e)}});
    bk_tape_run(tape, 1, &(bk_view){&in, 0}, &(bk_view){out, 0});
    bk_tape_destroy(&tape);
    ck_assert_double_eq(bk_value(g, e, 1, &y, (double[]){0.5}), value);
    ck_assert_double_eq_tol(out[0][0] / value, 1, 1e-9);
    ck_assert_double_eq_tol(out[1][0] / slope, 1, 1e-9);
}
END_TEST

START_TEST(a_tape_follows_its_views) {
    enum { MOST_STEPS = 20, STRIDE = 4 };
    const int steps = _i;
    const bk_expr e = bk_sub(g, x, y), first[3] = {e, x, e}, second[2] = {number(7), bk_symbol(g)};
    bk_tape *tape = bk_tape_create(g, 3, (bk_group[]){{1, &x}, {0, NULL}, {1, &y}}, 2,
                                   (bk_group[]){{3, first}, {2, second}});
    bk_graph_destroy(&g);
    bk_vec xs[MOST_STEPS], repeated = bk_splat(100), out[MOST_STEPS][STRIDE] = {0}, rest[2] = {0};
    for (int i = 0; i < MOST_STEPS; i++) xs[i] = bk_splat(i + 1);
    bk_tape_run(tape, steps, (bk_view[]){{xs, 1}, {NULL, 0}, {&repeated, 0}},
                (bk_view[]){{(bk_vec *)out, STRIDE}, {rest, 0}});
    bk_tape_destroy(&tape);
    for (int i = 0; i < MOST_STEPS; i++) {
        const double row[STRIDE] = {i - 99, i + 1, i - 99, 0};
        for (int k = 0; k < STRIDE; k++)
            ck_assert(out[i][k][BK_LANES - 1] == (i < steps ? row[k] : 0));
    }
    ck_assert(steps == 0 || (rest[0][0] == 7 && isnan(rest[1][0])));
}
END_TEST

/* Every term is needed both before and after the sine, so most leave the processor's registers. */
START_TEST(a_tape_keeps_more_values_than_fit_the_registers) {
    enum { TERMS = 150, STEPS = 11 };
    bk_expr terms[TERMS], squares = BK_ZERO, total = BK_ZERO;
    for (int k = 0; k < TERMS; k++) {
        terms[k] = bk_add(g, bk_add(g, x, times(k, y)), number(k));
        squares = bk_add(g, squares, power(terms[k], 2));
    }
    const bk_expr sine = bk_unary(g, BK_OP_SIN, times(1e-6, squares));
    for (int k = 0; k < TERMS; k++)
        total = bk_sub(g, total, bk_div(g, bk_mul(g, terms[k], sine), root(terms[TERMS - 1 - k])));
    bk_tape *tape = bk_tape_create(g, 1, &(bk_group){2, xy}, 1, &(bk_group){1, &total});
    bk_vec in[STEPS][2], out[STEPS];
    for (int i = 0; i < STEPS * BK_LANES; i++) {
        in[i / BK_LANES][0][i % BK_LANES] = 1 + i;
        in[i / BK_LANES][1][i % BK_LANES] = 0.01 * i;
    }
    bk_tape_run(tape, STEPS, &(bk_view){in[0], 2}, &(bk_view){out, 1});
    bk_tape_destroy(&tape);
    for (int i = 0; i < STEPS * BK_LANES; i++) {
        double sum = 0, ratios = 0;
        for (int k = 0; k < TERMS; k++) {
            const double term = 1 + i + k * (1 + 0.01 * i);
            sum += term * term;
            ratios += term / sqrt(1 + i + (TERMS - 1 - k) * (1 + 0.01 * i));
        }
        ck_assert_double_eq_tol(out[i / BK_LANES][i % BK_LANES], -sin(1e-6 * sum) * ratios, 1e-9);
    }
}
END_TEST

START_TEST(truncating_keeps_the_earlier_nodes) {
    const bk_expr kept = bk_mul(g, x, y);
    const int size = bk_graph_size(g);
    for (int k = 2; k < 2000; k++) times(k, kept);
    bk_graph_truncate(g, size);
    ck_assert_int_eq(bk_graph_size(g), size);
    ck_assert_int_eq(bk_mul(g, y, x), kept);
    expect(times(7, kept), 2, 3, 42);
}
END_TEST

static void expect_cause(bk_expr inner, double a, double b, const char *expected) {
    const double at[2] = {a, b};
    const bk_expr e = bk_add(g, bk_unary(g, BK_OP_SIN, inner), y);
    char text[80];
    bk_describe_invalid(g, bk_first_invalid(g, e, 2, xy, at), 2, xy, at, text, sizeof text);
    ck_assert_str_eq(text, expected);
}

START_TEST(the_cause_of_a_nan_is_named) {
    expect_cause(root(bk_sub(g, x, y)), 0.75, 1, "sqrt(-0.25)");
    expect_cause(bk_div(g, number(3), x), 0, 1, "3 / 0");
    expect_cause(power(x, 1.5), -2, 1, "(-2) ^ 1.5");
    expect_cause(bk_unary(g, BK_OP_ACOS, x), 1 + 0x1p-52, 1, "acos(1.0000000000000002)");
    expect_cause(times(0, bk_unary(g, BK_OP_LOG, number(-1))), 1, 1, "log(-1)");
    expect_cause(x, NAN, 1, "nan");
    const bk_expr harmless = bk_unary(g, BK_OP_ATAN, bk_div(g, y, x));
    ck_assert_int_eq(bk_first_invalid(g, harmless, 2, xy, (double[]){0, 1}), -1);
    expect_cause(bk_add(g, harmless, root(y)), 0, -1, "sqrt(-1)");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, equal_things_are_one_node);
    tcase_add_test(tests, substitution_is_simultaneous_and_takes_any_node);
    tcase_add_test(tests, a_copy_keeps_the_indices);
    tcase_add_test(tests, truncating_keeps_the_earlier_nodes);
    tcase_add_test(tests, a_tape_keeps_more_values_than_fit_the_registers);
    tcase_add_test(tests, a_norm_keeps_its_terms);
    tcase_add_test(tests, folding_hides_no_invalid_number);
    tcase_add_test(tests, a_moved_negation_keeps_the_branch_of_atan2);
    tcase_add_test(tests, kinks_have_finite_derivatives);
    tcase_add_test(tests, a_branch_that_is_off_has_no_slope);
    tcase_add_test(tests, powers_of_zero_have_their_true_derivatives);
    tcase_add_test(tests, a_deep_chain_needs_no_deep_stack);
    tcase_add_loop_test(tests, a_tape_follows_its_views, 0, 20);
    tcase_add_test(tests, the_cause_of_a_nan_is_named);
}
