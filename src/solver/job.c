#include "solver/job.h"

#include "base/agree.h"
#include "base/error.h"
#include "expr/call.h"
#include "problem/units.h"

bk_status bk_job_agree(bk_job *job, bool out_of_memory) {
    const bool failed = out_of_memory || job->arena.failed;
    bk_status status = failed ? BK_FAIL_MEMORY(job->error) : BK_OK;
    if (!failed && job->model) status = bk_graph_callback_status(job->model->graph, job->error);
    return bk_agree(job->comm, status, job->error);
}

bk_status bk_job_start(bk_job *job, double horizon, bool relax_spheres) {
    job->mesher = (bk_mesher){.arena = &job->arena, .grid = job->options->grid};
    MPI_Comm_size(job->comm, &job->mesher.ranks);
    job->change = INFINITY;
    job->estimate = job->objective = NAN;
    BK_TRY(bk_agree(job->comm,
                    bk_model_create(job->problem, horizon, relax_spheres, &job->model, job->error),
                    job->error));
    job->grids = bk_grid_cache_create(job->options->grid);
    job->fine_grids = bk_grid_cache_create("cgl");
    job->probes = bk_probes_create(job->model, &job->arena);
    return bk_job_agree(job, !job->grids || !job->fine_grids || !job->probes);
}

void bk_job_free(bk_job *job) {
    bk_trajectory_destroy(&job->trajectory);
    bk_program_destroy(&job->program);
    bk_probes_destroy(job->probes, job->problem->phase_count + 1);
    bk_model_destroy(&job->model);
    bk_arena_free(&job->switches.arena);
    bk_grid_cache_destroy(&job->grids);
    bk_grid_cache_destroy(&job->fine_grids);
    bk_arena_free(&job->events.arena);
    bk_arena_free(&job->arena);
}

static int exchange(double *buffer, int at, double *value, bool into_model) {
    if (buffer && into_model)
        *value = buffer[at];
    else if (buffer)
        buffer[at] = *value;
    return at + 1;
}

/* Copies every offset and unit to or from the buffer, if there is one, and counts them. */
static int exchange_units(bk_model *model, double *buffer, bool into_model) {
    int at = exchange(buffer, 0, &model->objective_unit, into_model);
    for (int k = 0; k <= model->phase_count; k++) {
        bk_block *block = &model->blocks[k];
        for (int v = 0; v < bk_block_width(block); v++) {
            at = exchange(buffer, at, &bk_block_variable(model, block, v)->offset, into_model);
            at = exchange(buffer, at, &bk_block_variable(model, block, v)->unit, into_model);
        }
        for (int r = 0; r < block->row_count; r++)
            at = exchange(buffer, at, &block->rows[r].unit, into_model);
    }
    return at;
}

/* Ranks on different processors may round differently, so rank 0's units count. */
bk_status bk_job_compile(bk_job *job) {
    const int count = exchange_units(job->model, NULL, false);
    double *units = BK_NEW(&job->arena, double, count);
    BK_TRY(bk_job_agree(job, job->model->arena.failed));
    exchange_units(job->model, units, false);
    MPI_Bcast(units, count, MPI_DOUBLE, 0, job->comm);
    exchange_units(job->model, units, true);
    job->log.objective_factor = job->model->objective_unit * (job->problem->maximize ? -1 : 1);
    bk_program_destroy(&job->program);
    bk_status status = bk_program_create(job->model, &job->program, job->error);
    if (status == BK_OK) status = bk_graph_callback_status(job->model->graph, job->error);
    return bk_agree(job->comm, status, job->error);
}

/* For each row of a phase: minus its least value, its largest, and its mean size. */
static void survey_rows(const bk_job *job, int phase, int rows, double *figures) {
    const bk_mesh mesh = job->trajectory->mesh;
    for (int r = 0; r < 2 * rows; r++) figures[r] = -INFINITY;
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        const int n = segment->values && segment->phase == phase ? segment->degree + 1 : 0;
        for (int i = 0; i < n; i++) {
            const double weight =
                (segment->to - segment->from) * M_PI / (2 * n) * sin(M_PI * (i + 0.5) / n);
            for (int r = 0; r < rows; r++) {
                const double value = bk_segment_row(segment, r)[i];
                if (-value > figures[r]) figures[r] = -value;
                if (value > figures[rows + r]) figures[rows + r] = value;
                figures[2 * rows + r] += weight * fabs(value);
            }
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, figures, 2 * rows, MPI_DOUBLE, MPI_MAX, job->comm);
    MPI_Allreduce(MPI_IN_PLACE, figures + 2 * rows, rows, MPI_DOUBLE, MPI_SUM, job->comm);
}

/* The objective's unit makes the largest costate, or the running cost, about one. */
bk_status bk_job_rescale(bk_job *job) {
    bk_model *model = job->model;
    double objective = 1e-6 * model->objective_unit, at_ends = 0;
    for (int k = 0; k < model->phase_count; k++) {
        bk_block *block = &model->blocks[k];
        const bk_layout at = bk_layout_of(&job->program->stages[k]);
        const int rows = at.width + 1;
        double *figures = BK_NEW(&job->arena, double, 3 * rows);
        BK_TRY(bk_job_agree(job, false));
        survey_rows(job, k, rows, figures);
        for (int i = 0; i < block->control_count; i++)
            bk_units_from_range(&block->controls[i], -figures[at.u + i], figures[rows + at.u + i]);
        for (int i = 0; i < block->state_count; i++) {
            bk_units_from_range(&block->states[i], -figures[at.x + i], figures[rows + at.x + i]);
            objective = fmax(objective, figures[2 * rows + at.lambda + i] * block->states[i].unit);
        }
        objective = fmax(objective, figures[2 * rows + at.width]);
        if (block->duration_index >= 0)
            bk_units_from_range(&model->q[block->duration_index], 0,
                                job->trajectory->border[block->duration_index]);
    }
    (void)bk_units_of_rest(model, job->probes, &at_ends);
    if (job->problem->objective != BK_ZERO) model->objective_unit = fmax(objective, at_ends);
    BK_TRY(bk_job_compile(job));
    bk_trajectory_convert(job->trajectory, model, job->program, false);
    return BK_OK;
}

/* An objective near zero has no relative error, and a large constant in it should hide none. */
double bk_job_yardstick(const bk_job *job) {
    if (job->problem->objective == BK_ZERO || isnan(job->objective)) return 1;
    const double size = fabs(job->objective) / job->model->objective_unit;
    return size < 1e-6 ? 1e-3 : fmin(size, 100);
}

/* Six copies of the point, the derivatives, the Riccati factors, and fifteen Krylov vectors. */
double bk_job_bytes_per_node(const bk_job *job) {
    double most = 0;
    for (int k = 0; k < job->problem->phase_count; k++) {
        const bk_stage *s = &job->program->stages[k];
        const bk_layout at = bk_layout_of(s);
        most = fmax(most, 6 * at.width + 2 * s->functions + bk_jacobian_count(s) +
                              s->all.hessian_count + 3.5 * s->nx * s->nv + 15 * at.linear);
    }
    return most * sizeof(double);
}
