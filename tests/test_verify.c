/* The checks pass a solution, and refuse it once it is spoilt. */
#include "opened.h"
#include "transcription/integrate.h"

static const char *const files[] = {"lq.yaml", "orbit-raising.yaml", "van-der-pol-bounded.yaml",
                                    "more/cart-pole.yaml"};

static opened o;

static void open_file(int index) {
    open_solution(&o, (request){.file = files[index]});
    o.system->form = o.options.form;
}

static void assert_verdict(bk_outcome wanted) {
    const bk_iterate *iterate = &o.level.iterate;
    bk_verdict *v = &o.level.verdict;
    double decay = 0;
    bk_system_linearize(o.system);
    bk_trajectory_store(iterate->trajectory, o.system);
    ASSERT_OK(bk_verdict_find_decay(v, o.system, iterate, &decay, &o.error), o.error);
    ASSERT_OK(bk_verdict_measure(v, o.in, o.system, iterate), o.error);
    ASSERT_OK(bk_verdict_check_optimality(v, o.system, new_vector(&o), &o.error), o.error);
    bk_verdict_decide(v, iterate, o.options.tolerance);
    ck_assert_msg(v->outcome == wanted, "%s is %s: %s", o.problem->name,
                  bk_outcome_name(v->outcome), v->message.message);
}

typedef enum { RATES, CONTROLS, COSTATES } part;

/* Adds one smooth wave, which leaves the decay of the coefficients alone, to the first unknown of
 * that part. */
static void spoil(part what, double size) {
    const bk_system *system = o.system;
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++) {
        const int rows[] = {0, p->at.u, p->at.lambda};
        for (int step = 0; p->span >= 0 && step < p->steps; step++)
            for (int lane = 0; lane < BK_LANES; lane++)
                bk_node_at(p, system->point, step)[rows[what]][lane] +=
                    size * sin(2 * M_PI * bk_place_at(p, step)[BK_AT_FRACTION][lane]);
    }
    bk_point_integrate(system, system->point);
}

START_TEST(an_untouched_solution_passes) {
    open_file(_i);
    spoil(RATES, 0);
    assert_verdict(BK_SOLVED);
    close_problem(&o);
}
END_TEST

/* The wave in a rate moves the state, and leaves both of its ends where they were. */
START_TEST(spoilt_controls_or_states_fail_the_propagation) {
    open_file(_i / 2);
    spoil(_i % 2 ? CONTROLS : RATES, 0.01);
    assert_verdict(BK_UNVERIFIED);
    ck_assert_double_gt(o.level.verdict.checks.propagation_error, 1e-4);
    close_problem(&o);
}
END_TEST

START_TEST(spoilt_costates_fail_pontryagins_conditions_alone) {
    open_file(_i);
    spoil(COSTATES, 0.05);
    assert_verdict(BK_UNVERIFIED);
    ck_assert_double_gt(o.level.verdict.checks.costate_error, 1e-2);
    ck_assert_double_lt(o.level.verdict.checks.propagation_error, 1e-4);
    close_problem(&o);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, an_untouched_solution_passes, 0, COUNT(files));
    tcase_add_loop_test(tests, spoilt_controls_or_states_fail_the_propagation, 0, 2 * COUNT(files));
    tcase_add_loop_test(tests, spoilt_costates_fail_pontryagins_conditions_alone, 0, COUNT(files));
}
