#include "solving.h"

#include "ranks.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Puts the option's name before a message from the library. */
static bk_status blame(const char *option, bk_status status, bk_error *error) {
    if (status == BK_OK) return BK_OK;
    const bk_error cause = *error;
    return MISUSE(error, "%s: %s", option, cause.message);
}

bk_status read_method(const arguments *given, bk_options *options, bk_error *error) {
    long segments = 0;
    double tolerance = 0;
    const char *grid = option_text(given, "--grid"), *form = option_text(given, "--form");
    bk_status status = option_count(given, "--segments", INT_MAX, &segments, error);
    if (status == BK_OK) status = option_positive(given, "--tol", &tolerance, error);
    if (status == BK_OK && segments)
        status = blame("--segments", bk_options_set_segments(options, (int)segments, error), error);
    if (status == BK_OK && tolerance > 0)
        status = blame("--tol", bk_options_set_tolerance(options, tolerance, error), error);
    if (status == BK_OK && grid)
        status = blame("--grid", bk_options_set_grid(options, grid, error), error);
    if (status == BK_OK && form)
        status = blame("--form", bk_options_set_form(options, form, error), error);
    return status;
}

bk_status read_solver_setup(const arguments *given, solver_setup *setup, bk_error *error) {
    *setup = (solver_setup){.time_limit = INFINITY, .checkpoint_seconds = 60};
    if (bk_options_create(&setup->options) != BK_OK) return OUT_OF_MEMORY(error);
    long nodes = 0, starts = 1;
    bk_status status = option_count(given, "--nodes", INT_MAX, &nodes, error);
    if (status == BK_OK)
        status = blame("--nodes", bk_options_set_nodes(setup->options, nodes, error), error);
    if (status == BK_OK) status = option_count(given, "--starts", INT_MAX, &starts, error);
    if (status == BK_OK)
        status =
            blame("--starts", bk_options_set_starts(setup->options, (int)starts, error), error);
    if (status == BK_OK) status = read_method(given, setup->options, error);
    if (status == BK_OK) status = option_positive(given, "--time-limit", &setup->time_limit, error);
    if (status == BK_OK)
        status = option_positive(given, "--checkpoint", &setup->checkpoint_seconds, error);
    return status;
}

bk_status start_solver(const arguments *given, bk_error *error) {
    const word_list petsc_options = option_values(given, "--");
    for (int i = 0; i < petsc_options.count; i++)
        if (!strncmp(petsc_options.items[i], "--", 2)) {
            snprintf(error->message, sizeof error->message,
                     "birkhoff: '%s' comes after '--', where PETSc would ignore it; put it before",
                     petsc_options.items[i]);
            return BK_ERR_INPUT;
        }
    ranks_start_mpi();
    return ranks_agree(bk_initialize(petsc_options.count, petsc_options.items, error), error);
}

void stop_solver(const arguments *given, bool has_solved) {
    const word_list words = option_values(given, "--");
    for (int i = 0; i < words.count && has_solved && ranks_is_speaker(); i++)
        if (bk_petsc_option_is_unused(words.items[i]))
            fprintf(stderr,
                    "birkhoff: warning: PETSc had no use for the option '%s'; is it misspelt?\n",
                    words.items[i]);
    bk_finalize();
}

bk_status reserve_output(FILE **out, bk_error *error) {
    FILE *copy = fdopen(dup(STDOUT_FILENO), "w");
    if (copy) *out = copy;
    if (copy && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0) return BK_OK;
    return MISUSE(error, "cannot write to standard output: %s", strerror(errno));
}

int exit_status_of(bk_outcome outcome) {
    if (outcome == BK_SOLVED) return EXIT_DONE;
    return outcome == BK_UNVERIFIED ? EXIT_UNVERIFIED : EXIT_NO_SOLUTION;
}

char *path_of(const char *folder, const char *name) {
    const size_t room = strlen(folder) + strlen(name) + 2;
    char *path = malloc(room);
    if (path) snprintf(path, room, "%s/%s", folder, name);
    return path;
}

bool holds_file(const char *folder, const char *name) {
    char *path = path_of(folder, name);
    const bool held = path && access(path, R_OK) == 0;
    free(path);
    return held;
}

bk_status load_if_present(const char *folder, const char *name, MPI_Comm comm, bk_result **out,
                          bk_error *error) {
    char path[PATH_MAX];
    int present =
        snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX && access(path, F_OK) == 0;
    if (comm != MPI_COMM_NULL) MPI_Bcast(&present, 1, MPI_INT, 0, comm);
    *out = NULL;
    return present ? bk_result_load(path, comm, out, error) : BK_OK;
}

bool result_answers(const bk_result *result, const bk_problem *problem, const bk_options *options) {
    char wanted[BK_FINGERPRINT_SIZE];
    bk_fingerprint(problem, options, wanted);
    return result && !strcmp(bk_result_fingerprint(result), wanted);
}

static bk_status write_checkpoint(bk_result *iterate, void *folder, bk_error *error) {
    return bk_result_save_checkpoint(iterate, *(const char **)folder, error);
}

bk_status solve_with_checkpoints(const bk_problem *problem, const solver_setup *setup,
                                 const bk_result *guess, const char *folder, MPI_Comm comm,
                                 bk_result **out, bk_error *error) {
    bk_options_set_guess(setup->options, guess);
    bk_options_set_checkpoint(setup->options, setup->checkpoint_seconds,
                              folder ? write_checkpoint : NULL, (void *)&folder);
    const bk_status status = bk_solve(problem, setup->options, comm, out, error);
    bk_options_set_checkpoint(setup->options, 0, NULL, NULL);
    bk_options_set_guess(setup->options, NULL);
    return status;
}

static void remove_from(const char *folder, const char *name) {
    char *path = path_of(folder, name);
    if (path) unlink(path);
    free(path);
}

bk_status save_result(const bk_result *result, const char *folder, MPI_Comm comm, bk_error *error) {
    const bk_status status = bk_result_save(result, folder, error);
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    if (status == BK_OK && rank == 0 && bk_result_outcome(result) != BK_INTERRUPTED) {
        remove_from(folder, BK_CHECKPOINT_FILE);
        remove_from(folder, "." BK_CHECKPOINT_FILE ".part"); /* of a run that was killed */
    }
    return status;
}
