/* What a problem file means. */
#include "reading.h"

#include <glob.h>
#include <math.h>
#include <stdio.h>

#define STATE "states: {x: {rate: 1}}\n"

static void assert_range(bk_range range, double low, double high) {
    ck_assert_double_eq(range.low_value, low);
    ck_assert_double_eq(range.high_value, high);
}

START_TEST(every_example_loads) {
    glob_t files;
    ck_assert_int_eq(glob(BK_SOURCE_ROOT "/examples/*.yaml", 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        bk_problem *problem = NULL;
        bk_error error;
        ASSERT_OK(bk_problem_load(files.gl_pathv[i], 0, NULL, &problem, &error), error);
        ck_assert_int_ne(problem->objective, BK_ZERO);
        bk_problem_destroy(&problem);
    }
    globfree(&files);
}
END_TEST

static const struct {
    const char *text;
    double value;
} formulas[] = {
    {"1 - 2 - 3", -4},
    {"8/4/2", 1},
    {"2 + 3*4", 14},
    {"-2^2", -4},
    {"2^3^2", 512},
    {"2**-1*4", 2},
    {"2*-3", -6},
    {"1e-3 + 1.0E+3 + 1d-3 + 1D1", 1010.002},
    {".5 + 5. + 010 + 1_000 + 0.00125", 1015.50125},
    {"'1.5'", 1.5},
    {"!!float 2", 2},
    {"−2 − 1e−1", -2.1},
    {"1.5\u00A0×\u202F10^3 · 2", 3000},
    {"-3² + (1 + 1)¹⁰×10⁻³", -7.976},
    {"180*deg + π - pi", M_PI},
    {"sin(pi/6) + cos(pi/3) + tan(pi/4)", 2},
    {"asin(1) + acos(0.5) + atan(1) + atan2(1, -1)", M_PI * 11 / 6},
    {"cosh(1) + 2*sinh(1) - tanh(1)*cosh(1)", M_E},
    {"log(exp(2)) + log10(1000) + sqrt(16) + abs(-1)", 10},
    {"min(3, 1, 2) + max(1, 2, 5) + norm(2, 3, 6)", 13},
    {"min(.inf, ∞, inf, 7)", 7},
    {"e + y + n + no + gamma + lambda + Δv + µ + μ", 9},
};

START_TEST(a_formula_has_its_value) {
    char text[512];
    snprintf(text, sizeof text,
             STATE "constants:\n  c: %s\n"
                   "  <<: {e: 1, y: 1, n: 1, no: 1, gamma: 1, lambda: 1, Δv: 1, μ: 1}",
             formulas[_i].text);
    bk_problem *problem = read_text(text, NULL);
    ck_assert_double_eq_tol(constant_named(problem, "c")->value, formulas[_i].value, 1e-12);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(constants_stay_symbols_and_come_after_their_inputs) {
    bk_problem *problem = read_text("constants: {b: 2*a, a: 3}\n"
                                    "states: {x: {rate: b*x, initial: a, bounds: [-inf, b]}}",
                                    NULL);
    const bk_constant *a = &problem->constants[0], *b = &problem->constants[1];
    const bk_variable *x = problem->phases->states;
    const double five = 5;
    ck_assert_double_eq(b->value, 6);
    ck_assert_double_eq(bk_value(problem->graph, b->definition, 1, &a->symbol, &five), 10);
    ck_assert_int_eq(x->initial.low, a->symbol);
    ck_assert_int_eq(x->bounds.high, b->symbol);
    ck_assert(bk_depends(problem->graph, x->rate, 1, &b->symbol, NULL));
    assert_range(problem->phases->initial, -INFINITY, INFINITY);
    assert_range(problem->phases->duration, 0, INFINITY);
    bk_problem_destroy(&problem);
}
END_TEST

static const char flight[] =
    "constants: {g: 2, k: 1, push: 10*k}\n"
    "time: {initial: 1, final: 9, duration: [1, 5], guess: [0, 6]}\n"
    "define: {force: push*u, unused_elsewhere: w}\n"
    "states:\n"
    "  x: {rate: force - g, initial: 3, final: 4, bounds: [0, 50], guess: [0, 6, 0]}\n"
    "controls: {u: {bounds: [0, 1], guess: [0, 1]}}\n"
    "path: [x >= 1]\n"
    "phases:\n"
    "  - {name: a}\n"
    "  - name: b\n"
    "    constants: {k: 2, u: 0.5}\n"
    "    states: {x: {bounds: [0, 7]}, w: {rate: 1}}\n"
    "    path: [0 <= w <= 2*g]\n"
    "  - {name: c, follows: a, time: {initial: free}, states: {x: {guess: 8}}}\n"
    "constraints: [b.final(x) == final(x), initial(x) <= a.initial(x) + c.final(x)]\n"
    "maximize: integral(x)\n";

START_TEST(phases_inherit_field_by_field) {
    bk_problem *problem = read_text(flight, NULL);
    const bk_phase *a = problem->phases, *b = a + 1, *c = a + 2;
    assert_range(a->initial, 1, 1);
    assert_range(a->final, -INFINITY, INFINITY);
    assert_range(c->final, 9, 9);
    assert_range(b->duration, 1, 5);
    assert_range(a->states->initial, 3, 3);
    assert_range(b->states->initial, -INFINITY, INFINITY);
    assert_range(c->states->final, 4, 4);
    assert_range(b->states->bounds, 0, 7);
    assert_range(c->states->bounds, 0, 50);
    ck_assert(a->follows == -1 && b->follows == 0 && c->follows == 0);
    ck_assert(!a->time_continues && b->time_continues && !c->time_continues);
    ck_assert(b->states[0].continues == 0 && b->states[1].continues == -1);
    ck_assert(a->control_count == 1 && b->control_count == 0);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(each_phase_resolves_names_anew) {
    bk_problem *problem = read_text(flight, NULL);
    const bk_phase *a = problem->phases, *b = a + 1;
    ck_assert_double_eq(value_at(problem, a->states->rate, a->controls->symbol, 0.25), 0.5);
    ck_assert_double_eq(value_at(problem, b->states->rate, b->time, 0), 8);
    ck_assert_double_eq(constant_named(problem, "push")->value, 10);
    ck_assert_double_eq(constant_named(problem, "b.push")->value, 20);
    ck_assert_int_eq(problem->constant_count, 6); /* g, k, push, b.k, b.push, b.u */
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_top_level_guess_covers_the_whole_flight) {
    bk_problem *problem = read_text(flight, NULL);
    const bk_phase *b = problem->phases + 1, *c = b + 1;
    const double middle_third[] = {4, 6, 4};
    ck_assert_int_eq(b->states->guess.count, 3);
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq_tol(b->states->guess.values[i], middle_third[i], 1e-14);
    ck_assert_double_eq_tol(c->time_guess.values[0], 4, 1e-14);
    ck_assert_double_eq(c->time_guess.values[1], 6);
    ck_assert_double_eq(c->states->guess.values[0], 8);
    ck_assert_double_eq(c->controls->guess.values[0], 0); /* a control's is for each phase */
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(relations_are_turned_and_split) {
    bk_problem *problem = read_text(flight, NULL);
    const bk_phase *b = problem->phases + 1;
    ck_assert_int_eq(b->path_count, 3);
    ck_assert(b->path[0].left == BK_ONE && b->path[0].right == b->states[0].symbol);
    ck_assert_str_eq(b->path[0].text, "x >= 1");
    ck_assert_str_eq(b->path[1].text, "0 <= w");
    ck_assert_str_eq(b->path[2].text, "w <= 2*g");
    ck_assert_int_eq(b->path[2].line, 13);
    ck_assert(problem->constraints[0].equality && !problem->constraints[1].equality);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(equal_terms_are_one) {
    bk_problem *problem = read_text(flight, NULL);
    const int kinds[] = {BK_TERM_FINAL,    BK_TERM_FINAL,    BK_TERM_INITIAL,
                         BK_TERM_INTEGRAL, BK_TERM_INTEGRAL, BK_TERM_INTEGRAL};
    const int phases[] = {1, 2, 0, 0, 1, 2};
    bk_expr symbols[6];
    ck_assert_int_eq(problem->term_count, 6);
    for (int i = 0; i < 6; i++) {
        const bk_term *term = &problem->terms[i];
        ck_assert((int)term->kind == kinds[i] && term->phase == phases[i]);
        ck_assert_int_eq(term->operand, problem->phases[phases[i]].states->symbol);
        symbols[i] = term->symbol;
    }
    const double values[] = {1, 2, 4, 8, 16, 32};
    ck_assert_double_eq(bk_value(problem->graph, problem->objective, 6, symbols, values), 56);
    ck_assert(problem->maximize);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_shorthand_may_hold_terms) {
    bk_problem *problem =
        read_text(STATE "define: {fuel: initial(y) - final(y), y: 2*x}\nminimize: fuel", NULL);
    const bk_term *terms = problem->terms;
    ck_assert_int_eq(problem->objective, bk_sub(problem->graph, terms[0].symbol, terms[1].symbol));
    ck_assert_double_eq(value_at(problem, terms[1].operand, problem->phases->states->symbol, 4), 8);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(infinite_sides_are_open_and_an_infinite_end_is_a_horizon) {
    bk_problem *problem = read_text(STATE "constants: {most: inf}\npath: [0 <= x <= most]\n"
                                          "time: {initial: 0, final: inf}",
                                    NULL);
    assert_range(problem->phases->final, INFINITY, INFINITY);
    ck_assert_int_eq(problem->phases->path_count, 1);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_setting_replaces_a_constant_wherever_it_is) {
    bk_problem *problem = read_text(flight, "k = 2*g");
    ck_assert_double_eq(constant_named(problem, "push")->value, 40);
    ck_assert_double_eq(constant_named(problem, "b.push")->value, 40);
    ck_assert_str_eq(problem->settings[0], "k = 2*g");
    ck_assert_str_eq(problem->source, flight);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(a_setting_follows_a_path_and_adds_valid_keys) {
    const char *settings[] = {"phases.a.states.x.final=[2, 3]", "phases.a.constants.g=5",
                              "states.x.bounds.1=60", "states.x.scale=7", "maximize=final(t)"};
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(bk_problem_parse("p.yaml", flight, LENGTH(settings), settings, &problem, &error),
              error);
    assert_range(problem->phases->states->final, 2, 3);
    assert_range(problem->phases->states->bounds, 0, 60);
    ck_assert_double_eq(problem->phases->states->scale, 7);
    ck_assert_double_eq(constant_named(problem, "a.g")->value, 5);
    ck_assert_double_eq(constant_named(problem, "g")->value, 2);
    ck_assert_int_eq(problem->terms[problem->term_count - 1].operand, problem->phases[2].time);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(merges_yield_to_own_keys_and_settings_leave_aliases_alone) {
    bk_problem *problem = read_text(STATE "controls:\n"
                                          "  u: &u {bounds: [0, 1], scale: 2}\n"
                                          "  v: *u\n"
                                          "  w: {scale: 3, <<: [{bounds: [0, 5]}, *u]}\n",
                                    "controls.v.bounds.1=4");
    const bk_variable *controls = problem->phases->controls;
    assert_range(controls[0].bounds, 0, 1);
    assert_range(controls[1].bounds, 0, 4);
    assert_range(controls[2].bounds, 0, 5);
    ck_assert(controls[1].scale == 2 && controls[2].scale == 3);
    bk_problem_destroy(&problem);
}
END_TEST

START_TEST(names_like_columns_pass_where_they_make_none) {
    bk_problem *problem = read_text("time: {name: s}\nconstants: {phase: 1, lambda_t: 2}\n"
                                    "define: {hamiltonian: t}\ncontrols: {u: , lambda_u: }\n"
                                    "states: {t: {rate: phase + s, initial: 90*deg, "
                                    "bounds: [0, pi/2]}}",
                                    NULL);
    const bk_phase *phase = problem->phases;
    ck_assert_double_eq(value_at(problem, phase->states->rate, phase->time, 2), 3);
    ck_assert_str_eq(problem->name, "p");
    bk_problem_destroy(&problem);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, every_example_loads);
    tcase_add_loop_test(tests, a_formula_has_its_value, 0, LENGTH(formulas));
    tcase_add_test(tests, constants_stay_symbols_and_come_after_their_inputs);
    tcase_add_test(tests, phases_inherit_field_by_field);
    tcase_add_test(tests, each_phase_resolves_names_anew);
    tcase_add_test(tests, a_top_level_guess_covers_the_whole_flight);
    tcase_add_test(tests, relations_are_turned_and_split);
    tcase_add_test(tests, equal_terms_are_one);
    tcase_add_test(tests, a_shorthand_may_hold_terms);
    tcase_add_test(tests, infinite_sides_are_open_and_an_infinite_end_is_a_horizon);
    tcase_add_test(tests, a_setting_replaces_a_constant_wherever_it_is);
    tcase_add_test(tests, a_setting_follows_a_path_and_adds_valid_keys);
    tcase_add_test(tests, merges_yield_to_own_keys_and_settings_leave_aliases_alone);
    tcase_add_test(tests, names_like_columns_pass_where_they_make_none);
}
