/* Callbacks on a tape: their derivatives, given or differenced, against closed forms. */
#include "expr/call.h"
#include "expr/tape.h"
#include "support.h"

#include <math.h>

/* f(x, y) = sin(k x) y^2 and g(x, y) = 3 y, of which *context is k. */
static int wave(int count, const double *in, double *out, void *context) {
    const double k = *(double *)context;
    for (int p = 0; p < count; p++) {
        ck_assert(isfinite(in[p]) && isfinite(in[count + p]));
        out[p] = sin(k * in[p]) * in[count + p] * in[count + p];
        out[count + p] = 3 * in[count + p];
    }
    return 0;
}

/* f, its slopes by x and y, and its second derivatives by xx, yx and yy. */
static void exact(double k, double x, double y, double to[6]) {
    const double s = sin(k * x), c = k * cos(k * x);
    const double all[6] = {s * y * y, c * y * y, 2 * s * y, -k * k * s * y * y, 2 * c * y, 2 * s};
    for (int i = 0; i < 6; i++) to[i] = all[i];
}

static int wave_slopes(int count, const double *in, double *out, void *context) {
    for (int p = 0; p < count; p++) {
        double f[6];
        exact(*(double *)context, in[p], in[count + p], f);
        out[p] = f[1];
        out[count + p] = f[2];
        out[3 * count + p] = 3;
    }
    return 0;
}

static int wave_bends(int count, const double *in, double *out, void *context) {
    for (int p = 0; p < count; p++) {
        double f[6];
        exact(*(double *)context, in[p], in[count + p], f);
        out[p] = f[3];
        out[2 * count + p] = f[4];
        out[3 * count + p] = f[5];
    }
    return 0;
}

enum { STEPS = 12 }; /* blocks of every size */

/* The first output at (x, y) with its derivatives, in the order of `exact`. */
static void run(bk_callback callback, bk_vec in[STEPS][2], bk_vec out[STEPS][6]) {
    bk_graph *g = bk_graph_create();
    const bk_expr xy[2] = {bk_symbol(g), bk_symbol(g)};
    bk_expr f[6] = {bk_call(g, bk_graph_add_callback(g, &callback), 0, xy)};
    bk_gradient(g, f[0], 2, xy, f + 1);
    bk_gradient(g, f[1], 2, xy, f + 3);
    bk_gradient(g, f[2], 1, xy + 1, f + 5);
    bk_tape *tape = bk_tape_create(g, 1, &(bk_group){2, xy}, 1, &(bk_group){6, f});
    bk_tape_run(tape, STEPS, &(bk_view){in[0], 2}, &(bk_view){out[0], 6});
    bk_tape_destroy(&tape);
    bk_graph_destroy(&g);
}

/* An ordinary input, one that is a million times smaller, and an angle after 500 turns. */
static const struct { double k, centre; } scales[] = {{1, 0}, {1e6, 0}, {1, 3000}};

START_TEST(derivatives_match_the_closed_form_at_any_scale) {
    double k = scales[_i / 3].k;
    const int given = _i % 3;
    const bk_callback callback = {
        "wave", 2, 2, {wave, given > 0 ? wave_slopes : NULL, given > 1 ? wave_bends : NULL}, &k};
    bk_vec in[STEPS][2], out[STEPS][6];
    uint64_t seed = 1;
    for (int p = 0; p < STEPS * BK_LANES; p++) {
        in[p / BK_LANES][0][p % BK_LANES] = scales[_i / 3].centre + 3 * random_uniform(&seed) / k;
        in[p / BK_LANES][1][p % BK_LANES] = 2 * random_uniform(&seed);
    }
    run(callback, in, out);
    const double sizes[6] = {1, k, 1, k * k, k, 1};
    for (int p = 0; p < STEPS * BK_LANES; p++) {
        double f[6];
        exact(k, in[p / BK_LANES][0][p % BK_LANES], in[p / BK_LANES][1][p % BK_LANES], f);
        for (int i = 0; i < 6; i++) {
            const int differences = (i > 0) + (i > 2) - given;
            const double tolerance = differences < 1 ? 1e-14 : differences == 1 ? 1e-8 : 1e-2;
            ck_assert_double_eq_tol(out[p / BK_LANES][i][p % BK_LANES], f[i], tolerance * sizes[i]);
        }
    }
}
END_TEST

START_TEST(an_input_that_is_not_finite_spoils_only_its_node) {
    double k = 1;
    bk_vec in[STEPS][2] = {0}, out[STEPS][6];
    in[0][0][1] = NAN;
    in[0][1][2] = INFINITY;
    in[STEPS - 1][0] = bk_splat(NAN);
    run((bk_callback){"wave", 2, 2, {wave}, &k}, in, out);
    for (int p = 0; p < STEPS * BK_LANES; p++)
        for (int i = 0; i < 6; i++)
            ck_assert_int_eq(isnan(out[p / BK_LANES][i][p % BK_LANES]) != 0,
                             p == 1 || p == 2 || p / BK_LANES == STEPS - 1);
}
END_TEST

/* x + x^2 + sqrt(-y), for x >= 0 only. */
static int edged(int count, const double *in, double *out, void *context) {
    (void)context;
    for (int p = 0; p < count; p++)
        out[p] = in[p] < 0 ? NAN : in[p] + in[p] * in[p] + sqrt(-in[count + p]);
    return 0;
}

START_TEST(differences_stay_inside_the_domain) {
    bk_vec in[STEPS][2] = {0}, out[STEPS][6];
    for (int i = 0; i < STEPS; i++) in[i][1] = bk_splat(-1e-6);
    run((bk_callback){"edged", 2, 1, {edged}, NULL}, in, out);
    ck_assert_double_eq_tol(out[0][1][0], 1, 1e-9);
    ck_assert_double_eq_tol(out[0][2][0], -500, 1e-5);
    for (int i = 3; i < 6; i++) ck_assert_double_finite(out[0][i][0]);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, derivatives_match_the_closed_form_at_any_scale, 0, 9);
    tcase_add_test(tests, an_input_that_is_not_finite_spoils_only_its_node);
    tcase_add_test(tests, differences_stay_inside_the_domain);
}
