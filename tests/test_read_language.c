/* sign, if, peak, at, sum, rate limits and the kinds of table, as they are read. */
#include "io/problem_file/load.h"
#include "reading.h"

#include <birkhoff/draft.h>
#include <stdio.h>

#define STATE "time: {initial: 0, final: 2}\nstates: {x: {rate: 1}}\n"
#define RATE(text) "states:\n  x:\n    rate: " text "\n"
#define GOAL(text) STATE "minimize: " text "\n"

static bk_status read_with_table(const char *text, const char *table, bk_problem **out,
                                 bk_error *error) {
    return bk_problem_create((bk_problem_input){"p.yaml", text, .file_count = 1,
                                                .files = &(bk_input_file){"t.csv", table}},
                             out, error);
}

static const struct {
    const char *text;
    double value;
} values[] = {
    {"if(1 < 2, 3, 4)", 3},
    {"if(2 < 2, 3, 4)", 4},
    {"if(2 <= 2, 3, 4)", 3},
    {"if(2 > 2, 3, 4)", 4},
    {"if(2 ≥ 2, 3, 4)", 3},
    {"if(2 == 2, 3, 4)", 3},
    {"if(1 == 2, 3, 4)", 4},
    {"if(3 == 2, 3, 4)", 4},
    {"if(1 < 2 <= 2, 3, 4)", 3},
    {"if(1 <= 2 < 2, 3, 4)", 4},
    {"if(3 > 2 > 1, 3, 4)", 3},
    {"if(0 > 0, 1/0, 4)", 4},
    {"if(1 < 2, if(3 < 2, 1, 5), 4)", 5},
    {"sign(-3) + 10*sign(0)", -1},
};

START_TEST(a_condition_of_constants_is_a_constant) {
    char text[256];
    snprintf(text, sizeof text, "constants: {a: '%s'}\n" STATE, values[_i].text);
    bk_problem *problem = read_text(text, NULL);
    ck_assert_double_eq(constant_named(problem, "a")->value, values[_i].value);
    bk_problem_destroy(&problem);
}
END_TEST

static const struct {
    const char *text;
    int line;
    const char *cause;
} mistakes[] = {
    {RATE("if(x, 1, 2)"), 3, "starts with a comparison"},
    {RATE("if(x < 1, 2)"), 3, "write if(RELATION, a, b)"},
    {RATE("if(0 < x > 1, 1, 2)"), 3, "a chain must read"},
    {RATE("if(x == 1, 1, 2)"), 3, "'==' in if(...) can use only constants"},
    {RATE("peak(x)"), 3, "cannot use peak(...)"},
    {RATE("x(t - 1)"), 3, "a delay is not supported"},
    {RATE("delay(x, 1)"), 3, "first-order lags"},
    {RATE("1") "    delay: 2\n", 4, "a delay is not supported"},
    {STATE "controls: {u: {integer: true}}", 3, "an integer control is not supported"},
    {STATE "controls: {u: {rate: 2}}", 3, "[low, high]"},
    {STATE "controls: {u: {rate: [-1, 1]}, u_rate: {}}", 3, "choose another"},
    {GOAL("-peak(x)"), 3, "less of it is plainly better"},
    {STATE "constraints: [peak(x) >= 1]", 3, "less of it is plainly better"},
    {GOAL("at(3, x)"), 3, "outside the trajectory"},
    {GOAL("at(x, x)"), 3, "can use only constants"},
    {GOAL("at(x)"), 3, "write at(TIME, x)"},
    {GOAL("sum(1, x)"), 3, "write sum(TABLE, x)"},
    {GOAL("sum(g, x)") "tables: {f: t.csv}", 3, "unknown table 'g'"},
    {GOAL("at(1, x)") "phases: [{name: a}, {name: b}]", 3, "as in b.at(...)"},
    {STATE "tables: {f: {file: t.csv, interpolation: cubic}}", 3, "'monotone', 'linear' or 'step'"},
};

START_TEST(a_mistake_is_named) {
    bk_problem *problem = NULL;
    bk_error error;
    char place[32];
    snprintf(place, sizeof place, "p.yaml:%d: ", mistakes[_i].line);
    assert_refusal(read_with_table(mistakes[_i].text, "0,1\n1,2\n", &problem, &error), &error,
                   place, mistakes[_i].cause);
}
END_TEST

START_TEST(the_names_of_a_file_win) {
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(read_with_table("tables: {sign: t.csv, peak: t.csv}\nconstants: {at: 2, sum: sign(1) "
                              "+ peak(0) + at}\n" STATE,
                              "0, 1.5\n1, 2\n2, 2.5\n", &problem, &error),
              error);
    ck_assert_double_eq_tol(constant_named(problem, "sum")->value, 5.5, 1e-14);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_spline_through_steps_gets_a_warning) {
    const char *tables[] = {"0,10\n1,10\n1.1,30\n2,30\n3,30\n",
                            "0,0\n1,0.841\n2,0.909\n3,0.141\n4,-0.757\n5,-0.959\n6,-0.279\n"};
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(read_with_table(STATE "tables: {f: t.csv}", tables[_i], &problem, &error), error);
    const char *warning = bk_problem_warning(problem, 0);
    ck_assert(_i ? !warning
                 : strstr(warning, "p.yaml:3: warning: ") && strstr(warning, "'linear' or 'step'"));
    ck_assert_ptr_null(bk_problem_warning(problem, 1));
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_draft_has_tables_and_rate_limits) {
    bk_draft *draft = bk_draft_create("draft");
    bk_problem *problem = NULL;
    bk_error error;
    bk_draft_table(draft, "price", "step", 2, (const double[]){0, 1000.125},
                   (const double[]){0.1, 7});
    bk_draft_set(draft, "constants.early", "price(1000)");
    bk_draft_state(draft, "x", "sign(u)");
    bk_draft_control(draft, "u");
    bk_draft_range(draft, "u", BK_RATE, -1, 2);
    ASSERT_OK(bk_draft_build(draft, &problem, &error), error);
    ck_assert_double_eq(constant_named(problem, "early")->value, 0.1);
    ck_assert_str_eq(problem->phases->states[1].name, "u");
    ck_assert_str_eq(problem->phases->controls->name, "u_rate");
    ck_assert_double_eq(problem->phases->controls->bounds.high_value, 2);
    bk_problem_destroy(&problem);
    bk_draft_destroy(&draft);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_condition_of_constants_is_a_constant, 0, LENGTH(values));
    tcase_add_loop_test(tests, a_mistake_is_named, 0, LENGTH(mistakes));
    tcase_add_test(tests, the_names_of_a_file_win);
    tcase_add_loop_test(tests, a_spline_through_steps_gets_a_warning, 0, 2);
    tcase_add_test(tests, a_draft_has_tables_and_rate_limits);
}
