#include "transcription/singular.h"

#include "base/parameters.h"
#include "transcription/switches.h"

/* One singular control on one segment of this rank, and a Legendre series on that. */
typedef struct {
    const bk_system *system;
    const bk_piece *piece;
    int segment, first_node, control;
    int nodes, terms;
    double series[BK_MOST_SINGULAR_TERMS];
} arc;

static bool is_on_segment(const arc *a) {
    return a->piece->span >= 0 && a->segment < a->piece->first_segment + a->piece->segment_count;
}

static bool next_arc(arc *a) {
    const bk_system *system = a->system;
    if (!system->singular || !system->piece_count) return false;
    if (!a->piece) *a = (arc){system, system->pieces, system->pieces->first_segment, .control = -1};
    for (;;) {
        if (!is_on_segment(a)) {
            if (++a->piece == system->pieces + system->piece_count) return false;
            *a = (arc){system, a->piece, a->piece->first_segment, .control = -1};
            continue;
        }
        a->nodes = system->mesh.segments[a->segment].degree + 1;
        a->terms = (int)fmin(1 + a->nodes * BK_SINGULAR_TERMS, system->singular_terms);
        while (++a->control < a->piece->stage->nu)
            if (system->singular[a->segment] >> a->control & 1) return true;
        a->segment++, a->first_node += a->nodes, a->control = -1;
    }
}

static double *entry(const arc *a, bk_vec *data, int width, int member, int node) {
    return bk_lane_of(a->piece, data, width, a->first_node + node) + member * BK_LANES;
}

static double *in_vector(const arc *a, const double *vector, int node) {
    return entry(a, bk_linear_at(a->piece, vector, 0), a->piece->at.linear,
                 a->piece->at.u + a->control, node);
}

static double *centre_at(const arc *a, int node) {
    return bk_centre_at(a->piece, a->first_node + node, a->control);
}

static double place_at(const arc *a, int member, int node) {
    return *entry(a, a->piece->place, BK_AT_WIDTH, member, node);
}

static const bk_unknown *control_of(const arc *a) {
    return &a->piece->stage->block->controls[a->control];
}

static double share_at(const arc *a, int node) {
    return bk_share_at(a->system, a->piece, a->first_node + node, a->control);
}

static void legendre(int terms, double tau, double *p) {
    for (int k = 0; k < terms; k++)
        p[k] = k < 2 ? (k ? tau : 1) : ((2 * k - 1) * tau * p[k - 1] - (k - 1) * p[k - 2]) / k;
}

/* Of the control in a linear vector, or with none of its share at the point. The grid's weights
 * integrate the products of these polynomials exactly. */
static void project(arc *a, const double *vector) {
    const bk_grid *grid = a->system->grids[a->segment];
    double p[BK_MOST_SINGULAR_TERMS];
    for (int k = 0; k < a->terms; k++) a->series[k] = 0;
    for (int j = 0; j < a->nodes; j++) {
        const double value = vector ? *in_vector(a, vector, j) : share_at(a, j);
        legendre(a->terms, bk_grid_nodes(grid)[j], p);
        for (int k = 0; k < a->terms; k++)
            a->series[k] += (k + 0.5) * bk_grid_weights(grid)[j] * p[k] * value;
    }
}

static double value_at(const arc *a, int node, double shift) {
    double p[BK_MOST_SINGULAR_TERMS], sum = 0;
    legendre(a->terms, bk_grid_nodes(a->system->grids[a->segment])[node] + shift, p);
    for (int k = 0; k < a->terms; k++) sum += a->series[k] * p[k];
    return sum;
}

/* A series of high degree cannot be continued far, so the shift goes by the slope at the node. */
void bk_singular_centre(const bk_system *system, const double *moves) {
    const double nudge = 1e-6;
    for (arc a = {.system = system}; next_arc(&a);) {
        const bk_segment *segment = &system->mesh.segments[a.segment];
        project(&a, NULL);
        for (int j = 0; j < a.nodes; j++) {
            const double tau = bk_grid_nodes(system->grids[a.segment])[j];
            const double shift = (moves[a.segment] * (1 - tau) + moves[a.segment + 1] * (1 + tau)) /
                                 (segment->to - segment->from);
            const double value = value_at(&a, j, 0);
            *centre_at(&a, j) = value + (value_at(&a, j, nudge) - value) / nudge * shift;
        }
        bk_piece_fill_spare(a.piece, a.piece->centres, a.piece->stage->nu);
    }
}

bk_singular_pull bk_singular_residual(const bk_system *system, double *residual) {
    double sizes[2] = {0, 0};
    for (arc a = {.system = system}; next_arc(&a);) {
        project(&a, NULL);
        for (int j = 0; j < a.nodes; j++) {
            const double hold = place_at(&a, BK_AT_SMOOTHING, j), smooth = value_at(&a, j, 0);
            const double pull = hold * (*centre_at(&a, j) - smooth);
            if (residual) *in_vector(&a, residual, j) += pull / bk_control_range(control_of(&a));
            sizes[0] += place_at(&a, BK_AT_WEIGHT, j) * fabs(pull);
            sizes[1] += place_at(&a, BK_AT_WEIGHT, j) * hold * fabs(share_at(&a, j) - smooth);
        }
    }
    if (system->singular) MPI_Allreduce(MPI_IN_PLACE, sizes, 2, MPI_DOUBLE, MPI_SUM, system->comm);
    return (bk_singular_pull){sizes[0], sizes[1]};
}

void bk_singular_multiply(const bk_system *system, const double *in, double *out) {
    for (arc a = {.system = system}; next_arc(&a);) {
        const double range = bk_control_range(control_of(&a));
        project(&a, in);
        for (int j = 0; j < a.nodes; j++)
            *in_vector(&a, out, j) -=
                place_at(&a, BK_AT_SMOOTHING, j) * value_at(&a, j, 0) / (range * range);
    }
}
