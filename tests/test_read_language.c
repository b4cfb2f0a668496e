/* sign, if, peak, at, sum, rate limits and the kinds of table, as they are read. */
#include "reading.h"

START_TEST(a_condition_of_constants_is_a_constant) {
    bk_problem *problem =
        read_text("constants: {a: 'if(1 < 2, 3, 4)'}\nstates: {x: {rate: 1}}", NULL);
    ck_assert_double_eq(constant_named(problem, "a")->value, 3);
    bk_problem_destroy(&problem);
}
END_TEST

void add_tests(TCase *tests) { tcase_add_test(tests, a_condition_of_constants_is_a_constant); }
