#include "solver/solve.h"

#include "base/error.h"
#include "solver/job.h"

static bk_status run(bk_job *job, bk_result **out) {
    BK_TRY(bk_job_start(job, 1));
    BK_TRY(bk_job_ladder(job));
    const bk_row *row = job->model->impossible;
    if (row) {
        job->outcome = BK_INFEASIBLE;
        bk_error_format_at(&job->message, job->problem->file, row->line,
                           "'%s' cannot be met: the fixed values miss it by %.3g", row->text,
                           job->model->impossible_by);
    }
    return bk_job_report(job, out);
}

bk_status bk_solve_problem(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                           bk_result **out, bk_error *error) {
    *out = NULL;
    bk_job job = {.problem = problem, .options = options, .error = error};
    /* A communicator of its own keeps the caller's messages apart from the solver's. */
    MPI_Comm_dup(comm, &job.comm);
    job.log = (bk_log){.comm = job.comm,
                       .callback = options->progress,
                       .context = options->progress_context,
                       .started = MPI_Wtime()};
    const bk_status status = run(&job, out);
    if (status == BK_OK) {
        (*out)->comm = comm;
        (*out)->seconds = MPI_Wtime() - job.log.started;
        MPI_Bcast(&(*out)->seconds, 1, MPI_DOUBLE, 0, job.comm);
    }
    bk_log_free(&job.log);
    bk_job_free(&job);
    MPI_Comm_free(&job.comm);
    return status;
}

bk_status bk_solve(const bk_problem *problem, const bk_options *options, MPI_Comm comm,
                   bk_result **out, bk_error *error) {
    const bk_options defaults = bk_options_default();
    BK_TRY(bk_initialize(0, NULL, error));
    return bk_solve_problem(problem, options ? options : &defaults, comm, out, error);
}
