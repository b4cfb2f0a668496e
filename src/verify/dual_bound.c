/* On any continuous states x that meet the end conditions,
 *
 *     Phi = E + integral of [min over u of (H - z . c) - lambda . dx/ds]
 *
 * differs from the optimum only to second order. It is found on the returned polynomials, by a grid
 * finer than theirs. Where the controls are not separable, their own polynomials stand in for the
 * minimum. */
#include "base/error.h"
#include "grid/grid.h"
#include "transcription/hamiltonian.h"
#include "transcription/switches.h"
#include "verify/errors.h"

enum { RUN = 16 };

/* One segment on its fine grid, and a run of that grid's nodes as a system of its own. */
typedef struct {
    bk_arena arena;
    const bk_segment *segment;
    bk_grid *grid, *fine;
    int count;    /* of fine nodes */
    double *rows; /* as a trajectory's, up to the slacks; and then the states */
    bk_system system;
    bk_piece piece;
} quadrature;

static double *row_of(const quadrature *q, int row) {
    return q->rows + (size_t)row * (size_t)q->count;
}

static void make_room(quadrature *q) {
    bk_arena *arena = &q->arena;
    bk_piece *p = &q->piece;
    const bk_stage *s = p->stage;
    p->point_offset = 0;
    p->place = BK_NEW(arena, bk_vec, RUN * BK_AT_WIDTH);
    p->centres = BK_NEW(arena, bk_vec, RUN * s->nu);
    p->functions = BK_NEW(arena, bk_vec, RUN * s->functions);
    p->jacobian = BK_NEW(arena, bk_vec, RUN * bk_jacobian_count(s));
    p->hessian = BK_NEW(arena, bk_vec, RUN * s->all.hessian_count);
    p->metric = BK_NEW(arena, bk_vec, bk_metric_width(s));
    q->system.point.nodes = BK_NEW(arena, bk_vec, RUN * p->at.width);
    q->rows = BK_NEW(arena, double, (size_t)q->count *(size_t)(p->at.s + s->nx));
}

/* The states are the integral of the rates, and so of a higher degree than the segment's. */
static bk_status prolong(quadrature *q, bool minimises) {
    const bk_segment *segment = q->segment;
    const bk_layout at = q->piece.at;
    const int nx = at.u,
              ranges[][2] = {{0, minimises ? at.u : at.s}, {at.lambda, minimises ? at.linear : 0}};
    const size_t nodes = (size_t)segment->degree + 1, count = (size_t)q->count;
    const double half = (segment->to - segment->from) / 2;
    for (int k = 0; k < 2; k++)
        if (ranges[k][1] > ranges[k][0])
            BK_TRY(bk_grid_prolong(q->grid, q->fine, ranges[k][1] - ranges[k][0],
                                   bk_segment_row(segment, ranges[k][0]), nodes,
                                   row_of(q, ranges[k][0]), count));
    for (int i = 0; i < nx; i++) {
        double *x = row_of(q, at.s + i);
        for (size_t j = 0; j < nodes; j++) x[j] = bk_segment_row(segment, i)[j];
        bk_grid_apply(q->grid, BK_BIRKHOFF_A, 1, x, 0);
        const double first = bk_segment_row(segment, at.x + i)[0] - half * x[0];
        for (size_t j = 0; j < count; j++) x[j] = row_of(q, i)[j];
        bk_grid_apply(q->fine, BK_BIRKHOFF_A, 1, x, 0);
        for (size_t j = 0; j < count; j++) x[j] = first + half * x[j];
    }
    return BK_OK;
}

/* Controls that minimise H start from those of the nearest node. */
static void load_run(quadrature *q, int first, bool minimises, int *nearest) {
    bk_piece *p = &q->piece;
    const bk_layout at = p->at;
    const double *tau = bk_grid_nodes(q->fine), *own = bk_grid_nodes(q->grid);
    p->steps = (int)fmin(RUN, ceil((double)(q->count - first) / BK_LANES));
    for (int n = 0; n < p->steps * BK_LANES; n++) {
        const int j = first + n < q->count ? first + n : q->count - 1, lane = n % BK_LANES;
        bk_vec *node = bk_node_at(p, q->system.point, n / BK_LANES),
               *place = p->place + n / BK_LANES * BK_AT_WIDTH;
        while (*nearest < q->segment->degree && 2 * tau[j] > own[*nearest] + own[*nearest + 1])
            ++*nearest;
        for (int r = 0; r < at.x; r++) {
            const bool is_copied =
                r >= at.s || (minimises && (r >= at.linear || (r >= at.u && r < at.lambda)));
            node[r][lane] = is_copied ? bk_segment_row(q->segment, r)[*nearest] : row_of(q, r)[j];
        }
        for (int i = 0; i < at.u; i++) node[at.x + i][lane] = row_of(q, at.s + i)[j];
        place[BK_AT_FRACTION][lane] = bk_segment_fraction(q->segment, tau[j]);
        place[BK_AT_NOT_FIRST][lane] = place[BK_AT_FRACTION][lane] > 0;
        place[BK_AT_NOT_LAST][lane] = place[BK_AT_FRACTION][lane] < 1;
        place[BK_AT_WEIGHT][lane] = first + n < q->count ? bk_grid_weights(q->fine)[j] : 0;
    }
}

/* An inequality that is plainly slack has no multiplier, whatever the barrier or a ripple gives it.
 */
static double integrate_run(const quadrature *q) {
    const bk_piece *p = &q->piece;
    const bk_stage *s = p->stage;
    bk_view in[BK_IN_GROUPS];
    bk_piece_inputs(p, q->system.point, 0, in);
    bk_tape_run(s->values, p->steps, in, &(bk_view){p->functions, (size_t)s->functions});
    bk_vec sum = {0};
    for (int step = 0; step < p->steps; step++) {
        const bk_vec *node = bk_node_at(p, q->system.point, step), *f = bk_functions_at(p, step);
        bk_vec value = f[s->functions - 1];
        for (int r = 0; r < s->rows; r++) {
            const bk_vec z = node[p->at.z + r], c = f[s->nx + r];
            value -= r >= s->equalities && r < s->scalars
                         ? bk_if_less(c, bk_vabs(z), z * c, bk_splat(0))
                         : z * c;
        }
        for (int i = 0; i < s->nx; i++) value += node[p->at.lambda + i] * (f[i] - node[i]);
        sum += bk_place_at(p, step)[BK_AT_WEIGHT] * value;
    }
    return bk_lane_sum(sum);
}

static void keep_controls(const quadrature *q, int first) {
    const bk_piece *p = &q->piece;
    for (int n = 0; n < RUN * BK_LANES && first + n < q->count; n++)
        for (int r = p->at.u; r < p->at.lambda; r++)
            row_of(q, r)[first + n] = bk_node_at(p, q->system.point, n / BK_LANES)[r][n % BK_LANES];
}

static bool find_excess(quadrature *q, bk_switch_scan *scan, double *excess) {
    const bool minimises =
        q->piece.stage->local_controls && bk_controls_are_separable(q->system.program);
    const bk_segment *segment = q->segment;
    make_room(q);
    if (q->arena.failed || prolong(q, minimises) != BK_OK) return false;
    double sum = 0;
    for (int j = 0; j <= segment->degree; j++)
        sum += bk_grid_weights(q->grid)[j] * bk_segment_row(segment, q->piece.at.width)[j];
    for (int first = 0, nearest = 0; first < q->count; first += RUN * BK_LANES) {
        load_run(q, first, minimises, &nearest);
        if (minimises) bk_minimise_hamiltonian(&q->system, &q->piece, q->system.barrier);
        keep_controls(q, first);
        sum -= integrate_run(q);
    }
    *excess = sum * (segment->to - segment->from) / 2;
    for (int i = 0; i < q->piece.stage->nu && minimises; i++) {
        if (!q->piece.stage->linear[i]) continue;
        const bk_control_row row = {q->piece.stage, (int)(segment - scan->mesh.segments), i,
                                    q->fine, row_of(q, q->piece.at.u + i)};
        bk_switch_scan_row(scan, row);
        *excess += bk_switch_scan_dips(scan, row, q->system.barrier);
    }
    return true;
}

bk_status bk_verify_dual_bound(const bk_system *system, const bk_trajectory *trajectory,
                               int fineness, bk_grid_cache *fine_grids, bk_segment_errors *errors,
                               bk_events *switches, bk_error *error) {
    bk_switch_scan scan = bk_switch_scan_start(trajectory->mesh);
    bool fine = true;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int k = piece->first_segment; k < piece->first_segment + piece->segment_count && fine;
             k++) {
            quadrature q = {.segment = &trajectory->mesh.segments[k],
                            .grid = system->grids[k],
                            .system = *system,
                            .piece = *piece};
            const int degree = bk_grid_fast_degree("cgl", fineness * q.segment->degree);
            q.count = degree + 1;
            fine = bk_grid_cache_get(fine_grids, degree, &q.fine, NULL) == BK_OK &&
                   find_excess(&q, &scan, &errors[k].excess);
            bk_arena_free(&q.arena);
        }
    scan.found.arena.failed |= !fine;
    return bk_switch_scan_finish(&scan, system->comm, switches, error);
}
