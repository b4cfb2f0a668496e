#include "transcription/smoothing.h"
#include "base/parameters.h"
#include "transcription/switches.h"

/* The nodes of one segment. */
typedef struct {
    const bk_system *system;
    const bk_piece *piece;
    int first, count;
} run;

static double unknown_at(run r, int node, int member) {
    const bk_piece *piece = r.piece;
    return bk_lane_of(piece, bk_node_at(piece, r.system->point, 0), piece->at.width,
                      r.first + node)[member * BK_LANES];
}

static double *place_at(run r, int node, int member) {
    return bk_lane_of(r.piece, r.piece->place, BK_AT_WIDTH, r.first + node) + member * BK_LANES;
}

static double *centre_at(run r, int node, int control) {
    return bk_centre_at(r.piece, r.first + node, control);
}

/* 0 at the control's lower bound and 1 at its upper. */
static double share_at(run r, int node, int i) {
    const bk_unknown *control = &r.piece->stage->block->controls[i];
    return (unknown_at(r, node, r.piece->at.u + i) * control->unit - control->low) /
           (control->high - control->low);
}

static bool is_held(run r, int node) {
    for (int k = 0; k < r.piece->stage->kept; k++)
        if (k < r.piece->stage->equalities ||
            unknown_at(r, node, r.piece->at.z + k) > BK_HOLDING_MULTIPLIER)
            return true;
    return false;
}

/* Whether a control stays between its bounds for longer than a switch would take. On a singular arc
 * no constraint holds it there. */
static bool stays_between(run r, int i, bool may_be_held) {
    double all = 0, between = 0;
    int length = 0, longest = 0;
    for (int node = 0; node < r.count; node++) {
        const double w = *place_at(r, node, BK_AT_WEIGHT);
        length = fabs(share_at(r, node, i) - 0.5) < 0.5 - BK_NEAR_BOUND &&
                         (may_be_held || !is_held(r, node))
                     ? length + 1
                     : 0;
        longest = length > longest ? length : longest;
        all += w;
        between += length ? w : 0;
    }
    return longest >= BK_FEWEST_SINGULAR_NODES && between > 0.1 * all;
}

/* The median of five nodes keeps a jump and drops a spike. */
static double mean_course(run r, int node, int i) {
    const int middle = node < 3 ? 3 : node > r.count - 4 ? r.count - 4 : node;
    double values[5];
    for (int j = 0; j < 5; j++) {
        const double value = share_at(r, middle - 2 + j, i);
        int k = j;
        for (; k > 0 && values[k - 1] > value; k--) values[k] = values[k - 1];
        values[k] = value;
    }
    return values[2];
}

/* Whether a limit on the states fixes the one control that is off its bounds. Drawing that control
 * anywhere then costs nothing, as it would if the control had a choice. */
static bool has_limit_arc(run r) {
    int between = 0;
    for (int i = 0; i < r.piece->stage->nu; i++) {
        if (!r.piece->stage->linear[i] || stays_between(r, i, false)) return false;
        between += stays_between(r, i, true);
    }
    return between == 1 && !r.piece->stage->equalities;
}

/* Rates that alternate from node to node integrate to nothing at the nodes. So along a limit on the
 * states a control could ring for free, and break the limit between them. */
static void damp_ringing(run r) {
    for (int node = 0; node < r.count; node++) {
        const int middle = node < 4 ? 4 : node > r.count - 5 ? r.count - 5 : node;
        *place_at(r, node, BK_AT_SMOOTHING) += BK_LIMIT_ARC_WEIGHT;
        for (int i = 0; i < r.piece->stage->nu; i++)
            if (r.piece->stage->linear[i])
                *centre_at(r, node, i) =
                    mean_course(r, middle, i) / 2 +
                    (mean_course(r, middle - 1, i) + mean_course(r, middle + 1, i)) / 4;
    }
}

static void hold_side(run r, int end, int inward, int i) {
    const double side = mean_course(r, end + 3 * inward, i);
    if (fabs(side - 0.5) < 0.5 - BK_NEAR_BOUND) return;
    *place_at(r, end, BK_AT_SMOOTHING) = fmax(*place_at(r, end, BK_AT_SMOOTHING), BK_KNOT_WEIGHT);
    *centre_at(r, end, i) = side > 0.5 ? 1.5 : -0.5;
}

/* Without it the switching function does not depend on the trajectory, and no arc is singular. */
static bool has_state_curvature(const bk_stage *stage) {
    for (int e = 0; e < stage->all.hessian_count; e++)
        if (stage->all.hessian_column[e] < stage->nx) return true;
    return false;
}

static void set_segment(run r, const bk_segment *segment, double everywhere, bool knotted) {
    const bk_stage *stage = r.piece->stage;
    const bool fine_enough = r.count > 8;
    for (int node = 0; node < r.count; node++) *place_at(r, node, BK_AT_SMOOTHING) = everywhere;
    for (int i = 0; i < stage->nu; i++) {
        if (!stage->linear[i]) continue;
        const bool singular =
            fine_enough && has_state_curvature(stage) && stays_between(r, i, false);
        for (int node = 0; node < r.count; node++) {
            *centre_at(r, node, i) =
                singular && !r.system->form.cell_rule ? mean_course(r, node, i) : 0.5;
            const double skew =
                *place_at(r, node, BK_AT_OFFSET) - *place_at(r, node, BK_AT_WEIGHT) / 2;
            if (singular)
                *place_at(r, node, BK_AT_SMOOTHING) = everywhere + BK_SKEW_WEIGHT * fabs(skew);
        }
    }
    if (knotted && fine_enough && has_limit_arc(r)) damp_ringing(r);
    for (int i = 0; i < stage->nu && knotted && fine_enough; i++) {
        if (stage->linear[i] && segment->from > 0) hold_side(r, 0, 1, i);
        if (stage->linear[i] && segment->to < 1) hold_side(r, r.count - 1, -1, i);
    }
}

void bk_smoothing_set(bk_system *system, double everywhere, bool knotted) {
    system->smoothed = true;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++) {
        run r = {system, piece, 0, 0};
        for (int k = piece->first_segment; k < piece->first_segment + piece->segment_count; k++) {
            r.first += r.count;
            r.count = system->mesh.segments[k].degree + 1;
            set_segment(r, &system->mesh.segments[k], everywhere, knotted);
        }
    }
}

/* A control at `share` of its range has a switching function of smoothing * (1/2 - share). */
static double loss_of(const bk_piece *piece, bk_point point, int i) {
    const bk_unknown *control = &piece->stage->block->controls[i];
    double loss = 0;
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *place = bk_place_at(piece, step);
        const bk_vec u = bk_node_at(piece, point, step)[piece->at.u + i];
        const bk_vec centre = piece->centres[(size_t)step * (size_t)piece->stage->nu + (size_t)i];
        for (int l = 0; l < BK_LANES; l++) {
            const double off =
                fabs((u[l] * control->unit - control->low) / (control->high - control->low) - 0.5);
            if (centre[l] == 0.5 && off < 0.5)
                loss += place[BK_AT_WEIGHT][l] * place[BK_AT_SMOOTHING][l] * off * (0.5 - off);
        }
    }
    return loss;
}

double bk_smoothing_loss(const bk_system *system) {
    double loss = 0;
    for (const bk_piece *piece = system->pieces; piece < system->pieces + system->piece_count;
         piece++)
        for (int i = 0; i < piece->stage->nu; i++)
            if (piece->stage->linear[i]) loss += loss_of(piece, system->point, i);
    MPI_Allreduce(MPI_IN_PLACE, &loss, 1, MPI_DOUBLE, MPI_SUM, system->comm);
    return loss;
}
