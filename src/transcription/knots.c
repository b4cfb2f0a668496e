#include "transcription/knots.h"

#include "base/agree.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/parameters.h"
#include "transcription/holds.h"
#include "transcription/operator.h"
#include "transcription/singular.h"
#include "transcription/sparse.h"
#include "transcription/switches.h"

#include <string.h>

/* Of the difference for H_s, as a share of the segment. */
static const double TIME_STEP = 1e-6;

/* What is known of one side of a knot: these, and then f, H_x and lambda. */
enum { COST, EXPLICIT_RATE, CONTROL, VECTORS };

/* A node of a segment that this rank has. */
typedef struct {
    const bk_piece *piece;
    int step, lane;
} node_place;

static node_place node_of(const bk_piece *piece, int node) {
    return (node_place){piece, node % piece->steps, node / piece->steps};
}

typedef void (*segment_visitor)(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                                void *context);

static void visit_segments(const bk_knots *knots, segment_visitor visit, void *context) {
    const bk_system *system = knots->system;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int k = piece->first_segment, node = 0;
             k < piece->first_segment + piece->segment_count; k++) {
            visit(knots, piece, k, node, context);
            node += system->mesh.segments[k].degree + 1;
        }
}

/* Segment k is on side 0 of knot k, and on side 1 of knot k - 1. Gives that knot if it is free. */
static const bk_knot *knot_beside(const bk_knots *knots, int k, int side) {
    return k >= side && knots->knots[k - side].control >= 0 ? &knots->knots[k - side] : NULL;
}

static node_place node_beside(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                              int side) {
    return node_of(piece, first_node + (side ? 0 : knots->system->mesh.segments[k].degree));
}

static double *side_of(const bk_knots *knots, int knot, int side) {
    return knots->sides + (size_t)(2 * knot + side) * (size_t)(VECTORS + 3 * knots->system->widest);
}

/* A knot on which several controls switch has no one equation, and stays. */
bk_status bk_knots_create(bk_knots *knots, const bk_events *switches, bk_error *error) {
    bk_system *system = knots->system;
    const bk_mesh mesh = system->mesh;
    int room = 0;
    for (const bk_stage *s = system->program->stages;
         s < system->program->stages + system->model->phase_count; s++)
        room = (int)fmax(room, s->nv + s->functions + BK_AT_INPUTS);
    const bk_holds holds = {BK_NEW(&knots->arena, unsigned, mesh.count),
                            BK_NEW(&knots->arena, unsigned, mesh.count)};
    knots->knots = BK_NEW(&knots->arena, bk_knot, mesh.count);
    knots->moves = BK_NEW(&knots->arena, double, mesh.count + 1);
    knots->sides = BK_NEW(&knots->arena, double,
                          2 * (size_t)mesh.count * (size_t)(VECTORS + 3 * system->widest));
    knots->work = BK_NEW(&knots->arena, bk_vec, room);
    BK_TRY(bk_agree(system->comm, knots->arena.failed ? BK_FAIL_MEMORY(error) : BK_OK, error));
    if (bk_hold_sides(system, switches, holds)) system->singular = holds.singular;
    bk_singular_centre(system, knots->moves);
    for (int k = 0; k < mesh.count; k++) {
        const unsigned flips =
            mesh.segments[k].to < 1
                ? (holds.high[k] ^ holds.high[k + 1]) | (holds.singular[k] ^ holds.singular[k + 1])
                : 0;
        const bool is_free = flips && !(flips & (flips - 1));
        /* The node at the upper bound, where a thrust vector has a direction to follow its
         * throttle; or else the one that is not singular. */
        const bool is_left = is_free && (holds.high[k] | holds.singular[k + 1]) & flips;
        knots->knots[k] =
            (bk_knot){is_free ? __builtin_ctz(flips) : -1, !is_left,
                      .is_junction = is_free && (holds.singular[k] | holds.singular[k + 1]) & flips,
                      .first_place = mesh.segments[k].to};
    }
    return BK_OK;
}

/* The node's functions with no smoothing, a little later or earlier. */
static const bk_vec *evaluate(const bk_knots *knots, node_place n, double delay) {
    const bk_stage *stage = n.piece->stage;
    bk_vec *place = knots->work, *functions = place + BK_AT_INPUTS;
    bk_view in[BK_IN_GROUPS];
    bk_piece_inputs(n.piece, knots->system->point, n.step, in);
    bk_copy(BK_AT_INPUTS, bk_place_at(n.piece, n.step), place);
    place[BK_AT_SMOOTHING] = bk_splat(0);
    place[BK_AT_FRACTION] = bk_splat(place[BK_AT_FRACTION][n.lane] + delay);
    in[BK_IN_PLACE] = (bk_view){place, 0};
    bk_tape_run(stage->values, 1, in, &(bk_view){functions, 0});
    return functions;
}

/* H_x is the first part of it. */
static const bk_vec *gradient_at(const bk_knots *knots, const bk_piece *piece, int step) {
    const bk_vec *node = bk_node_at(piece, knots->system->point, step);
    bk_hamiltonian_gradient(piece->stage, &piece->stage->all, bk_jacobian_at(piece, step),
                            node + piece->at.lambda, node + piece->at.z, piece->stage->nv,
                            knots->work);
    return knots->work;
}

static void describe_sides(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                           void *unused) {
    const bk_segment *segment = &knots->system->mesh.segments[k];
    const int nx = piece->stage->nx, cost = piece->stage->functions - 1;
    (void)unused;
    for (int side = 0; side < 2; side++) {
        if (!knot_beside(knots, k, side)) continue;
        const node_place n = node_beside(knots, piece, k, first_node, side);
        const bk_vec *costates = bk_node_at(piece, knots->system->point, n.step) + piece->at.lambda;
        const double delay =
            (side ? 1 : -1) * fmax(TIME_STEP * (segment->to - segment->from), 1e-10);
        double *out = side_of(knots, k - side, side), *vectors = out + VECTORS;
        const bk_vec *f = evaluate(knots, n, 0);
        out[COST] = f[cost][n.lane];
        out[CONTROL] =
            bk_node_at(piece, knots->system->point,
                       n.step)[piece->at.u + knot_beside(knots, k, side)->control][n.lane];
        for (int i = 0; i < nx; i++)
            vectors[i] = f[i][n.lane], vectors[2 * nx + i] = costates[i][n.lane];
        f = evaluate(knots, n, delay);
        out[EXPLICIT_RATE] = (f[cost][n.lane] - out[COST]) / delay;
        for (int i = 0; i < nx; i++)
            out[EXPLICIT_RATE] += costates[i][n.lane] * (f[i][n.lane] - vectors[i]) / delay;
        const bk_vec *gradient = gradient_at(knots, piece, n.step);
        for (int i = 0; i < nx; i++) vectors[nx + i] = gradient[i][n.lane];
    }
}

static double range_of(const bk_stage *stage, int control) {
    return bk_control_range(&stage->block->controls[control]);
}

static double length_of(const bk_segment *segment) { return segment->to - segment->from; }

/* How far knot k may move into the segment on one side. */
static double reach_of(const bk_knots *knots, int k, int side) {
    const bk_segment *left = &knots->system->mesh.segments[k], *right = left + 1;
    const int sharers = knot_beside(knots, k + side, !side) ? 2 : 1;
    return fmin(BK_MOST_KNOT_SHARE / sharers * length_of(left + side),
                BK_MOST_KNOT_CELLS *
                    fmax(length_of(left) / left->degree, length_of(right) / right->degree));
}

/* dS/dt is the difference of H_s, plus the Poisson bracket of the two Hamiltonians. It is raised
 * where the knot would go too far. So a segment that should not be there shrinks to nothing, and
 * its knots come to rest. At a junction it vanishes, and the singular control gives the curvature.
 */
double bk_knots_linearise(bk_knots *knots) {
    const bk_system *system = knots->system;
    const bk_mesh mesh = system->mesh;
    const size_t size = (size_t)(side_of(knots, mesh.count, 0) - knots->sides);
    memset(knots->sides, 0, size * sizeof *knots->sides);
    visit_segments(knots, describe_sides, NULL);
    MPI_Allreduce(MPI_IN_PLACE, knots->sides, (int)size, MPI_DOUBLE, MPI_SUM, system->comm);
    double loss = 0;
    for (int k = 0; k < mesh.count; k++) {
        bk_knot *knot = &knots->knots[k];
        if (knot->control < 0) continue;
        const int nx = system->program->stages[mesh.segments[k].phase].nx;
        const double *left = side_of(knots, k, 0), *right = side_of(knots, k, 1);
        const double *a = left + VECTORS, *b = right + VECTORS,
                     *costates = (knot->own_side ? b : a) + 2 * nx;
        const double range =
                         range_of(&system->program->stages[mesh.segments[k].phase], knot->control),
                     jump = (knot->own_side ? -1 : 1) * (left[CONTROL] - right[CONTROL]);
        knot->jump =
            knot->is_junction ? copysign(fmax(fabs(jump), BK_NEAR_BOUND * range), jump) : range;
        knot->gap = left[COST] - right[COST];
        knot->slope = left[EXPLICIT_RATE] - right[EXPLICIT_RATE];
        for (int i = 0; i < nx; i++) {
            knot->gap += costates[i] * (a[i] - b[i]);
            knot->slope += a[nx + i] * b[i] - b[nx + i] * a[i];
        }
        const double raised =
            fmax(fabs(knot->slope), fabs(knot->gap) / reach_of(knots, k, knot->gap < 0));
        if (!knot->is_junction) knot->slope = raised;
        if (knot->gap != 0) loss += knot->gap * knot->gap / (2 * raised);
    }
    MPI_Bcast(&loss, 1, MPI_DOUBLE, 0, system->comm);
    return loss;
}

/* What the smoothing and the barriers of its own bounds add to a control's curvature. */
static double stiffness_of(node_place n, int control) {
    const bk_stage *s = n.piece->stage;
    const int *start = s->all.start + s->nx;
    double sum =
        bk_place_at(n.piece, n.step)[BK_AT_SMOOTHING][n.lane] / pow(range_of(s, control), 2);
    for (int r = s->kept; r < s->scalars; r++)
        if (start[r + 1] == start[r] + 1 && s->all.column[start[r]] == s->nx + s->np + control)
            sum += bk_metric_at(n.piece, n.step)[r][n.lane] *
                   pow(bk_jacobian_at(n.piece, n.step)[start[r]][n.lane], 2);
    return sum;
}

static void free_node(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                      void *residual) {
    const bk_stage *s = piece->stage;
    for (int side = 0; side < 2; side++) {
        const bk_knot *knot = knot_beside(knots, k, side);
        if (!knot || knot->own_side != side) continue;
        const node_place n = node_beside(knots, piece, k, first_node, side);
        const int column = s->nx + s->np + knot->control;
        const double weight = bk_place_at(piece, n.step)[BK_AT_WEIGHT][n.lane];
        for (int e = 0; e < s->all.hessian_count; e++)
            if (s->all.hessian_row[e] == column && s->all.hessian_column[e] == column)
                bk_hessian_at(piece, n.step)[e][n.lane] +=
                    weight * knot->slope / (knot->jump * knot->jump) -
                    stiffness_of(n, knot->control);
        bk_linear_at(piece, residual, n.step)[piece->at.u + knot->control][n.lane] +=
            (side ? -1 : 1) * knot->gap / knot->jump;
    }
}

void bk_knots_free_nodes(const bk_knots *knots, double *residual) {
    visit_segments(knots, free_node, residual);
}

/* What the step of the node that stands in for a knot means for that knot. */
static double move_of(const bk_knots *knots, const bk_knot *knot, node_place n) {
    const bk_vec *change = bk_node_at(n.piece, knots->system->step, n.step);
    return (knot->own_side ? -1 : 1) * bk_place_at(n.piece, n.step)[BK_AT_WEIGHT][n.lane] *
           change[n.piece->at.u + knot->control][n.lane] / knot->jump;
}

static void read_moves(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                       void *unused) {
    (void)unused;
    for (int side = 0; side < 2; side++) {
        const bk_knot *knot = knot_beside(knots, k, side);
        if (!knot || knot->own_side != side) continue;
        const node_place n = node_beside(knots, piece, k, first_node, side);
        bk_vec *change = bk_node_at(piece, knots->system->step, n.step);
        const double move = move_of(knots, knot, n);
        knots->moves[k - side + 1] =
            fmin(fmax(move, -reach_of(knots, k - side, 0)), reach_of(knots, k - side, 1));
        const double doubt = fmax(fabs(knot->gap), fabs(knot->slope * move));
        piece->place[(size_t)n.step * BK_AT_WIDTH + BK_AT_SMOOTHING][n.lane] =
            fmin(fmax(BK_HOLD_OVER_DOUBT * doubt, BK_LIGHTEST_HOLD), BK_HOLD);
        for (int i = piece->at.u; i < piece->at.x; i++)
            if (i < piece->at.lambda ||
                (i >= piece->at.linear &&
                 (i < piece->at.s || i >= piece->at.s + piece->stage->kept)))
                change[i][n.lane] = 0;
    }
}

/* Adds to the step what the states and costates gain as their nodes move. The step of a node that
 * stood in for a knot already has the jump, so it goes on at the other side's rates. */
static void shift_nodes(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                        void *unused) {
    const bk_system *system = knots->system;
    const int degree = system->mesh.segments[k].degree, nx = piece->stage->nx;
    const double *tau = bk_grid_nodes(system->grids[k]), *moves = knots->moves + k;
    (void)unused;
    for (int j = 0; j <= degree; j++) {
        const node_place n = node_of(piece, first_node + j);
        const int side = j == 0;
        const bk_knot *knot = j == 0 || j == degree ? knot_beside(knots, k, side) : NULL;
        const double *low = knot ? side_of(knots, k - side, !knot->own_side) + VECTORS : NULL;
        const double move = (moves[0] * (1 - tau[j]) + moves[1] * (1 + tau[j])) / 2;
        const bk_vec *rates = bk_functions_at(piece, n.step),
                     *gradient =
                         piece->trial_functions + (size_t)n.step * (size_t)piece->stage->functions;
        bk_vec *change = bk_node_at(piece, system->step, n.step);
        for (int i = 0; i < nx; i++) {
            change[piece->at.x + i][n.lane] += move * (low ? low[i] : rates[i][n.lane]);
            change[piece->at.lambda + i][n.lane] -=
                move * (low ? low[nx + i] : gradient[i][n.lane]);
        }
    }
}

static void set_knot(bk_mesh mesh, int k, double place) {
    mesh.segments[k].to = mesh.segments[k + 1].from = place;
}

static void find_overreach(const bk_knots *knots, const bk_piece *piece, int k, int first_node,
                           void *most) {
    for (int side = 0; side < 2; side++) {
        const bk_knot *knot = knot_beside(knots, k, side);
        if (!knot || knot->own_side != side || !knot->is_junction) continue;
        const double move = move_of(knots, knot, node_beside(knots, piece, k, first_node, side));
        const double reach = BK_JUNCTION_STEP * reach_of(knots, k - side, move > 0);
        *(double *)most = fmax(*(double *)most, fabs(move) / reach);
    }
}

static void divide_step(const bk_system *system, double divisor) {
    for (size_t i = 0; i < system->point_size; i++) system->step.nodes[i] /= divisor;
    for (int i = 0; i < system->border_count; i++) system->step.border[i] /= divisor;
}

/* A singular control makes up for its knots' moves, so these cannot be cut short alone. */
static void shorten_step(const bk_knots *knots) {
    const bk_system *system = knots->system;
    double overreach = 1;
    visit_segments(knots, find_overreach, &overreach);
    MPI_Allreduce(MPI_IN_PLACE, &overreach, 1, MPI_DOUBLE, MPI_MAX, system->comm);
    divide_step(system, overreach);
}

static void add_step(const bk_system *system, bk_point from) {
    for (int i = 0; i < system->border_count; i++)
        system->point.border[i] = from.border[i] + system->step.border[i];
    for (size_t i = 0; i < system->point_size; i++)
        system->point.nodes[i] = from.nodes[i] + system->step.nodes[i];
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        bk_piece_fill_spare(piece, bk_node_at(piece, system->point, 0), piece->at.width);
}

static void move_knots(const bk_knots *knots, double direction) {
    const bk_mesh mesh = knots->system->mesh;
    for (int k = 0; k < mesh.count; k++)
        if (knots->knots[k].control >= 0)
            set_knot(mesh, k, mesh.segments[k].to + direction * knots->moves[k + 1]);
    bk_system_place_nodes(knots->system);
}

void bk_knots_take_step(bk_knots *knots) {
    bk_system *system = knots->system;
    const bk_mesh mesh = system->mesh;
    if (system->singular) shorten_step(knots);
    memset(knots->moves, 0, (size_t)(mesh.count + 1) * sizeof *knots->moves);
    visit_segments(knots, read_moves, NULL);
    MPI_Allreduce(MPI_IN_PLACE, knots->moves, mesh.count + 1, MPI_DOUBLE, MPI_SUM, system->comm);
    const bk_piece *const end = system->pieces + system->piece_count;
    for (const bk_piece *piece = system->pieces; piece < end; piece++)
        for (int step = 0; step < piece->steps && piece->span >= 0; step++)
            bk_copy(piece->stage->nx, gradient_at(knots, piece, step),
                    piece->trial_functions + (size_t)step * (size_t)piece->stage->functions);
    visit_segments(knots, shift_nodes, NULL);
    add_step(system, system->point);
    bk_singular_centre(system, knots->moves);
    move_knots(knots, 1);
}

void bk_knots_halve_step(bk_knots *knots, bk_point from) {
    divide_step(knots->system, 2);
    add_step(knots->system, from);
    for (int k = 0; k <= knots->system->mesh.count; k++) knots->moves[k] /= 2;
    move_knots(knots, -1);
}

void bk_knots_put_back(bk_knots *knots) {
    for (int k = 0; k < knots->system->mesh.count; k++)
        if (knots->knots[k].control >= 0)
            set_knot(knots->system->mesh, k, knots->knots[k].first_place);
    bk_system_place_nodes(knots->system);
}
