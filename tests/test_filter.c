/* The filter's rules, as Waechter and Biegler state them. */
#include "nlp/filter.h"
#include "support.h"

#include <math.h>

static const struct {
    bk_filter_pair here, trial;
    double slope;
    bk_admission wanted;
} trials[] = {
    {{1, 5}, {0.5, 9}, 1, BK_BY_MARGIN},                /* more feasible */
    {{1, 5}, {2, 4}, -1, BK_BY_MARGIN},                 /* a lower objective */
    {{1, 5}, {1, 5}, -1, BK_REFUSED},                   /* neither */
    {{1, 5}, {1 - 1e-7, 5 - 1e-7}, -1, BK_REFUSED},     /* both, but within the margin */
    {{1, 5}, {1e3, -1e9}, -1, BK_REFUSED},              /* far too infeasible */
    {{1, 5}, {0, NAN}, -1, BK_REFUSED},                 /* outside an expression's domain */
    {{1e-8, 5}, {1e-6, 4.5}, -1, BK_BY_DESCENT},        /* nearly feasible, and downhill */
    {{1e-8, 5}, {1e-12, 5 - 1e-9}, -1, BK_REFUSED},     /* there feasibility alone is no gain */
    {{1e-8, 5}, {1e-12, 5 + 1e-9}, 1e-9, BK_BY_MARGIN}, /* unless the step promised no descent */
};

START_TEST(a_trial_must_gain_by_a_margin) {
    bk_filter filter;
    bk_filter_start(&filter, 1);
    ck_assert_int_eq(
        bk_filter_judge(&filter, trials[_i].here, trials[_i].trial, trials[_i].slope, 1),
        trials[_i].wanted);
}
END_TEST

START_TEST(the_filter_forbids_a_cycle) {
    const bk_filter_pair feasible = {1, 9}, cheap = {3, 2};
    bk_filter filter;
    bk_filter_start(&filter, 1);
    ck_assert_int_eq(bk_filter_judge(&filter, cheap, feasible, 1, 1), BK_BY_MARGIN);
    bk_filter_add(&filter, feasible);
    ck_assert_int_eq(bk_filter_judge(&filter, cheap, feasible, 1, 1), BK_REFUSED);
    ck_assert_int_eq(bk_filter_judge(&filter, cheap, (bk_filter_pair){1, 8}, 1, 1), BK_BY_MARGIN);
}
END_TEST

START_TEST(a_full_filter_keeps_the_newest_pair) {
    bk_filter filter;
    bk_filter_start(&filter, 1);
    for (int i = 0; i <= BK_FILTER_ROOM; i++)
        bk_filter_add(&filter, (bk_filter_pair){1.0 / (i + 1), i});
    const bk_filter_pair newest = {1.0 / (BK_FILTER_ROOM + 1), BK_FILTER_ROOM};
    ck_assert_int_eq(bk_filter_judge(&filter, (bk_filter_pair){1, 0}, newest, 1, 1), BK_REFUSED);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_trial_must_gain_by_a_margin, 0, sizeof trials / sizeof *trials);
    tcase_add_test(tests, the_filter_forbids_a_cycle);
    tcase_add_test(tests, a_full_filter_keeps_the_newest_pair);
}
