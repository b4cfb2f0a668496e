/* The search over spans and the continuation, on functions whose answers are known. */
#include "driver/continuation.h"
#include "support.h"
#include "transfer/span_search.h"

/* A bowl about the best span, with dips on it. Shorter spans than the least cannot be flown. */
typedef struct {
    double best, least, dips_a_turn; /* the first two, in turns */
    double likeliest;
    bool anchored;
    int most_trials;
} landscape;

static bk_status descend(void *context, double to_beat, bk_trial *trial) {
    const landscape *l = context;
    const double off = round((trial->start / BK_TURN - l->best) * l->dips_a_turn) / l->dips_a_turn;
    (void)to_beat;
    trial->span = BK_TURN * (l->best + off);
    trial->objective = trial->start < BK_TURN * l->least ? INFINITY : 1 + 1e-3 * off * off;
    return BK_OK;
}

static const landscape landscapes[] = {
    {45.16, 0, 1, 45.3, false, 8}, {45.16, 0, 2, 47.9, false, 20},
    {300.4, 0, 1, 260, false, 40}, {20.25, 20, 1, 18.1, false, 20},
    {7, 0, 1, 12.2, true, 12},     {2030.1, 0, 1, 2033, false, 12},
};

START_TEST(the_search_finds_the_best_dip_in_few_trials) {
    landscape l = landscapes[_i];
    const bk_options options = bk_options_default();
    bk_log log = {.options = &options};
    bk_trials tried = {0};
    const bk_span_search search = {&tried, {0, INFINITY}, l.anchored, BK_TURN * l.best,
                                   &log,   descend,       &l};
    ck_assert_int_eq(bk_search_spans(&search, BK_TURN * l.likeliest), BK_OK);
    ck_assert_double_eq_tol(bk_leader(&tried)->span, BK_TURN * l.best, 1e-9);
    ck_assert_int_le(tried.count, l.most_trials);

    /* A search that starts with these trials, as from a checkpoint, repeats none. */
    ck_assert_int_eq(bk_search_spans(&search, BK_TURN * l.likeliest), BK_OK);
    for (int i = 0; i < tried.count; i++)
        for (int j = 0; j < i; j++)
            ck_assert_double_gt(fabs(tried.items[i].start - tried.items[j].start), 0.1);
}
END_TEST

START_TEST(the_search_stays_within_the_spans_allowed) {
    landscape l = {.best = 50, .dips_a_turn = 1};
    const bk_options options = bk_options_default();
    bk_log log = {.options = &options};
    bk_trials tried = {0};
    const bk_span_search search = {&tried, {30 * BK_TURN, 40 * BK_TURN}, true, 0, &log, descend,
                                   &l};
    ck_assert_int_eq(bk_search_spans(&search, 33 * BK_TURN), BK_OK);
    for (int i = 0; i < tried.count; i++)
        ck_assert(tried.items[i].start == bk_clamp(tried.items[i].start, search.spans));
    ck_assert_double_eq_tol(bk_leader(&tried)->span, 40 * BK_TURN, 1e-9);
}
END_TEST

/* A step succeeds if it changes the value by no more than a factor, and stays short of a wall. */
static double follow(bk_continuation c, double reach, double wall, int *steps) {
    bk_continuation_step outcome = BK_STEP_TAKEN;
    for (*steps = 0; bk_continuation_next(&c, outcome); ++*steps) {
        const double factor = fmax(c.value / c.reached, c.reached / c.value);
        outcome = factor > reach || c.value > wall ? BK_STEP_FAILED
                  : factor * factor < reach        ? BK_STEP_EASY
                                                   : BK_STEP_TAKEN;
    }
    return c.reached;
}

START_TEST(a_continuation_fits_its_steps_to_the_path) {
    int steps = 0;
    ck_assert_double_eq(follow((bk_continuation){1, 1000, 10, 1.01, 10, 0}, 2, INFINITY, &steps),
                        1000);
    ck_assert_int_le(steps, 2 * 10); /* ten steps of the whole reach would do */
    ck_assert_double_eq(follow((bk_continuation){1, 1e-6, 1.1, 1.01, 10, 0}, 100, INFINITY, &steps),
                        1e-6);
    ck_assert_int_le(steps, 20); /* 145 at the first factor */
    const double stopped = follow((bk_continuation){1, 1000, 10, 1.01, 10, 0}, 100, 50, &steps);
    ck_assert(stopped <= 50 && stopped * 1.01 * 1.01 > 50);
    bk_continuation never_solved = {1, 10, 2, 1.01, 2, 0};
    ck_assert(!bk_continuation_next(&never_solved, BK_STEP_FAILED));
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_search_finds_the_best_dip_in_few_trials, 0,
                        sizeof landscapes / sizeof *landscapes);
    tcase_add_test(tests, the_search_stays_within_the_spans_allowed);
    tcase_add_test(tests, a_continuation_fits_its_steps_to_the_path);
}
