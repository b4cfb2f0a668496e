/* The checks pass a solution, and refuse it once it is spoilt. */
#include "job.h"
#include "kkt/integrate.h"

static const char *const files[] = {"lq.yaml", "orbit-raising.yaml", "van-der-pol-bounded.yaml",
                                    "more/cart-pole.yaml"};

static open_job o;

static void open_solution(int index) {
    start_job(&o, (request){.file = files[index]});
    ASSERT_OK(bk_job_ladder(&o.job), o.error);
    ck_assert_int_eq(o.job.outcome, BK_SOLVED);
    create_system(&o, o.job.trajectory->mesh);
    o.system->form = o.options.form;
    o.system->barrier = o.job.trajectory->barrier;
    bk_trajectory_load(o.job.trajectory, o.system);
}

static void assert_verdict(bk_outcome wanted) {
    bk_job *job = &o.job;
    const int segments = o.system->mesh.count;
    bk_system_linearize(o.system);
    bk_trajectory_store(job->trajectory, o.system);
    job->faults = BK_NEW(&job->arena, bk_faults, segments);
    ASSERT_OK(bk_verify_tails(o.system, job->trajectory, job->faults, &o.error), o.error);
    ASSERT_OK(bk_verify_propagate(o.system, job->trajectory, 1e-9, job->faults, &o.error), o.error);
    MPI_Allreduce(MPI_IN_PLACE, job->faults, segments * (int)(sizeof(bk_faults) / sizeof(double)),
                  MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    ASSERT_OK(bk_verify_pontryagin(o.system, new_vector(&o), &job->checks, &o.error), o.error);
    bk_job_judge(job, NULL);
    ck_assert_msg(job->outcome == wanted, "%s is %s: %s", o.problem->name,
                  bk_outcome_name(job->outcome), job->message.message);
}

typedef enum { RATES, CONTROLS, COSTATES } part;

/* Adds one smooth wave, which leaves no Chebyshev tail, to the first unknown of that part. */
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
    open_solution(_i);
    spoil(RATES, 0);
    assert_verdict(BK_SOLVED);
    close_job(&o);
}
END_TEST

/* The wave in a rate moves the state, and leaves both of its ends where they were. */
START_TEST(spoilt_controls_or_states_fail_the_propagation) {
    open_solution(_i / 2);
    spoil(_i % 2 ? CONTROLS : RATES, 0.01);
    assert_verdict(BK_UNVERIFIED);
    ck_assert_double_gt(o.job.checks.propagation_error, 1e-4);
    close_job(&o);
}
END_TEST

START_TEST(spoilt_costates_fail_pontryagins_conditions_alone) {
    open_solution(_i);
    spoil(COSTATES, 0.05);
    assert_verdict(BK_UNVERIFIED);
    ck_assert_double_gt(o.job.checks.costate_error, 1e-2);
    ck_assert_double_lt(o.job.checks.propagation_error, 1e-4);
    close_job(&o);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, an_untouched_solution_passes, 0, COUNT(files));
    tcase_add_loop_test(tests, spoilt_controls_or_states_fail_the_propagation, 0, 2 * COUNT(files));
    tcase_add_loop_test(tests, spoilt_costates_fail_pontryagins_conditions_alone, 0, COUNT(files));
}
