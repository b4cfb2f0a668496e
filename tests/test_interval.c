/* Bounds of expressions over boxes, and the kinds of table, against values at points. */
#include "expr/interval.h"
#include "expr/overshoot.h"
#include "expr/table.h"
#include "support.h"

static const double xs[] = {-2, -1, 0.5, 1, 3}, ys[] = {-1, 0, 2};
static const double steps[] = {10, 10, 30, 30, 12},
                    surface[] = {1, 2, 3, 0, 5, -1, 2, 2, 2, 7, 1, 0, 3, 3, 9};
static const bk_table_data curve = {5, 0, xs, NULL, steps}, sheet = {5, 3, xs, ys, surface};

static bk_expr draw(bk_graph *g, const bk_expr *symbols, int depth, uint64_t *seed) {
    const int pick = (int)((1 + random_uniform(seed)) * 500);
    if (depth == 0) return pick % 3 < 2 ? symbols[pick % 3] : bk_number(g, pick % 7 - 3);
    const bk_op op = (bk_op)(BK_OP_ADD + pick % (BK_OP_NORM - BK_OP_ADD + 1));
    const bk_expr a = draw(g, symbols, depth - 1, seed), b = draw(g, symbols, depth - 1, seed);
    if (op == BK_OP_TABLE) return bk_table(g, pick / 50 % 6, a, b);
    if (op == BK_OP_NORM) return bk_norm(g, 2, (const bk_expr[]){a, b});
    return op < BK_OP_TABLE ? bk_binary(g, op, a, b) : bk_unary(g, op, a);
}

/* The slopes bring in the operations that only derivatives have. */
START_TEST(bounds_hold_every_value_of_their_box) {
    uint64_t seed = (uint64_t)_i;
    int tested = 0;
    for (int round = 0; round < 300; round++) {
        bk_arena arena = {0};
        bk_graph *g = bk_graph_create();
        for (int t = 0; t < 6; t++)
            bk_graph_add_table(g, (bk_interpolation)(t / 2),
                               t % 2 ? sheet : (bk_table_data){5, 0, xs, NULL, surface});
        const bk_expr symbols[] = {bk_symbol(g), bk_symbol(g)};
        bk_expr outputs[3] = {draw(g, symbols, 1 + round % 3, &seed)};
        bk_gradient(g, outputs[0], 2, symbols, outputs + 1);
        bk_interval box[2], bounds[3];
        for (int v = 0; v < 2; v++) {
            box[v].low = 3 * random_uniform(&seed);
            box[v].high = box[v].low + pow(10, 1.5 * random_uniform(&seed) - 1);
        }
        bk_enclose(bk_enclosure_create(&arena, g, 2, symbols, 3, outputs), box, bounds);
        for (int i = 0; i < 60; i++) {
            double point[2];
            for (int v = 0; v < 2; v++)
                point[v] =
                    box[v].low + (box[v].high - box[v].low) * (1 + random_uniform(&seed)) / 2;
            const double value = bk_value(g, outputs[i % 3], 2, symbols, point),
                         slack = 1e-9 * (1 + fabs(value));
            if (!isfinite(value + bk_value(g, outputs[0], 2, symbols, point))) continue;
            tested += isfinite(bounds[i % 3].high - bounds[i % 3].low) != 0;
            if (value < bounds[i % 3].low - slack || value > bounds[i % 3].high + slack)
                ck_abort_msg("round %d: %g is outside [%g, %g]", round, value, bounds[i % 3].low,
                             bounds[i % 3].high);
        }
        bk_graph_destroy(&g);
        bk_arena_free(&arena);
    }
    ck_assert_int_gt(tested, 8000);
}
END_TEST

static double at(const bk_spline *spline, double x) { return bk_spline_value(spline, 0, 0, x, 0); }

START_TEST(steps_hold_and_lines_join) {
    bk_spline *step = bk_spline_create(BK_STEP, curve), *line = bk_spline_create(BK_LINEAR, curve);
    const double points[] = {-50, -2, 0.49, 0.5, 2, 3, 50};
    const double held[] = {10, 10, 10, 30, 30, 12, 12},
                 joined[] = {10, 10, 10 + 1.49 / 0.075, 30, 21, 12, 12 - 9 * 47};
    for (int i = 0; i < 7; i++) {
        ck_assert_double_eq(at(step, points[i]), held[i]);
        ck_assert_double_eq_tol(at(line, points[i]), joined[i], 1e-12);
    }
    bk_spline_release(&step);
    bk_spline_release(&line);
}
END_TEST

/* The values are those of SciPy's PchipInterpolator. */
START_TEST(a_monotone_table_stays_within_its_data) {
    const bk_table_data rising = {5, 0, xs, NULL, (const double[]){0, 1, 1.5, 6, 7}};
    bk_spline *monotone = bk_spline_create(BK_MONOTONE, rising),
              *spline = bk_spline_create(BK_SPLINE, rising);
    const double points[] = {-1.5, 0, 0.75, 2}, wanted[] = {0.5936781609195403, 1.258827550231144,
                                                            3.72541982665222, 6.788461538461538};
    for (int i = 0; i < 4; i++) ck_assert_double_eq_tol(at(monotone, points[i]), wanted[i], 1e-12);
    ck_assert_double_eq(bk_find_overshoot(monotone).excess, 0);
    ck_assert_double_gt(bk_find_overshoot(spline).excess, 0);
    bk_spline_release(&monotone);
    bk_spline_release(&spline);
}
END_TEST

START_TEST(a_blurred_table_is_smooth_and_differs_only_near_its_knots) {
    bk_spline *sharp = bk_spline_create(_i % 2 ? BK_STEP : BK_LINEAR, _i / 2 ? sheet : curve);
    bk_spline *blurred = bk_spline_blur(sharp, (const double[]){0.1, 0.1});
    for (int i = 0; i < 400; i++) {
        const double x = -5 + i / 40.0 + 0.003, y = 0.6, h = 1e-7;
        double nearest = INFINITY;
        for (int k = 0; k < 5; k++) nearest = fmin(nearest, fabs(x - xs[k]));
        if (nearest > 0.1)
            ck_assert_double_eq_tol(bk_spline_value(blurred, 0, 0, x, y),
                                    bk_spline_value(sharp, 0, 0, x, y), 1e-10);
        for (int order = 0; order < 3; order++)
            ck_assert_double_eq_tol((bk_spline_value(blurred, order, 0, x + h, y) -
                                     bk_spline_value(blurred, order, 0, x - h, y)) /
                                        (2 * h),
                                    bk_spline_value(blurred, order + 1, 0, x, y), 1e-3);
    }
    bk_spline_release(&sharp);
    bk_spline_release(&blurred);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, bounds_hold_every_value_of_their_box, 0, 8);
    tcase_add_test(tests, steps_hold_and_lines_join);
    tcase_add_test(tests, a_monotone_table_stays_within_its_data);
    tcase_add_loop_test(tests, a_blurred_table_is_smooth_and_differs_only_near_its_knots, 0, 4);
}
