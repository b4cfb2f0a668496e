#include "solver/remesh.h"

#include "base/agree.h"
#include "base/error.h"
#include "problem/probe.h"

#include <string.h>

typedef struct {
    bk_arena arena;
    bk_mesh from, to;
    bk_grid_cache *from_grids, *to_grids;
    const bk_phase_map *phases;
    MPI_Comm comm;
    int rank;
    double **values; /* of each old segment that this rank has or needs */
    bk_error *error;
} transfer;

static bool overlap(const bk_segment *a, const bk_segment *b) {
    return a->phase == b->phase && a->from < b->to && b->from < a->to;
}

/* The first new segment, from *next on, that does not lie wholly before an old one. */
static int first_overlap(const transfer *t, const bk_segment *old, int *next) {
    const bk_segment *to = t->to.segments;
    while (*next < t->to.count && (to[*next].phase < old->phase ||
                                   (to[*next].phase == old->phase && to[*next].to <= old->from)))
        ++*next;
    return *next;
}

/* Walks the pairs of an old segment and another rank that needs it: to count them and make room,
 * and then, given requests, to post the messages. */
static int post_messages(transfer *t, MPI_Request *requests) {
    int count = 0;
    for (int k = 0, next = 0; k < t->from.count; k++) {
        const bk_segment *old = &t->from.segments[k];
        const int size = t->phases[old->phase].old_rows * (old->degree + 1);
        if (old->rank == t->rank) t->values[k] = old->values;
        for (int j = first_overlap(t, old, &next), last = -1;
             j < t->to.count && overlap(old, &t->to.segments[j]); last = t->to.segments[j++].rank) {
            const int needy = t->to.segments[j].rank;
            if (needy == last || needy == old->rank || (needy != t->rank && old->rank != t->rank))
                continue;
            if (!requests && needy == t->rank) t->values[k] = BK_NEW(&t->arena, double, size);
            if (requests && needy == t->rank)
                MPI_Irecv(t->values[k], size, MPI_DOUBLE, old->rank, 0, t->comm, &requests[count]);
            else if (requests)
                MPI_Isend(old->values, size, MPI_DOUBLE, needy, 0, t->comm, &requests[count]);
            count++;
        }
    }
    return count;
}

/* Fills the nodes of one new segment that lie in an old one. */
static bk_status fill(transfer *t, const bk_segment *old, const double *values,
                      const bk_segment *to, bk_arena *scratch) {
    bk_grid *old_grid = NULL, *grid = NULL;
    BK_TRY(bk_grid_cache_get(t->from_grids, old->degree, &old_grid, t->error));
    BK_TRY(bk_grid_cache_get(t->to_grids, to->degree, &grid, t->error));
    double *tau = BK_NEW(scratch, double, to->degree + 1);
    double *fit = BK_NEW(scratch, double, (size_t)(old->degree + 2) * BK_FIT_TERMS);
    if (scratch->failed) return BK_FAIL_MEMORY(t->error);
    int first = 0, count = 0;
    for (int i = 0; i <= to->degree; i++) {
        const double s =
            fmin(fmax(bk_segment_fraction(to, bk_grid_nodes(grid)[i]), to->from), to->to);
        if (s < old->from) first = i + 1;
        if (s >= old->from && s <= old->to)
            tau[count++] = fmin(2 * (s - old->from) / (old->to - old->from) - 1, 1);
    }
    const bk_phase_map *map = &t->phases[to->phase];
    const size_t length = (size_t)old->degree + 1;
    for (int r = 0; r < map->new_rows && count; r++) {
        if (map->sources[r].row < 0) continue;
        const double *row = values + (size_t)map->sources[r].row * length;
        double *out = bk_segment_row(to, r) + first;
        if (!map->sources[r].series) {
            bk_grid_fit_cells(old_grid, row, fit);
            bk_grid_fit_values(old_grid, fit, count, tau, out);
        } else if ((old->from == to->from && old->to == to->to
                        ? bk_grid_prolong(old_grid, grid, 1, row, 0, out, 0)
                        : bk_grid_interpolate(old_grid, 1, row, 0, count, tau, out, 0)) != BK_OK)
            return BK_FAIL_MEMORY(t->error);
    }
    return BK_OK;
}

static bk_status fill_all(transfer *t) {
    bk_status status = BK_OK;
    for (int k = 0, next = 0; k < t->from.count; k++) {
        const bk_segment *old = &t->from.segments[k];
        for (int j = first_overlap(t, old, &next);
             status == BK_OK && j < t->to.count && overlap(old, &t->to.segments[j]); j++) {
            bk_arena scratch = {0};
            if (t->to.segments[j].rank == t->rank)
                status = fill(t, old, t->values[k], &t->to.segments[j], &scratch);
            bk_arena_free(&scratch);
        }
    }
    return status;
}

bk_status bk_remesh(bk_mesh from, bk_grid_cache *from_grids, bk_mesh to, bk_grid_cache *to_grids,
                    const bk_phase_map *phases, MPI_Comm comm, bk_error *error) {
    transfer t = {{0}, from, to, from_grids, to_grids, phases, comm, 0, NULL, error};
    MPI_Comm_rank(comm, &t.rank);
    t.values = BK_NEW(&t.arena, double *, from.count);
    const int count = t.values ? post_messages(&t, NULL) : 0;
    MPI_Request *requests = BK_NEW(&t.arena, MPI_Request, count);
    bk_status status = bk_agree(comm, t.arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    if (status == BK_OK) {
        MPI_Waitall(post_messages(&t, requests), requests, MPI_STATUSES_IGNORE);
        status = bk_agree(comm, fill_all(&t), error);
    }
    bk_arena_free(&t.arena);
    return status;
}

bk_status bk_remesh_trajectory(const bk_trajectory *from, bk_trajectory *to,
                               const bk_program *program, bk_grid_cache *grids, MPI_Comm comm,
                               bk_error *error) {
    bk_arena arena = {0};
    const bk_stage *ends = &program->stages[program->count - 1];
    bk_phase_map *phases = BK_NEW(&arena, bk_phase_map, program->count);
    size_t border = (size_t)ends->np;
    for (int k = 0; k < program->count && !arena.failed; k++) {
        const bk_layout at = bk_layout_of(&program->stages[k]);
        phases[k] = (bk_phase_map){at.s, at.s, BK_NEW(&arena, bk_row_source, at.s)};
        for (int r = 0; r < at.s && !arena.failed; r++)
            phases[k].sources[r] = (bk_row_source){r, r < at.u};
        border += (size_t)at.u;
    }
    bk_status status = bk_agree(comm, arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error);
    if (status == BK_OK)
        status = bk_remesh(from->mesh, grids, to->mesh, grids, phases, comm, error);
    bk_arena_free(&arena);
    memcpy(to->border, from->border, sizeof(double) * border);
    memcpy(to->ends, from->ends, sizeof(double) * 2 * (size_t)ends->rows);
    to->barrier = from->barrier;
    return status;
}

/* A rate is the guess's rise over the node's cell, so its integral follows the guess exactly. */
static void lay_guess(const bk_stage *stage, const bk_segment *segment, const bk_grid *grid) {
    double edge = segment->from;
    for (int j = 0; j <= segment->degree; j++) {
        const double w = bk_grid_weights(grid)[j] * (segment->to - segment->from) / 2;
        const double s = bk_segment_fraction(segment, bk_grid_nodes(grid)[j]);
        for (int i = 0; i < stage->nx; i++) {
            const bk_unknown *x = &stage->block->states[i];
            bk_segment_row(segment, i)[j] =
                (bk_guess_at(x->guess, edge + w) - bk_guess_at(x->guess, edge)) / (w * x->unit);
        }
        for (int i = 0; i < stage->nu; i++) {
            const bk_unknown *u = &stage->block->controls[i];
            bk_segment_row(segment, stage->nx + i)[j] =
                (bk_guess_at(u->guess, s) - u->offset) / u->unit;
        }
        edge += w;
    }
}

bk_status bk_remesh_guess(const bk_model *model, const bk_program *program, bk_trajectory *to,
                          bk_grid_cache *grids, MPI_Comm comm, bk_error *error) {
    for (int i = 0; i < model->q_count; i++)
        to->border[i] = (bk_guess_at(model->q[i].guess, 0) - model->q[i].offset) / model->q[i].unit;
    bk_status status = BK_OK;
    for (int k = 0; k < to->mesh.count && status == BK_OK; k++) {
        const bk_segment *segment = &to->mesh.segments[k];
        bk_grid *grid = NULL;
        if (!segment->values) continue;
        status = bk_grid_cache_get(grids, segment->degree, &grid, error);
        if (status == BK_OK) lay_guess(&program->stages[segment->phase], segment, grid);
    }
    return bk_agree(comm, status, error);
}
