/* The condition of Newton's equation at a problem's solution. */
#include "base/error.h"
#include "base/petsc.h"
#include "base/random.h"
#include "driver/solve.h"
#include "io/json/json.h"
#include "linear/form_weights.h"
#include "transcription/operator.h"

#include <birkhoff/study.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

enum { DENSE_UNKNOWNS = 1200, MOST_ITERATIONS = 500 };
static const double TOLERANCE = 1e-8;

typedef struct {
    bk_solver solver;
    bk_level level;
    bk_result *result;
    bk_system *system;
    bk_krylov *krylov;
    size_t *unknowns, count; /* the entries of a linear vector that are not spare places */
} kkt_study;

static bk_status list_unknowns(kkt_study *s) {
    const bk_system *system = s->system;
    s->unknowns = BK_NEW(&s->solver.instance.arena, size_t, bk_linear_count(system));
    if (!s->unknowns) return BK_FAIL_MEMORY(s->solver.instance.error);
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

static bk_status linearize_at_solution(kkt_study *s) {
    const bk_instance *in = &s->solver.instance;
    BK_TRY(bk_solver_run(&s->solver, &s->level, &s->result));
    if (s->result->outcome > BK_UNVERIFIED)
        return BK_FAIL_AT(in->error, in->problem->file, 0,
                          "there is no solution to study on %ld nodes: %s", in->options->nodes,
                          s->result->message);
    bk_trajectory *trajectory = s->level.iterate.trajectory;
    bk_trajectory_convert(trajectory, in->model, in->program, false);
    BK_TRY(bk_system_create(in->model, in->program, trajectory->mesh, in->grids, in->comm,
                            &s->system, in->error));
    bk_trajectory_load(trajectory, s->system);
    s->system->barrier = trajectory->barrier;
    if (in->options->form_name[0]) s->system->form = in->options->form;
    bk_system_linearize(s->system);
    bk_kkt_condense(s->system);
    bool convex = false, regular = false;
    BK_TRY(bk_krylov_create(s->system, &s->solver.tuning, &s->krylov, in->error));
    BK_TRY(bk_krylov_prepare(s->krylov, &convex, &regular, in->error));
    if (!regular)
        return BK_FAIL_AT(in->error, in->problem->file, 0,
                          "the preconditioner is singular at the solution on %ld nodes",
                          in->options->nodes);
    return list_unknowns(s);
}

static bk_status dense_condition(kkt_study *s, bool preconditioned, double *condition) {
    const size_t n = s->count;
    double *unit = bk_krylov_vector(s->krylov, BK_RESIDUAL);
    double *product = bk_krylov_vector(s->krylov, BK_NEWTON);
    double *column = preconditioned ? bk_krylov_vector(s->krylov, BK_CORRECTION) : product;
    double *matrix = BK_NEW(&s->solver.instance.arena, double, (n + 1) * n);
    if (!matrix) return BK_FAIL_MEMORY(s->solver.instance.error);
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
                           s->solver.instance.error));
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
    if (status == BK_OK) return bk_json_finish(row, json, s->solver.instance.error);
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
    own.progress = NULL;
    bk_log log = bk_log_open(&own, MPI_COMM_SELF);
    kkt_study s = {{{problem, &own, log.comm, .error = error}, .log = &log},
                   .level = bk_level_blank()};
    bk_status status = linearize_at_solution(&s);
    if (status == BK_OK) status = describe(&s, json);
    bk_krylov_destroy(&s.krylov);
    bk_system_destroy(&s.system);
    bk_result_destroy(&s.result);
    bk_level_free(&s.level);
    bk_instance_close(&s.solver.instance);
    bk_log_close(&log);
    return status;
}
