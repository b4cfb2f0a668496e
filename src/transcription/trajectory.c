#include "transcription/trajectory.h"

#include "base/agree.h"
#include "base/error.h"

#include <stdlib.h>
#include <string.h>

static bool set_up(bk_trajectory *t, const bk_program *program, bk_mesh mesh, int rank) {
    const bk_stage *ends = &program->stages[program->count - 1];
    int border = ends->np;
    for (int k = 0; k < program->count; k++) border += program->stages[k].nx;
    t->border = BK_NEW(&t->arena, double, border);
    t->ends = BK_NEW(&t->arena, double, 2 * ends->rows);
    t->mesh = (bk_mesh){mesh.count, BK_NEW(&t->arena, bk_segment, mesh.count)};
    for (int k = 0; k < mesh.count && !t->arena.failed; k++) {
        bk_segment *segment = &t->mesh.segments[k];
        *segment = mesh.segments[k];
        const size_t rows = (size_t)bk_layout_of(&program->stages[segment->phase]).width + 1;
        segment->values = segment->rank == rank
                              ? BK_NEW(&t->arena, double, rows *(size_t)(segment->degree + 1))
                              : NULL;
    }
    return !t->arena.failed;
}

bk_status bk_trajectory_create(const bk_program *program, bk_mesh mesh, MPI_Comm comm,
                               bk_trajectory **out, bk_error *error) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    *out = calloc(1, sizeof **out);
    const bk_status status = bk_agree(
        comm, *out && set_up(*out, program, mesh, rank) ? BK_OK : BK_FAIL_MEMORY(error), error);
    if (status != BK_OK) bk_trajectory_destroy(out);
    return status;
}

void bk_trajectory_destroy(bk_trajectory **trajectory) {
    if (!*trajectory) return;
    bk_arena_free(&(*trajectory)->arena);
    free(*trajectory);
    *trajectory = NULL;
}

void bk_piece_read(const bk_piece *piece, bk_view lanes, double *row) {
    for (int step = 0; step < piece->steps; step++)
        for (int lane = 0, node = step; lane < BK_LANES && node < piece->nodes;
             lane++, node += piece->steps)
            row[node] = lanes.data[(size_t)step * lanes.stride][lane];
}

/* Where a lane has got to in the list of segments. */
typedef struct {
    const bk_segment *segment;
    int node;
} cursor;

/* Exchanges `count` nodes of one lane, from a step on, with the segment that holds them all. */
static void exchange_run(const bk_piece *piece, bk_point point, int step, int lane, int count,
                         cursor at, bool store) {
    const int width = piece->at.width, stride = width * BK_LANES;
    double *lanes = (double *)bk_node_at(piece, point, step) + lane;
    for (int r = 0; r < width; r++, lanes += BK_LANES) {
        double *row = bk_segment_row(at.segment, r) + at.node;
        if (store)
            for (int i = 0; i < count; i++) row[i] = lanes[i * stride];
        else
            for (int i = 0; i < count; i++) lanes[i * stride] = row[i];
    }
    for (int i = 0; store && i < count; i++)
        bk_segment_row(at.segment, width)[at.node + i] =
            bk_functions_at(piece, step + i)[piece->stage->functions - 1][lane];
}

/* All lanes of a tile of steps are dealt with while it is in the cache. */
static void exchange_piece(const bk_trajectory *t, const bk_piece *piece, bk_point point,
                           bool store) {
    enum { TILE = 32 };
    cursor marks[BK_LANES];
    for (int lane = 0; lane < BK_LANES; lane++)
        marks[lane] = (cursor){&t->mesh.segments[piece->first_segment], lane * piece->steps};
    for (int first = 0; first < piece->steps; first += TILE)
        for (int lane = 0; lane < BK_LANES; lane++) {
            cursor *at = &marks[lane];
            const int end =
                (int)fmin(fmin(first + TILE, piece->steps), piece->nodes - lane * piece->steps);
            for (int step = first, count = 0; step < end; step += count, at->node += count) {
                while (at->node > at->segment->degree) at->node -= at->segment++->degree + 1;
                count = (int)fmin(end - step, at->segment->degree + 1 - at->node);
                exchange_run(piece, point, step, lane, count, *at, store);
            }
        }
}

static void exchange_all(const bk_trajectory *t, const bk_system *system, bool store) {
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_vec *nodes = bk_node_at(piece, system->point, 0);
        if (piece->span >= 0) exchange_piece(t, piece, system->point, store);
        for (int r = 0; piece->span < 0 && r < piece->at.width; r++)
            if (store)
                t->ends[r] = nodes[r][0];
            else
                nodes[r][0] = t->ends[r];
        if (!store) bk_piece_fill_spare(piece, nodes, piece->at.width);
    }
}

void bk_trajectory_store(bk_trajectory *trajectory, const bk_system *system) {
    exchange_all(trajectory, system, true);
    memcpy(trajectory->border, system->point.border, sizeof(double) * (size_t)system->border_count);
    MPI_Bcast(trajectory->ends, 2 * bk_model_ends(system->model)->row_count, MPI_DOUBLE, 0,
              system->comm);
    trajectory->barrier = system->barrier;
}

void bk_trajectory_load(const bk_trajectory *trajectory, bk_system *system) {
    exchange_all(trajectory, system, false);
    memcpy(system->point.border, trajectory->border, sizeof(double) * (size_t)system->border_count);
}

static void convert(double *values, int count, double offset, double unit, bool to_user) {
    for (int i = 0; i < count; i++)
        values[i] = to_user ? offset + unit * values[i] : (values[i] - offset) / unit;
}

static void convert_nodes(const bk_model *model, const bk_stage *stage, double *values, int n,
                          bool to_user) {
    const bk_block *block = stage->block;
    const bk_layout at = bk_layout_of(stage);
    const double objective = model->objective_unit;
    const size_t row = (size_t)n;
    for (int i = 0; i < stage->nx; i++) {
        const bk_unknown *state = &block->states[i];
        convert(values + (size_t)i * row, n, 0, state->unit, to_user);
        convert(values + (size_t)(at.x + i) * row, n, state->offset, state->unit, to_user);
        convert(values + (size_t)(at.lambda + i) * row, n, 0, objective / state->unit, to_user);
    }
    for (int i = 0; i < stage->nu; i++)
        convert(values + (size_t)(at.u + i) * row, n, block->controls[i].offset,
                block->controls[i].unit, to_user);
    for (int r = 0; r < stage->rows; r++) {
        convert(values + (size_t)(at.z + r) * row, n, 0, objective / block->rows[r].unit, to_user);
        convert(values + (size_t)(at.s + r) * row, n, 0, block->rows[r].unit, to_user);
    }
    if (block != bk_model_ends(model))
        convert(values + (size_t)at.width * row, n, 0, objective, to_user);
}

void bk_trajectory_convert(bk_trajectory *trajectory, const bk_model *model,
                           const bk_program *program, bool to_user) {
    for (int k = 0; k < trajectory->mesh.count; k++) {
        const bk_segment *segment = &trajectory->mesh.segments[k];
        if (segment->values)
            convert_nodes(model, &program->stages[segment->phase], segment->values,
                          segment->degree + 1, to_user);
    }
    convert_nodes(model, &program->stages[model->phase_count], trajectory->ends, 1, to_user);
    double *border = trajectory->border;
    for (int i = 0; i < model->q_count; i++)
        convert(border++, 1, model->q[i].offset, model->q[i].unit, to_user);
    for (int k = 0; k < model->phase_count; k++)
        for (int i = 0; i < model->blocks[k].state_count; i++)
            convert(border++, 1, 0, model->objective_unit / model->blocks[k].states[i].unit,
                    to_user);
    convert(&trajectory->barrier, 1, 0, model->objective_unit, to_user);
}
