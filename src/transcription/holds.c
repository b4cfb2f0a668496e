#include "transcription/holds.h"

#include "base/parameters.h"
#include "transcription/switches.h"

/* A hold draws a control to half its range beyond the bound. */
static const double ABOVE = 1.5, BELOW = -0.5;

static double share_at(const bk_system *system, const bk_piece *piece, int node, int control) {
    const double *values =
        bk_lane_of(piece, bk_node_at(piece, system->point, 0), piece->at.width, node);
    return bk_control_share(&piece->stage->block->controls[control],
                            values[(piece->at.u + control) * BK_LANES]);
}

static double *centre_at(const bk_piece *piece, int node, int control) {
    return bk_lane_of(piece, piece->centres, piece->stage->nu, node) + control * BK_LANES;
}

void bk_set_holds(const bk_system *system, double weight) {
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int step = 0; step < piece->steps; step++)
            piece->place[(size_t)step * BK_AT_WIDTH + BK_AT_SMOOTHING] = bk_splat(weight);
}

/* Follows the switches along the mesh. `known` gets the controls that switch in each segment's
 * phase. */
static void follow_switches(bk_mesh mesh, const bk_events *switches, unsigned *highs,
                            unsigned *known) {
    const bk_event *next = switches->items, *const end = next + switches->count;
    unsigned high = 0, switching = 0;
    for (int k = 0; k < mesh.count; k++) {
        const bk_segment *segment = &mesh.segments[k];
        if (segment->from == 0) {
            high = switching = 0;
            while (next < end && next->phase < segment->phase) next++;
            for (const bk_event *e = next; e < end && e->phase == segment->phase; e++) {
                high |= (unsigned)(!e->activates && !(switching >> e->row & 1)) << e->row;
                switching |= 1U << e->row;
            }
        }
        for (; next < end && next->phase == segment->phase &&
               next->at < bk_segment_fraction(segment, 0);
             next++)
            high = (high & ~(1U << next->row)) | (unsigned)next->activates << next->row;
        highs[k] = high, known[k] = switching;
    }
}

static void hold_segment(const bk_system *system, const bk_piece *piece, int k, int first_node,
                         unsigned known, unsigned *highs) {
    const int count = system->mesh.segments[k].degree + 1;
    for (int i = 0; i < piece->stage->nu; i++) {
        if (!piece->stage->linear[i]) continue;
        double mean = 0;
        for (int j = 0; j < count && !(known >> i & 1); j++)
            mean += bk_grid_weights(system->grids[k])[j] / 2 *
                    share_at(system, piece, first_node + j, i);
        *highs |= (unsigned)(mean > 0.5) << i;
        for (int j = 0; j < count; j++)
            *centre_at(piece, first_node + j, i) = *highs >> i & 1 ? ABOVE : BELOW;
    }
}

void bk_hold_sides(bk_system *system, const bk_events *switches, unsigned *highs) {
    unsigned *known = highs + system->mesh.count;
    system->smoothed = true;
    bk_set_holds(system, BK_HOLD);
    follow_switches(system->mesh, switches, highs, known);
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++) {
        for (int k = piece->first_segment, node = 0;
             k < piece->first_segment + piece->segment_count; k++) {
            hold_segment(system, piece, k, node, known[k], &highs[k]);
            node += system->mesh.segments[k].degree + 1;
        }
        bk_piece_fill_spare(piece, piece->centres, piece->stage->nu);
    }
    MPI_Allreduce(MPI_IN_PLACE, highs, system->mesh.count, MPI_UNSIGNED, MPI_BOR, system->comm);
}

double bk_cost_of_holds(const bk_system *system) {
    double sum = 0;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int i = 0; i < piece->stage->nu; i++)
            for (int step = 0; step < piece->steps && piece->stage->linear[i]; step++)
                sum += bk_lane_sum(bk_place_at(piece, step)[BK_AT_WEIGHT] *
                                   bk_place_at(piece, step)[BK_AT_SMOOTHING]);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, system->comm);
    return sum * BELOW * BELOW / 2;
}
