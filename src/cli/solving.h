/* What the commands that solve have in common: their options, and a solve that keeps its
 * checkpoints and its result in a folder. */
#ifndef BK_CLI_SOLVING_H
#define BK_CLI_SOLVING_H

#include "command.h"

#include <birkhoff/solve.h>

/* clang-format off */
#define METHOD_OPTIONS                                                                             \
    {"--tol", "X", "relative accuracy of the objective (default 1e-6)", false},                    \
    {"--set", "KEY=VALUE", "replace a constant, or the value at a dotted path", true},             \
    {"--grid", "NAME", "cgl (default), cg, cgr, lgl, lg, lgr or gegenbauer:ALPHA", false},         \
    {"--form", "NAME", "direct (a, b, a*, b*) or indirect (as in a,b*)", false},                   \
    {"--segments", "K", "cut the time span into K segments", false}
#define SOLVER_OPTIONS                                                                             \
    {"--nodes", "N", "end on at least N nodes (default: refine until --tol holds)", false},        \
    METHOD_OPTIONS,                                                                                \
    {"--starts", "N", "try N unlike starts, and keep the best optimum", false},                    \
    {"--guess", "DIR", "start from a stored result", false},                                       \
    {"--time-limit", "SECONDS", "stop after this long, with a checkpoint", false},                 \
    {"--checkpoint", "SECONDS", "time between checkpoints within a grid (default 60)", false}
#define PETSC_OPTIONS {"--", "OPTION...", "pass the rest to PETSc, as in -- -ksp_monitor", false}
/* clang-format on */

typedef struct {
    bk_options *options;
    double time_limit, checkpoint_seconds;
} solver_setup;

/* Reads --tol, --grid, --form and --segments. */
bk_status read_method(const arguments *given, bk_options *options, bk_error *error);
/* Needs no MPI. Destroy setup->options whatever this returns. */
bk_status read_solver_setup(const arguments *given, solver_setup *setup, bk_error *error);
/* Collective. Starts MPI, and PETSc with the words after "--". */
bk_status start_solver(const arguments *given, bk_error *error);
/* Stops PETSc. If this rank has solved something, it first warns of options that went unused. */
void stop_solver(const arguments *given, bool has_solved);
/* Keeps standard output for *out, and sends all else that is written there to standard error. */
bk_status reserve_output(FILE **out, bk_error *error);
int exit_status_of(bk_outcome outcome);

/* FOLDER/NAME for the caller to free, or NULL. */
char *path_of(const char *folder, const char *name);
bool holds_file(const char *folder, const char *name);
/* Collective. Loads a file of the folder; *out is NULL where there is no such file. */
bk_status load_if_present(const char *folder, const char *name, MPI_Comm comm, bk_result **out,
                          bk_error *error);
/* Whether the result, which may be NULL, came from this input. */
bool result_answers(const bk_result *result, const bk_problem *problem, const bk_options *options);

/* Collective. Solves from a guess, with checkpoints in a folder. Either may be NULL. */
bk_status solve_with_checkpoints(const bk_problem *problem, const solver_setup *setup,
                                 const bk_result *guess, const char *folder, MPI_Comm comm,
                                 bk_result **out, bk_error *error);
/* Collective. Saves the result, and then removes the checkpoint if the solve ran to its end. */
bk_status save_result(const bk_result *result, const char *folder, MPI_Comm comm, bk_error *error);

#endif
