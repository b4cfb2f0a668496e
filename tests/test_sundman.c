/* Paths among point masses: which problems have them, and what the search in Sundman's time finds.
 */
#include "expected.h"
#include "model/model.h"

/* From a circle of radius 1 to the far side of one of radius 1.5. */
#define ORBITS(pull_x, pull_y)                                                                     \
    "states:\n"                                                                                    \
    "  x: {rate: vx, initial: 1, final: -1.5}\n"                                                   \
    "  y: {rate: vy, initial: 0, final: 0}\n"                                                      \
    "  vx: {rate: '" pull_x " + a*ux', initial: 0, final: 0}\n"                                    \
    "  vy: {rate: '" pull_y " + a*uy', initial: 1, final: -sqrt(1/1.5)}\n"                         \
    "constants: {a: 2}\n"                                                                          \
    "time: {initial: 0, final: [2, 5]}\n"                                                          \
    "controls: {ux: {}, uy: {}, s: {bounds: [0, 1]}}\n"                                            \
    "path: ['norm(ux, uy) <= s']\n"                                                                \
    "minimize: integral(a*s)\n"

static const char hohmann[] = ORBITS("-x/norm(x, y)^3", "-y/norm(x, y)^3");

static const struct {
    const char *text, *settings;
    double tide; /* at the point (2, 0) */
} spellings[] = {
    {hohmann, "", 1.0 / 8},
    {ORBITS("-3*x/(x^2 + y^2)^1.5", "-3*y/(x^2 + y^2)^1.5"), "", 3.0 / 8},
    {ORBITS("-x*sqrt(x*x + y*y)^-3", "-y*sqrt(x*x + y*y)^-3"), "", 1.0 / 8},
    {ORBITS("-x/norm(x, y)^3 - 0.5*(x - 3)/norm(x - 3, y)^3",
            "-y/norm(x, y)^3 - 0.5*y/norm(x - 3, y)^3"),
     "", 1.0 / 8 + 0.5},
    {ORBITS("-x*(x^2 + y^2)", "-y*(x^2 + y^2)"), "", 0},
    {ORBITS("-x - vx*norm(vx, vy)", "-y - vy*norm(vx, vy)"), "", 0},
    {hohmann, "states.vx.final=free", 0},
    {hohmann, "states.y.guess=[0, 1, 0]", 0},
};

START_TEST(a_mass_is_found_however_its_pull_is_written) {
    bk_problem *problem =
        problem_of((request){.text = spellings[_i].text, .settings = spellings[_i].settings});
    bk_model *model = NULL;
    bk_error error;
    ASSERT_OK(bk_model_create(problem, (bk_formulation){.horizon = 1}, &model, &error), error);
    const bk_unknown *states = model->blocks->states;
    const double tide = bk_value(model->graph, model->blocks->tide, 2,
                                 (bk_expr[]){states[0].symbol, states[1].symbol}, (double[]){2, 0});
    ck_assert_double_eq_tol(tide, spellings[_i].tide, 1e-12);
    bk_model_destroy(&model);
    bk_problem_destroy(&problem);
}
END_TEST

/* A burn loses the square of its length, which two thrusts can eliminate. What is left goes as the
 * cube of a twentieth of a radian. */
START_TEST(a_strong_engine_tends_to_hohmanns_transfer) {
    const long nodes = _i ? 1000 : 0;
    bk_result *weak = solve((request){.text = hohmann, .nodes = nodes}),
              *strong = solve((request){.text = hohmann, .settings = "a=4", .nodes = nodes});
    const double impulses = sqrt(1.2) - 1 + sqrt(1 / 1.5) * (1 - sqrt(0.8));
    ck_assert_double_gt(strong->objective, impulses);
    ck_assert_double_eq_tol((4 * strong->objective - weak->objective) / 3, impulses,
                            pow(0.05, 3) * impulses);
    ck_assert_int_ge(strong->nodes, nodes);
    bk_result_destroy(&weak);
    bk_result_destroy(&strong);
}
END_TEST

/* The published optimum has five turns, and other counts have worse ones. The digits are from
 * shooting in equinoctial elements; see examples/transfers/expected.csv. */
START_TEST(the_best_count_of_turns_to_dionysus_is_found) {
    static const char dionysus[] =
        "constants: {mu: 1.32712440018e11, thrust: 0.32e-3, c: 29.41995}\n"
        "time: {initial: 0, final: 3534*86400}\n"
        "define: {pull: 'mu/norm(x, y, z)^3'}\n"
        "states:\n"
        "  x: {rate: vx, initial: -3637871.081, final: -302452014.884}\n"
        "  y: {rate: vy, initial: 147099798.784, final: 316097179.632}\n"
        "  z: {rate: vz, initial: -2261.441, final: 82872290.075}\n"
        "  vx: {rate: thrust*ux/m - pull*x, initial: -30.265097, final: -4.533473}\n"
        "  vy: {rate: thrust*uy/m - pull*y, initial: -0.8486854, final: -13.110309}\n"
        "  vz: {rate: thrust*uz/m - pull*z, initial: 0.0000505, final: 0.656163}\n"
        "  m: {rate: -thrust*s/c, initial: 4000}\n"
        "controls: {ux: {}, uy: {}, uz: {}, s: {bounds: [0, 1]}}\n"
        "path: ['norm(ux, uy, uz) <= s']\n"
        "maximize: final(m)\n";
    assert_optimum((request){.text = dionysus}, 4000 - 1281.66276, 1e-6);
}
END_TEST

/* The same path in axes that turn, where the mass stands still, and in fixed ones, where its place
 * depends on the time. At the times 0 and 2 pi the two agree in their positions. */
START_TEST(a_moving_mass_gives_the_optimum_of_turning_axes) {
#define AROUND_A_MOON(mx, my, turn_x, turn_y, first_speed, last_speed)                             \
    "time: {initial: 0, final: 2*pi}\n"                                                            \
    "define: {p: '1/norm(x, y)^3', q: '0.01/norm(x - " mx ", y - " my ")^3'}\n"                    \
    "states:\n"                                                                                    \
    "  x: {rate: vx, initial: 0.7, final: -1.4}\n"                                                 \
    "  y: {rate: vy, initial: 0, final: 0}\n"                                                      \
    "  vx: {rate: ux - p*x - q*(x - " mx ")" turn_x ", initial: 0, final: 0}\n"                    \
    "  vy: {rate: uy - p*y - q*(y - " my ")" turn_y ", initial: " first_speed                      \
    ", final: " last_speed "}\n"                                                                   \
    "controls: {ux: {}, uy: {}}\n"                                                                 \
    "minimize: integral(ux^2 + uy^2)\n"
    bk_result *turning = solve(
        (request){.text = AROUND_A_MOON("1", "0", " + x + 2*vy", " + y - 2*vx", "0.5", "0.55")});
    assert_optimum((request){.text = AROUND_A_MOON("cos(t)", "sin(t)", "", "", "1.2", "-0.85")},
                   turning->objective, 1e-6);
    bk_result_destroy(&turning);
}
END_TEST

static references three_body;

START_TEST(a_three_body_reference_is_met_or_bettered) {
    const reference *row = &three_body.rows[_i];
    bk_result *result = solve((request){.file = row->file});
    ck_assert_double_le(result->objective, row->objective * (1 + row->accuracy));
    bk_result_destroy(&result);
}
END_TEST

/* It arrives 3,000 km from the Moon's centre, at a hundred times the pace of its departure. */
START_TEST(a_close_pass_gets_short_segments) {
    bk_result *result = solve((request){.file = "three-body/tops-4.yaml"});
    const bk_result_segment *last = &result->segments[result->segment_count - 1];
    ck_assert_double_lt(last->to - last->from, 0.01);
    ck_assert_int_le(result->nodes, 2000);
    bk_result_destroy(&result);
}
END_TEST

START_TEST(a_search_that_is_stopped_gives_a_result_in_the_files_terms) {
    bk_result *result = attempt((request){.text = hohmann, .most_steps = 3});
    ck_assert_int_eq(result->outcome, BK_INTERRUPTED);
    ck_assert_int_le(result->newton_iterations, 5);
    ck_assert_int_eq(result->phases->state_count, 4);
    bk_result_destroy(&result);
}
END_TEST

void add_tests(TCase *tests) {
    read_references("three-body/", "expected.csv", &three_body);
    tcase_add_loop_test(tests, a_mass_is_found_however_its_pull_is_written, 0, COUNT(spellings));
    tcase_add_loop_test(tests, a_strong_engine_tends_to_hohmanns_transfer, 0, 2);
    tcase_add_test(tests, a_moving_mass_gives_the_optimum_of_turning_axes);
    tcase_add_test(tests, a_search_that_is_stopped_gives_a_result_in_the_files_terms);
    add_slow_tests(tests, a_three_body_reference_is_met_or_bettered, three_body.count);
    add_slow_tests(tests, the_best_count_of_turns_to_dionysus_is_found, 1);
    add_slow_tests(tests, a_close_pass_gets_short_segments, 1);
}
