#include "driver/sundman/retime.h"

#include "base/agree.h"
#include "base/parameters.h"
#include "grid/grid.h"

#include <string.h>

typedef struct {
    const bk_instance *regularised;
    bk_instance *plain;
    const bk_trajectory *from;
    bk_layout at; /* of the regularised stage */
    int clock;    /* its index among the states */
    int *parts;   /* into which each old segment is cut */
} retiming;

/* One row of an old segment at some points. */
static bk_status read_row(const retiming *r, const bk_segment *old, int row, int count,
                          const double *tau, double *values) {
    bk_grid *grid = NULL;
    BK_TRY(bk_grid_cache_get(r->regularised->grids, old->degree, &grid, r->plain->error));
    if (bk_grid_interpolate(grid, 1, bk_segment_row(old, row), 0, count, tau, values, 0) != BK_OK)
        return BK_FAIL_MEMORY(r->plain->error);
    return BK_OK;
}

/* The clock at the end of each part. The pace changes by a bounded factor over a radian. */
static bk_status find_edges(const retiming *r, double *edges) {
    const bk_mesh old = r->from->mesh;
    for (int k = 0; k < old.count; edges += r->parts[k++])
        for (int j = 0; old.segments[k].values && j < r->parts[k]; j++)
            BK_TRY(read_row(r, &old.segments[k], r->at.x + r->clock, 1,
                            &(double){2 * (j + 1.0) / r->parts[k] - 1}, edges + j));
    return BK_OK;
}

static bk_status lay_mesh(retiming *r, bk_mesh *mesh) {
    bk_instance *in = r->plain;
    const bk_mesh old = r->from->mesh;
    const double span = r->from->border[r->regularised->model->q_count - 1];
    r->parts = BK_NEW(&in->arena, int, old.count);
    BK_TRY(bk_instance_agree(in, false));
    for (int k = 0; k < old.count; k++)
        r->parts[k] = (int)fmax(
            ceil(span * (old.segments[k].to - old.segments[k].from) / BK_RETIMED_SPAN), 1);
    MPI_Bcast(r->parts, old.count, MPI_INT, 0, in->comm);
    for (int k = 0; k < old.count; k++) mesh->count += r->parts[k];
    mesh->segments = BK_NEW(&in->arena, bk_segment, mesh->count);
    double *edges = BK_NEW(&in->arena, double, mesh->count + 1);
    BK_TRY(bk_instance_agree(in, false));
    BK_TRY(bk_agree(in->comm, find_edges(r, edges + 1), in->error));
    MPI_Allreduce(MPI_IN_PLACE, edges, mesh->count + 1, MPI_DOUBLE, MPI_SUM, in->comm);
    edges[mesh->count] = 1;
    for (int k = 0, next = 0; k < old.count; k++)
        for (int j = 0; j < r->parts[k]; j++, next++) {
            const int share = old.segments[k].degree / r->parts[k],
                      degree = share > BK_KNOT_DEGREE ? share : BK_KNOT_DEGREE;
            mesh->segments[next] =
                (bk_segment){0, bk_grid_fast_degree(in->options->grid, degree),
                             old.segments[k].rank, edges[next], .to = edges[next + 1]};
        }
    return BK_OK;
}

/* Finds by Newton's method where in the old segment the clock shows the new nodes' times. They lie
 * between the points `low` and `high`. Leaves d(clock) / ds there in `rate`. */
static bk_status locate(const retiming *r, const bk_segment *old, const bk_segment *part,
                        double low, double high, double *tau, double *rate) {
    const int count = part->degree + 1;
    double *clock = rate + count;
    bk_grid *grid = NULL;
    BK_TRY(bk_grid_cache_get(r->plain->grids, part->degree, &grid, r->plain->error));
    const double *nodes = bk_grid_nodes(grid);
    for (int i = 0; i < count; i++) tau[i] = low + (high - low) * (nodes[i] + 1) / 2;
    for (int round = 0; round < BK_RETIMING_ROUNDS; round++) {
        BK_TRY(read_row(r, old, r->at.x + r->clock, count, tau, clock));
        BK_TRY(read_row(r, old, r->clock, count, tau, rate));
        for (int i = 0; i < count; i++) {
            const double miss = bk_segment_fraction(part, nodes[i]) - clock[i];
            tau[i] = fmin(fmax(tau[i] + 2 * miss / (rate[i] * (old->to - old->from)), low), high);
        }
    }
    return BK_OK;
}

/* Whether a row of the regularised trajectory has no place in the plain one. */
static bool is_of_clock(const retiming *r, int row) {
    const bk_layout at = r->at;
    if (row >= at.z && row < at.x)
        return r->regularised->model->blocks->rows[(row - at.z) % (at.s - at.z)].of_clock;
    return row == r->clock || row == at.lambda + r->clock || row == at.x + r->clock;
}

/* Rates, multipliers and the cost are per unit of the independent variable. */
static bk_status fill_part(const retiming *r, const bk_segment *old, int j, int parts,
                           const bk_segment *part) {
    const int count = part->degree + 1;
    double *tau = BK_NEW(&r->plain->arena, double, 3 * count);
    if (!tau) return BK_FAIL_MEMORY(r->plain->error);
    double *rate = tau + count;
    BK_TRY(locate(r, old, part, 2.0 * j / parts - 1, 2 * (j + 1.0) / parts - 1, tau, rate));
    for (int row = 0, next = 0; row <= r->at.width; row++) {
        if (is_of_clock(r, row)) continue;
        double *values = bk_segment_row(part, next++);
        BK_TRY(read_row(r, old, row, count, tau, values));
        if (row < r->at.u || (row >= r->at.z && row < r->at.s) || row == r->at.width)
            for (int i = 0; i < count; i++) values[i] /= rate[i];
    }
    return BK_OK;
}

static bk_status fill_nodes(const retiming *r, bk_mesh mesh) {
    const bk_segment *old = r->from->mesh.segments, *part = mesh.segments;
    for (int k = 0; k < r->from->mesh.count; k++)
        for (int j = 0; j < r->parts[k]; j++, part++)
            if (part->values) BK_TRY(fill_part(r, &old[k], j, r->parts[k], part));
    return BK_OK;
}

static void fill_border(const retiming *r, bk_trajectory *to) {
    const bk_model *model = r->regularised->model;
    const bk_block *ends = bk_model_ends(model);
    double *next = to->border;
    for (int i = 0; i < model->q_count + r->clock; i++)
        if (i >= model->q_count || model->q[i].role != BK_ROLE_CLOCK) *next++ = r->from->border[i];
    next = to->ends;
    for (int i = 0; i < 2 * ends->row_count; i++)
        if (!ends->rows[i % ends->row_count].of_clock) *next++ = r->from->ends[i];
    to->barrier = r->from->barrier;
}

bk_status bk_retime(const bk_instance *regularised, const bk_level *from, bk_instance *plain,
                    bk_level *to) {
    const bk_stage *stage = regularised->program->stages;
    retiming r = {regularised, plain, from->iterate.trajectory, bk_layout_of(stage),
                  .clock = stage->nx - 1};
    bk_mesh mesh = {0};
    BK_TRY(lay_mesh(&r, &mesh));
    bk_iterate *iterate = &to->iterate;
    BK_TRY(bk_trajectory_create(plain->program, mesh, plain->comm, &iterate->trajectory,
                                plain->error));
    fill_border(&r, iterate->trajectory);
    iterate->ending = BK_END_CONVERGED;
    iterate->objective = from->iterate.objective;
    iterate->plan.knots = from->iterate.plan.knots;
    to->is_resumed = true;
    return bk_agree(plain->comm, fill_nodes(&r, iterate->trajectory->mesh), plain->error);
}
