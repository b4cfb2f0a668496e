/* The solver's state, opened for suites that look inside it. */
#ifndef BK_TESTS_JOB_H
#define BK_TESTS_JOB_H

#include "kkt/operator.h"
#include "solver/job.h"
#include "solving.h"

typedef struct {
    bk_problem *problem;
    bk_options options;
    bk_error error;
    bk_job job;
    bk_system *system;
} open_job;

static inline void start_job(open_job *o, request r) {
    *o = (open_job){.problem = problem_of(r), .options = bk_options_default()};
    o->job = (bk_job){.problem = o->problem,
                      .options = &o->options,
                      .comm = MPI_COMM_WORLD,
                      .error = &o->error,
                      .log = {.comm = MPI_COMM_WORLD}};
    ASSERT_OK(bk_job_start(&o->job, 1, false), o->error);
}

static inline void create_system(open_job *o, bk_mesh mesh) {
    ASSERT_OK(bk_system_create(o->job.model, o->job.program, mesh, o->job.grids, MPI_COMM_WORLD,
                               &o->system, &o->error),
              o->error);
}

static inline double *new_vector(open_job *o) {
    return BK_NEW(&o->job.arena, double, bk_linear_count(o->system));
}

static inline void close_job(open_job *o) {
    bk_system_destroy(&o->system);
    bk_log_free(&o->job.log);
    bk_job_free(&o->job);
    bk_problem_destroy(&o->problem);
}

#endif
