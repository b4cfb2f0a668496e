#include "transcription/system.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"

#include <stdlib.h>
#include <string.h>

bk_layout bk_layout_of(const bk_stage *s) {
    const int z = 2 * s->nx + s->nu;
    return (bk_layout){.u = s->nx,
                       .lambda = s->nx + s->nu,
                       .z = z,
                       .linear = z + s->kept,
                       .s = z + s->rows,
                       .x = z + 2 * s->rows,
                       .width = z + 2 * s->rows + s->nx};
}

void bk_point_copy(const bk_system *system, bk_point from, bk_point to) {
    memcpy(to.nodes, from.nodes, sizeof(bk_vec) * system->point_size);
    memcpy(to.border, from.border, sizeof(double) * (size_t)system->border_count);
}

void bk_piece_fill_spare(const bk_piece *piece, bk_vec *data, int width) {
    const double *last = bk_lane_of(piece, data, width, piece->nodes - 1);
    for (int node = piece->nodes; node < piece->steps * BK_LANES; node++) {
        double *spare = bk_lane_of(piece, data, width, node);
        for (int k = 0; k < width; k++) spare[k * BK_LANES] = last[k * BK_LANES];
    }
}

/* The cell rule is X_i = y_i + a_i V_i + b_i V'_i with y_i = x^a + sum_{j<i} w_j V_j. The moments
 * a and b make it exact for V = 1 and V = s. */
static void place_nodes(const bk_system *system, const bk_piece *piece) {
    int node = 0;
    for (int k = piece->first_segment; k < piece->first_segment + piece->segment_count; k++) {
        const bk_segment *segment = &system->mesh.segments[k];
        const double *tau = bk_grid_nodes(system->grids[k]), *w = bk_grid_weights(system->grids[k]);
        const double half = (segment->to - segment->from) / 2;
        double a = tau[0] + 1, b = -a * a / 2;
        for (int i = 0; i <= segment->degree; i++) {
            double *place = bk_lane_of(piece, piece->place, BK_AT_WIDTH, node++);
            const double s = bk_segment_fraction(segment, tau[i]);
            place[BK_AT_FRACTION * BK_LANES] = s;
            place[BK_AT_NOT_FIRST * BK_LANES] = s > 0;
            place[BK_AT_NOT_LAST * BK_LANES] = s < 1;
            place[BK_AT_WEIGHT * BK_LANES] = half * w[i];
            place[BK_AT_OFFSET * BK_LANES] = half * a;
            place[BK_AT_MOMENT * BK_LANES] = half * half * b;
            const double gap = i < segment->degree ? tau[i + 1] - tau[i] : 0;
            b -= gap * (a - w[i] + gap / 2);
            a += gap - w[i];
        }
    }
    if (piece->span < 0) piece->place[BK_AT_WEIGHT][0] = 1;
    bk_piece_fill_spare(piece, piece->place, BK_AT_WIDTH);
    for (node = piece->nodes; node < piece->steps * BK_LANES; node++)
        for (int k = BK_AT_WEIGHT; k < BK_AT_WIDTH; k++)
            bk_lane_of(piece, piece->place, BK_AT_WIDTH, node)[k * BK_LANES] = 0;
}

void bk_system_place_nodes(const bk_system *system) {
    for (int p = 0; p < system->piece_count; p++) place_nodes(system, &system->pieces[p]);
}

static void add_piece(bk_system *system, bk_piece piece) {
    bk_arena *arena = &system->arena;
    const bk_stage *s = piece.stage = &system->program->stages[piece.phase];
    piece.at = bk_layout_of(s);
    piece.steps = (piece.nodes + BK_LANES - 1) / BK_LANES;
    const size_t steps = (size_t)piece.steps;
    piece.point_offset = system->point_size;
    piece.linear_offset = system->linear_size;
    system->point_size += steps * (size_t)piece.at.width;
    system->linear_size += steps * (size_t)piece.at.linear;
    piece.place = BK_NEW(arena, bk_vec, steps * BK_AT_WIDTH);
    piece.centres = BK_NEW(arena, bk_vec, steps * (size_t)s->nu);
    piece.statics = BK_NEW(arena, bk_vec, s->np + BK_DIALS);
    piece.functions = BK_NEW(arena, bk_vec, steps * (size_t)s->functions);
    piece.trial_functions = BK_NEW(arena, bk_vec, steps * (size_t)s->functions);
    piece.jacobian = BK_NEW(arena, bk_vec, steps * (size_t)bk_jacobian_count(s));
    piece.hessian = BK_NEW(arena, bk_vec, steps * (size_t)s->all.hessian_count);
    piece.metric = BK_NEW(arena, bk_vec, steps * (size_t)bk_metric_width(s));
    piece.work = BK_NEW(arena, bk_vec, 4 * s->nv + 2 * s->rows);
    if (!arena->failed) place_nodes(system, &piece);
    system->pieces[system->piece_count++] = piece;
}

static void add_pieces(bk_system *system) {
    const bk_segment *segments = system->mesh.segments;
    for (int first = 0, last = 0; first < system->mesh.count; first = last) {
        int nodes = 0;
        while (last < system->mesh.count && segments[last].phase == segments[first].phase &&
               segments[last].rank == segments[first].rank)
            nodes += segments[last++].degree + 1;
        if (segments[first].rank == system->rank)
            add_piece(system, (bk_piece){.phase = segments[first].phase,
                                         .span = system->span_count,
                                         .first_segment = first,
                                         .segment_count = last - first,
                                         .nodes = nodes});
        system->spans[system->span_count++] =
            (bk_span){segments[first].phase, segments[first].rank};
        system->first_span[segments[first].phase + 1] = system->span_count;
    }
    if (system->rank == 0)
        add_piece(system, (bk_piece){.phase = system->model->phase_count, .span = -1, .nodes = 1});
}

static bk_status set_up(bk_system *system, bk_grid_cache *grids, bk_error *error) {
    bk_arena *arena = &system->arena;
    const bk_model *model = system->model;
    int ranks = 1;
    MPI_Comm_size(system->comm, &ranks);
    system->grids = BK_NEW(arena, bk_grid *, system->mesh.count);
    system->spans = BK_NEW(arena, bk_span, model->phase_count + ranks);
    system->pieces = BK_NEW(arena, bk_piece, model->phase_count + 1);
    system->first_span = BK_NEW(arena, int, model->phase_count + 1);
    system->costate_index = BK_NEW(arena, int, model->phase_count + 1);
    if (arena->failed) return BK_FAIL_MEMORY(error);
    for (int k = 0; k < system->mesh.count; k++) {
        const bk_segment *segment = &system->mesh.segments[k];
        if (segment->rank == system->rank)
            BK_TRY(bk_grid_cache_get(grids, segment->degree, &system->grids[k], error));
    }
    system->border_count = model->q_count;
    for (int k = 0; k <= model->phase_count; k++) {
        const int nx = model->blocks[k].state_count;
        system->costate_index[k] = system->border_count;
        system->border_count += nx;
        if (nx > system->widest) system->widest = nx;
    }
    add_pieces(system);
    size_t states = 0;
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        const size_t size = (size_t)(piece->steps + 1) * (size_t)piece->stage->nx;
        if (size > states) states = size;
    }
    system->rows = BK_NEW(arena, double, states *BK_LANES);
    system->states = BK_NEW(arena, bk_vec, states);
    system->sum_count = 2 * system->border_count - model->q_count;
    system->forward = BK_NEW(arena, double, BK_SUM_BUFFERS * system->sum_count);
    system->backward = system->forward ? system->forward + system->sum_count : NULL;
    system->figures = BK_NEW(arena, double, 2 * (system->sum_count + BK_MOST_FIGURES));
    bk_point *points[] = {&system->point, &system->step, &system->trial, &system->saved};
    for (int i = 0; i < 4; i++)
        *points[i] = (bk_point){BK_NEW(arena, bk_vec, system->point_size),
                                BK_NEW(arena, double, system->border_count)};
    return arena->failed ? BK_FAIL_MEMORY(error) : BK_OK;
}

bk_status bk_system_create(const bk_model *model, const bk_program *program, bk_mesh mesh,
                           bk_grid_cache *grids, MPI_Comm comm, bk_system **out, bk_error *error) {
    bk_system *system = *out = malloc(sizeof *system);
    if (system) {
        *system = (bk_system){.comm = comm, .model = model, .program = program, .mesh = mesh};
        MPI_Comm_rank(comm, &system->rank);
    }
    bk_status status = BK_FAIL_MEMORY(error);
    if (system) status = set_up(system, grids, error);
    status = bk_agree(comm, status, error);
    if (status != BK_OK) bk_system_destroy(out);
    return status;
}

void bk_system_destroy(bk_system **system) {
    if (!*system) return;
    bk_arena_free(&(*system)->arena);
    free(*system);
    *system = NULL;
}

void bk_piece_inputs(const bk_piece *piece, bk_point point, int step, bk_view *inputs) {
    bk_vec *node = bk_node_at(piece, point, step);
    const size_t width = (size_t)piece->at.width;
    inputs[BK_IN_STATES] = (bk_view){node + piece->at.x, width};
    inputs[BK_IN_STATICS] = (bk_view){piece->statics, 0};
    inputs[BK_IN_CONTROLS] = (bk_view){node + piece->at.u, width};
    inputs[BK_IN_CENTRES] = (bk_view){piece->centres + (size_t)step * (size_t)piece->stage->nu,
                                      (size_t)piece->stage->nu};
    inputs[BK_IN_PLACE] = (bk_view){piece->place + (size_t)step * BK_AT_WIDTH, BK_AT_WIDTH};
    inputs[BK_IN_COSTATES] = (bk_view){node + piece->at.lambda, width};
    inputs[BK_IN_MULTIPLIERS] = (bk_view){node + piece->at.z, width};
}

void bk_system_set_statics(bk_system *system, bk_point point) {
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        const bk_stage *s = piece->stage;
        for (int i = 0; i < s->np; i++)
            piece->statics[i] = bk_splat(point.border[s->block->statics[i]]);
        piece->statics[s->np + BK_EASING] =
            bk_splat(system->ignores_limits ? 1 : BK_EASING_SHARE * system->barrier);
        piece->statics[s->np + BK_SMOOTHING] = bk_splat(system->smoothed);
    }
}

bk_piece bk_piece_part(const bk_piece *piece, int first, int steps) {
    bk_piece part = *piece;
    const size_t skipped = (size_t)first;
    part.steps = steps < piece->steps - first ? steps : piece->steps - first;
    part.point_offset += skipped * (size_t)piece->at.width;
    part.linear_offset += skipped * (size_t)piece->at.linear;
    part.place += skipped * BK_AT_WIDTH;
    part.centres += skipped * (size_t)piece->stage->nu;
    part.functions = bk_functions_at(piece, first);
    part.jacobian = bk_jacobian_at(piece, first);
    part.hessian = bk_hessian_at(piece, first);
    part.metric = bk_metric_at(piece, first);
    return part;
}

static void run_tape(const bk_piece *piece, bk_tape *tape, bk_point point, bk_vec *functions) {
    const bk_stage *s = piece->stage;
    bk_view inputs[BK_IN_GROUPS];
    bk_piece_inputs(piece, point, 0, inputs);
    const bk_view outputs[] = {{functions, (size_t)s->functions},
                               {piece->jacobian, (size_t)bk_jacobian_count(s)},
                               {piece->hessian, (size_t)s->all.hessian_count}};
    bk_tape_run(tape, piece->steps, inputs, outputs);
}

void bk_piece_linearize(const bk_piece *piece, bk_point point) {
    run_tape(piece, piece->stage->all.tape, point, piece->functions);
}

void bk_system_linearize(bk_system *system) {
    system->minimised = false;
    bk_system_set_statics(system, system->point);
    for (int p = 0; p < system->piece_count; p++)
        bk_piece_linearize(&system->pieces[p], system->point);
}

void bk_system_evaluate(bk_system *system, bool trial) {
    const bk_point point = trial ? system->trial : system->point;
    bk_system_set_statics(system, point);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        run_tape(piece, piece->stage->values, point,
                 trial ? piece->trial_functions : piece->functions);
}
