/* The two sweeps that solve with a factored piece. Between them, each step carries v0, the linear
 * term of the value to go, and the controls' offset. */
#include "base/dense.h"
#include "linear/riccati.h"
#include "transcription/operator.h"
#include "transcription/sparse.h"

BK_INLINE const bk_vec *fetch_maps(const bk_riccati *r, int step) {
    bk_vec *restrict maps = bk_riccati_maps(r, step);
    const int count = r->kind.compact ? r->at.width : 0;
    const bk_short_vec *stored = r->short_maps + (size_t)step * (size_t)count;
    for (int i = 0; i < count; i++)
        BK_EACH_LANE (l) maps[i][l] = stored[i][l];
    return maps;
}

/* out += P_xx v, from a packed triangle */
BK_INLINE void add_packed(const bk_vec *restrict P, const bk_vec *restrict v, bk_vec *restrict out,
                          int nx) {
    for (int i = 0; i < nx; i++) {
        out[i] += bk_dot(i + 1, P + bk_packed(i, 0), v);
        bk_axpy(i, v[i], P + bk_packed(i, 0), out);
    }
}

/* g = the gradient of the stage's cost where (X, statics, U) = v, and dz the kept multipliers. */
BK_INLINE void stage_gradient(const bk_piece *piece, const bk_system *system, int step,
                              const bk_vec *rhs, const bk_vec *v, bk_vec *g, bk_vec *dz) {
    const bk_stage *s = piece->stage;
    const bk_vec *jacobian = bk_jacobian_at(piece, step), *metric = bk_metric_at(piece, step);
    bk_hessian_times(&s->all, bk_hessian_at(piece, step), system->inertia_shift, s->nv, v, g);
    for (int k = 0; k < s->kept; k++) {
        dz[k] = -(bk_row_times(&s->all, jacobian, s->nx + k, v) + rhs[piece->at.z + k]) / metric[k];
        bk_add_row(&s->all, jacobian, s->nx + k, -dz[k], g);
    }
}

BK_INLINE void sweep_back(bk_riccati *r, const bk_system *system, const double *vector, int nx,
                          int nc) {
    const bk_piece *piece = r->piece;
    const int nz = r->nz, n = nz + nc, nv = piece->stage->nv;
    bk_vec *v = r->scratch, *g = v + n, *by_rate = g + n, *moved = by_rate + n, *p = r->p;
    bk_clear(n, v);
    for (int step = piece->steps - 1; step >= 0; step--) {
        const bk_vec *G = fetch_maps(r, step), *P = G + r->at.value;
        const bk_vec *pivots = bk_riccati_gains(r, step), *K = pivots + bk_packed(nc, 0);
        const bk_vec *rhs = bk_linear_at(piece, vector, step), *defect = rhs + piece->at.lambda;
        const bk_vec w = bk_place_at(piece, step)[BK_AT_WEIGHT];
        const bk_vec a = bk_place_at(piece, step)[BK_AT_OFFSET];
        bk_vec *v0 = r->carry + (size_t)step * (size_t)(2 * nx + nc), *offset = v0 + 2 * nx;
        bk_riccati_prefetch(r, step - 1, 0, 4);
        bk_copy(nx, p, v0 + nx);
        bk_clear(nx, moved);
        for (int j = 0; j < nx; j++) bk_axpy(nx, defect[j], G + j * nx, moved);
        for (int i = 0; i < nx; i++) {
            v0[i] = -defect[i] - a * moved[i];
            v[i] = a * v0[i];
            moved[i] = w * v0[i];
        }
        bk_riccati_prefetch(r, step - 1, 1, 4);
        stage_gradient(piece, system, step, rhs, v, g, piece->work);
        bk_riccati_prefetch(r, step - 1, 2, 4);
        for (int j = nz; j < n; j++) g[j] = j < nv ? g[j] - rhs[nx + j - nz] : bk_splat(0);
        add_packed(P, moved, p, nx);
        for (int j = nx; j < nz; j++)
            p[j] += bk_dot(nx, P + bk_packed(nx, 0) + (j - nx) * nx, moved);
        for (int i = 0; i < nx; i++) {
            by_rate[i] = a * g[i] + p[i] - rhs[i];
            if (r->kind.ripple) by_rate[i] += bk_dot(nx, G + r->at.ripple + i * nx, v0);
        }
        for (int j = 0; j < n; j++) g[j] = w * (g[j] + bk_dot(nx, G + j * nx, by_rate));
        bk_riccati_prefetch(r, step - 1, 3, 4);
        bk_copy(nc, g + nz, offset);
        bk_ldl_descend(nc, pivots, offset);
        for (int j = 0; j < nz; j++) p[j] += g[j] + bk_dot(nc, K + j * nc, g + nz);
        for (int c = 0; c < nc; c++) bk_axpy(nx, w * offset[c], G + (nz + c) * nx, moved);
        for (int i = 0; i < nx; i++) r->m[i] += bk_dot(nx, G + r->at.reach + i * nx, moved);
    }
}

BK_INLINE void sweep_on(bk_riccati *r, const bk_system *system, const double *vector,
                        double *solution, int nx, int nc) {
    const bk_piece *piece = r->piece;
    const int nz = r->nz, n = nz + nc;
    bk_vec *eta = r->scratch, *v = eta + n, *g = v + n, *costate = g + n, *rate = costate + n;
    bk_vec *pull = rate + n; /* of the end multiplier, M' l */
    const bk_vec *l = r->multiplier;
    bk_copy(nz, r->start, eta);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *G = fetch_maps(r, step), *P = G + r->at.value;
        const bk_vec *pivots = bk_riccati_gains(r, step), *K = pivots + bk_packed(nc, 0);
        const bk_vec *rhs = bk_linear_at(piece, vector, step), *place = bk_place_at(piece, step);
        const bk_vec *v0 = r->carry + (size_t)step * (size_t)(2 * nx + nc);
        const bk_vec w = place[BK_AT_WEIGHT], a = place[BK_AT_OFFSET], live = bk_live(place);
        bk_vec *out = bk_linear_at(piece, solution, step);
        bk_riccati_prefetch(r, step + 1, 0, 4);
        bk_clear(nx, pull);
        for (int i = 0; i < nx; i++) bk_axpy(nx, l[i], G + r->at.reach + i * nx, pull);
        for (int c = 0; c < nc; c++) eta[nz + c] = w * bk_dot(nx, pull, G + (nz + c) * nx);
        bk_ldl_descend(nc, pivots, eta + nz);
        for (int c = 0; c < nc; c++) {
            bk_vec u = v0[2 * nx + c];
            for (int j = 0; j < nz; j++) u += K[j * nc + c] * eta[j];
            eta[nz + c] += u;
        }
        bk_riccati_prefetch(r, step + 1, 1, 4);
        bk_copy(nx, v0, rate);
        for (int j = 0; j < n; j++) bk_axpy(nx, eta[j], G + j * nx, rate);
        bk_copy(n, eta, v);
        bk_axpy(nx, a, rate, v);
        bk_axpy(nx, w, rate, eta);
        bk_riccati_prefetch(r, step + 1, 2, 4);
        stage_gradient(piece, system, step, rhs, v, g, out + piece->at.z);
        bk_riccati_prefetch(r, step + 1, 3, 4);
        /* Lambda = (I - a A)^-T (gradient of the value to go + a g_x + D V - rhs_V) */
        for (int i = 0; i < nx; i++) {
            costate[i] = v0[nx + i] + pull[i] + a * g[i] - rhs[i];
            if (r->kind.ripple) costate[i] += bk_dot(nx, G + r->at.ripple + i * nx, rate);
        }
        add_packed(P, eta, costate, nx);
        for (int j = nx; j < nz; j++)
            bk_axpy(nx, eta[j], P + bk_packed(nx, 0) + (j - nx) * nx, costate);

        for (int i = 0; i < nx; i++) {
            out[i] = live * rate[i];
            out[piece->at.lambda + i] = live * (costate[i] + a * bk_dot(nx, G + i * nx, costate));
        }
        for (int c = 0; c < piece->stage->nu; c++) out[nx + c] = live * eta[nz + c];
        for (int k = piece->at.z; k < piece->at.linear; k++) out[k] *= live;
    }
}

BK_KERNEL static void backward(bk_riccati *r, const bk_system *system, const double *rhs) {
    sweep_back(r, system, rhs, r->nx, r->nc);
}

BK_WIDE_KERNEL static void backward_wide(bk_riccati *r, const bk_system *system,
                                         const double *rhs) {
    BK_FOR_SIZES(r, sweep_back, r, system, rhs);
}

BK_KERNEL static void forward(bk_riccati *r, const bk_system *system, const double *rhs,
                              double *solution) {
    sweep_on(r, system, rhs, solution, r->nx, r->nc);
}

BK_WIDE_KERNEL static void forward_wide(bk_riccati *r, const bk_system *system, const double *rhs,
                                        double *solution) {
    BK_FOR_SIZES(r, sweep_on, r, system, rhs, solution);
}

void bk_riccati_backward(bk_riccati *r, const bk_system *system, const double *rhs) {
    bk_clear(r->nz, r->p);
    bk_clear(r->nx, r->m);
    (BK_RUNS_WIDE ? backward_wide : backward)(r, system, rhs);
}

void bk_riccati_forward(bk_riccati *r, const bk_system *system, const double *rhs,
                        double *solution) {
    (BK_RUNS_WIDE ? forward_wide : forward)(r, system, rhs, solution);
}
