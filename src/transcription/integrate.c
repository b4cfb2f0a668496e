#include "transcription/integrate.h"

#include "base/reduce.h"

#include <string.h>

int bk_sums_index(const bk_system *system, int phase) {
    return system->border_count + system->costate_index[phase] - system->model->q_count;
}

void bk_sums_clear(const bk_system *system, double *sums, const double *border) {
    memset(sums, 0, sizeof *sums * (size_t)system->sum_count);
    if (border && system->rank == 0)
        memcpy(sums, border, sizeof *sums * (size_t)system->border_count);
}

BK_KERNEL static void post(const bk_piece *piece, bk_view v, double *sums) {
    const int nx = piece->stage->nx;
    bk_vec *total = piece->work;
    for (int i = 0; i < nx; i++) total[i] = bk_splat(0);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec w = bk_place_at(piece, step)[BK_AT_WEIGHT];
        for (int i = 0; i < nx; i++) total[i] += w * v.data[(size_t)step * v.stride + (size_t)i];
    }
    for (int i = 0; i < nx; i++) sums[i] += bk_lane_sum(total[i]);
}

void bk_sums_post(const bk_system *system, const bk_piece *piece, bk_view v, double *sums) {
    if (piece->span >= 0) post(piece, v, sums + bk_sums_index(system, piece->phase));
}

static void share(const bk_system *system, double *sums, int buffers) {
    const int n = system->sum_count;
    bk_scan(system->comm, buffers * n, sums, sums + BK_SUMS_BEFORE * n, sums + BK_SUMS_AFTER * n,
            system->forward + BK_SUMS_SCRATCH * n);
}

void bk_sums_share(const bk_system *system, double *sums) { share(system, sums, 1); }

void bk_sums_share_both(const bk_system *system) { share(system, system->forward, 2); }

double bk_sums_total(const bk_system *system, const double *sums, int phase, int i) {
    return sums[bk_sums_index(system, phase) + i];
}

/* The row length is odd in units of 64 bytes, so that rows do not share cache sets. */
static size_t row_length(const bk_piece *piece) { return (size_t)(piece->steps | 1) * BK_LANES; }

/* Moves between the lanes and rows in node order, a square of steps and lanes at a time. */
BK_KERNEL static void transpose(const bk_piece *piece, bk_view lanes, double *rows, bool to_rows) {
    const size_t steps = (size_t)piece->steps, nx = (size_t)piece->stage->nx;
    size_t first = 0;
    for (; first + BK_LANES <= steps; first += BK_LANES)
        for (size_t i = 0; i < nx; i++) {
            bk_vec *tile = lanes.data + first * lanes.stride + i, square[BK_LANES];
            double *row = rows + i * row_length(piece) + first;
            BK_UNROLL for (size_t k = 0; k < BK_LANES; k++) {
                square[k] = to_rows ? tile[k * lanes.stride] : bk_load(row + k * steps);
                if (first + 2 * BK_LANES <= steps)
                    __builtin_prefetch(tile + (k + BK_LANES) * lanes.stride, 0, 2);
            }
            bk_transpose(square);
            BK_UNROLL for (size_t k = 0; k < BK_LANES; k++) *
                (to_rows ? (bk_vec *)(row + k * steps) : tile + k * lanes.stride) = square[k];
        }
    for (; first < steps; first++)
        for (size_t i = 0; i < nx; i++) {
            double *vector = (double *)(lanes.data + first * lanes.stride + i);
            double *row = rows + i * row_length(piece) + first;
            for (size_t l = 0; l < BK_LANES; l++)
                if (to_rows)
                    row[l * steps] = vector[l];
                else
                    vector[l] = row[l * steps];
        }
}

BK_KERNEL static double dot(int n, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < n; j++) sum += a[j] * b[j];
    return sum;
}

BK_KERNEL static void scale_and_shift(int n, double scale, double shift, double *row) {
#pragma omp simd
    for (int j = 0; j < n; j++) row[j] = scale * row[j] + shift;
}

/* The cell rule for B^a, or its adjoint. */
static void apply_cell_rule(const bk_grid *grid, bool adjoint, double *row) {
    const int n = bk_grid_degree(grid);
    const double *tau = bk_grid_nodes(grid), *w = bk_grid_weights(grid);
    double sum = 0, edge = adjoint ? 1 : -1; /* of the cell, on the side that the sum comes from */
    for (int j = 0; j <= n; j++) {
        const int i = adjoint ? n - j : j;
        const double value = row[i];
        edge -= adjoint ? w[i] : 0;
        row[i] = sum + (tau[i] - edge) * value;
        edge += adjoint ? 0 : w[i];
        sum += w[i] * value;
    }
}

/* One way to integrate: out = anchor + sign * matrix * in, the anchor being at one end. */
typedef struct {
    bk_birkhoff matrix;
    double sign, slope; /* out rises along the phase at slope * in */
    bool from_end;
    const double *anchor, *sums;
} product;

static void integrate(const bk_system *system, const bk_piece *piece, product how, bk_view in,
                      bk_view out) {
    const int nx = piece->stage->nx;
    const size_t length = row_length(piece);
    const double direction = how.from_end ? -how.slope : how.slope;
    const double *passed = how.sums + bk_sums_index(system, piece->phase) +
                           (how.from_end ? BK_SUMS_AFTER : BK_SUMS_BEFORE) * system->sum_count;
    double *running = (double *)piece->work, *sums = running + nx;
    for (int i = 0; i < nx; i++) running[i] = how.anchor[i] + direction * passed[i];
    transpose(piece, in, system->rows, true);
    int done = 0;
    for (int j = 0; j < piece->segment_count; j++) {
        const int k = piece->first_segment + (how.from_end ? piece->segment_count - 1 - j : j);
        const bk_segment *segment = &system->mesh.segments[k];
        const int n = segment->degree + 1;
        const double half = (segment->to - segment->from) / 2;
        double *rows = system->rows + (how.from_end ? piece->nodes - done - n : done);
        for (int i = 0; i < nx; i++)
            sums[i] = half * dot(n, bk_grid_weights(system->grids[k]), rows + (size_t)i * length);
        if (!system->form.cell_rule) bk_grid_apply(system->grids[k], how.matrix, nx, rows, length);
        for (int i = 0; system->form.cell_rule && i < nx; i++)
            apply_cell_rule(system->grids[k], how.from_end, rows + (size_t)i * length);
        for (int i = 0; i < nx; i++) {
            scale_and_shift(n, how.sign * half, running[i], rows + (size_t)i * length);
            running[i] += direction * sums[i];
        }
        done += n;
    }
    for (int i = 0; i < nx; i++) {
        double *row = system->rows + (size_t)i * length;
        for (int spare = piece->nodes; spare < piece->steps * BK_LANES; spare++)
            row[spare] = row[piece->nodes - 1];
    }
    transpose(piece, out, system->rows, false);
}

void bk_integrate_states(const bk_system *system, const bk_piece *piece, bk_view v, bk_view out) {
    const bk_block *block = piece->stage->block;
    const bool from_end = system->form.state_from_end;
    if (piece->stage->nx)
        integrate(system, piece,
                  (product){.matrix = from_end ? BK_BIRKHOFF_B : BK_BIRKHOFF_A,
                            .sign = 1,
                            .slope = 1,
                            .from_end = from_end,
                            .anchor = system->forward + (from_end ? block->last : block->first),
                            .sums = system->forward},
                  v, out);
}

void bk_integrate_costates(const bk_system *system, const bk_piece *piece, bk_view g) {
    static const bk_birkhoff matrices[2][2] = {{BK_BIRKHOFF_A_ADJOINT, BK_BIRKHOFF_B_ADJOINT},
                                               {BK_BIRKHOFF_B, BK_BIRKHOFF_A}};
    const bk_form form = system->form;
    if (piece->stage->nx)
        integrate(system, piece,
                  (product){.matrix = matrices[form.indirect][form.costate_from_start],
                            .sign = form.indirect ? -1 : 1,
                            .slope = -1,
                            .from_end = !form.costate_from_start,
                            .anchor = system->forward + system->costate_index[piece->phase],
                            .sums = system->backward},
                  g, g);
}

static bk_view part_of(const bk_piece *piece, bk_point point, int part) {
    return (bk_view){bk_node_at(piece, point, 0) + part, (size_t)piece->at.width};
}

void bk_point_integrate(const bk_system *system, bk_point point) {
    const bk_piece *pieces = system->pieces;
    bk_sums_clear(system, system->forward, point.border);
    for (int p = 0; p < system->piece_count; p++)
        bk_sums_post(system, &pieces[p], part_of(&pieces[p], point, 0), system->forward);
    bk_sums_share(system, system->forward);
    memcpy(point.border, system->forward, sizeof(double) * (size_t)system->border_count);
    for (int p = 0; p < system->piece_count; p++)
        bk_integrate_states(system, &pieces[p], part_of(&pieces[p], point, 0),
                            part_of(&pieces[p], point, pieces[p].at.x));
}
