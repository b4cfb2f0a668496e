/* With eta = (zeta, u) the rate is V = G eta + v0, where G = (I - a f_x)^-1 f_eta. Substituting it
 * in the stage's cost and the value to go leaves the Hessian
 *
 *     F = w H + P + G'Y + Y'G,   Y = w (a H + P)_x. + S G / 2,   S = w (a^2 H + D + w P)_xx,
 *
 * from which the controls are eliminated. D is the ripple term. */
#include "base/dense.h"
#include "base/parameters.h"
#include "linear/riccati.h"
#include "linear/sparse_columns.h"

void bk_riccati_init(bk_riccati *r, const bk_piece *piece, bk_riccati_kind kind, bk_arena *arena) {
    const int nx = piece->stage->nx, nz = nx + piece->stage->np;
    const int nc = piece->stage->nu + (kind.elastic ? nx : 0), n = nz + nc;
    *r = (bk_riccati){.piece = piece, .kind = kind, .nx = nx, .nz = nz, .nc = nc};
    r->at.value = n * nx; /* after G as [n][nx], the next P: packed xx, then [np][nx] */
    r->at.reach = r->at.value + bk_packed(nx, 0) + (nz - nx) * nx; /* the next M, [nx][nx] */
    r->at.ripple = r->at.reach + nx * nx;
    r->at.width = r->at.ripple + (kind.ripple ? nx * nx : 0);
    const size_t steps = (size_t)piece->steps, width = (size_t)r->at.width;
    r->maps = BK_NEW(arena, bk_vec, kind.compact ? width : steps * width);
    r->short_maps = BK_NEW(arena, bk_short_vec, kind.compact ? steps * width : 0);
    r->gains = BK_NEW(arena, bk_vec, steps * (size_t)(bk_packed(nc, 0) + nz * nc));
    r->carry = BK_NEW(arena, bk_vec, (size_t)piece->steps * (size_t)(2 * nx + nc));
    r->scratch = BK_NEW(arena, bk_vec, n * n + 2 * n * nx + 3 * nx * nx + 7 * n);
    r->lists = BK_NEW(arena, int, (n + 2 * nx) * (nx + 1));
    r->P = BK_NEW(arena, bk_vec, nz * nz);
    r->M = BK_NEW(arena, bk_vec, nx * nz);
    r->gram = BK_NEW(arena, bk_vec, nx * nx);
    r->p = BK_NEW(arena, bk_vec, nz);
    r->m = BK_NEW(arena, bk_vec, nx);
    r->start = BK_NEW(arena, bk_vec, nz);
    r->multiplier = BK_NEW(arena, bk_vec, nx);
}

/* The length of a local column, which may not be zero. */
BK_INLINE int room_for(int nx) { return nx > 0 ? nx : 1; }

/* Adds factor * f_eta at a step to out, which holds `columns` columns of length nx. */
BK_INLINE void add_rates(const bk_piece *piece, int step, bk_vec factor, int columns, bk_vec *out,
                         int nx) {
    const bk_derivatives *d = &piece->stage->all;
    const bk_vec *jacobian = bk_jacobian_at(piece, step);
    for (int i = 0; i < nx; i++)
        for (int e = d->start[i]; e < d->start[i + 1] && d->column[e] < columns; e++)
            out[d->column[e] * nx + i] += factor * jacobian[e];
}

/* With the rule's second moment b, X gains b V' = b (A^2 + A') X. So A becomes A + b A (A^2 + A'),
 * faded out where a cell is too long for the expansion to hold. */
BK_INLINE void raise_order(const bk_piece *piece, int step, bk_vec *A, bk_vec *work, int nx) {
    const int before = step > 0 ? step - 1 : step,
              after = step + 1 < piece->steps ? step + 1 : step;
    const bk_vec gap =
        bk_place_at(piece, after)[BK_AT_FRACTION] - bk_place_at(piece, before)[BK_AT_FRACTION];
    const bk_vec over_gap = gap / (gap * gap + 1e-300), b = bk_place_at(piece, step)[BK_AT_MOMENT];
    bk_vec *bend = work, *change = work + nx * nx, size = bk_splat(0);
    bk_clear(2 * nx * nx, work);
    add_rates(piece, after, over_gap, nx, bend, nx);
    add_rates(piece, before, -over_gap, nx, bend, nx);
    for (int j = 0; j < nx; j++)
        for (int k = 0; k < nx; k++) bk_axpy(nx, A[j * nx + k], A + k * nx, bend + j * nx);
    for (int j = 0; j < nx; j++)
        for (int k = 0; k < nx; k++) {
            bk_axpy(nx, bend[j * nx + k], A + k * nx, change + j * nx);
            size += bk_vabs(bend[j * nx + k] * bend[k * nx + j]);
        }
    bk_axpy(nx * nx, b / (1 + b * b * size), change, A);
}

BK_INLINE void invert_pivot(bk_vec *pivot) {
    const bk_vec least = bk_splat(1e-4);
    *pivot = 1 / bk_if_less(bk_vabs(*pivot), least, least, *pivot);
}

/* The same as apply_implicit does with its lu, on the entries that count. */
BK_INLINE void solve_listed(int n, bk_vec *G, bk_vec *lu, int *lists, int nx) {
    const bk_vec one = bk_splat(1);
    for (int k = 0; k < nx; k++) {
        int *below = bk_column_list(lists, n + k, nx),
            *above = bk_column_list(lists, n + nx + k, nx);
        invert_pivot(&lu[k * nx + k]);
        bk_list_column(lu + k, nx, k + 1, nx, one, below);
        bk_list_column(lu + k, nx, 0, k, one, above);
        for (const int *i = below + 1; i <= below + *below; i++)
            bk_axpy(nx - k - 1, -(lu[*i * nx + k] *= lu[k * nx + k]), lu + k * nx + k + 1,
                    lu + *i * nx + k + 1);
    }
    for (int c = 0; c < n; c++) {
        bk_vec *x = G + c * nx, size = bk_splat(0);
        for (int i = 0; i < nx; i++) size = bk_vmax(size, bk_vabs(x[i]));
        for (int pass = 0; pass < 2 * nx; pass++) {
            const int j = pass < nx ? pass : 2 * nx - 1 - pass;
            const int *list = bk_column_list(lists, n + j + (pass < nx ? 0 : nx), nx);
            if (pass >= nx) x[j] *= lu[j * nx + j];
            for (const int *i = list + 1; i <= list + *list; i++) x[*i] -= lu[*i * nx + j] * x[j];
        }
        bk_list_column(x, 1, 0, nx, size, bk_column_list(lists, c, nx));
    }
}

/* G = (I - a A)^-1 G, where A is its first nx columns. No pivoting: a A is small on a grid that
 * resolves the dynamics. */
BK_INLINE void apply_implicit(bk_vec a, int n, bk_vec *G, bk_vec *lu, int *lists, int nx) {
    for (int i = 0; i < nx; i++)
        for (int j = 0; j < nx; j++) lu[i * nx + j] = (double)(i == j) - a * G[j * nx + i];
    if (bk_is_listed(nx)) {
        solve_listed(n, G, lu, lists, nx);
        return;
    }
    for (int k = 0; k < nx; k++) {
        invert_pivot(&lu[k * nx + k]);
        for (int i = k + 1; i < nx; i++) {
            lu[i * nx + k] *= lu[k * nx + k];
            for (int j = k + 1; j < nx; j++) lu[i * nx + j] -= lu[i * nx + k] * lu[k * nx + j];
        }
    }
    for (bk_vec *column = G; column < G + n * nx; column += nx) {
        bk_vec x[room_for(nx)];
        bk_copy(nx, column, x);
        BK_UNROLL for (int j = 0; j < nx; j++) BK_UNROLL for (int i = j + 1; i < nx; i++) x[i] -=
            lu[i * nx + j] * x[j];
        BK_UNROLL for (int j = nx - 1; j >= 0; j--) {
            column[j] = x[j] *= lu[j * nx + j];
            BK_UNROLL for (int i = 0; i < j; i++) x[i] -= lu[i * nx + j] * x[j];
        }
    }
}

/* Adds the barrier terms of the kept rows, with or without controls, to the lower triangle of H. */
BK_INLINE void add_kept_rows(const bk_piece *piece, int step, bool with_controls, int n,
                             bk_vec *H) {
    const bk_stage *s = piece->stage;
    const int *start = s->all.start + s->nx, *column = s->all.column;
    const bk_vec *jacobian = bk_jacobian_at(piece, step), *metric = bk_metric_at(piece, step);
    for (int r = 0; r < s->kept; r++) {
        if (s->block->rows[r].has_control != with_controls) continue;
        const bk_vec stiffness = 1 / metric[r];
        for (int a = start[r]; a < start[r + 1]; a++)
            for (int b = start[r]; b <= a; b++)
                H[column[a] * n + column[b]] += stiffness * jacobian[a] * jacobian[b];
    }
}

/* D = c w^2 Q + c^2 w^4 A'QA, where Q is H_xx with the barrier terms of the state constraints. */
BK_INLINE void find_ripple(bk_vec w, int n, const bk_vec *H, const bk_vec *G, bk_vec *D,
                           bk_vec *work, int nx) {
    const bk_vec c = BK_RIPPLE * w * w;
    for (int i = 0; i < nx; i++)
        for (int j = 0; j <= i; j++) D[i * nx + j] = D[j * nx + i] = c * H[i * n + j];
    for (int j = 0; j < nx; j++)
        for (int i = 0; i < nx; i++) work[j * nx + i] = bk_dot(nx, D + i * nx, G + j * nx);
    for (int i = 0; i < nx; i++)
        for (int j = 0; j < nx; j++) D[i * nx + j] += c * bk_dot(nx, G + i * nx, work + j * nx);
}

/* Fills a step's G and ripple term, and the lower triangle of its Hessian H. */
BK_INLINE void load_step(const bk_riccati *r, const bk_system *system, int step, bk_vec *factors,
                         bk_vec *H, bk_vec *work, int nx) {
    const bk_piece *piece = r->piece;
    const bk_derivatives *d = &piece->stage->all;
    const bk_vec *place = bk_place_at(piece, step), *hessian = bk_hessian_at(piece, step);
    const int n = r->nz + r->nc, nv = piece->stage->nv;
    bk_vec *G = factors;
    bk_clear(n * nx, G);
    add_rates(piece, step, bk_splat(1), nv, G, nx);
    if (r->kind.fourth_order) raise_order(piece, step, G, work, nx);
    for (int i = 0; i < n; i++) {
        bk_clear(i, H + i * n);
        H[i * n + i] = bk_splat(i < nv ? system->inertia_shift
                                       : 1 / (system->elasticity * BK_DYNAMICS_ELASTICITY));
        if (i >= nv) G[i * nx + i - nv] = bk_splat(1);
    }
    apply_implicit(place[BK_AT_OFFSET], n, G, work, r->lists, nx);
    add_kept_rows(piece, step, false, n, H);
    for (int e = 0; e < d->hessian_count; e++)
        H[d->hessian_row[e] * n + d->hessian_column[e]] += hessian[e];
    if (r->kind.ripple) find_ripple(place[BK_AT_WEIGHT], n, H, G, factors + r->at.ripple, work, nx);
    add_kept_rows(piece, step, true, n, H);
}

/* Turns H into F, and stores the value to go. */
BK_INLINE void substitute_rates(const bk_riccati *r, int step, bk_vec *factors, bk_vec *restrict F,
                                bk_vec *restrict Y, bk_vec *restrict S, int nx) {
    const int nz = r->nz, n = nz + r->nc;
    const bk_vec *place = bk_place_at(r->piece, step);
    const bk_vec w = place[BK_AT_WEIGHT], a = place[BK_AT_OFFSET], wa = w * a;
    const bk_vec *G = factors, *P = r->P;
    bk_vec *value = factors + r->at.value;
    for (int i = 0; i < nx; i++)
        for (int j = 0; j <= i; j++) {
            const bk_vec h = wa * F[i * n + j], p = w * P[i * nz + j];
            *value++ = P[i * nz + j];
            Y[i * nx + j] = Y[j * nx + i] = h + p;
            bk_vec s = a * h + w * p;
            if (r->kind.ripple) s += w * factors[r->at.ripple + i * nx + j];
            S[i * nx + j] = S[j * nx + i] = 0.5 * s;
        }
    for (int j = nx; j < n; j++)
        for (int i = 0; i < nx; i++) {
            Y[j * nx + i] = wa * F[j * n + i];
            if (j < nz) Y[j * nx + i] += w * (*value++ = P[j * nz + i]);
        }
    for (int j = 0; j < n; j++) {
        bk_vec g[room_for(nx)], y[room_for(nx)]; /* column j, which then stays in registers */
        if (step > 0)
            bk_prefetch(bk_jacobian_at(r->piece, step - 1), r->piece->stage->all.start[nx], j, n);
        bk_copy(nx, G + j * nx, g);
        bk_copy(nx, Y + j * nx, y);
        const int *list = bk_column_list(r->lists, j, nx);
        for (int i = 0; i < nx && !bk_is_listed(nx); i++) bk_axpy(nx, g[i], S + i * nx, y);
        for (int i = 0; i < nx && bk_is_listed(nx); i++)
            y[i] += bk_listed_dot(nx, list, g, S + i * nx);
        bk_copy(nx, y, Y + j * nx);
        for (int k = 0; k <= j; k++) {
            bk_vec sum = w * F[j * n + k] + bk_listed_dot(nx, list, g, Y + k * nx);
            if (j < nz) sum += P[j * nz + k];
            F[j * n + k] = sum + bk_listed_dot(nx, bk_column_list(r->lists, k, nx), G + k * nx, y);
        }
    }
}

/* Minimises over the controls, which moves P, M and gram one step back. */
BK_INLINE bk_vec eliminate_controls(bk_riccati *r, int step, bk_vec *restrict factors,
                                    const bk_vec *restrict F, bk_vec *restrict N, int nx, int nc) {
    const bk_vec *place = bk_place_at(r->piece, step);
    const int nz = r->nz, n = nz + nc;
    const bk_vec w = place[BK_AT_WEIGHT], spare = 1 - bk_live(place), *G = factors;
    bk_vec *restrict pivots = bk_riccati_gains(r, step), *restrict K = pivots + bk_packed(nc, 0);
    bk_vec *restrict steer = N + nc; /* du/dl, as [nx][nc] */
    bk_vec *reach = factors + r->at.reach;
    for (int i = 0; i < nc; i++) {
        bk_copy(i + 1, F + (nz + i) * n + nz, pivots + bk_packed(i, 0));
        pivots[bk_packed(i, i)] += spare;
    }
    const bk_vec negatives = bk_ldl_factor(nc, pivots, false);
    for (int j = 0; j < nz; j++) {
        for (int c = 0; c < nc; c++) K[j * nc + c] = F[(nz + c) * n + j];
        bk_ldl_descend(nc, pivots, K + j * nc);
        for (int k = 0; k <= j; k++) {
            bk_vec sum = F[j * n + k];
            for (int c = 0; c < nc; c++) sum += K[j * nc + c] * F[(nz + c) * n + k];
            r->P[j * nz + k] = sum;
        }
    }
    for (int i = 0; i < nx; i++) {
        bk_vec *restrict M = r->M + i * nz, next[room_for(nx)];
        bk_riccati_prefetch(r, step - 1, i, nx);
        bk_copy(nx, M, reach + i * nx);
        for (int j = 0; j < nx; j++) next[j] = w * M[j];
        for (int c = 0; c < nc; c++) N[c] = steer[i * nc + c] = bk_dot(nx, next, G + (nz + c) * nx);
        bk_ldl_descend(nc, pivots, steer + i * nc);
        for (int j = 0; j < nz; j++)
            M[j] += bk_listed_dot(nx, bk_column_list(r->lists, j, nx), G + j * nx, next) +
                    bk_dot(nc, N, K + j * nc);
        for (int j = 0; j <= i; j++) r->gram[i * nx + j] -= bk_dot(nc, N, steer + j * nc);
    }
    return negatives;
}

BK_INLINE void shorten(int count, const bk_vec *from, bk_short_vec *to) {
    for (int i = 0; i < count; i++) to[i] = __builtin_convertvector(from[i], bk_short_vec);
}

BK_INLINE double recurse(bk_riccati *r, const bk_system *system, int nx, int nc) {
    const int n = r->nz + r->nc;
    bk_vec *F = r->scratch, *Y = F + n * n, *work = Y + n * nx, negatives = bk_splat(0);
    for (int step = r->piece->steps - 1; step >= 0; step--) {
        bk_vec *factors = bk_riccati_maps(r, step);
        load_step(r, system, step, factors, F, work, nx);
        substitute_rates(r, step, factors, F, Y, work, nx);
        negatives += eliminate_controls(r, step, factors, F, work, nx, nc);
        if (r->kind.compact)
            shorten(r->at.width, factors, r->short_maps + (size_t)step * (size_t)r->at.width);
    }
    return bk_lane_sum(negatives);
}

BK_KERNEL static double factor(bk_riccati *r, const bk_system *system) {
    return recurse(r, system, r->nx, r->nc);
}

BK_WIDE_KERNEL static double factor_wide(bk_riccati *r, const bk_system *system) {
    return BK_FOR_SIZES(r, recurse, r, system);
}

static void mirror(int n, bk_vec *matrix) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++) matrix[j * n + i] = matrix[i * n + j];
}

double bk_riccati_factor(bk_riccati *r, const bk_system *system) {
    bk_clear(r->nz * r->nz, r->P);
    bk_clear(r->nx * r->nz, r->M);
    bk_clear(r->nx * r->nx, r->gram);
    for (int i = 0; i < r->nx; i++) {
        r->P[i * r->nz + i] = bk_splat(BK_END_PENALTY);
        r->M[i * r->nz + i] = bk_splat(1);
    }
    const double negatives = (BK_RUNS_WIDE ? factor_wide : factor)(r, system);
    mirror(r->nz, r->P);
    mirror(r->nx, r->gram);
    return negatives;
}
