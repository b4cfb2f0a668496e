/* birkhoff solve */
#include "command.h"
#include "progress.h"
#include "ranks.h"
#include "report.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const arguments *given;
    bk_problem *problem;
    bk_options *options;
    bk_result *guess, *result;
    progress_watch watch;
    FILE *out; /* where the summary goes */
} solve_job;

/* Puts the option's name before a message from the library. */
static bk_status blame(const char *option, bk_status status, bk_error *error) {
    if (status == BK_OK) return BK_OK;
    const bk_error cause = *error;
    return MISUSE(error, "%s: %s", option, cause.message);
}

static bk_status read_options(const arguments *given, bk_options *options, bk_error *error) {
    long nodes = 0, segments = 0;
    double tolerance = 0;
    const char *grid = option_text(given, "--grid"), *form = option_text(given, "--form");
    bk_status status = option_count(given, "--nodes", INT_MAX, &nodes, error);
    if (status == BK_OK) status = option_count(given, "--segments", INT_MAX, &segments, error);
    if (status == BK_OK) status = option_positive(given, "--tol", &tolerance, error);
    if (status == BK_OK && nodes)
        status = blame("--nodes", bk_options_set_nodes(options, nodes, error), error);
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

static progress_style style_wanted(const arguments *given) {
    if (!ranks_is_speaker() || option_given(given, "--quiet")) return SHOW_NOTHING;
    if (option_given(given, "--verbose")) return SHOW_EVERY_STEP;
    const char *terminal = getenv("TERM");
    const bool can_redraw = isatty(STDERR_FILENO) && terminal && strcmp(terminal, "dumb") != 0;
    /* PETSc's monitors would write into the middle of a status line. */
    return can_redraw && !option_given(given, "--") ? SHOW_STATUS_LINE : SHOW_SOME_STEPS;
}

/* What each rank can do by itself, with no MPI. */
static bk_status read_input(solve_job *job, bk_error *error) {
    const arguments *given = job->given;
    double time_limit = INFINITY;
    if (option_given(given, "--quiet") && option_given(given, "--verbose"))
        return MISUSE(error, "--quiet and --verbose exclude each other");
    if (bk_options_create(&job->options) != BK_OK) return OUT_OF_MEMORY(error);
    bk_status status = read_options(given, job->options, error);
    if (status == BK_OK) status = option_positive(given, "--time-limit", &time_limit, error);
    if (status != BK_OK) return status;
    const word_list settings = option_values(given, "--set");
    status = bk_problem_load(given->operands.items[0], settings.count, settings.items,
                             &job->problem, error);
    job->watch = progress_start(style_wanted(given), time_limit);
    bk_options_set_progress(job->options, progress_step, &job->watch);
    return status;
}

/* Keeps standard output for the summary, and sends all else that is written there to standard
 * error. */
static bk_status reserve_output(solve_job *job, bk_error *error) {
    FILE *copy = fdopen(dup(STDOUT_FILENO), "w");
    if (copy) job->out = copy;
    if (copy && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0) return BK_OK;
    return MISUSE(error, "cannot write to standard output: %s", strerror(errno));
}

static bk_status prepare(solve_job *job, bk_error *error) {
    bk_status status = read_input(job, error);
    if (status == BK_OK && option_given(job->given, "--json")) status = reserve_output(job, error);
    status = ranks_agree(status, error);
    const char *guess = option_text(job->given, "--guess");
    if (status == BK_OK && guess) status = bk_result_load(guess, ranks_world(), &job->guess, error);
    if (status == BK_OK) bk_options_set_guess(job->options, job->guess);
    const char *folder = option_text(job->given, "--out");
    if (status == BK_OK && folder) status = bk_result_prepare_folder(folder, ranks_world(), error);
    return status;
}

static bk_status print_summary(const solve_job *job, bk_error *error) {
    if (job->watch.stop_cause && bk_result_outcome(job->result) == BK_INTERRUPTED)
        fprintf(stderr, "birkhoff: stopped by %s\n", job->watch.stop_cause);
    char *json = NULL;
    bk_status status = bk_result_summary(job->result, &json, error);
    report_layout *layout = option_given(job->given, "--json") ? NULL : report_result;
    if (status == BK_OK) status = print_report(job->out, json, layout, error);
    free(json);
    return status;
}

/* The files come first, and the summary is printed even if they fail. */
static bk_status deliver(const solve_job *job, bk_error *error) {
    const char *folder = option_text(job->given, "--out");
    const bk_status saved = folder ? bk_result_save(job->result, folder, error) : BK_OK;
    bk_error later;
    const bk_status printed =
        ranks_is_speaker() ? print_summary(job, saved == BK_OK ? error : &later) : BK_OK;
    return saved != BK_OK ? saved : printed;
}

static bk_status solve(solve_job *job, bk_error *error) {
    const word_list petsc_options = option_values(job->given, "--");
    ranks_start_mpi();
    bk_status status =
        ranks_agree(bk_initialize(petsc_options.count, petsc_options.items, error), error);
    if (status != BK_OK) return status;
    status = bk_solve(job->problem, job->options, MPI_COMM_WORLD, &job->result, error);
    progress_finish(&job->watch);
    if (status == BK_OK) status = deliver(job, error);
    bk_finalize();
    return status;
}

static int exit_status_of(bk_outcome outcome) {
    if (outcome == BK_SOLVED) return EXIT_DONE;
    return outcome == BK_UNVERIFIED ? EXIT_UNVERIFIED : EXIT_NO_SOLUTION;
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    solve_job job = {.given = given, .out = stdout};
    bk_status status = prepare(&job, &error);
    if (status == BK_OK) status = solve(&job, &error);
    int exit_status = ranks_conclude(status, &error);
    if (exit_status == EXIT_DONE) exit_status = exit_status_of(bk_result_outcome(job.result));
    if (job.out != stdout) fclose(job.out);
    bk_result_destroy(&job.result);
    bk_result_destroy(&job.guess);
    bk_options_destroy(&job.options);
    bk_problem_destroy(&job.problem);
    return exit_status;
}

const command solve_command = {
    .name = "solve",
    .operand = "FILE",
    .purpose = "Solves a problem file or a transfer file, and checks the answer.\n"
               "Exit status: 0 solved, 3 converged but unverified, 1 no solution, 2 bad input.",
    .example = "birkhoff solve moon-lander.yaml --tol 1e-8 --out landing",
    .options =
        {
            {"--nodes", "N", "end on at least N nodes (default: refine until --tol holds)", false},
            {"--tol", "X", "relative accuracy of the objective (default 1e-6)", false},
            {"--set", "KEY=VALUE", "replace a constant, or the value at a dotted path", true},
            {"--grid", "NAME", "cgl (default), cg, cgr, lgl, lg, lgr or gegenbauer:ALPHA", false},
            {"--form", "NAME", "direct (a, b, a*, b*) or indirect (as in a,b*)", false},
            {"--segments", "K", "cut the time span into K segments", false},
            {"--guess", "DIR", "start from a stored result", false},
            {"--out", "DIR", "write summary.json, trajectory.csv and solution.h5 there", false},
            {"--time-limit", "SECONDS", "stop after this long and keep the last iterate", false},
            {"--json", NULL, "print the summary as JSON, and nothing else", false},
            {"--quiet", NULL, "show no progress", false},
            {"--verbose", NULL, "show every Newton step", false},
            {"--", "OPTION...", "pass the rest to PETSc, as in -- -ksp_monitor", false},
        },
    .run = run,
};
