/* The condition of Newton's equation at a problem's solution. */
#include "base/error.h"
#include "base/petsc.h"
#include "base/random.h"
#include "io/json.h"
#include "kkt/operator.h"
#include "kkt/scaling.h"
#include "solver/job.h"

#include <birkhoff/study.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

enum { DENSE_UNKNOWNS = 1200, MOST_ITERATIONS = 500 };
static const double TOLERANCE = 1e-8;

typedef struct {
    bk_job job;
    bk_system *system;
    bk_krylov *krylov;
    size_t *unknowns, count; /* the entries of a linear vector that are not spare places */
} kkt_study;

static bk_status list_unknowns(kkt_study *s) {
    const bk_system *system = s->system;
    s->unknowns = BK_NEW(&s->job.arena, size_t, bk_linear_count(system));
    if (!s->unknowns) return BK_FAIL_MEMORY(s->job.error);
    const double *vector = bk_krylov_vector(s->krylov, BK_RESIDUAL);
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++)
        for (int node = 0; node < p->nodes; node++)
            for (int i = 0; i < p->at.linear; i++)
                s->unknowns[s->count++] =
                    (size_t)(bk_lane_of(p, bk_linear_at(p, vector, 0) + i, p->at.linear, node) -
                             vector);
    for (size_t i = system->linear_size * BK_LANES; i < bk_linear_count(system); i++)
        s->unknowns[s->count++] = i;
    return BK_OK;
}

static bk_status solve(bk_job *job) {
    for (int relax = 1;; relax--) {
        const bk_job fresh = *job;
        BK_TRY(bk_job_start(job, 1, relax));
        BK_TRY(bk_job_ladder(job));
        if (job->outcome == BK_SOLVED || job->outcome == BK_UNVERIFIED) return BK_OK;
        if (!job->model->relaxed || !relax)
            return BK_FAIL_AT(job->error, job->problem->file, 0,
                              "there is no solution to study on %ld nodes: %s", job->options->nodes,
                              job->message.message);
        bk_log_free(&job->log);
        bk_job_free(job);
        *job = fresh;
    }
}

static bk_status linearize_at_solution(kkt_study *s) {
    bk_job *job = &s->job;
    BK_TRY(solve(job));
    BK_TRY(bk_system_create(job->model, job->program, job->trajectory->mesh, job->grids, job->comm,
                            &s->system, job->error));
    bk_trajectory_load(job->trajectory, s->system);
    s->system->barrier = job->trajectory->barrier;
    if (job->options->form_name[0]) s->system->form = job->options->form;
    bk_system_linearize(s->system);
    bk_kkt_condense(s->system);
    bool convex = false, regular = false;
    BK_TRY(bk_krylov_create(s->system, &job->tuning, &s->krylov, job->error));
    BK_TRY(bk_krylov_prepare(s->krylov, &convex, &regular, job->error));
    if (!regular)
        return BK_FAIL_AT(job->error, job->problem->file, 0,
                          "the preconditioner is singular at the solution on %ld nodes",
                          job->options->nodes);
    return list_unknowns(s);
}

static bk_status dense_condition(kkt_study *s, bool preconditioned, double *condition) {
    const size_t n = s->count;
    double *unit = bk_krylov_vector(s->krylov, BK_RESIDUAL);
    double *product = bk_krylov_vector(s->krylov, BK_NEWTON);
    double *column = preconditioned ? bk_krylov_vector(s->krylov, BK_CORRECTION) : product;
    double *matrix = BK_NEW(&s->job.arena, double, (n + 1) * n);
    if (!matrix) return BK_FAIL_MEMORY(s->job.error);
    memset(unit, 0, sizeof *unit * bk_linear_count(s->system));
    for (size_t j = 0; j < n; j++) {
        unit[s->unknowns[j]] = 1;
        bk_krylov_multiply(s->krylov, unit, product);
        unit[s->unknowns[j]] = 0;
        if (preconditioned) bk_krylov_invert_roughly(s->krylov, product, column);
        for (size_t i = 0; i < n; i++) matrix[j * n + i] = column[s->unknowns[i]];
    }
    double *spectrum = matrix + n * n;
    const lapack_int size = (lapack_int)n;
    const lapack_int info =
        LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'N', size, size, matrix, size, spectrum, NULL, 1, NULL, 1);
    *condition = info ? NAN : spectrum[0] / spectrum[n - 1];
    return BK_OK;
}

static bk_status measure(kkt_study *s, bool preconditioned, json_t **row) {
    double *rhs = bk_krylov_vector(s->krylov, BK_RESIDUAL);
    uint64_t seed = 1;
    memset(rhs, 0, sizeof *rhs * bk_linear_count(s->system));
    for (size_t i = 0; i < s->count; i++) rhs[s->unknowns[i]] = bk_random(&seed);
    bk_kkt_scale(s->system, BK_SCALE_ROWS, rhs, rhs);
    bk_krylov_probing found;
    BK_TRY(bk_krylov_probe(s->krylov, preconditioned, TOLERANCE, MOST_ITERATIONS, &found,
                           s->job.error));
    if (s->count <= DENSE_UNKNOWNS) BK_TRY(dense_condition(s, preconditioned, &found.condition));
    bk_json_put(row, preconditioned ? "kkt_preconditioned" : "kkt",
                bk_json_number(found.condition));
    bk_json_put(row, preconditioned ? "krylov_preconditioned" : "krylov",
                found.converged ? json_integer(found.iterations) : json_null());
    return BK_OK;
}

static bk_status describe(kkt_study *s, char **json) {
    json_t *row = json_object();
    bk_json_put(&row, "nodes", json_integer(bk_mesh_nodes(s->system->mesh)));
    bk_json_put(&row, "unknowns", json_integer((json_int_t)s->count));
    bk_status status = measure(s, false, &row);
    if (status == BK_OK) status = measure(s, true, &row);
    bk_json_put(&row, "kkt_estimated", json_boolean(s->count > DENSE_UNKNOWNS));
    if (status == BK_OK) return bk_json_finish(row, json, s->job.error);
    json_decref(row);
    return status;
}

bk_status bk_study_kkt(const bk_problem *problem, const bk_options *options, char **json,
                       bk_error *error) {
    if (!problem || !options || !json)
        return BK_FAIL(error, BK_ERR_ARGUMENT, "a study needs a problem, options and a result");
    *json = NULL;
    bool plain = !problem->transfer;
    for (int k = 0; plain && k < problem->phase_count; k++)
        plain = !bk_phase_endless(&problem->phases[k]);
    if (!plain)
        return BK_FAIL_AT(error, problem->file, 0,
                          "a study of condition needs a problem file with a finite horizon");
    BK_TRY(bk_petsc_ensure(error));
    bk_options own = *options;
    own.checkpoint = NULL;
    kkt_study s = {.job = {.problem = problem,
                           .options = &own,
                           .comm = MPI_COMM_SELF,
                           .error = error,
                           .log = {.comm = MPI_COMM_SELF}}};
    bk_status status = linearize_at_solution(&s);
    if (status == BK_OK) status = describe(&s, json);
    bk_krylov_destroy(&s.krylov);
    bk_system_destroy(&s.system);
    bk_log_free(&s.job.log);
    bk_job_free(&s.job);
    return status;
}
