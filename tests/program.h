/* Running the program in a workspace that links to the examples. */
#ifndef BK_TESTS_PROGRAM_H
#define BK_TESTS_PROGRAM_H

#include "workspace.h"

#include <fcntl.h>
#include <jansson.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

extern char **environ;

static workspace w;
static const char *out, *err;

static inline void set_up(void) {
    open_workspace(&w);
    ck_assert_int_eq(chdir(w.folder), 0);
    ck_assert_int_eq(symlink(BK_SOURCE_ROOT "/examples", "examples"), 0);
    const char broken[] = "time: {initial: 0, final: 1}\nstates:\n  x: {rate: nothing}\n";
    put_file(&w, "broken.yaml", broken, strlen(broken));
}

static inline void tear_down(void) { close_workspace(&w); }

/* Splits the line at spaces. The words birkhoff and mpirun stand for those programs. */
static inline pid_t start(const char *line) {
    enum { MOST_WORDS = 40 };
    static char program[] = BK_PROGRAM, launcher[] = BK_MPIRUN;
    char *words[MOST_WORDS + 1] = {strtok(bk_arena_format(&w.arena, "%s", line), " ")};
    for (int i = 0; words[i] && i + 1 < MOST_WORDS; i++) {
        if (!strcmp(words[i], "birkhoff")) words[i] = program;
        if (!strcmp(words[i], "mpirun")) words[i] = launcher;
        words[i + 1] = strtok(NULL, " ");
    }
    if (!words[0]) abort();
    put_file(&w, "out", "", 0);
    put_file(&w, "err", "", 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "out", O_WRONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "err", O_WRONLY, 0);
    pid_t child = 0;
    ck_assert_int_eq(posix_spawn(&child, words[0], &actions, NULL, words, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    return child;
}

static inline void finish(pid_t child, int wanted) {
    int exit_status = 0;
    ck_assert_int_eq(waitpid(child, &exit_status, 0), child);
    out = text_of_file(&w, "out");
    err = text_of_file(&w, "err");
    ck_assert_msg(WIFEXITED(exit_status) && WEXITSTATUS(exit_status) == wanted,
                  "wait status %#x, not exit %d: %.700s %.700s", exit_status, wanted, err, out);
}

/* 0 ranks means no launcher. */
static inline void run(int ranks, const char *arguments, int wanted) {
    finish(start(ranks ? bk_arena_format(&w.arena, "mpirun -n %d birkhoff %s", ranks, arguments)
                       : bk_arena_format(&w.arena, "birkhoff %s", arguments)),
           wanted);
}

/* Asserts that the text is one summary with this status, and returns its objective. */
static inline double objective_in(const char *text, const char *status) {
    json_t *summary = json_loads(text, 0, NULL);
    ck_assert_msg(summary, "not JSON: %.700s", text);
    ck_assert_pstr_eq(json_string_value(json_object_get(summary, "status")), status);
    const double objective = json_number_value(json_object_get(summary, "objective"));
    json_decref(summary);
    return objective;
}

static inline void sleep_microseconds(long count) {
    nanosleep(&(struct timespec){.tv_nsec = 1000 * count}, NULL);
}

/* Waits until the program's standard error holds a text so many times, or the program has ended. */
static inline void await_progress(pid_t child, const char *text, int count) {
    siginfo_t ended = {0};
    while (count_occurrences(text_of_file(&w, "err"), text) < count &&
           waitid(P_PID, (id_t)child, &ended, WEXITED | WNOHANG | WNOWAIT) == 0 && !ended.si_pid)
        sleep_microseconds(1000);
}

/* A number from a JSON text, at a key of the whole or of a row of its "cases". NaN for null. */
static inline double number_at(const char *text, int row, const char *key) {
    json_t *whole = json_loads(text, 0, NULL);
    const json_t *value = json_object_get(
        row < 0 ? whole : json_array_get(json_object_get(whole, "cases"), (size_t)row), key);
    ck_assert_msg(value, "no %s in row %d of %.700s", key, row, text);
    const double number = json_is_number(value) ? json_number_value(value) : NAN;
    json_decref(whole);
    return number;
}

#define FORMAT(...) bk_arena_format(&w.arena, __VA_ARGS__)

#endif
