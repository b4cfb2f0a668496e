/* Jumps, obstacles and the terms that cut a phase into arcs. */
#include "solving.h"

START_TEST(friction_turns_with_the_speed) {
    assert_optimum((request){.file = "reports/friction.yaml"}, 10.0 / 3, 1e-6);
}
END_TEST

void add_tests(TCase *tests) { tcase_add_test(tests, friction_turns_with_the_speed); }
