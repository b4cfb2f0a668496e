/* A wrong problem file is refused with its line and the cause; a large one is read to a limit. */
#include "reading.h"

#include <stdio.h>
#include <stdlib.h>

#define STATE "states: {x: {rate: 1}}\n"
#define RATE(text) "states:\n  x:\n    rate: " text "\n"

static const struct {
    const char *text;
    int line;
    const char *cause;
} mistakes[] = {
    {"# nothing\n", 1, "empty"},
    {"name: a\n", 1, "no states"},
    {"- x\n", 1, "must be a map"},
    {"```yaml\n" STATE, 1, "Markdown"},
    {"states:\n\tx: {rate: 1}\n", 2, "a tab indents"},
    {STATE "time: {initial: 0\nminimize: 1\n", 2, "'{' here is not closed"},
    {STATE "minimize:final(x)\nname: a\n", 2, "space after"},
    {"states: {x: {rate:v}}", 1, "space after the colon"},
    {STATE "---\nname: b\n", 2, "second document"},
    {STATE "name: !run ls\n", 2, "tag '!run'"},
    {STATE "name: &first a\ndescription: *frist\n", 3, "did you mean 'first'"},
    {STATE "define: &a {b: *a}\n", 2, "no finished anchor"},
    {STATE "name: a\nname: b\n", 3, "duplicate key 'name'; the first is on line 2"},
    {STATE "minimise: 1\n", 2, "did you mean 'minimize'"},
    {RATE("1") "    intial: 0\n", 4, "did you mean 'initial'"},
    {STATE "controls: {u: {initial: 0}}", 2, "end values only with 'rate"},
    {STATE "phases: [{name: a, constraints: []}]", 2, "unknown key 'constraints' in a phase"},
    {"states: {x: {rate: atan2(x, t), initial: 0}}", 1, "a comma splits the expression"},
    {STATE "path: [norm(x, t) <= 1]", 2, "a comma splits the expression"},
    {STATE "constants: {g: 1,5}", 2, "a comma splits '1,5'"},
    {RATE("1,5"), 3, "decimal point"},
    {RATE("2x"), 3, "'*' is missing at 'x'"},
    {RATE("x(1 + t)"), 3, "x*(...)"},
    {RATE("(x + 1"), 3, "')' is missing"},
    {RATE("x +"), 3, "missing at the end"},
    {RATE("x % 2"), 3, "unexpected character"},
    {RATE("1e999"), 3, "too large"},
    {RATE("1.5 × 10−3"), 3, "a power of ten needs its '^'"},
    {RATE("3.986×105"), 3, "a power of ten needs its '^'"},
    {RATE("ln(x)"), 3, "logarithm is 'log'"},
    {RATE("X"), 3, "unknown name 'X'; did you mean 'x'"},
    {RATE("sqr(x)"), 3, "did you mean 'sqrt'"},
    {RATE("atan2(x)"), 3, "takes 2 arguments"},
    {RATE("final(x)"), 3, "cannot use final"},
    {RATE(""), 3, "has no value"},
    {"states:\n  x: {initial: 0}\n", 2, "'x' has no rate"},
    {STATE "define:\n  a: b\n  b: c\n  c: a + 1\n", 3, "cycle: a -> b -> c -> a"},
    {STATE "define: {unused: nowhere}", 2, "unknown name 'nowhere'"},
    {STATE "constants: {c: 2*x}", 2, "only constants, and 'x'"},
    {STATE "constants: {c: sqrt(-1)}", 2, "not a number"},
    {STATE "constants: {c: 1/0}", 2, "not a number"},
    {STATE "constants: {pi: 3}", 2, "built in"},
    {STATE "constants: {2a: 3}", 2, "cannot be a name"},
    {STATE "constants: {t: 3}", 2, "and the time"},
    {STATE "controls: {x: {}}", 2, "both a control here and a state on line 1"},
    {STATE "controls: {lambda_x: {}}", 2, "column 'lambda_x'"},
    {STATE "controls: {phase: {}}", 2, "column 'phase'"},
    {STATE "time: {name: hamiltonian}", 2, "column 'hamiltonian'"},
    {RATE("1") "    bounds: [2, 1]\n", 4, "crossed"},
    {RATE("1") "    bounds: 2\n", 4, "[low, high]"},
    {RATE("1") "    bounds: [0, 1]\n    final: 2\n", 5, "outside the bounds [0, 1]"},
    {RATE("1") "    final: inf\n", 4, "infinity"},
    {RATE("1") "    final:\n", 4, "must be a value"},
    {RATE("1") "    scale: 0\n", 4, "positive"},
    {RATE("1") "    guess: []\n", 4, "empty"},
    {STATE "parameters: {p: {guess: [1, 2]}}", 2, "single value"},
    {STATE "parameters: {p: }\ntime: {final: p}", 3, "only constants, and 'p'"},
    {STATE "time: {initial: 2, final: 1}", 2, "before the initial time"},
    {STATE "time: {duration: -1}", 2, "negative"},
    {STATE "time: {initial: 0, final: 1, duration: 2}", 2, "does not fit"},
    {STATE "time: {final: inf, duration: 2}", 2, "does not fit"},
    {STATE "time: {guess: 2}", 2, "[start, end]"},
    {STATE "path: [x < 1]", 2, "needs '<='"},
    {STATE "path: [x]", 2, "needs '<='"},
    {STATE "path: [0 <= x >= 1]", 2, "a chain"},
    {STATE "path: [2 <= x <= 1]", 2, "crossed"},
    {STATE "path: [2 <= 1]", 2, "never hold"},
    {STATE "path:\n  -x <= 1", 3, "must be a list"},
    {STATE "minimize: x", 2, "only inside initial"},
    {STATE "controls: {u: }\nminimize: final(u)", 3, "the control 'u'"},
    {STATE "minimize: final(integral(x))", 2, "cannot use integral"},
    {STATE "minimize: 1\nmaximize: 1", 3, "not both"},
    {STATE "phases: [{name: boost}]\nminimize: bost.final(x)", 3, "did you mean 'boost'"},
    {STATE "phases: [{time: {}}]", 2, "no name"},
    {STATE "phases:\n- name: a\n- name: a", 4, "duplicate phase"},
    {STATE "phases:\n- {name: a, follows: b}\n- name: b", 3, "no phase before"},
    {STATE "phases:\n- {name: a, time: {final: inf}}\n- name: b", 4, "never ends"},
    {RATE("u") "phases: [{name: a, controls: {u: }}, {name: b}]", 3, "'u', which the phase 'b'"},
    {RATE("typo") "phases: [{name: a, states: {x: {rate: 1}}}]", 3, "unknown name 'typo'"},
    {RATE("1") "    final: 1\nphases: [{name: a, constants: {x: 1}, states: {y: {rate: 1}}}]", 4,
     "not a state"},
    {STATE "tables: {d: nowhere.csv}", 2, "no file 'nowhere.csv'"},
};

static void assert_refused(const char *text, const char *setting, const char *place,
                           const char *cause) {
    bk_problem *problem = NULL;
    bk_error error;
    assert_refusal(bk_problem_parse("p.yaml", text, setting != NULL, &setting, &problem, &error),
                   &error, place, cause);
    ck_assert_ptr_null(problem);
}

START_TEST(a_mistake_gets_its_line_and_cause) {
    char place[32];
    snprintf(place, sizeof place, "p.yaml:%d: ", mistakes[_i].line);
    assert_refused(mistakes[_i].text, NULL, place, mistakes[_i].cause);
}
END_TEST

static const char *const bad_settings[][2] = {
    {"thrust", "KEY=VALUE"},
    {"thrust=", "KEY=VALUE"},
    {"thrst=1", "did you mean 'thrust'"},
    {"thrust=1 N", "--set thrust=1 N: an operator"},
    {"constants.thrst=1", "did you mean 'thrust'"},
    {"controls.u.guess=1", "no control 'u'"},
    {"states.x.gues=1", "did you mean 'guess'"},
    {"states.x.rate.a=1", "has no part 'a'"},
    {"states..x=1", "empty part"},
    {"phases.bost.time.final=1", "did you mean 'boost'"},
    {"phases.boost.constants.new=1", "no constant 'new'"},
    {"tables.d=a.csv", "no table 'd'"},
};

START_TEST(a_bad_setting_is_named) {
    assert_refused(STATE "constants: {thrust: 1}\nphases: [{name: boost}]", bad_settings[_i][0],
                   "p.yaml:", bad_settings[_i][1]);
}
END_TEST

/* A text whose middle is repeated. In it, '@' is the number of the round and '$' the next. */
static const struct {
    const char *start, *middle, *end;
    int readable, too_many;
    const char *limit;
} growths[] = {
    {"states:\n", "  x@: {rate: x0}\n", "", 1000, 1001, "more states than the limit of 1000"},
    {STATE "phases:\n", "- name: p@\n", "", 4096, 4097, "more phases than the limit of 4096"},
    {"states:\n  x:\n    rate: 0", " + sin(@*x)", "", 20000, 100000, "limit of 1000000 bytes"},
    {"states:\n  x:\n    rate: x", "^x", "", 199, 200, "limit of 200 levels"},
    {STATE "name: ", "[", "", 0, 40, "limit of 32 levels"},
    {STATE, "# a remark of some length, which only takes up room\n", "", 1000, 200000, "8 MiB"},
    {STATE "a0: &a0 [1, 1]\n", "a$: &a$ [*a@, *a@]\n", "", 0, 64, "aliases expanded"},
    {STATE "define:\n", "  d@: d$ + 1\n", "  d50000: x\n", 50000, 0, NULL},
};

static char *grow(int index, int rounds) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    ck_assert_ptr_nonnull(stream);
    fputs(growths[index].start, stream);
    for (int round = 0; round < rounds; round++) {
        for (const char *c = growths[index].middle; *c; c++) {
            if (*c == '@' || *c == '$')
                fprintf(stream, "%d", round + (*c == '$'));
            else
                fputc(*c, stream);
        }
    }
    fputs(growths[index].end, stream);
    fclose(stream);
    return text;
}

START_TEST(a_large_file_is_read_up_to_a_stated_limit) {
    if (growths[_i].readable) {
        char *text = grow(_i, growths[_i].readable);
        bk_problem *problem = read_text(text, NULL);
        bk_problem_destroy(&problem);
        free(text);
    }
    if (growths[_i].too_many) {
        char *text = grow(_i, growths[_i].too_many);
        assert_refused(text, NULL, "p.yaml:", growths[_i].limit);
        free(text);
    }
}
END_TEST

START_TEST(a_missing_file_or_argument_is_refused) {
    bk_problem *problem = NULL;
    bk_error error;
    assert_refusal(bk_problem_load("nowhere.yaml", 0, NULL, &problem, &error), &error,
                   "nowhere.yaml: ", "cannot read");
    assert_refusal(bk_problem_load(".", 0, NULL, &problem, &error), &error, ".: ", "cannot read");
    ck_assert_int_eq(bk_problem_load(NULL, 0, NULL, &problem, NULL), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_problem_parse("p", NULL, 0, NULL, &problem, NULL), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_problem_parse("p", STATE, 1, NULL, &problem, NULL), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_problem_parse("p", "a: b", 0, NULL, &problem, NULL), BK_ERR_INPUT);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_mistake_gets_its_line_and_cause, 0, LENGTH(mistakes));
    tcase_add_loop_test(tests, a_bad_setting_is_named, 0, LENGTH(bad_settings));
    tcase_add_loop_test(tests, a_large_file_is_read_up_to_a_stated_limit, 0, LENGTH(growths));
    tcase_add_test(tests, a_missing_file_or_argument_is_refused);
}
