/* A problem that has a solution is never called infeasible. */
#include "solving.h"

START_TEST(an_epidemic_is_solved) {
    assert_optimum((request){.file = "reports/epidemic.yaml"}, 0.81190735, 1e-6);
}
END_TEST

void add_tests(TCase *tests) { tcase_add_test(tests, an_epidemic_is_solved); }
