/* Tables as spreadsheets and people write them. */
#include "io/csv/table_file.h"
#include "reading.h"

#include <stdio.h>

typedef struct {
    const char *text;
    bk_table_request request;
} table;

static bk_status parse(bk_arena *arena, table t, bk_samples *samples, bk_error *error) {
    t.request.file = "t.csv";
    return bk_table_parse(arena, &t.request, t.text, samples, error);
}

static const table curves[] = {
    {.text = "0,1.225\n1000,-0.5\n2500,3"},
    {.text = "h,rho\n2500,3\n1000,-0.5\n0,1.225\n"},
    {.text = "Air, as of 1976\n\nh,rho\nm,kg/m^3\n0,1.225\n,\n# remark\n1e3,−5d-1\n2500,+3,\n"},
    {.text = "sep=;\nh;rho\n0;1,225\n1000;-0,5\n2500;3\n"},
    {.text = "0;1,225\n1.000;-0,5\n2.500,0;3\n"},
    {.text = "0;1,225\n1 000;-0,5\n2'500;3\n"},
    {.text = "0;1.225\n1000;-0.5\n2500;3\n"},
    {.text = "\"h\",\"air\n\"\"rho\"\"\"\n\"0\",1.225\n\"1,000\",-0.5\n\"2,500\", 3\n"},
    {.text = "0,\"1,225\"\n1000,\"-0,5\"\n2500,3\n"},
    {.text = "h\trho\n0\t1,225\n1000\t-0,5\n2500\t3\n"},
    {.text = "height in m   rho\n   0  1.225\n1000 -0.5\n2500  3\n"},
    {.text = ",h,rho\n,0,1.225\n,1000,-0.5\n,2500,3\n"},
    {"0;1,225\n1.000;-0,5\n2.500;3\n", {.decimal = ','}},
    {"h,note,rho\n0,a,1.225\n1000,,-0.5\n2500,b,3\n", {.column = "rho"}},
    {"h,T,rho\n0,9,1.225\n1000,9,-0.5\n2500,9,3\n", {.name = "rho"}},
    {"H,RHO\n0,1.225\n1000,-0.5\n2500,3\n", {.column = "rho"}},
    {"h,T,t\n0,1.225,9\n1000,-0.5,9\n2500,3,9\n", {.column = "T"}},
    {"rho,h\n1.225,0\n-0.5,1000\n3,2500\n", {.column = "rho"}},
    {"1.225,7,0\n-0.5,7,1000\n3,7,2500\n", {.column = "1", .argument = "3"}},
};

START_TEST(every_spelling_of_a_curve_gives_the_same_samples) {
    const double x[] = {0, 1000, 2500}, values[] = {1.225, -0.5, 3};
    bk_arena arena = {0};
    bk_error error;
    bk_samples samples;
    ASSERT_OK(parse(&arena, curves[_i], &samples, &error), error);
    ck_assert(samples.nx == 3 && samples.ny == 0);
    for (int i = 0; i < 3; i++) {
        ck_assert_double_eq(samples.x[i], x[i]);
        ck_assert_double_eq(samples.values[i], values[i]);
    }
    bk_arena_free(&arena);
}
END_TEST

static const table matrices[] = {
    {.text = ",0,1,2\n0.5,1,2,3\n1,4,5,6\n"},
    {.text = "Thrust\nmach \\ h;2;1;0\n1;6;5;4\n0,5;3;2;1\n"},
    {.text = "\t0\t1\t2\n1\t4\t5\t6\n0.5\t1\t2\t3\n"},
};

START_TEST(every_spelling_of_a_matrix_gives_the_same_samples) {
    bk_arena arena = {0};
    bk_error error;
    bk_samples samples;
    ASSERT_OK(parse(&arena, matrices[_i], &samples, &error), error);
    ck_assert(samples.nx == 2 && samples.ny == 3 && samples.x[0] == 0.5 && samples.x[1] == 1);
    for (int j = 0; j < 3; j++) ck_assert_double_eq(samples.y[j], j);
    for (int k = 0; k < 6; k++) ck_assert_double_eq(samples.values[k], k + 1);
    bk_arena_free(&arena);
}
END_TEST

static const struct {
    table table;
    int line;
    const char *cause;
} mistakes[] = {
    {{.text = "h,rho\n"}, 1, "no row holds two numbers"},
    {{.text = "h,rho\n0,1\n"}, 2, "two rows"},
    {{.text = "O,1\n1,2\n2,3\n"}, 1, "'O' in column 1 is not a number"},
    {{.text = "0,1\n1,NaN\n2,3\n"}, 2, "'NaN' in column 2"},
    {{.text = "0,1\n#N/A,2\n2,3\n"}, 2, "'#N/A'"},
    {{.text = "0,1\n1,\n2,3\n"}, 2, "no value in column 2"},
    {{.text = "0,1\n1,1e999\n"}, 2, "too large"},
    {{.text = "0,1\n1,2\n1,3\n"}, 3, "only rise or only fall"},
    {{.text = "0,1\n2,2\n1,3\n"}, 3, "1 follows 2"},
    {{.text = "h,rho\n0,1,5\n1,2,5\n"}, 2, "decimal commas"},
    {{.text = "0;1,5\n1;2.5\n"}, 2, "another decimal mark"},
    {{.text = "0;1,5\n1.000;2\n"}, 2, "decimal: comma"},
    {{.text = "0\t1\n1,000\t2\n"}, 2, "decimal: comma"},
    {{.text = "0,1\n1,\"2\n"}, 2, "never closed"},
    {{.text = "h,T,rho\n0,1,2\n1,2,3\n"}, 1, "3 columns"},
    {{"h,T,rho\n0,1,2\n1,2,3\n", {.column = "roh"}}, 1, "did you mean 'rho'"},
    {{"h,T,T\n0,1,2\n1,2,3\n", {.column = "T"}}, 1, "two columns"},
    {{.text = ",0,1\n0,1,2\n1,2\n"}, 3, "no value in column 3"},
    {{.text = ",0,0\n0,1,2\n1,2,3\n"}, 1, "only rise"},
};

START_TEST(a_mistake_gets_its_line_and_cause) {
    bk_arena arena = {0};
    bk_error error;
    bk_samples samples;
    char place[32];
    snprintf(place, sizeof place, "t.csv:%d: ", mistakes[_i].line);
    assert_refusal(parse(&arena, mistakes[_i].table, &samples, &error), &error, place,
                   mistakes[_i].cause);
    bk_arena_free(&arena);
}
END_TEST

#define BESIDE_TABLES BK_SOURCE_ROOT "/tests/data/p.yaml"

static bk_status read_with_tables(const char *setting, bk_problem **problem, bk_error *error) {
    return bk_problem_parse(BESIDE_TABLES,
                            "tables: {f: {file: powers.csv, column: cube}, g: plane.csv}\n"
                            "constants: {square: f(3)}\n"
                            "states: {h: {rate: 'f(h) + g(h, 3)'}}",
                            setting != NULL, &setting, problem, error);
}

/* The spline reproduces the files' h^3 and 10 a + b. */
START_TEST(a_table_beside_the_problem_is_a_function) {
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(read_with_tables(NULL, &problem, &error), error);
    const bk_variable *h = problem->phases->states;
    ck_assert_double_eq_tol(problem->constants->value, 27, 1e-12);
    ck_assert_double_eq_tol(value_at(problem, h->rate, h->symbol, 1.5), 3.375 + 18, 1e-12);
    bk_problem_destroy(&problem);
}
END_TEST

static const char *const misuses[][2] = {
    {"states.h.rate=g(h)", "takes 2 arguments"},
    {"states.h.rate=f", "needs its arguments"},
    {"states.h.rate=f(square)", "has a column 'square'"},
    {"tables.f.colum=cube", "did you mean 'column'"},
    {"tables.f.file=.", "no file"},
};

START_TEST(a_misused_table_is_refused) {
    bk_problem *problem = NULL;
    bk_error error;
    assert_refusal(read_with_tables(misuses[_i][0], &problem, &error), &error, BESIDE_TABLES,
                   misuses[_i][1]);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_spelling_of_a_curve_gives_the_same_samples, 0, LENGTH(curves));
    tcase_add_loop_test(tests, every_spelling_of_a_matrix_gives_the_same_samples, 0,
                        LENGTH(matrices));
    tcase_add_loop_test(tests, a_mistake_gets_its_line_and_cause, 0, LENGTH(mistakes));
    tcase_add_test(tests, a_table_beside_the_problem_is_a_function);
    tcase_add_loop_test(tests, a_misused_table_is_refused, 0, LENGTH(misuses));
}
