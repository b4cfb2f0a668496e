/* The record of a solve's Newton steps and fallbacks, and the caller's progress callback. */
#ifndef BK_NLP_LOG_H
#define BK_NLP_LOG_H

#include "model/options.h"
#include "model/result.h"
#include "nlp/fallbacks.h"

typedef struct {
    MPI_Comm comm; /* a duplicate, which keeps the caller's messages apart from the solver's */
    const bk_options *options;
    double started, objective_factor; /* the factor turns the solver's objective into the user's */
    double checkpoint_at, checkpoint_cost; /* of the last one, in seconds from the start */
    int grid, newton_iterations, krylov_iterations;
    long nodes;
    int step_count, step_room;
    bk_result_step *steps;
    double step_started; /* or 0 between steps */
    uint64_t used,
        unshown; /* a bit for each fallback: in the whole solve, and since the last step */
    bool interrupted;
} bk_log;

/* These three are collective. */
bk_log bk_log_open(const bk_options *options, MPI_Comm comm);
/* Records a step, of which the caller fills what only it knows. */
void bk_log_step(bk_log *log, bk_progress step);
/* Gives a result the steps and the time so far. Lack of memory shows in its arena. */
void bk_log_report(const bk_log *log, bk_result *result);
void bk_log_close(bk_log *log);

/* Notes that a fallback is taken. False where the options have switched it off. */
bool bk_fall_back(bk_log *log, bk_fallback fallback);

#endif
