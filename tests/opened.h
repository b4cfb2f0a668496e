/* The solver's state, opened for suites that look inside it. */
#ifndef BK_TESTS_OPENED_H
#define BK_TESTS_OPENED_H

#include "driver/solve.h"
#include "solving.h"
#include "transcription/operator.h"

typedef struct {
    bk_problem *problem;
    bk_options options;
    bk_error error;
    bk_log log;
    bk_solver solver;
    bk_instance *in;
    bk_level level;
    bk_system *system;
} opened;

static inline void open_problem(opened *o, request r) {
    *o = (opened){problem_of(r), bk_options_default(), .level = bk_level_blank()};
    o->log = bk_log_open(&o->options, MPI_COMM_WORLD);
    o->solver =
        (bk_solver){{o->problem, &o->options, o->log.comm, .error = &o->error}, .log = &o->log};
    o->in = &o->solver.instance;
    ASSERT_OK(bk_instance_open(o->in, (bk_formulation){.horizon = 1}), o->error);
}

static inline void create_system(opened *o, bk_mesh mesh) {
    ASSERT_OK(bk_system_create(o->in->model, o->in->program, mesh, o->in->grids, o->log.comm,
                               &o->system, &o->error),
              o->error);
}

/* Leaves the system at the solution. */
static inline void open_solution(opened *o, request r) {
    bk_result *result = NULL;
    open_problem(o, r);
    ASSERT_OK(bk_solver_run(&o->solver, &o->level, &result), o->error);
    ck_assert_int_eq(result->outcome, BK_SOLVED);
    bk_result_destroy(&result);
    bk_trajectory *trajectory = o->level.iterate.trajectory;
    bk_trajectory_convert(trajectory, o->in->model, o->in->program, false);
    create_system(o, trajectory->mesh);
    bk_trajectory_load(trajectory, o->system);
    o->system->barrier = trajectory->barrier;
}

static inline double *new_vector(opened *o) {
    return BK_NEW(&o->in->arena, double, bk_linear_count(o->system));
}

static inline void close_problem(opened *o) {
    bk_system_destroy(&o->system);
    bk_level_free(&o->level);
    bk_instance_close(o->in);
    bk_log_close(&o->log);
    bk_problem_destroy(&o->problem);
}

#endif
