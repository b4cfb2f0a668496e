/* The record of a solve's Newton steps, and the caller's progress callback. */
#ifndef BK_SOLVER_LOG_H
#define BK_SOLVER_LOG_H

#include "problem/result.h"

#include <birkhoff/solve.h>

typedef struct {
    MPI_Comm comm;
    bk_progress_callback callback;
    void *context;
    double started, objective_factor; /* the factor turns the solver's objective into the user's */
    double checkpoint_at, checkpoint_cost; /* of the last one, in seconds from the start */
    int grid, newton_iterations, krylov_iterations;
    long nodes;
    int step_count, step_room;
    bk_result_step *steps;
    double step_started; /* or 0 between steps */
    bool interrupted;
} bk_log;

/* Collective. Records a step, of which the caller fills what only it knows. */
void bk_log_step(bk_log *log, bk_progress step);
void bk_log_free(bk_log *log);

#endif
