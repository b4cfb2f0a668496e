/* birkhoff sweep and birkhoff batch */
#include "progress.h"
#include "ranks.h"
#include "solving.h"
#include "worker_pool.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const arguments *given;
    case_list cases;
    solver_setup setup;
    long team_size;
    work_queue queue;
    worker_pool worker_pool;
    progress_watch watch;
    double work; /* on the case in hand: nodes, for each Newton step and Krylov iteration */
    FILE *out;
} sweep_job;

/* One case on its team. */
typedef struct {
    const sweep_job *job;
    const char *folder;
    bk_problem *problem;
    bk_result *guess, *result;
    bool is_from_neighbour;
} case_job;

static int between_steps(const bk_progress *step, void *context) {
    sweep_job *job = context;
    const int stop = progress_step(step, &job->watch);
    job->work += (double)step->nodes * (1 + step->krylov_iterations);
    job->queue.stopping |= stop;
    pool_serve(&job->worker_pool);
    return stop;
}

/* The case's own checkpoint, or else its neighbour, or else --guess. One of the first two that
 * cannot be read only costs time. */
static bk_status find_guess(case_job *c, int neighbour, bk_error *error) {
    const sweep_job *job = c->job;
    MPI_Comm team = job->worker_pool.team;
    load_if_present(c->folder, BK_CHECKPOINT_FILE, team, &c->guess, error);
    int resumes = result_answers(c->guess, c->problem, job->setup.options);
    MPI_Allreduce(MPI_IN_PLACE, &resumes, 1, MPI_INT, MPI_MIN, team);
    if (resumes) return BK_OK;
    bk_result_destroy(&c->guess);
    if (neighbour != NO_CASE)
        bk_result_load(case_folder(&job->cases, neighbour), team, &c->guess, error);
    c->is_from_neighbour = c->guess != NULL;
    const char *given = option_text(job->given, "--guess");
    return given && !c->guess ? bk_result_load(given, team, &c->guess, error) : BK_OK;
}

static bk_status solve_from(const case_job *c, const bk_result *guess, bk_result **out,
                            bk_error *error) {
    return solve_with_checkpoints(c->problem, &c->job->setup, guess, c->folder,
                                  c->job->worker_pool.team, out, error);
}

/* A guess that does not lead to a verified answer gets a second opinion from a cold start. The
 * outcomes are in order of merit. */
static bk_status solve_warm_or_cold(case_job *c, bk_error *error) {
    const bool warm = c->guess != NULL;
    bk_status status = solve_from(c, c->guess, &c->result, error);
    bk_result_destroy(&c->guess);
    const bk_outcome first = status == BK_OK ? bk_result_outcome(c->result) : BK_NOT_CONVERGED;
    if (!warm || status == BK_ERR_IO || first == BK_SOLVED || first == BK_INTERRUPTED)
        return status;
    c->guess = c->result;
    status = solve_from(c, NULL, &c->result, error);
    if (status == BK_OK && first == BK_UNVERIFIED && bk_result_outcome(c->result) > first &&
        bk_result_outcome(c->result) != BK_INTERRUPTED) {
        bk_result *better = c->guess;
        c->guess = c->result;
        c->result = better;
    }
    return status;
}

static json_t *solve_case(sweep_job *job, assignment task) {
    MPI_Comm team = job->worker_pool.team;
    case_job c = {.job = job, .folder = case_folder(&job->cases, task.index)};
    bk_error error = {{0}};
    char *summary = NULL;
    bk_status status =
        ranks_agree_in(team, case_load(&job->cases, task.index, &c.problem, &error), &error);
    if (status == BK_OK) status = bk_result_prepare_folder(c.folder, team, &error);
    if (status == BK_OK) status = find_guess(&c, task.neighbour, &error);
    const bool is_cold = !c.guess;
    job->work = 0;
    if (status == BK_OK) status = solve_warm_or_cold(&c, &error);
    pool_serve(&job->worker_pool);
    if (status == BK_OK) status = save_result(c.result, c.folder, team, &error);
    if (status == BK_OK) status = bk_result_summary(c.result, &summary, &error);
    json_t *report =
        status == BK_OK ? report_of_summary(summary) : report_of_failure(error.message);
    if (status == BK_OK && bk_result_outcome(c.result) == BK_SOLVED &&
        (is_cold || c.is_from_neighbour))
        report_work(report, is_cold ? COLD_START : WARM_START, job->work);
    free(summary);
    bk_result_destroy(&c.result);
    bk_result_destroy(&c.guess);
    bk_problem_destroy(&c.problem);
    return report;
}

static bk_status read_part(const char *text, work_queue *queue, bk_error *error) {
    char *end = NULL, name[64];
    const long part = strtol(text ? text : "1/1", &end, 10);
    const long parts = *end == '/' ? strtol(end + 1, &end, 10) : 0;
    if (*end || part < 1 || part > parts || parts > MOST_CASES)
        return MISUSE(error, "--part needs K/N, as in 2/8, with 1 <= K <= N <= %d, not '%s'",
                      MOST_CASES, text);
    queue->part = (int)part - 1;
    queue->parts = (int)parts;
    snprintf(name, sizeof name, ".part-%ld-of-%ld", part, parts);
    queue->workspace = parts > 1 ? path_of(queue->folder, name) : strdup(queue->folder);
    return queue->workspace ? BK_OK : OUT_OF_MEMORY(error);
}

/* What each rank can do by itself, with no MPI. */
static bk_status read_input(sweep_job *job, bk_error *error) {
    const arguments *given = job->given;
    if (!option_given(given, "--out"))
        return MISUSE(error, "%s needs --out DIR for its results", given->command->name);
    if (given->command == &sweep_command && !option_given(given, "--vary"))
        return MISUSE(error, "sweep needs --vary KEY=A,B,C or --vary KEY=FIRST:LAST:COUNT");
    job->queue = (work_queue){.cases = &job->cases,
                              .folder = option_text(given, "--out"),
                              .quiet = option_given(given, "--quiet"),
                              .cold = option_given(given, "--cold")};
    bk_status status = read_solver_setup(given, &job->setup, error);
    if (status == BK_OK) status = read_part(option_text(given, "--part"), &job->queue, error);
    if (status == BK_OK)
        status = option_count(given, "--ranks-per-case", INT_MAX, &job->team_size, error);
    if (status == BK_OK) status = cases_read(given, &job->cases, error);
    if (status == BK_OK && option_given(given, "--json")) status = reserve_output(&job->out, error);
    if (status != BK_OK) return status;
    job->watch = progress_start(SHOW_NOTHING, job->setup.time_limit);
    bk_options_set_progress(job->setup.options, between_steps, job);
    return BK_OK;
}

/* Finds what would fail in every case, before any is begun. */
static bk_status prepare(sweep_job *job, bk_error *error) {
    const char *guess = option_text(job->given, "--guess");
    bk_result *trial = NULL;
    bk_status status = guess ? bk_result_load(guess, MPI_COMM_WORLD, &trial, error) : BK_OK;
    bk_result_destroy(&trial);
    if (status == BK_OK && ranks_is_speaker())
        status = queue_open(&job->queue, job->setup.options, error);
    status = ranks_agree(status, error);
    if (status == BK_OK)
        status = bk_result_prepare_folder(job->queue.workspace, MPI_COMM_WORLD, error);
    return status == BK_OK ? pool_create(&job->worker_pool, (int)job->team_size, &job->queue, error)
                           : status;
}

static bk_status work(sweep_job *job, int *exit_status, bk_error *error) {
    assignment task = pool_next(&job->worker_pool, NULL);
    while (task.index != NO_CASE) task = pool_next(&job->worker_pool, solve_case(job, task));
    pool_destroy(&job->worker_pool);
    if (!ranks_is_speaker()) return BK_OK;
    queue_finish(&job->queue);
    if (job->watch.stop_cause) fprintf(stderr, "birkhoff: stopped by %s\n", job->watch.stop_cause);
    *error = job->queue.error;
    if (job->queue.status != BK_OK) return job->queue.status;
    return queue_print(&job->queue, job->out, option_given(job->given, "--json"), exit_status,
                       error);
}

static int run(const arguments *given) {
    bk_error error = {{0}};
    sweep_job job = {.given = given, .team_size = 1, .out = stdout};
    int verdict = EXIT_DONE;
    bk_status status = ranks_agree(read_input(&job, &error), &error);
    if (status == BK_OK) status = start_solver(given, &error);
    if (status == BK_OK) {
        status = prepare(&job, &error);
        if (status == BK_OK) status = work(&job, &verdict, &error);
        MPI_Bcast(&verdict, 1, MPI_INT, 0, MPI_COMM_WORLD);
        int ranks = 0; /* of several, the speaker may have solved no case */
        MPI_Comm_size(MPI_COMM_WORLD, &ranks);
        stop_solver(given, status == BK_OK && ranks == 1);
    }
    const int exit_status = ranks_conclude(status, &error);
    if (job.out != stdout) fclose(job.out);
    queue_close(&job.queue);
    cases_free(&job.cases);
    bk_options_destroy(&job.setup.options);
    return exit_status == EXIT_DONE ? verdict : exit_status;
}

/* clang-format off */
#define CASE_OPTIONS                                                                               \
    {"--out", "DIR", "write results.csv there, and a folder for each case", false},                \
    {"--ranks-per-case", "K", "solve each case on K ranks (default 1)", false},                    \
    {"--part", "K/N", "do every Nth case from the Kth, as one of N jobs on one DIR", false},       \
    SOLVER_OPTIONS,                                                                                \
    {"--resume", NULL, "do only what is missing (the default)", false},                            \
    {"--json", NULL, "print the table as JSON, and nothing else", false},                          \
    {"--quiet", NULL, "show no progress", false},                                                  \
    PETSC_OPTIONS
/* clang-format on */
#define CASE_PURPOSE                                                                               \
    "Run again, it does only the cases that are missing or whose input has changed.\n"             \
    "Exit status: 0 all solved, 3 the others unverified, 1 some not solved, 2 bad input."

const command sweep_command = {
    .name = "sweep",
    .operand = "FILE",
    .purpose = "Solves a file for many values, shared out over the ranks.\n" CASE_PURPOSE,
    .example = "birkhoff sweep orbit-raising.yaml --vary thrust=0.1:0.2:11 --out thrusts",
    .options =
        {
            {"--vary", "KEY=VALUES", "A,B,C or FIRST:LAST:COUNT[:log]; several make a grid", true},
            {"--cold", NULL, "start no case from its neighbour", false},
            CASE_OPTIONS,
        },
    .run = run,
};

const command batch_command = {
    .name = "batch",
    .operand = "FILE",
    .operand_repeats = true,
    .purpose = "Solves many files, shared out over the ranks.\n" CASE_PURPOSE,
    .example = "birkhoff batch lq.yaml goddard.yaml moon-lander.yaml --out all",
    .options = {CASE_OPTIONS},
    .run = run,
};
