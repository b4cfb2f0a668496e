/* LAPACK reads these row-major matrices as their transposes. */
#include "linear/legs/riccati.h"

#include "base/agree.h"
#include "base/error.h"
#include "base/vec.h"

#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

enum { N = BK_ORDER };

/* out = a b, or a b'. */
BK_KERNEL static void multiply(double (*a)[N], double (*b)[N], bool transposed, double (*out)[N]) {
    bk_square right, product = {{0}};
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) right[i][j] = transposed ? b[j][i] : b[i][j];
    for (int i = 0; i < N; i++)
        for (int k = 0; k < N; k++)
            for (int j = 0; j < N; j++) product[i][j] += a[i][k] * right[k][j];
    memcpy(out, product, sizeof product);
}

static void transpose(bk_square a, bk_square out) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) out[i][j] = a[j][i];
}

static void symmetrise(double factor, bk_square a) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j <= i; j++) a[i][j] = a[j][i] = factor * (a[i][j] + a[j][i]) / 2;
}

static double dot(const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < N; i++) sum += a[i] * b[i];
    return sum;
}

/* out += factor a x, and the same with a'. */
static void add_product(double factor, bk_square a, const double *x, double *out) {
    for (int i = 0; i < N; i++) out[i] += factor * dot(a[i], x);
}

static void add_transposed(double factor, bk_square a, const double *x, double *out) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) out[j] += factor * a[i][j] * x[i];
}

/* Gauss and Jordan's elimination, with row pivots. At this size a call of LAPACK costs several
 * times the arithmetic. */
BK_KERNEL static bool invert(bk_square a) {
    double rows[N][2 * N] = {{0}};
    for (int i = 0; i < N; i++) memcpy(rows[i], a[i], sizeof a[i]), rows[i][N + i] = 1;
    for (int k = 0; k < N; k++) {
        int best = k;
        for (int i = k + 1; i < N; i++) best = fabs(rows[i][k]) > fabs(rows[best][k]) ? i : best;
        if (rows[best][k] == 0) return false;
        double pivot[2 * N];
        const double scale = 1 / rows[best][k];
        for (int j = 0; j < 2 * N; j++) pivot[j] = scale * rows[best][j];
        memmove(rows[best], rows[k], sizeof pivot);
        for (int i = 0; i < N; i++) {
            const double factor = rows[i][k];
            for (int j = 0; j < 2 * N; j++) rows[i][j] -= factor * pivot[j];
        }
        memcpy(rows[k], pivot, sizeof pivot);
    }
    for (int i = 0; i < N; i++) memcpy(a[i], rows[i] + N, sizeof a[i]);
    return true;
}

/* A leg with switches may be concave by itself, where the cost to go makes up for it. Negative
 * parts of g that are slight are only the errors of the transition, and are dropped. */
static void take_root(bk_leg_model *model) {
    const double slight = 1e-3;
    double values[N], work[8 * N];
    bk_square columns;
    memcpy(model->root, model->g, sizeof model->root);
    if (LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', N, model->root[0], N, values, work, 8 * N))
        values[0] = NAN;
    const double noise = slight * (model->response = fmax(-values[0], values[N - 1]));
    for (int k = 0; k < N; k++) {
        model->signs[k] = values[k] < -noise ? -1 : 1;
        const double size = values[k] * model->signs[k] < 0 ? 0 : sqrt(fabs(values[k]));
        for (int i = 0; i < N; i++) columns[i][k] = model->signs[k] * (model->root[k][i] *= size);
    }
    multiply(columns, model->root, false, model->g);
}

static void model_leg(double m[BK_CANONICAL][BK_CANONICAL], bk_leg_model *model) {
    bk_square back;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            model->g[i][j] = m[i][N + j];
            model->q[i][j] = m[N + i][j];
            back[i][j] = m[N + i][N + j];
        }
    if (!invert(back)) back[0][0] = NAN;
    transpose(back, model->a);
    multiply(back, model->q, false, model->q);
    multiply(model->g, back, false, model->g);
    symmetrise(-1, model->q);
    symmetrise(-1, model->g);
    take_root(model);
}

void bk_leg_riccati_model(bk_leg_riccati *r, const bk_flow *flow, const bk_extremal *e, int k) {
    double transition[BK_CANONICAL][BK_CANONICAL];
    if (k >= r->room) return;
    bk_leg_transition(flow, &e->legs[k], &e->arcs, transition);
    model_leg(transition, &r->models[k]);
    r->modelled = k + 1;
}

bk_status bk_leg_riccati_linearise(bk_leg_riccati *r, const bk_flow *flow, const bk_extremal *e,
                                   bk_error *error) {
    if (e->count > r->room) {
        bk_leg_riccati_free(r);
        r->room = e->room;
        r->models = malloc((size_t)r->room * sizeof *r->models);
        r->factors = malloc((size_t)r->room * sizeof *r->factors);
        BK_TRY(bk_agree(e->comm, r->models && r->factors ? BK_OK : BK_FAIL_MEMORY(error), error));
    }
    r->count = e->count;
    for (int k = r->modelled; k < e->count; k++)
        if (bk_owns_leg(e, k)) bk_leg_riccati_model(r, flow, e, k);
    bk_share_legs(e, r->models, sizeof *r->models);
    return BK_OK;
}

/* The Hessian of the cost to go at the end of leg k. */
static void hessian_after(const bk_leg_riccati *r, int k, bk_square p) {
    memcpy(p, k + 1 < r->count ? r->factors[k + 1].feedback : r->boundary.hessian,
           sizeof(bk_square));
    for (int i = 0; i < N && r->is_damped; i++)
        for (int j = 0; j < N; j++) p[i][j] += r->factors[k].damping[i][j];
}

/* The Hessian of the cost by the leg's own controls. */
static void form_pivot(bk_leg_model *model, bk_square p, bk_square pivot) {
    multiply(model->root, p, false, pivot);
    multiply(pivot, model->root, true, pivot);
    for (int i = 0; i < N; i++) pivot[i][i] += model->signs[i];
}

/* By the signs of the diagonal, as each unknown is eliminated. */
BK_KERNEL static bool is_convex(bk_leg_model *model, bk_square p) {
    bk_square a;
    form_pivot(model, p, a);
    for (int k = 0; k < N; k++) {
        if (!(a[k][k] > 0)) return false;
        for (int i = k + 1; i < N; i++) {
            const double factor = a[k][i] / a[k][k];
            for (int j = 0; j < N; j++) a[i][j] -= factor * a[k][j];
        }
    }
    return true;
}

/* The pivot's lowest eigenvector moves the leg's end along d. The curvature of the cost to go along
 * d is reversed if that is at fault, and otherwise the pivot's is. */
static bool damp(bk_leg_model *model, bk_square p, bk_square damping) {
    bk_square pivot;
    double values[N], work[8 * N], d[N] = {0}, pd[N] = {0};
    form_pivot(model, p, pivot);
    if (LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', N, pivot[0], N, values, work, 8 * N))
        return false;
    add_transposed(1, model->root, pivot[0], d);
    add_product(1, p, d, pd);
    const double curvature = dot(d, pd), *u = curvature < -0.5 ? pd : d;
    const double weight = curvature < -0.5 ? -2 / curvature : (1 - values[0]) / pow(dot(d, d), 2);
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            p[i][j] += weight * u[i] * u[j];
            damping[i][j] += weight * u[i] * u[j];
        }
    return isfinite(weight);
}

static bool factor_leg(bk_leg_riccati *r, int k, bool reverses) {
    bk_leg_model *model = &r->models[k];
    bk_leg_factor *factor = &r->factors[k];
    bk_square p, back;
    memset(factor->damping, 0, sizeof factor->damping);
    for (int i = 0; i < N; i++) factor->damping[i][i] = r->damping;
    hessian_after(r, k, p);
    for (int round = 0; !is_convex(model, p); round++) {
        if (!reverses || round == 2 * N || !damp(model, p, factor->damping)) return false;
        r->is_damped = true;
    }
    multiply(p, model->g, false, factor->relief);
    for (int i = 0; i < N; i++) factor->relief[i][i] += 1;
    if (!invert(factor->relief)) return false;
    multiply(factor->relief, p, false, p);
    multiply(p, model->a, false, p);
    transpose(model->a, back);
    multiply(back, p, false, factor->feedback);
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) factor->feedback[i][j] += model->q[i][j];
    symmetrise(1, factor->feedback);

    for (int b = 0; b < r->boundary.count; b++) {
        double moved[N] = {0};
        memset(factor->coupling[b], 0, sizeof factor->coupling[b]);
        add_product(1, factor->relief, r->start_coupling[b], factor->coupling[b]);
        add_product(1, model->g, factor->coupling[b], moved);
        for (int c = b; c < r->boundary.count; c++)
            r->reduced[b][c] = r->reduced[c][b] -= dot(r->start_coupling[c], moved);
        memset(r->start_coupling[b], 0, sizeof r->start_coupling[b]);
        add_transposed(1, model->a, factor->coupling[b], r->start_coupling[b]);
    }
    return isfinite(factor->feedback[0][0]);
}

static void start_column(const bk_boundary *boundary, int z, double column[N]) {
    for (int i = 0; i < N; i++) column[i] = boundary->start[i][z];
}

bool bk_leg_riccati_factor(bk_leg_riccati *r, bool reverses) {
    r->is_damped = r->damping > 0;
    const bk_boundary *boundary = &r->boundary;
    memcpy(r->reduced, boundary->corner, sizeof r->reduced);
    memset(r->shift, 0, sizeof r->shift);
    for (int b = 0; b < boundary->count; b++)
        for (int i = 0; i < N; i++) r->start_coupling[b][i] = boundary->coupling[i][b];
    for (int k = r->count - 1; k >= 0; k--)
        if (!factor_leg(r, k, reverses)) return false;
    for (int z = 0; z < boundary->free_count; z++) {
        double column[N], pulled[N] = {0};
        start_column(boundary, z, column);
        add_product(1, r->factors->feedback, column, pulled);
        for (int b = 0; b < boundary->count; b++) {
            r->reduced[z][b] += dot(column, r->start_coupling[b]);
            r->reduced[b][z] += dot(column, r->start_coupling[b]);
            for (int i = 0; i < N && b < boundary->free_count; i++)
                r->reduced[z][b] += boundary->start[i][b] * pulled[i];
        }
    }
    return true;
}

/* The residual's part in dx+ of leg k. */
static void state_offset(bk_leg_riccati *r, int k, const double *residual, double e[N]) {
    const double *defect = residual + (size_t)(k + 1) * BK_CANONICAL;
    memcpy(e, defect, N * sizeof *e);
    add_product(1, r->models[k].g, defect + N, e);
}

/* Leaves in `s` the residual's part in dlambda at the start. */
static void sweep_back(bk_leg_riccati *r, const double *residual, double *border, double s[N]) {
    const bk_boundary *boundary = &r->boundary;
    memcpy(border, residual + bk_border_offset(r), (size_t)boundary->count * sizeof *border);
    memcpy(s, residual + N, N * sizeof *s);
    for (int k = r->count - 1; k >= 0; k--) {
        bk_leg_factor *factor = &r->factors[k];
        bk_square p;
        double e[N], moved[N];
        state_offset(r, k, residual, e);
        memcpy(moved, e, sizeof e);
        add_product(-1, r->models[k].g, s, moved);
        for (int b = 0; b < boundary->count; b++) border[b] -= dot(factor->coupling[b], moved);
        hessian_after(r, k, p);
        add_product(1, p, e, s);
        memset(factor->offset, 0, sizeof factor->offset);
        add_product(1, factor->relief, s, factor->offset);
        memset(s, 0, N * sizeof *s);
        add_transposed(1, r->models[k].a, factor->offset, s);
        add_transposed(-1, r->models[k].a, residual + (size_t)(k + 1) * BK_CANONICAL + N, s);
    }
    double costate[N];
    memcpy(costate, s, sizeof costate);
    add_product(1, r->factors->feedback, residual, costate);
    for (int b = 0; b < boundary->count; b++) {
        border[b] -= dot(r->start_coupling[b], residual);
        for (int i = 0; i < N && b < boundary->free_count; i++)
            border[b] -= boundary->start[i][b] * costate[i];
    }
}

void bk_leg_riccati_reduce(bk_leg_riccati *r, const double *residual, double *border) {
    double s[N];
    sweep_back(r, residual, border, s);
}

void bk_border_solve(const bk_leg_riccati *r, double *border) {
    const int count = r->boundary.count;
    double matrix[BK_BORDER][BK_BORDER];
    lapack_int pivots[BK_BORDER];
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++) matrix[j][i] = r->reduced[i][j] + r->shift[i][j];
    if (count &&
        (LAPACKE_dgetf2_work(LAPACK_COL_MAJOR, count, count, matrix[0], BK_BORDER, pivots) ||
         LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', count, 1, matrix[0], BK_BORDER, pivots, border,
                             BK_BORDER)))
        for (int i = 0; i < count; i++) border[i] = NAN;
}

void bk_leg_riccati_solve(bk_leg_riccati *r, const double *residual, double *solution) {
    const bk_boundary *boundary = &r->boundary;
    double *border = solution + bk_border_offset(r), *y = solution;
    sweep_back(r, residual, border, y + N);
    bk_border_solve(r, border);
    for (int i = 0; i < N; i++) {
        y[i] = residual[i];
        for (int z = 0; z < boundary->free_count; z++) y[i] += boundary->start[i][z] * border[z];
        for (int b = 0; b < boundary->count; b++) y[N + i] += r->start_coupling[b][i] * border[b];
    }
    add_product(1, r->factors->feedback, y, y + N);
    for (int k = 0; k < r->count; k++, y += BK_CANONICAL) {
        bk_leg_factor *factor = &r->factors[k];
        double *x = y + BK_CANONICAL, *costate = x + N, carried[N] = {0}, pulled[N] = {0};
        bk_square p;
        hessian_after(r, k, p);
        add_product(1, r->models[k].a, y, carried);
        add_product(1, p, carried, pulled);
        memcpy(costate, factor->offset, sizeof factor->offset);
        add_product(1, factor->relief, pulled, costate);
        for (int b = 0; b < boundary->count; b++)
            for (int i = 0; i < N; i++) costate[i] += factor->coupling[b][i] * border[b];
        state_offset(r, k, residual, x);
        add_product(-1, r->models[k].g, costate, x);
        for (int i = 0; i < N; i++) x[i] += carried[i];
        add_product(-1, factor->damping, x, costate);
    }
}

void bk_leg_riccati_free(bk_leg_riccati *r) {
    free(r->models);
    free(r->factors);
    r->models = NULL, r->factors = NULL, r->room = r->modelled = 0;
}
