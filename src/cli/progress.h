/* Following a solve: progress on standard error, and stopping on a signal or at a time limit. */
#ifndef BK_CLI_PROGRESS_H
#define BK_CLI_PROGRESS_H

#include <birkhoff/solve.h>
#include <stdbool.h>

typedef enum { SHOW_NOTHING, SHOW_STATUS_LINE, SHOW_SOME_STEPS, SHOW_EVERY_STEP } progress_style;

typedef struct {
    progress_style style;
    double deadline, last_shown; /* on a clock that never goes back */
    int last_grid;
    bool line_is_open;
    const char *stop_cause; /* NULL unless this rank asked to stop */
} progress_watch;

/* From now on SIGINT, SIGTERM and SIGUSR1 ask for a stop. The time limit, in seconds, counts from
 * now and may be infinite. */
progress_watch progress_start(progress_style style, double time_limit);
/* A bk_progress_callback whose context is a progress_watch. */
int progress_step(const bk_progress *step, void *context);
/* Clears the status line. */
void progress_finish(progress_watch *watch);

#endif
