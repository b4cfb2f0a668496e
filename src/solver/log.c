#include "solver/log.h"

#include <stdlib.h>

/* Without memory the history is cut short, and the solve goes on. */
static void remember(bk_log *log, const bk_progress *step) {
    if (log->step_count == log->step_room) {
        const int room = 2 * log->step_room + 64;
        bk_result_step *steps = realloc(log->steps, sizeof *steps * (size_t)room);
        if (!steps) return;
        log->steps = steps;
        log->step_room = room;
    }
    log->steps[log->step_count++] = (bk_result_step){.nodes = step->nodes,
                                                     .grid = step->grid,
                                                     .krylov_iterations = step->krylov_iterations,
                                                     .objective = step->objective,
                                                     .infeasibility = step->infeasibility,
                                                     .optimality = step->optimality,
                                                     .barrier = step->barrier,
                                                     .seconds = step->seconds,
                                                     .duration = MPI_Wtime() - log->step_started};
}

void bk_log_step(bk_log *log, bk_progress step) {
    if (!step.trying) step.trying = "";
    step.grid = log->grid;
    step.nodes = log->nodes;
    step.newton_iterations = ++log->newton_iterations;
    step.objective *= log->objective_factor;
    step.seconds = MPI_Wtime() - log->started;
    log->krylov_iterations += step.krylov_iterations;
    remember(log, &step);
    log->step_started = 0;
    int stop = log->callback && log->callback(&step, log->context);
    MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, log->comm);
    log->interrupted |= stop;
}

void bk_log_free(bk_log *log) { free(log->steps); }
