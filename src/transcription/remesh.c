#include "transcription/remesh.h"

#include "base/agree.h"
#include "base/error.h"
#include "grid/fit.h"
#include "model/probe.h"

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

/* The nodes of one new segment that lie in an old one. */
typedef struct {
    const bk_segment *segment;
    bk_grid *grid;
    int first, count;
} share;

/* Appends the places of those nodes in the old segment to tau. */
static void locate(const bk_segment *old, share *part, double *tau) {
    const bk_segment *to = part->segment;
    const double *nodes = bk_grid_nodes(part->grid), scale = 2 / (old->to - old->from);
    for (int i = 0; i <= to->degree; i++) {
        const double free = bk_segment_fraction(to, nodes[i]);
        const double s = free < to->from ? to->from : free > to->to ? to->to : free;
        if (s < old->from) part->first = i + 1;
        if (s >= old->from && s <= old->to)
            tau[part->count++] = fmin((s - old->from) * scale - 1, 1);
    }
}

/* The new nodes in one old segment, and room to work on them. */
typedef struct {
    bk_grid *grid;
    bool same_span; /* there is one part, with the old segment's ends */
    int part_count, count;
    share *parts;
    double *tau, *fit, *out;
} targets;

/* Fills `rows` new rows from as many old ones, which are all series or all not. */
static bk_status fill_rows(const targets *to, const double *values, int first, int rows,
                           bool series) {
    const size_t length = (size_t)bk_grid_degree(to->grid) + 1, count = (size_t)to->count;
    if (to->same_span && (series || to->grid == to->parts->grid))
        return bk_grid_prolong(to->grid, to->parts->grid, rows, values, length,
                               bk_segment_row(to->parts->segment, first), count);
    if (series)
        BK_TRY(bk_grid_interpolate(to->grid, rows, values, length, to->count, to->tau, to->out,
                                   count));
    else
        bk_grid_fit_rows(to->grid, rows, values, to->count, to->tau, to->fit, to->out);
    const double *out = to->out;
    for (int r = first; r < first + rows; r++)
        for (const share *part = to->parts; part < to->parts + to->part_count; out += part++->count)
            memcpy(bk_segment_row(part->segment, r) + part->first, out,
                   sizeof *out * (size_t)part->count);
    return BK_OK;
}

/* Fills this rank's nodes in old segment k. The new segments that it meets start at `first`. */
static bk_status fill(transfer *t, int k, int first, bk_arena *scratch) {
    const bk_segment *old = &t->from.segments[k];
    targets to = {0};
    size_t room = 0;
    for (int j = first; j < t->to.count && overlap(old, &t->to.segments[j]); j++) {
        if (t->to.segments[j].rank != t->rank) continue;
        share part = {.segment = &t->to.segments[j]};
        BK_TRY(bk_grid_cache_get(t->to_grids, part.segment->degree, &part.grid, t->error));
        to.parts = bk_arena_grow(scratch, to.parts, to.part_count, sizeof part);
        if (!to.parts) return BK_FAIL_MEMORY(t->error);
        to.parts[to.part_count++] = part;
        room += (size_t)part.segment->degree + 1;
    }
    if (!to.part_count) return BK_OK;
    BK_TRY(bk_grid_cache_get(t->from_grids, old->degree, &to.grid, t->error));
    to.same_span = old->from == to.parts->segment->from && old->to == to.parts->segment->to;
    to.tau = BK_NEW(scratch, double, room);
    to.out = BK_NEW(scratch, double, room *BK_FIT_ROWS);
    to.fit = BK_NEW(scratch, double, (size_t)(old->degree + 2) * BK_FIT_TERMS * BK_FIT_ROWS);
    if (scratch->failed) return BK_FAIL_MEMORY(t->error);
    for (int j = 0; j < to.part_count; to.count += to.parts[j++].count)
        locate(old, &to.parts[j], to.tau + to.count);
    const bk_phase_map *map = &t->phases[old->phase];
    for (int r = 0, rows = 1; r < map->new_rows && to.count; r += rows) {
        const bk_row_source *source = &map->sources[r];
        rows = 1;
        if (source->row < 0) continue;
        while (rows < BK_FIT_ROWS && r + rows < map->new_rows &&
               source[rows].row == source->row + rows && source[rows].series == source->series)
            rows++;
        const double *values = t->values[k] + (size_t)source->row * (size_t)(old->degree + 1);
        if (fill_rows(&to, values, r, rows, source->series) != BK_OK)
            return BK_FAIL_MEMORY(t->error);
    }
    return BK_OK;
}

static bk_status fill_all(transfer *t) {
    bk_status status = BK_OK;
    for (int k = 0, next = 0; k < t->from.count && status == BK_OK; k++) {
        bk_arena scratch = {0};
        status = fill(t, k, first_overlap(t, &t->from.segments[k], &next), &scratch);
        bk_arena_free(&scratch);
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
