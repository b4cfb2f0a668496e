/* A node that is near its answer takes full Newton steps, each put back on the central path by
 * bk_cone_centre, so no boundary cuts them short. A node that is far from it, as at a switch,
 * starts again from well inside and follows a barrier of its own down to the common one. */
#include "transcription/hamiltonian.h"

#include "transcription/cone.h"
#include "transcription/sparse.h"

enum { BLOCK = 8, NEAR_ROUNDS = 5, MOST_ROUNDS = 40 };

/* Of one step's nodes. Flags are 0 or 1. */
typedef struct {
    bk_vec barrier;
    bk_vec inside, restarted;
} progress;

/* Newton's step: du, ds, and dz after them. Gives the size of du. */
BK_INLINE bk_vec find_step(const bk_piece *piece, bk_vec mu, const bk_vec *node, const bk_view *out,
                           size_t k, bk_vec *du) {
    const bk_stage *s = piece->stage;
    const bk_derivatives *d = &s->by_controls;
    const bk_vec *c = out[0].data + k * out[0].stride + s->nx,
                 *jacobian = out[1].data + k * out[1].stride;
    const bk_vec *slack = node + piece->at.s, *z = node + piece->at.z;
    bk_vec matrix[BK_MOST_SEPARABLE * (BK_MOST_SEPARABLE + 1) / 2],
        *hessian = out[2].data + k * out[2].stride;
    bk_vec *ds = du + s->nu, *dz = ds + s->rows, *metric = piece->metric, size = {0};
    bk_cone_condense(s, d, slack, z, jacobian, metric, hessian);
    bk_copy(s->kept, z, dz);
    for (int r = s->kept; r < s->rows; r++) ds[r] = c[r] - slack[r];
    bk_cone_respond_all(s, metric, mu, slack, ds, dz);
    bk_hamiltonian_gradient(s, d, jacobian, node + piece->at.lambda, dz, s->nu, du);
    bk_clear(bk_packed(s->nu, 0), matrix);
    for (int e = 0; e < d->hessian_count; e++)
        matrix[bk_packed(d->hessian_row[e], d->hessian_column[e])] = hessian[e];
    for (int i = 0; i < s->nu; i++) matrix[bk_packed(i, i)] += 1e-14;
    /* On a switch H is level along the controls, and rounding may leave no curvature at all. */
    (void)bk_ldl_factor(s->nu, matrix, true);
    /* With its pivots made positive, the step always goes downhill. */
    for (int i = 0; i < s->nu; i++) matrix[bk_packed(i, i)] = bk_vabs(matrix[bk_packed(i, i)]);
    bk_ldl_descend(s->nu, matrix, du);
    for (int i = 0; i < s->nu; i++) size = bk_vmax(size, bk_vabs(du[i]));
    for (int r = s->kept; r < s->rows; r++) ds[r] += bk_row_times(d, jacobian, s->nx + r, du);
    bk_cone_respond_all(s, metric, mu, slack, ds, dz);
    for (int r = s->kept; r < s->rows; r++) dz[r] -= z[r];
    return size;
}

/* Centres the rows from `first` on, in the lanes where `skip` is 0. */
BK_INLINE void centre_rows(const bk_piece *piece, double mu, int first, bk_vec skip, bk_vec *node) {
    const bk_stage *s = piece->stage;
    bk_vec *slack = node + piece->at.s, *z = node + piece->at.z;
    bk_vec *new_slack = piece->work, *new_z = new_slack + s->rows;
    for (int r = first, n = 0; r < s->rows; r += n) {
        n = s->block->rows[r].size;
        bk_copy(n, slack + r, new_slack);
        bk_copy(n, z + r, new_z);
        bk_cone_centre(n, bk_splat(mu), new_slack, new_z);
        for (int i = 0; i < n; i++) {
            slack[r + i] = bk_if_less(bk_splat(0), skip, slack[r + i], new_slack[i]);
            z[r + i] = bk_if_less(bk_splat(0), skip, z[r + i], new_z[i]);
        }
    }
}

/* In the chosen lanes: slacks of order one, and multipliers as large as the largest was. */
BK_INLINE void restart(const bk_piece *piece, bk_vec chosen, bk_vec *node, progress *p) {
    const bk_stage *s = piece->stage;
    const bk_vec zero = {0};
    bk_vec *slack = node + piece->at.s, *z = node + piece->at.z, most = 10 * p->barrier;
    for (int r = s->kept; r < s->rows; r++) most = bk_vmax(most, z[r]);
    for (int r = s->kept; r < s->rows; r++) {
        const double head = s->block->rows[r].size > 0;
        slack[r] = bk_if_less(zero, chosen, head * bk_vmax(slack[r], bk_splat(0.7)), slack[r]);
        z[r] = bk_if_less(zero, chosen, head * most, z[r]);
    }
    p->barrier = bk_if_less(zero, chosen, 0.1 * most, p->barrier);
    p->inside += chosen;
    p->restarted += chosen;
}

/* Takes one step, and gives the size of what is left to do. */
BK_INLINE double advance(const bk_piece *piece, double mu, int round, bk_vec size, bk_vec *node,
                         progress *p) {
    const bk_stage *s = piece->stage;
    const bk_vec zero = {0}, one = bk_splat(1), *du = piece->work, *ds = du + s->nu,
                 *dz = ds + s->rows;
    bk_vec *slack = node + piece->at.s, *z = node + piece->at.z;
    const bk_vec far = (1 - p->restarted) *
                       bk_if_less(size, bk_splat(round < NEAR_ROUNDS ? 0.4 : 1e-3), zero, one);
    bk_vec primal = bk_vmax(size, one), dual = primal, gap = zero;
    const bool any_inside = bk_lane_max(p->inside) > 0;
    for (int r = s->kept, n = 0; any_inside && r < s->rows; r += n) {
        n = s->block->rows[r].size;
        primal = bk_vmax(primal, p->inside * bk_cone_blocking(n, slack + r, ds + r) / 0.97);
        dual = bk_vmax(dual, p->inside * bk_cone_blocking(n, z + r, dz + r) / 0.97);
    }
    primal = (1 - far) / primal;
    dual = (1 - far) / dual;
    bk_axpy(s->nu, primal, du, node + piece->at.u);
    int barriers = 0;
    for (int r = s->kept; r < s->rows; r++) {
        size = bk_vmax(size, bk_vabs(dz[r]));
        slack[r] += primal * ds[r];
        z[r] += dual * dz[r];
        gap += slack[r] * z[r];
        barriers += s->block->rows[r].size > 0;
    }
    if (any_inside) {
        const bk_vec cut = 1 - bk_vmin(primal, dual);
        p->inside *=
            bk_if_less(bk_splat(mu), p->barrier, one, bk_if_less(cut, bk_splat(0.05), zero, one));
        p->barrier = bk_vmax(bk_splat(mu), p->inside * (0.04 + cut * cut) * gap / barriers);
    }
    centre_rows(piece, mu, s->kept, p->inside, node);
    if (bk_lane_max(far) > 0) restart(piece, far, node, p);
    return bk_lane_max(size + p->inside);
}

/* Gives the weighted size of what the rounds left undone. */
BK_INLINE double minimise_block(const bk_system *system, const bk_piece *piece, int block,
                                double accuracy) {
    const bk_stage *s = piece->stage;
    const double mu = system->barrier, small = sqrt(fmax(accuracy, 1e-3 * mu));
    /* These derivatives are a part of the full ones, so the piece's arrays have room for them. */
    const bk_view out[] = {{piece->functions, (size_t)s->functions},
                           {piece->jacobian, (size_t)s->by_controls.start[s->functions]},
                           {piece->hessian, (size_t)s->by_controls.hessian_count}};
    progress lanes[BLOCK];
    double left[BLOCK];
    for (int k = 0; k < BLOCK; k++) {
        lanes[k] = (progress){.barrier = bk_splat(mu)};
        left[k] = block + k < piece->steps;
    }
    for (int round = 0, first = 0, last = BLOCK; round < MOST_ROUNDS; round++) {
        while (first < last && left[first] <= small) first++;
        while (first < last && left[last - 1] <= small) last--;
        if (first == last) break;
        bk_view in[BK_IN_GROUPS];
        bk_piece_inputs(piece, system->point, block + first, in);
        bk_tape_run(s->by_controls.tape, last - first, in, out);
        for (int k = first; k < last; k++) {
            if (left[k] <= small) continue;
            bk_vec *node = bk_node_at(piece, system->point, block + k);
            const bk_vec size =
                find_step(piece, lanes[k].barrier, node, out, (size_t)(k - first), piece->work);
            left[k] = advance(piece, mu, round, size, node, &lanes[k]);
        }
    }
    double undone = 0;
    for (int k = 0; k < BLOCK && block + k < piece->steps; k++)
        undone += fmin(left[k] * left[k], 1) *
                  bk_lane_sum(bk_place_at(piece, block + k)[BK_AT_WEIGHT]) / BK_LANES;
    return undone;
}

BK_KERNEL static double minimise_piece(const bk_system *system, const bk_piece *piece,
                                       double accuracy) {
    double undone = 0;
    for (int block = 0; block < piece->steps; block += BLOCK) {
        for (int step = block; step < block + BLOCK && step < piece->steps; step++)
            centre_rows(piece, system->barrier, piece->stage->equalities, bk_splat(0),
                        bk_node_at(piece, system->point, step));
        if (piece->stage->local_controls) undone += minimise_block(system, piece, block, accuracy);
    }
    return undone;
}

double bk_minimise_hamiltonian(const bk_system *system, const bk_piece *piece, double accuracy) {
    return minimise_piece(system, piece, accuracy);
}
