#include "solver/solve.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/memory.h"
#include "base/petsc.h"
#include "solver/checkpoint.h"
#include "solver/job.h"
#include "transfer/solve.h"

#include <stdint.h>

/* What stays the same over the jobs of one solve. */
typedef struct {
    const bk_problem *problem;
    const bk_options *options;
    bk_error *error;
    bk_log log;
    double yardstick; /* of the last job, in the user's units */
} request;

static bk_status run_job(bk_job *job, double horizon, bool relax_spheres, bk_result **out) {
    BK_TRY(bk_job_start(job, horizon, relax_spheres));
    BK_TRY(bk_job_ladder(job));
    if (job->outcome == BK_SOLVED && job->options->form_name[0] && !job->in_form) {
        job->outcome = BK_UNVERIFIED;
        bk_error_format(&job->message,
                        "the form %s did not converge; this is the direct form's solution, which "
                        "passes every check",
                        job->options->form_name);
    }
    if (job->outcome <= BK_UNVERIFIED && job->wrong_jacobian.message[0]) {
        job->outcome = BK_UNVERIFIED;
        job->message = job->wrong_jacobian;
    }
    const bk_row *row = job->model->impossible;
    if (row) {
        job->outcome = BK_INFEASIBLE;
        bk_error_format_at(&job->message, job->problem->file, row->line,
                           "'%s' cannot be met: the fixed values miss it by %.3g", row->text,
                           job->model->impossible_by);
    }
    BK_TRY(bk_job_report(job, out));
    return bk_job_agree(job, false); /* a callback may have failed since the last time */
}

/* Spheres are tried as cones first, and as they stand if that does not settle the matter. */
static bk_status solve_to_horizon(request *r, double horizon, bk_result **out) {
    bk_status status = BK_OK;
    for (bool relax = bk_checkpoint_state(r->options, "relaxed") != 0, again = true;
         again && status == BK_OK; relax = false) {
        bk_job job = {.problem = r->problem,
                      .options = r->options,
                      .comm = r->log.comm,
                      .error = r->error,
                      .log = r->log};
        bk_result_destroy(out);
        status = run_job(&job, horizon, relax, out);
        again = status == BK_OK && job.model->relaxed && !job.model->impossible &&
                !job.log.interrupted &&
                (job.outcome == BK_NOT_CONVERGED ||
                 job.checks.path_violation > 0.1 * sqrt(r->options->tolerance));
        if (status == BK_OK) r->yardstick = bk_job_yardstick(&job) * job.model->objective_unit;
        r->log = job.log;
        bk_job_free(&job);
    }
    return status;
}

/* A few times the shortest time in which a state of an endless phase changes by its own size. */
static bk_status first_horizon(request *r, double *horizon) {
    bk_job job = {
        .problem = r->problem, .options = r->options, .comm = r->log.comm, .error = r->error};
    bk_status status = bk_job_start(&job, 1, false);
    if (status == BK_OK)
        status = bk_job_agree(&job, !bk_start_choose(job.model, job.probes, (bk_start){0}));
    *horizon = INFINITY;
    for (int k = 0; k < r->problem->phase_count && status == BK_OK; k++)
        if (bk_phase_endless(&r->problem->phases[k]))
            *horizon = fmin(*horizon, 4 * bk_probe_time_scale(&job.probes[k]));
    if (!isfinite(*horizon)) *horizon = 1;
    MPI_Bcast(horizon, 1, MPI_DOUBLE, 0, r->log.comm);
    bk_job_free(&job);
    return status;
}

/* The horizon grows until the objective no longer feels it. */
static bk_status solve_endless(request *r, bk_result **out) {
    enum { MOST_HORIZONS = 16 };
    double horizon = 1, before = NAN, change = NAN;
    BK_TRY(first_horizon(r, &horizon));
    for (int round = 0; round < MOST_HORIZONS; round++) {
        if (round) horizon *= 3;
        BK_TRY(solve_to_horizon(r, horizon, out));
        bk_result *result = *out;
        /* A final state may be out of reach of a short horizon. */
        if (result->outcome == BK_INFEASIBLE && round < 6) continue;
        if (result->outcome != BK_SOLVED && (result->outcome != BK_UNVERIFIED || round > 0))
            return BK_OK;
        change = fabs(result->objective - before) / r->yardstick;
        result->error_estimate = fmax(result->error_estimate, change);
        if (change <= r->options->tolerance) return BK_OK;
        before = result->objective;
    }
    bk_error cause;
    bk_error_format_at(
        &cause, r->problem->file, r->problem->objective_line,
        "the objective does not settle as the horizon grows: at %.3g it still changes by %.2g",
        horizon, change);
    (*out)->outcome = BK_NOT_CONVERGED;
    (*out)->message = bk_arena_format(&(*out)->arena, "%s", cause.message);
    return BK_OK;
}

static bk_status solve_request(request *r, bk_result **out) {
    for (int k = 0; k < r->problem->phase_count; k++)
        if (bk_phase_endless(&r->problem->phases[k])) return solve_endless(r, out);
    return solve_to_horizon(r, 1, out);
}

bk_status bk_solve_problem(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                           bk_result **out, bk_error *error) {
    *out = NULL;
    request r = {problem,
                 options,
                 error,
                 {.callback = options->progress,
                  .context = options->progress_context,
                  .started = MPI_Wtime()},
                 1};
    /* A communicator of its own keeps the caller's messages apart from the solver's. */
    MPI_Comm_dup(comm, &r.log.comm);
    const bk_status status = solve_request(&r, out);
    if (status == BK_OK) {
        (*out)->comm = comm;
        (*out)->seconds = MPI_Wtime() - r.log.started;
        MPI_Bcast(&(*out)->seconds, 1, MPI_DOUBLE, 0, r.log.comm);
    } else
        bk_result_destroy(out);
    bk_log_free(&r.log);
    MPI_Comm_free(&r.log.comm);
    return status;
}

/* Ranks with different problems would wait for each other for ever. */
static bk_status check_same_problem(const bk_problem *problem, const bk_options *options,
                                    MPI_Comm comm, bk_error *error) {
    const uint64_t hash = bk_hash_text(options->guess != NULL, options->fingerprint);
    uint64_t hashes[2] = {hash, ~hash};
    MPI_Allreduce(MPI_IN_PLACE, hashes, 2, MPI_UINT64_T, MPI_MAX, comm);
    if (hashes[0] == ~hashes[1]) return BK_OK;
    return BK_FAIL_AT(error, problem->file, 0,
                      "the ranks read different versions of this file, or have different options");
}

/* Each segment of a guess must be at hand on the rank that it names. */
static bk_status check_guess(const bk_result *guess, MPI_Comm comm, bk_error *error) {
    int rank = 0, size = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    for (int k = 0; k < guess->segment_count; k++) {
        const bk_result_segment *segment = &guess->segments[k];
        if (segment->rank >= size || (segment->rank == rank && !segment->values))
            return BK_FAIL(error, BK_ERR_ARGUMENT,
                           "the guess is spread over other ranks than those that solve; save it, "
                           "and load it onto these");
    }
    return BK_OK;
}

bk_status bk_solve(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                   bk_result **out, bk_error *error) {
    if (out) *out = NULL;
    if (!problem || !out || comm == MPI_COMM_NULL)
        return BK_FAIL(error, BK_ERR_ARGUMENT,
                       "a solve needs a problem, a communicator and a place for the result");
    bk_options own = options ? *options : bk_options_default();
    bk_fingerprint(problem, &own, own.fingerprint);
    BK_TRY(bk_petsc_ensure(error));
    BK_TRY(check_same_problem(problem, &own, comm, error));
    if (own.guess) BK_TRY(bk_agree(comm, check_guess(own.guess, comm, error), error));
    /* A transfer's model is not known until its search ends, but none takes less for a node. */
    if (problem->transfer)
        BK_TRY(bk_memory_require(comm, bk_options_least_nodes(&own), 3e3, error));
    return (problem->transfer ? bk_solve_transfer : bk_solve_problem)(problem, &own, comm, out,
                                                                      error);
}
