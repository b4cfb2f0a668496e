#include "solver/smoothing.h"

/* A node that is off the middle of its cell gives a singular control a false curvature, that much
 * times the size of H_ux f_u, and the control chatters. This outweighs it. */
static const double SKEW_WEIGHT = 80;

/* Whether a linear control stays between its bounds for more than a switch would take. */
static bool is_singular(const bk_system *system, const bk_piece *piece, int first, int count) {
    const bk_stage *stage = piece->stage;
    for (int i = 0; i < stage->nu; i++) {
        const bk_unknown *control = &stage->block->controls[i];
        double all = 0, between = 0;
        int run = 0, longest = 0;
        for (int node = first; stage->linear[i] && node < first + count; node++) {
            const double w =
                bk_lane_of(piece, piece->place, BK_AT_WIDTH, node)[BK_AT_WEIGHT * BK_LANES];
            const double u = bk_lane_of(piece, bk_node_at(piece, system->point, 0), piece->at.width,
                                        node)[(piece->at.u + i) * BK_LANES];
            const double share =
                (u * control->unit - control->low) / (control->high - control->low);
            run = share > 0.03 && share < 0.97 ? run + 1 : 0;
            longest = run > longest ? run : longest;
            all += w;
            between += run ? w : 0;
        }
        if (longest >= 4 && between > 0.1 * all) return true;
    }
    return false;
}

void bk_smoothing_set(bk_system *system, double everywhere) {
    system->smoothed = true;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int k = 0, node = 0; k < piece->segment_count; k++) {
            const int count = system->mesh.segments[piece->first_segment + k].degree + 1;
            const double weight = is_singular(system, piece, node, count) ? SKEW_WEIGHT : 0;
            for (int i = 0; i < count; i++) {
                double *place = bk_lane_of(piece, piece->place, BK_AT_WIDTH, node++);
                const double skew =
                    place[BK_AT_OFFSET * BK_LANES] - place[BK_AT_WEIGHT * BK_LANES] / 2;
                place[BK_AT_SMOOTHING * BK_LANES] = everywhere + weight * fabs(skew);
            }
        }
}
