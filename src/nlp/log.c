#include "nlp/log.h"

#include <stdio.h>
#include <stdlib.h>

bk_log bk_log_open(const bk_options *options, MPI_Comm comm) {
    bk_log log = {.options = options, .started = MPI_Wtime()};
    MPI_Comm_dup(comm, &log.comm);
    return log;
}

void bk_log_close(bk_log *log) {
    free(log->steps);
    MPI_Comm_free(&log->comm);
}

bool bk_fall_back(bk_log *log, bk_fallback fallback) {
    const uint64_t bit = BK_BIT(fallback) & ~log->options->without;
    log->used |= bit;
    log->unshown |= bit;
    return bit != 0;
}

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
    char marks[BK_FALLBACK_COUNT * 32] = "", *end = marks;
    for (int i = 0; i < BK_FALLBACK_COUNT; i++)
        if (log->unshown & BK_BIT(i))
            end += sprintf(end, "%s%s", end > marks ? "," : "", bk_fallback_name((bk_fallback)i));
    step.fallbacks = marks;
    if (!step.trying) step.trying = "";
    step.grid = log->grid;
    step.nodes = log->nodes;
    step.newton_iterations = ++log->newton_iterations;
    step.objective *= log->objective_factor;
    step.seconds = MPI_Wtime() - log->started;
    log->krylov_iterations += step.krylov_iterations;
    remember(log, &step);
    log->step_started = 0;
    log->unshown = 0;
    const bk_options *options = log->options;
    int stop = options->progress && options->progress(&step, options->progress_context);
    MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, log->comm);
    log->interrupted |= stop;
}

void bk_log_report(const bk_log *log, bk_result *result) {
    result->newton_iterations = log->newton_iterations;
    result->krylov_iterations = log->krylov_iterations;
    result->fallbacks = log->used;
    result->steps = BK_NEW(&result->arena, bk_result_step, log->step_count);
    result->step_count = result->steps ? log->step_count : 0;
    for (int i = 0; i < result->step_count; i++) result->steps[i] = log->steps[i];
    result->seconds = MPI_Wtime() - log->started;
    MPI_Bcast(&result->seconds, 1, MPI_DOUBLE, 0, log->comm);
}
