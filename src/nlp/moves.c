#include "nlp/moves.h"

#include "base/parameters.h"
#include "transcription/basins.h"
#include "transcription/cone.h"
#include "transcription/integrate.h"
#include "transcription/sparse.h"

#include <string.h>

BK_KERNEL static void along(const bk_system *system, const bk_piece *piece, bk_point from,
                            double primal, double dual, bool centre, bk_point to) {
    const bk_stage *stage = piece->stage;
    const int first_dual = piece->at.z + stage->equalities,
              first_cone = piece->at.z + stage->scalars;
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, from, step);
        const bk_vec *change = bk_node_at(piece, system->step, step);
        bk_vec *moved = bk_node_at(piece, to, step);
        for (int i = 0; i < piece->at.width; i++)
            moved[i] = node[i] + (i >= first_dual && i < first_cone ? dual : primal) * change[i];
        for (int r = stage->scalars; centre && r < stage->rows; r += stage->block->rows[r].size)
            bk_cone_centre(stage->block->rows[r].size, bk_splat(system->barrier),
                           moved + piece->at.s + r, moved + piece->at.z + r);
    }
}

void bk_move_part(const bk_system *system, const bk_piece *part, bk_point from, double length,
                  bk_point to) {
    along(system, part, from, length, length, false, to);
}

void bk_move_border(const bk_system *system, bk_point from, double length, bk_point to) {
    for (int i = 0; i < system->border_count; i++)
        to.border[i] = from.border[i] + length * system->step.border[i];
}

void bk_move_along(const bk_system *system, bk_point from, double primal, double dual,
                   bk_point to) {
    for (int p = 0; p < system->piece_count; p++)
        along(system, &system->pieces[p], from, primal, dual, true, to);
    bk_move_border(system, from, primal, to);
}

BK_KERNEL static void near_path(const bk_system *system, const bk_piece *piece) {
    for (int step = 0; step < piece->steps; step++) {
        bk_vec *node = bk_node_at(piece, system->point, step), *z = node + piece->at.z;
        for (int r = piece->stage->equalities; r < piece->stage->scalars; r++) {
            const bk_vec central = system->barrier / node[piece->at.s + r];
            z[r] =
                bk_vmin(bk_vmax(z[r], central / BK_MULTIPLIER_BAND), central * BK_MULTIPLIER_BAND);
        }
    }
}

void bk_move_multipliers_near_path(const bk_system *system) {
    for (int p = 0; p < system->piece_count; p++) near_path(system, &system->pieces[p]);
}

BK_KERNEL static void set_slacks(const bk_system *system, const bk_piece *piece, bool warm) {
    const bk_stage *s = piece->stage;
    const double mu = system->barrier;
    for (int step = 0; step < piece->steps; step++) {
        bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec *c = bk_functions_at(piece, step) + s->nx;
        for (int r = s->equalities, n = 0; r < s->rows; r += n) {
            n = s->block->rows[r].size;
            bk_vec *slack = node + piece->at.s + r, *z = node + piece->at.z + r;
            bk_copy(n, c + r, slack);
            if (system->ignores_limits && s->block->rows[r].eased) *z = bk_splat(0);
            if (warm) {
                bk_cone_centre(n, bk_splat(mu), slack, z);
                continue;
            }
            /* A constraint that is broken by much gets as much room, or it would block every step.
             */
            const bk_vec radius = bk_cone_radius(n, slack), room = slack[0] - radius;
            slack[0] = radius + bk_vmax(bk_vabs(room),
                                        bk_splat(n > 1 ? BK_FIRST_CONE_SLACK : BK_FIRST_SLACK));
            const bk_vec central = mu / bk_cone_det(n, slack);
            for (int i = 0; i < n; i++) z[i] = (i ? -central : central) * slack[i];
        }
    }
}

void bk_move_slacks_cold(const bk_system *system) {
    for (int p = 0; p < system->piece_count; p++) set_slacks(system, &system->pieces[p], false);
}

void bk_move_to_warm_start(bk_system *system) {
    bk_point_integrate(system, system->point);
    bk_system_evaluate(system, false);
    if (bk_better_basins(system, true) > 0) bk_system_evaluate(system, false);
    for (int p = 0; p < system->piece_count; p++) set_slacks(system, &system->pieces[p], true);
}

void bk_move_costates_to_slope(const bk_system *system) {
    const bk_model *model = system->model;
    double *slope = system->backward, *border = system->point.border;
    memset(slope, 0, sizeof *slope * (size_t)model->q_count);
    if (system->rank == 0) {
        const bk_piece *ends = &system->pieces[system->piece_count - 1];
        const bk_derivatives *d = &ends->stage->all;
        for (int e = d->start[ends->stage->rows]; e < d->start[ends->stage->functions]; e++)
            slope[d->column[e]] = ends->jacobian[e][0];
    }
    MPI_Bcast(slope, model->q_count, MPI_DOUBLE, 0, system->comm);
    for (int k = 0; k < model->phase_count; k++)
        for (int i = 0; i < model->blocks[k].state_count; i++)
            border[system->costate_index[k] + i] = slope[model->blocks[k].last + i];
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        for (int step = 0; step < piece->steps; step++) {
            bk_vec *node = bk_node_at(piece, system->point, step);
            for (int i = 0; i < piece->stage->nx; i++)
                node[piece->at.lambda + i] =
                    bk_splat(border[system->costate_index[piece->phase] + i]);
            bk_clear(piece->stage->equalities, node + piece->at.z);
        }
    }
}

BK_KERNEL static void to_trial(const bk_system *system, const bk_piece *piece, double length) {
    const bk_stage *s = piece->stage;
    bk_vec *v = piece->work;
    const bk_vec *trial = piece->trial_functions;
    for (int i = 0; i < s->np; i++)
        v[s->nx + i] = bk_splat(system->step.border[s->block->statics[i]]);
    for (int step = 0; step < piece->steps; step++, trial += s->functions) {
        const bk_vec *change = bk_node_at(piece, system->step, step);
        bk_vec *f = bk_functions_at(piece, step);
        bk_copy(s->nx, change + piece->at.x, v);
        bk_copy(s->nu, change + piece->at.u, v + s->nx + s->np);
        for (int i = 0; i < s->nx + s->rows; i++)
            f[i] += (trial[i] - f[i]) / length -
                    bk_row_times(&s->all, bk_jacobian_at(piece, step), i, v);
    }
}

void bk_move_functions_to_trial(const bk_system *system, double length) {
    for (int p = 0; p < system->piece_count; p++) to_trial(system, &system->pieces[p], length);
}
