/* The mistakes of a draft, and the check of a callback's derivatives. */
#include "drafting.h"

#include <stdlib.h>

static void assert_refused(bk_draft *draft, bk_status wanted, const char *words) {
    bk_problem *problem = NULL;
    bk_error error;
    ck_assert_int_eq(bk_draft_build(draft, &problem, &error), wanted);
    ck_assert_ptr_null(problem);
    ASSERT_SAYS(error.message, words);
    bk_draft_destroy(&draft);
}

START_TEST(a_draft_gets_the_checks_of_a_file) {
    assert_refused(regulator("integral(uu)"), BK_ERR_INPUT, "(at \"minimize\": \"integral(uu)\")");
    bk_draft *draft = regulator(NULL);
    bk_draft_range(draft, "u", BK_BOUNDS, 2, 1);
    assert_refused(draft, BK_ERR_INPUT, "crossed");
    draft = regulator(NULL);
    bk_draft_set(draft, "states.x.scal", "2");
    assert_refused(draft, BK_ERR_INPUT, "'scale'");
    draft = regulator("integral(cost)");
    bk_draft_function(draft, "f", "x, w", "cost", squares, NULL, NULL, NULL);
    assert_refused(draft, BK_ERR_INPUT, "unknown name 'w'");
}
END_TEST

START_TEST(the_first_mistake_is_kept) {
    bk_draft *draft = regulator(NULL);
    fix(draft, "y", BK_FINAL, 0);
    bk_draft_constant(draft, "c", NAN);
    assert_refused(draft, BK_ERR_INPUT, "'y'");
    draft = regulator(NULL);
    bk_draft_range(draft, "u", BK_BOUNDS, 0, NAN);
    assert_refused(draft, BK_ERR_ARGUMENT, "'bounds'");
    draft = regulator(NULL);
    bk_draft_state(draft, NULL, "1");
    assert_refused(draft, BK_ERR_ARGUMENT, "NULL");
    draft = regulator(NULL);
    bk_draft_phase(draft, "\xff");
    bk_draft_path(draft, "x >= 0");
    assert_refused(draft, BK_ERR_ARGUMENT, "UTF-8");
    bk_draft_control(NULL, "u");
    assert_refused(NULL, BK_ERR_MEMORY, "memory");
}
END_TEST

static const struct {
    const char *name, *inputs, *outputs, *words;
} bad_functions[] = {
    {"2f", "x, u", "a", "cannot name"},      {"f", "x, , u", "a", "empty item"},
    {"f", "x) + (u", "a", "parenthesis"},    {"f", "x, u", "a, a", "already defined"},
    {"g", "x, u", "a", "two functions 'g'"}, {"f", "x, u", "x", "'x' is both"},
};

START_TEST(a_bad_function_is_refused) {
    bk_draft *draft = regulator(NULL);
    bk_draft_function(draft, "g", "x, atan2(u, x)", "b", squares, NULL, NULL, NULL);
    bk_draft_function(draft, bad_functions[_i].name, bad_functions[_i].inputs,
                      bad_functions[_i].outputs, squares, NULL, NULL, NULL);
    assert_refused(draft, BK_ERR_INPUT, bad_functions[_i].words);
}
END_TEST

START_TEST(the_text_of_a_draft_is_a_problem_file) {
    bk_draft *draft = regulator(NULL);
    bk_draft_constant(draft, "μ", 0.1 + 0.2);
    bk_draft_range(draft, "u", BK_BOUNDS, -INFINITY, 1e300);
    char *text = NULL, *summary = NULL;
    bk_problem *problem = NULL;
    bk_error error;
    ASSERT_OK(bk_draft_text(draft, &text, &error), error);
    ASSERT_OK(bk_problem_parse("copy.yaml", text, 0, NULL, &problem, &error), error);
    ASSERT_OK(bk_problem_summary(problem, &summary, &error), error);
    ASSERT_SAYS(summary, "0.30000000000000004");
    free(summary);
    free(text);
    bk_problem_destroy(&problem);
    bk_draft_destroy(&draft);
}
END_TEST

/* The outputs a + b and a^2 b^3, at one point. Entry *context of the derivatives is off by 1e-4. */
static int product(int count, const double *in, double *out, void *context) {
    (void)context;
    for (int p = 0; p < count; p++) {
        out[p] = in[p] + in[count + p];
        out[count + p] = pow(in[p], 2) * pow(in[count + p], 3);
    }
    return 0;
}

static int write_entries(int count, const double *in, double *out, int spoilt, int first,
                         int last) {
    for (int p = 0; p < count; p++) {
        const double a = in[p], b = in[count + p];
        const double entries[12] = {1,
                                    1,
                                    2 * a * b * b * b,
                                    3 * a * a * b * b,
                                    0,
                                    0,
                                    0,
                                    0,
                                    2 * b * b * b,
                                    0,
                                    6 * a * b * b,
                                    6 * a * a * b};
        for (int e = first; e < last; e++)
            out[(e - first) * count + p] = entries[e] + (e == spoilt && p == 1 ? 1e-4 : 0);
    }
    return 0;
}

static int product_slopes(int count, const double *in, double *out, void *spoilt) {
    return write_entries(count, in, out, *(int *)spoilt, 0, 4);
}

static int product_bends(int count, const double *in, double *out, void *spoilt) {
    return write_entries(count, in, out, *(int *)spoilt, 4, 12);
}

static const struct {
    int spoilt;
    const char *words;
} wrong_entries[] = {
    {-1, NULL},
    {1, "derivative of sum by 2*u (output 0, input 1) at point 1"},
    {2, "derivative of power by x (output 1, input 0) at point 1"},
    {4, "second derivative of sum by x and x"},
    {10, "second derivative of power by 2*u and x (output 1, inputs 1 and 0) at point 1"},
};

START_TEST(the_check_names_the_wrong_entry) {
    const double points[] = {0, 0.7, -1e4, /* second input: */ 0, -1.3, 1e-3};
    int spoilt = wrong_entries[_i].spoilt;
    bk_draft *draft = bk_draft_create(NULL);
    bk_draft_function(draft, "f", "x, 2*u", "sum, power", product, product_slopes, product_bends,
                      &spoilt);
    bk_error error;
    const bk_status status = bk_draft_check_function(draft, "f", 3, points, &error);
    if (spoilt < 0)
        ASSERT_OK(status, error);
    else {
        ck_assert_int_eq(status, BK_ERR_CALLBACK);
        ASSERT_SAYS(error.message, wrong_entries[_i].words);
    }
    ck_assert_int_eq(bk_draft_check_function(draft, "g", 3, points, &error), BK_ERR_ARGUMENT);
    ck_assert_int_eq(bk_draft_check_function(draft, "f", 1, (double[]){1e200, 1}, &error),
                     BK_ERR_CALLBACK);
    ASSERT_SAYS(error.message, "no finite power at point 0");
    bk_draft_destroy(&draft);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_draft_gets_the_checks_of_a_file);
    tcase_add_test(tests, the_first_mistake_is_kept);
    tcase_add_loop_test(tests, a_bad_function_is_refused, 0,
                        sizeof bad_functions / sizeof *bad_functions);
    tcase_add_test(tests, the_text_of_a_draft_is_a_problem_file);
    tcase_add_loop_test(tests, the_check_names_the_wrong_entry, 0,
                        sizeof wrong_entries / sizeof *wrong_entries);
}
