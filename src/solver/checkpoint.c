#include "solver/checkpoint.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/hash.h"

#include <inttypes.h>
#include <string.h>

void bk_fingerprint(const bk_problem *problem, const bk_options *options,
                    char text[BK_FINGERPRINT_SIZE]) {
    const bk_options asked = options ? *options : bk_options_default();
    uint64_t tolerance = 0;
    memcpy(&tolerance, &asked.tolerance, sizeof tolerance);
    char choices[160];
    snprintf(choices, sizeof choices, "%ld %d %" PRIx64 " %s %s", asked.nodes, asked.segments,
             tolerance, asked.grid, asked.form_name);
    uint64_t hash = bk_hash_text(problem->table_hash, choices);
    hash = bk_hash_text(hash, problem->source ? problem->source : "");
    for (int i = 0; i < problem->setting_count; i++)
        hash = bk_hash_text(hash, problem->settings[i]);
    snprintf(text, BK_FINGERPRINT_SIZE, "%016" PRIx64, hash);
}

double bk_checkpoint_state(const bk_options *options, const char *name) {
    const bk_result *guess = options->guess;
    if (!guess || strcmp(bk_result_fingerprint(guess), options->fingerprint) != 0) return NAN;
    for (int i = 0; i < guess->checkpoint.count; i++)
        if (!strcmp(guess->checkpoint.items[i].name, name)) return guess->checkpoint.items[i].value;
    return NAN;
}

/* The unknowns that belong to no node: the border, and then the end multipliers. */
static int count_border(const bk_model *model) {
    int count = model->q_count;
    for (int k = 0; k < model->phase_count; k++) count += model->blocks[k].state_count;
    return count;
}

static int count_statics(const bk_model *model) {
    return count_border(model) + bk_model_ends(model)->row_count;
}

static double *static_unknown(const bk_model *model, const bk_trajectory *trajectory, int index) {
    const int border = count_border(model);
    return index < border ? trajectory->border + index : trajectory->ends + index - border;
}

/* Another version of the program may have formulated the same input in another way. */
bool bk_checkpoint_resumes(const bk_job *job) {
    const bk_result *guess = job->options->guess;
    const bk_model *model = job->model;
    bool fits = bk_checkpoint_state(job->options, "relaxed") == model->relaxed &&
                bk_checkpoint_state(job->options, "statics") == count_statics(model) &&
                guess->checkpoint.count > count_statics(model) &&
                guess->phase_count == model->phase_count;
    for (int k = 0; fits && k < model->phase_count; k++)
        fits = guess->phases[k].multiplier_count == model->blocks[k].row_count;
    return fits;
}

double bk_checkpoint_barrier(const bk_job *job) {
    return bk_checkpoint_state(job->options, "barrier") / job->model->objective_unit;
}

void bk_checkpoint_restore(const bk_job *job, bk_trajectory *trajectory) {
    for (int i = 0; i < count_statics(job->model); i++)
        *static_unknown(job->model, trajectory, i) = job->options->guess->checkpoint.items[i].value;
}

void bk_checkpoint_add(bk_result *result, int count, const bk_named_value *values) {
    const bk_named_values old = result->checkpoint;
    bk_named_value *all = BK_NEW(&result->arena, bk_named_value, old.count + count);
    if (!all) return;
    for (int i = 0; i < old.count + count; i++)
        all[i] = i < old.count ? old.items[i] : values[i - old.count];
    result->checkpoint = (bk_named_values){old.count + count, all};
}

/* A grid that took less time than a few checkpoints is cheaper to solve again than to store. */
bool bk_checkpoint_is_due(const bk_options *options, const bk_log *log, bool grid_is_done) {
    if (!options->checkpoint) return false;
    double wait = options->checkpoint_seconds;
    if (grid_is_done) wait = log->interrupted ? 0 : fmin(wait, fmax(0.1, 5 * log->checkpoint_cost));
    int due = MPI_Wtime() - log->started - log->checkpoint_at >= wait;
    MPI_Bcast(&due, 1, MPI_INT, 0, log->comm);
    return due;
}

bk_status bk_checkpoint_hand_over(const bk_options *options, bk_log *log, double began,
                                  bk_result *iterate, bk_error *error) {
    const bk_status status = options->checkpoint(iterate, options->checkpoint_context, error);
    log->checkpoint_cost = MPI_Wtime() - began;
    log->checkpoint_at = MPI_Wtime() - log->started;
    return bk_agree(log->comm, status, error);
}

static void add_state(const bk_job *job, const bk_system *system, double before,
                      bk_result *result) {
    const int count = count_statics(job->model);
    bk_named_value *statics = BK_NEW(&result->arena, bk_named_value, count);
    if (!statics) return;
    for (int i = 0; i < count; i++)
        statics[i] = (bk_named_value){"static", *static_unknown(job->model, job->trajectory, i)};
    result->checkpoint = (bk_named_values){count, statics};
    const bk_named_value state[] = {{"statics", count},
                                    {"barrier", job->trajectory->barrier},
                                    {"objective_before", before},
                                    {"first_grid", system->form.cell_rule},
                                    {"relaxed", job->model->relaxed},
                                    {"knotted", job->knotted},
                                    {"on_switches", job->on_switches}};
    bk_checkpoint_add(result, sizeof state / sizeof *state, state);
}

/* Reporting converts the trajectory, so it works on a copy of the job that has its own. */
static bk_status report_point(const bk_job *job, const bk_system *system, double before,
                              bk_result **out) {
    bk_job copy = *job;
    copy.arena = (bk_arena){0};
    copy.outcome = BK_INTERRUPTED;
    copy.reports_every_row = true;
    copy.objective = bk_measure_merit(system, false).objective * job->model->objective_unit;
    bk_error_format(&copy.message, "a checkpoint of an unfinished solve");
    BK_TRY(
        bk_trajectory_create(job->program, system->mesh, job->comm, &copy.trajectory, job->error));
    bk_trajectory_store(copy.trajectory, system);
    const bk_status status = bk_job_report(&copy, out);
    if (status == BK_OK) add_state(&copy, system, before, *out);
    bk_trajectory_destroy(&copy.trajectory);
    bk_arena_free(&copy.arena);
    BK_TRY(status);
    (*out)->seconds = MPI_Wtime() - job->log.started;
    MPI_Bcast(&(*out)->seconds, 1, MPI_DOUBLE, 0, job->comm);
    return bk_agree(job->comm, (*out)->arena.failed ? BK_FAIL_MEMORY(job->error) : BK_OK,
                    job->error);
}

bk_status bk_checkpoint_offer(bk_job *job, const bk_system *system, bool grid_is_done) {
    const bk_options *options = job->options;
    if (!bk_checkpoint_is_due(options, &job->log, grid_is_done)) return BK_OK;
    const double began = MPI_Wtime();
    bk_result *iterate = NULL;
    /* The error is estimated from the distance to the objective of the grid before. */
    const double before = grid_is_done    ? job->objective + job->change
                          : job->sketched ? NAN
                                          : job->objective;
    bk_status status = report_point(job, system, before, &iterate);
    if (status == BK_OK)
        status = bk_checkpoint_hand_over(options, &job->log, began, iterate, job->error);
    bk_result_destroy(&iterate);
    return status;
}
