#include "transcription/basins.h"

#include "base/parameters.h"
#include "transcription/hamiltonian.h"

/* By how much the controls u lower H at each node of a step, where they are far from its own. */
BK_INLINE bk_vec find_gain(const bk_system *system, const bk_piece *piece, int step, bk_vec *u) {
    const bk_stage *s = piece->stage;
    const bk_vec *node = bk_node_at(piece, system->point, step), zero = {0};
    bk_vec jump = zero, *f = piece->trial_functions;
    for (int i = 0; i < s->nu; i++) jump = bk_vmax(jump, bk_vabs(u[i] - node[piece->at.u + i]));
    if (!(bk_lane_max(jump) > BK_BASIN_JUMP)) return zero;
    bk_view in[BK_IN_GROUPS];
    bk_piece_inputs(piece, system->point, step, in);
    in[BK_IN_CONTROLS] = (bk_view){u, 0};
    bk_tape_run(s->values, 1, in, &(bk_view){f, 0});
    const bk_vec gain = (bk_hamiltonian_at(piece, node, bk_functions_at(piece, step), false) -
                         bk_hamiltonian_at(piece, node, f, false)) *
                        bk_admissible(s, f + s->nx);
    return bk_if_less(bk_splat(BK_BASIN_JUMP), jump, bk_vmax(gain, zero), zero);
}

/* Each lane starts with the controls of the node beside it, and carries a better one along. */
BK_KERNEL static double sweep(const bk_system *system, const bk_piece *piece, int way, bool adopt) {
    const int nu = piece->stage->nu, first = way > 0 ? 0 : piece->steps - 1;
    const bk_vec *beside = bk_node_at(piece, system->point, piece->steps - 1 - first) + piece->at.u;
    bk_vec *u = piece->work, sum = {0};
    bk_copy(nu, bk_node_at(piece, system->point, first) + piece->at.u, u);
    for (int i = 0; i < nu; i++)
        for (int l = way > 0; l < BK_LANES - (way < 0); l++) u[i][l] = beside[i][l - way];
    for (int step = first; step >= 0 && step < piece->steps; step += way) {
        const bk_vec gain = find_gain(system, piece, step, u), zero = {0};
        bk_vec *own = bk_node_at(piece, system->point, step) + piece->at.u;
        sum += bk_place_at(piece, step)[BK_AT_WEIGHT] * gain;
        for (int i = 0; i < nu; i++) u[i] = bk_if_less(zero, gain, u[i], own[i]);
        if (adopt) bk_copy(nu, u, own);
    }
    return bk_lane_sum(sum);
}

/* A control in which H is linear jumps by nature, and has one basin. */
static bool may_have_basins(const bk_piece *piece) {
    for (int i = 0; i < piece->stage->nu; i++)
        if (piece->stage->linear[i]) return false;
    return piece->span >= 0 && piece->stage->nu > 0 && piece->stage->rows == piece->stage->scalars;
}

double bk_better_basins(const bk_system *system, bool adopt) {
    double gain = 0;
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++)
        if (may_have_basins(p)) {
            const double forward = sweep(system, p, 1, adopt);
            gain += fmax(forward, sweep(system, p, -1, adopt));
        }
    return gain;
}
