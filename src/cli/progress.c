#include "progress.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

static volatile sig_atomic_t caught_signal, caught_at_second;

static double now(void) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

/* A later Ctrl-C ends the program at once. One that comes straight after the first signal does
 * not, because a signal to a process and to its group arrives twice. */
static void note_signal(int number) {
    const int second = (int)now();
    if (!caught_signal) {
        caught_at_second = second;
        caught_signal = number;
    } else if (number == SIGINT && second > caught_at_second + 1) {
        signal(SIGINT, SIG_DFL);
        raise(SIGINT);
    }
}

progress_watch progress_start(progress_style style, double time_limit) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGUSR1, &action, NULL);
    signal(SIGPIPE, SIG_IGN); /* a log that nobody reads any more must not cost the solve */
    return (progress_watch){
        .style = style, .deadline = now() + time_limit, .last_shown = -INFINITY};
}

static int terminal_columns(void) {
    struct winsize size = {0};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

static void show_status_line(const bk_progress *step) {
    char line[160];
    snprintf(line, sizeof line, "%.1f s  step %d  %ld nodes  objective %.9g  residual %.0e  %s %s",
             step->seconds, step->newton_iterations, step->nodes, step->objective,
             fmax(step->infeasibility, step->optimality), step->stage, step->trying);
    fprintf(stderr, "\r%.*s\033[K", terminal_columns() - 1, line);
}

static void show_log_line(const bk_progress *step) {
    fprintf(stderr,
            "%7.2f s  step %3d  %-8s %7ld nodes  objective %-16.10g infeasibility %.1e  "
            "optimality %.1e  barrier %.1e  length %.1e  krylov %d%s%s%s%s%s\n",
            step->seconds, step->newton_iterations, step->stage, step->nodes, step->objective,
            step->infeasibility, step->optimality, step->barrier, step->step,
            step->krylov_iterations, *step->trying ? "  trying " : "", step->trying,
            *step->fallbacks ? "  [" : "", step->fallbacks, *step->fallbacks ? "]" : "");
}

static bool is_due(const progress_watch *watch, const bk_progress *step, double time) {
    switch (watch->style) {
    case SHOW_STATUS_LINE: return step->grid != watch->last_grid || time > watch->last_shown + 0.1;
    case SHOW_SOME_STEPS: return step->grid != watch->last_grid || time > watch->last_shown + 2;
    default: return watch->style == SHOW_EVERY_STEP;
    }
}

static const char *stop_cause(const progress_watch *watch, double time) {
    switch (caught_signal) {
    case SIGINT: return "SIGINT";
    case SIGTERM: return "SIGTERM";
    case SIGUSR1: return "SIGUSR1";
    default: return time >= watch->deadline ? "the time limit" : NULL;
    }
}

int progress_step(const bk_progress *step, void *context) {
    progress_watch *watch = context;
    const double time = now();
    if (is_due(watch, step, time)) {
        watch->line_is_open = watch->style == SHOW_STATUS_LINE;
        if (watch->line_is_open)
            show_status_line(step);
        else
            show_log_line(step);
        watch->last_shown = time;
        watch->last_grid = step->grid;
    }
    watch->stop_cause = stop_cause(watch, time);
    return watch->stop_cause != NULL;
}

void progress_finish(progress_watch *watch) {
    if (watch->line_is_open) fputs("\r\033[K", stderr);
    watch->line_is_open = false;
}
