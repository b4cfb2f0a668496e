/* Each local step is Newton's, from the central path and back onto it by bk_cone_centre. So no
 * boundary cuts it short, as it would a step that must stay inside. */
#include "solver/settle.h"

#include "kkt/cone.h"
#include "kkt/sparse.h"

enum { BLOCK = 2, MOST_ROUNDS = 24, MOST_CONTROLS = 24 };

bool bk_settle_applies(const bk_program *program) {
    bool some = false;
    for (int k = 0; k + 1 < program->count; k++) {
        const bk_stage *s = &program->stages[k];
        if (s->nu > MOST_CONTROLS || (s->nu && s->barriers && !s->local_controls)) return false;
        some |= s->local_controls;
    }
    return some;
}

BK_INLINE void centre_rows(const bk_piece *piece, double mu, int first, bk_vec *node) {
    const bk_stage *s = piece->stage;
    for (int r = first; r < s->rows; r += s->block->rows[r].size)
        bk_cone_centre(s->block->rows[r].size, mu, node + piece->at.s + r, node + piece->at.z + r);
}

/* Gives the size of the step that it took. */
BK_INLINE double local_step(const bk_piece *piece, double mu, bk_vec *node, const bk_vec *f,
                            const bk_vec *jacobian, bk_vec *hessian) {
    const bk_stage *s = piece->stage;
    const bk_derivatives *d = &s->by_controls;
    bk_vec matrix[MOST_CONTROLS * (MOST_CONTROLS + 1) / 2];
    bk_vec *du = piece->work, *ds = du + s->nu, *aim = ds + s->rows, *metric = piece->metric;
    bk_vec *slack = node + piece->at.s, *z = node + piece->at.z;
    bk_cone_condense(s, d, slack, z, jacobian, metric, hessian);
    bk_copy(s->kept, z, aim);
    for (int r = s->kept; r < s->rows; r++) ds[r] = f[s->nx + r] - slack[r];
    bk_cone_respond_all(s, metric, mu, slack, ds, aim);
    bk_hamiltonian_gradient(s, d, jacobian, node + piece->at.lambda, aim, s->nu, du);
    bk_clear(bk_packed(s->nu, 0), matrix);
    for (int e = 0; e < d->hessian_count; e++)
        matrix[bk_packed(d->hessian_row[e], d->hessian_column[e])] = hessian[e];
    for (int i = 0; i < s->nu; i++) matrix[bk_packed(i, i)] += 1e-14;
    (void)bk_ldl_factor(s->nu, matrix);
    /* With its pivots made positive, the step always goes downhill. */
    for (int i = 0; i < s->nu; i++) matrix[bk_packed(i, i)] = bk_vabs(matrix[bk_packed(i, i)]);
    bk_ldl_descend(s->nu, matrix, du);
    bk_vec size = bk_splat(0);
    for (int i = 0; i < s->nu; i++) size = bk_vmax(size, bk_vabs(du[i]));
    const bk_vec length = 1 / bk_vmax(size, bk_splat(1));
    for (int r = s->kept; r < s->rows; r++) ds[r] += bk_row_times(d, jacobian, s->nx + r, du);
    bk_cone_respond_all(s, metric, mu, slack, ds, aim);
    bk_axpy(s->nu, length, du, node + piece->at.u);
    for (int r = s->kept; r < s->rows; r++) {
        size = bk_vmax(size, bk_vabs(aim[r] - z[r]));
        slack[r] += length * ds[r];
        z[r] += length * (aim[r] - z[r]);
    }
    centre_rows(piece, mu, s->kept, node);
    return bk_lane_max(size);
}

BK_KERNEL static void settle_piece(const bk_system *system, const bk_piece *piece) {
    const bk_stage *s = piece->stage;
    const double mu = system->barrier, small = 0.03 * sqrt(mu);
    for (int step = 0; step < piece->steps; step++)
        centre_rows(piece, mu, s->equalities, bk_node_at(piece, system->point, step));
    if (!s->local_controls) return;
    /* These derivatives are a part of the full ones, so the piece's arrays have room for them. */
    const bk_view out[] = {{piece->functions, (size_t)s->functions},
                           {piece->jacobian, (size_t)s->by_controls.start[s->functions]},
                           {piece->hessian, (size_t)s->by_controls.hessian_count}};
    for (int block = 0; block < piece->steps; block += BLOCK) {
        int first = block, last = block + BLOCK < piece->steps ? block + BLOCK : piece->steps;
        for (int round = 0; round < MOST_ROUNDS && first < last; round++) {
            bk_view in[BK_IN_GROUPS];
            bk_piece_inputs(piece, system->point, first, in);
            bk_tape_run(s->by_controls.tape, last - first, in, out);
            const int base = first, end = last;
            first = end;
            last = base;
            for (int step = base; step < end; step++) {
                const size_t k = (size_t)(step - base);
                if (local_step(piece, mu, bk_node_at(piece, system->point, step),
                               out[0].data + k * out[0].stride, out[1].data + k * out[1].stride,
                               out[2].data + k * out[2].stride) <= small)
                    continue;
                first = step < first ? step : first;
                last = step + 1;
            }
        }
    }
}

void bk_settle(bk_system *system) {
    bk_system_set_statics(system, system->point);
    for (int p = 0; p < system->piece_count; p++) settle_piece(system, &system->pieces[p]);
}
