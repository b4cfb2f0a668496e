#include "transcription/instance.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "expr/call.h"
#include "model/scaling.h"

bk_status bk_instance_agree(bk_instance *in, bool out_of_memory) {
    const bool failed = out_of_memory || in->arena.failed;
    bk_status status = failed ? BK_FAIL_MEMORY(in->error) : BK_OK;
    if (!failed && in->model) status = bk_graph_callback_status(in->model->graph, in->error);
    return bk_agree(in->comm, status, in->error);
}

bk_status bk_instance_open(bk_instance *in, bk_formulation formulation) {
    MPI_Comm_size(in->comm, &in->ranks);
    BK_TRY(bk_agree(in->comm, bk_model_create(in->problem, formulation, &in->model, in->error),
                    in->error));
    in->grids = bk_grid_cache_create(in->options->grid);
    in->fine_grids = bk_grid_cache_create("cgl");
    in->probes = bk_probes_create(in->model, &in->arena);
    return bk_instance_agree(in, !in->grids || !in->fine_grids || !in->probes);
}

void bk_instance_close(bk_instance *in) {
    bk_program_destroy(&in->program);
    if (in->model) bk_probes_destroy(in->probes, in->model->phase_count + 1);
    bk_model_destroy(&in->model);
    bk_grid_cache_destroy(&in->grids);
    bk_grid_cache_destroy(&in->fine_grids);
    bk_arena_free(&in->arena);
    *in = (bk_instance){in->problem, in->options, in->comm, .error = in->error};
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
static bk_status compile(bk_instance *in) {
    const int count = exchange_units(in->model, NULL, false);
    double *units = BK_NEW(&in->arena, double, count);
    BK_TRY(bk_instance_agree(in, in->model->arena.failed));
    exchange_units(in->model, units, false);
    MPI_Bcast(units, count, MPI_DOUBLE, 0, in->comm);
    exchange_units(in->model, units, true);
    bk_program_destroy(&in->program);
    bk_status status = bk_program_create(in->model, &in->program, in->error);
    if (status == BK_OK) status = bk_graph_callback_status(in->model->graph, in->error);
    return bk_agree(in->comm, status, in->error);
}

bk_status bk_instance_compile(bk_instance *in) {
    BK_TRY(compile(in));
    in->traits = bk_traits_of(in->program, in->probes, in->comm, &in->arena);
    return bk_instance_agree(in, false);
}

/* For each row of a phase: minus its least value, its largest, and its mean size. */
static void survey_rows(bk_mesh mesh, MPI_Comm comm, int phase, int rows, double *figures) {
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
    MPI_Allreduce(MPI_IN_PLACE, figures, 2 * rows, MPI_DOUBLE, MPI_MAX, comm);
    MPI_Allreduce(MPI_IN_PLACE, figures + 2 * rows, rows, MPI_DOUBLE, MPI_SUM, comm);
}

/* The objective's unit makes the largest costate, or the running cost, about one. */
bk_status bk_instance_rescale(bk_instance *in, bk_trajectory *trajectory) {
    bk_model *model = in->model;
    double objective = BK_ZERO_OBJECTIVE * model->objective_unit, at_ends = 0;
    for (int k = 0; k < model->phase_count; k++) {
        bk_block *block = &model->blocks[k];
        const bk_layout at = bk_layout_of(&in->program->stages[k]);
        const int rows = at.width + 1;
        double *figures = BK_NEW(&in->arena, double, 3 * rows);
        BK_TRY(bk_instance_agree(in, false));
        survey_rows(trajectory->mesh, in->comm, k, rows, figures);
        for (int i = 0; i < block->control_count; i++)
            bk_units_from_range(&block->controls[i], -figures[at.u + i], figures[rows + at.u + i]);
        for (int i = 0; i < block->state_count; i++) {
            bk_units_from_range(&block->states[i], -figures[at.x + i], figures[rows + at.x + i]);
            objective = fmax(objective, figures[2 * rows + at.lambda + i] * block->states[i].unit);
        }
        objective = fmax(objective, figures[2 * rows + at.width]);
        if (block->duration_index >= 0)
            bk_units_from_range(&model->q[block->duration_index], 0,
                                trajectory->border[block->duration_index]);
    }
    (void)bk_units_of_rest(model, in->probes, &at_ends);
    if (in->problem->objective != BK_ZERO) model->objective_unit = fmax(objective, at_ends);
    BK_TRY(compile(in));
    bk_trajectory_convert(trajectory, model, in->program, false);
    return BK_OK;
}

/* An objective near zero has no relative error, and a large constant in it should hide none. */
double bk_objective_scale(const bk_instance *in, double objective) {
    if (in->problem->objective == BK_ZERO || isnan(objective)) return 1;
    const double size = fabs(objective) / in->model->objective_unit;
    return size < BK_ZERO_OBJECTIVE ? BK_SCALE_OF_ZERO : fmin(size, BK_MOST_OBJECTIVE_SCALE);
}

/* Six copies of the point, the derivatives, the Riccati factors, and fifteen Krylov vectors. */
double bk_bytes_per_node(const bk_instance *in) {
    double most = 0;
    for (int k = 0; k < in->problem->phase_count; k++) {
        const bk_stage *s = &in->program->stages[k];
        const bk_layout at = bk_layout_of(s);
        most = fmax(most, 6 * at.width + 2 * s->functions + bk_jacobian_count(s) +
                              s->all.hessian_count + 3.5 * s->nx * s->nv + 15 * at.linear);
    }
    return most * sizeof(double);
}
