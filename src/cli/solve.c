/* birkhoff solve */
#include "progress.h"
#include "ranks.h"
#include "report.h"
#include "solving.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const arguments *given;
    const char *folder; /* or NULL */
    bk_problem *problem;
    solver_setup setup;
    bk_result *guess, *result;
    progress_watch watch;
    FILE *out; /* where the summary goes */
} solve_job;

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
    if (option_given(given, "--quiet") && option_given(given, "--verbose"))
        return MISUSE(error, "--quiet and --verbose exclude each other");
    if (!job->folder && (option_given(given, "--resume") || option_given(given, "--checkpoint")))
        return MISUSE(error, "--resume and --checkpoint need --out, which holds the checkpoint");
    bk_status status = read_solver_setup(given, &job->setup, error);
    if (status != BK_OK) return status;
    const word_list settings = option_values(given, "--set");
    status = bk_problem_load(given->operands.items[0], settings.count, settings.items,
                             &job->problem, error);
    if (ranks_is_speaker()) print_warnings(job->problem);
    job->watch = progress_start(style_wanted(given), job->setup.time_limit);
    bk_options_set_progress(job->setup.options, progress_step, &job->watch);
    return status;
}

static void tell(const solve_job *job, const char *news) {
    if (job->watch.style != SHOW_NOTHING) fprintf(stderr, "birkhoff: %s %s\n", news, job->folder);
}

/* Takes the checkpoint as the guess, or else a finished result as the answer. */
static bk_status find_earlier_work(solve_job *job, bk_error *error) {
    bk_status status =
        load_if_present(job->folder, BK_CHECKPOINT_FILE, ranks_world(), &job->guess, error);
    if (status == BK_OK && job->guess &&
        !result_answers(job->guess, job->problem, job->setup.options))
        status = MISUSE(error,
                        "%s/" BK_CHECKPOINT_FILE " is of another input or other options; leave "
                        "out --resume to start again, and give it to --guess to start near it",
                        job->folder);
    status = ranks_agree(status, error);
    if (status == BK_OK && job->guess) tell(job, "going on from the checkpoint in");
    if (status != BK_OK || job->guess) return status;
    status = load_if_present(job->folder, "solution.h5", ranks_world(), &job->result, error);
    const bool finished = result_answers(job->result, job->problem, job->setup.options) &&
                          bk_result_outcome(job->result) != BK_INTERRUPTED;
    bk_error unused = {{0}};
    if (ranks_agree(finished ? BK_OK : BK_ERR_INPUT, &unused) != BK_OK)
        bk_result_destroy(&job->result);
    if (status == BK_OK)
        tell(job, job->result ? "the solve has finished already in"
                              : "starting afresh, with no checkpoint in");
    return status;
}

static bk_status prepare(solve_job *job, bk_error *error) {
    bk_status status = read_input(job, error);
    if (status == BK_OK && option_given(job->given, "--json"))
        status = reserve_output(&job->out, error);
    status = ranks_agree(status, error);
    if (status == BK_OK && option_given(job->given, "--resume"))
        status = find_earlier_work(job, error);
    const char *guess = job->guess || job->result ? NULL : option_text(job->given, "--guess");
    if (status == BK_OK && guess) status = bk_result_load(guess, ranks_world(), &job->guess, error);
    if (status == BK_OK && job->folder)
        status = bk_result_prepare_folder(job->folder, ranks_world(), error);
    return status;
}

static bk_status print_summary(const solve_job *job, bk_error *error) {
    if (job->watch.stop_cause && bk_result_outcome(job->result) == BK_INTERRUPTED)
        fprintf(stderr, "birkhoff: stopped by %s\n", job->watch.stop_cause);
    if (exit_status_of(bk_result_outcome(job->result)) == EXIT_NO_SOLUTION)
        fprintf(stderr, "birkhoff: %s\n", bk_result_message(job->result));
    char *json = NULL;
    bk_status status = bk_result_summary(job->result, &json, error);
    report_layout *layout = option_given(job->given, "--json") ? NULL : report_result;
    if (status == BK_OK) status = print_report(job->out, json, layout, error);
    free(json);
    return status;
}

/* The files come first, and the summary is printed even if they fail. A finished result is saved
 * again, as its run may have been killed between two of its files. */
static bk_status deliver(const solve_job *job, bk_error *error) {
    const bk_status saved =
        job->folder ? save_result(job->result, job->folder, MPI_COMM_WORLD, error) : BK_OK;
    bk_error later;
    const bk_status printed =
        ranks_is_speaker() ? print_summary(job, saved == BK_OK ? error : &later) : BK_OK;
    return saved != BK_OK ? saved : printed;
}

static bk_status solve(solve_job *job, bk_error *error) {
    bk_status status = start_solver(job->given, error);
    if (status != BK_OK) return status;
    const bool solves = !job->result;
    if (solves)
        status = solve_with_checkpoints(job->problem, &job->setup, job->guess, job->folder,
                                        MPI_COMM_WORLD, &job->result, error);
    progress_finish(&job->watch);
    if (status == BK_OK) status = deliver(job, error);
    stop_solver(job->given, solves && status == BK_OK);
    return status;
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    solve_job job = {.given = given, .folder = option_text(given, "--out"), .out = stdout};
    bk_status status = prepare(&job, &error);
    if (status == BK_OK) status = solve(&job, &error);
    int exit_status = ranks_conclude(status, &error);
    if (exit_status == EXIT_DONE) exit_status = exit_status_of(bk_result_outcome(job.result));
    if (job.out != stdout) fclose(job.out);
    bk_result_destroy(&job.result);
    bk_result_destroy(&job.guess);
    bk_options_destroy(&job.setup.options);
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
            SOLVER_OPTIONS,
            {"--out", "DIR", "write summary.json, trajectory.csv and solution.h5 there", false},
            {"--resume", NULL, "go on from the checkpoint in --out, if there is one", false},
            {"--json", NULL, "print the summary as JSON, and nothing else", false},
            {"--quiet", NULL, "show no progress", false},
            {"--verbose", NULL, "show every Newton step", false},
            PETSC_OPTIONS,
        },
    .run = run,
};
