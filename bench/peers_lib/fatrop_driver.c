/* Hands CasADi's compiled intervals to fatrop's C interface. CasADi's own plugin does the same, but
 * its set-up grows as the square of the number of intervals. peer_fatrop.py builds and calls this.
 *
 * A stage's items are its rows, then its unknowns, and their bounds tell equalities from
 * inequalities. Our unknowns are ordered (x, u), and fatrop's (u, x). */
#if __has_include(<fatrop/ocp/OCPCInterface.h>) /* only CasADi's package has it */
#include <fatrop/ocp/OCPCInterface.h>
#include <math.h>
#include <string.h>

enum { MOST = 256 };                     /* items of a stage */
enum { GAP, EQUAL, UNEQUAL, UNBOUNDED }; /* the cost is the last stage's last row, and unbounded */

typedef int function(const double **in, double **out, long long *, double *, int);
typedef struct {
    function *rows, *jacobian, *hessian;
    const long long *jacobian_pattern, *hessian_pattern; /* rows, columns, starts, then indices */
} block;

typedef struct {
    int stages, nx, stride, items; /* the last two: room for a stage in the arrays */
    const block *blocks;
    const int *block_of;
    const double *data, *lower, *upper;
    double *z, weight, tolerance, barrier, push, violation;
    int gentle, iterations; /* whether the barrier falls slowly; the most, then those taken */
} problem;

typedef struct {
    const block *block;
    int rows, n, nx, nu, count[4], kind[MOST], slot[MOST];
    const double *lower, *upper, *data;
    double value[MOST];
} stage;

typedef struct FatropOcpCDims dims;
typedef struct blasfeo_dmat matrix;

static void classify(const problem *p, int k, stage *s) {
    s->block = &p->blocks[p->block_of[k]];
    s->rows = (int)s->block->jacobian_pattern[0];
    s->n = (int)s->block->jacobian_pattern[1];
    s->nx = p->nx;
    s->nu = s->n - p->nx;
    s->lower = p->lower + k * p->items;
    s->upper = p->upper + k * p->items;
    s->data = p->data + 3 * k;
    memset(s->count, 0, sizeof s->count);
    for (int i = 0; i < s->rows + s->n; i++) {
        s->kind[i] = i < p->nx && k + 1 < p->stages             ? GAP
                     : s->lower[i] == s->upper[i]               ? EQUAL
                     : isinf(s->lower[i]) && isinf(s->upper[i]) ? UNBOUNDED
                                                                : UNEQUAL;
        s->slot[i] = s->count[s->kind[i]]++;
    }
}

static int place(const stage *s, long long j) { return (int)(j < s->nx ? s->nu + j : j - s->nx); }

/* Classifies the stage and reads its unknowns, which it returns. */
static const double *visit(const problem *p, int k, const double *primal, const dims *d, stage *s) {
    classify(p, k, s);
    for (int j = 0; j < s->n; j++) s->value[s->rows + j] = primal[d->ux_offs[k] + place(s, j)];
    return s->value + s->rows;
}

static double residual(const stage *s, int i, int k, const double *primal, const dims *d) {
    if (s->kind[i] == GAP) return -s->value[i] - primal[d->ux_offs[k + 1] + d->nu[k + 1] + i];
    return s->value[i] - (s->kind[i] == EQUAL ? s->lower[i] : 0);
}

static int dual_place(const stage *s, int i, int k, const dims *d) {
    const int *const offsets[] = {d->dyn_eq_offs, d->g_offs, d->g_ineq_offs};
    return offsets[s->kind[i]][k] + s->slot[i];
}

static int violations(const double *primal, const double *a, const double *b, double *out,
                      const dims *d, void *p) {
    for (int k = 0; k < d->K; k++) {
        stage s;
        const double *z = visit(p, k, primal, d, &s);
        s.block->rows((const double *[]){z, s.data}, (double *[]){s.value}, NULL, NULL, 0);
        for (int i = 0; i < s.rows + s.n; i++)
            if (s.kind[i] != UNBOUNDED)
                out[dual_place(&s, i, k, d)] = residual(&s, i, k, primal, d);
    }
    return 1;
}

static int jacobians(const double *primal, const double *a, const double *b, matrix *gaps,
                     matrix *equal, matrix *unequal, const dims *d, void *p) {
    for (int k = 0; k < d->K; k++) {
        stage s;
        double entries[MOST * MOST / 4];
        const double *z = visit(p, k, primal, d, &s);
        const long long *start = s.block->jacobian_pattern + 2, *row = start + s.n + 1;
        matrix *const to[] = {gaps + k, equal + k, unequal + k};
        s.block->jacobian((const double *[]){z, s.data}, (double *[]){s.value, entries}, 0, 0, 0);
        for (int kind = GAP; kind < UNBOUNDED; kind++)
            if (s.count[kind]) blasfeo_dgese(s.n + 1, s.count[kind], 0, to[kind], 0, 0);
        for (int j = 0; j < s.n; j++)
            for (long long e = start[j]; e < start[j + 1]; e++)
                if (s.kind[row[e]] != UNBOUNDED)
                    BLASFEO_DMATEL(to[s.kind[row[e]]], place(&s, j), s.slot[row[e]]) =
                        s.kind[row[e]] == GAP ? -entries[e] : entries[e];
        for (int i = 0; i < s.rows + s.n; i++) {
            if (s.kind[i] == UNBOUNDED) continue;
            if (i >= s.rows) BLASFEO_DMATEL(to[s.kind[i]], place(&s, i - s.rows), s.slot[i]) = 1;
            BLASFEO_DMATEL(to[s.kind[i]], s.n, s.slot[i]) = residual(&s, i, k, primal, d);
        }
    }
    return 1;
}

static int hessians(double scale, const double *primal, const double *dual, const double *a,
                    const double *b, matrix *out, const dims *d, void *context) {
    const problem *p = context;
    for (int k = 0; k < d->K; k++) {
        stage s;
        double y[MOST], slope[MOST], entries[MOST * MOST / 4];
        const double *z = visit(p, k, primal, d, &s);
        const long long *start = s.block->hessian_pattern + 2, *row = start + s.n + 1;
        for (int i = 0; i < s.rows + s.n; i++)
            y[i] = s.kind[i] == UNBOUNDED
                       ? 0
                       : (s.kind[i] == GAP ? -1 : 1) * dual[dual_place(&s, i, k, d)];
        if (k + 1 == d->K) y[s.rows - 1] = scale * p->weight;
        s.block->hessian((const double *[]){z, s.data, y}, (double *[]){slope, entries}, 0, 0, 0);
        blasfeo_dgese(s.n + 1, s.n, 0, out + k, 0, 0);
        for (int j = 0; j < s.n; j++) {
            BLASFEO_DMATEL(out + k, s.n, place(&s, j)) = slope[j] + y[s.rows + j];
            for (long long e = start[j]; e < start[j + 1]; e++) {
                BLASFEO_DMATEL(out + k, place(&s, j), place(&s, row[e])) = entries[e];
                BLASFEO_DMATEL(out + k, place(&s, row[e]), place(&s, j)) = entries[e];
            }
        }
    }
    return 1;
}

static int cost(double scale, const double *primal, const double *a, const double *b, double *out,
                const dims *d, void *context) {
    const problem *p = context;
    stage s;
    const double *z = visit(p, d->K - 1, primal, d, &s);
    s.block->rows((const double *[]){z, s.data}, (double *[]){s.value}, NULL, NULL, 0);
    *out = scale * p->weight * s.value[s.rows - 1];
    return 1;
}

static int cost_slope(double scale, const double *primal, const double *a, const double *b,
                      double *out, const dims *d, void *context) {
    const problem *p = context;
    stage s;
    double y[MOST] = {0};
    const double *z = visit(p, d->K - 1, primal, d, &s);
    const int last = d->ux_offs[d->K - 1];
    y[s.rows - 1] = scale * p->weight;
    memset(out, 0, sizeof *out * (size_t)last);
    s.block->hessian((const double *[]){z, s.data, y}, (double *[]){out + last, NULL}, 0, 0, 0);
    return 1;
}

static int count_of(const problem *p, int k, int kind) {
    stage s;
    classify(p, k, &s);
    return s.count[kind];
}
static int stages(void *p) { return ((problem *)p)->stages; }
static int states(int k, void *p) { return ((problem *)p)->nx; }
static int inputs(int k, void *p) {
    return k + 1 < stages(p) ? ((problem *)p)->stride - states(k, p) : 0;
}
static int equalities(int k, void *p) { return count_of(p, k, EQUAL); }
static int inequalities(int k, void *p) { return count_of(p, k, UNEQUAL); }

static int limits(double *lower, double *upper, int k, void *p) {
    stage s;
    classify(p, k, &s);
    for (int i = 0; i < s.rows + s.n; i++) {
        if (s.kind[i] != UNEQUAL) continue;
        lower[s.slot[i]] = s.lower[i];
        upper[s.slot[i]] = s.upper[i];
    }
    return 0;
}

static double *unknowns(const problem *p, int k) { return p->z + k * p->stride; }
static int first_states(double *x, int k, void *p) {
    memcpy(x, unknowns(p, k), sizeof *x * (size_t)states(k, p));
    return 0;
}
static int first_inputs(double *u, int k, void *p) {
    memcpy(u, unknowns(p, k) + states(k, p), sizeof *u * (size_t)inputs(k, p));
    return 0;
}

static void read_solution(problem *p, const double *primal, const dims *d) {
    for (int k = 0; k < p->stages; k++) {
        stage s;
        const double *z = visit(p, k, primal, d, &s);
        memcpy(unknowns(p, k), z, sizeof *z * (size_t)s.n);
        s.block->rows((const double *[]){z, s.data}, (double *[]){s.value}, NULL, NULL, 0);
        for (int i = 0; i < s.rows + s.n; i++) {
            const double miss = s.kind[i] == GAP
                                    ? fabs(residual(&s, i, k, primal, d))
                                    : fmax(s.lower[i] - s.value[i], s.value[i] - s.upper[i]);
            p->violation = fmax(p->violation, isnan(miss) ? INFINITY : miss);
        }
    }
}

/* Returns fatrop's status, or -2 if a stage is too large. The solution replaces the guess. */
int solve(problem *p) {
    if (p->items > MOST) return -2;
    struct FatropOcpCInterface calls = {.get_nx = states,
                                        .get_nu = inputs,
                                        .get_ng = equalities,
                                        .get_ng_ineq = inequalities,
                                        .get_horizon_length = stages,
                                        .get_bounds = limits,
                                        .get_initial_xk = first_states,
                                        .get_initial_uk = first_inputs,
                                        .full_eval_lag_hess = hessians,
                                        .full_eval_constr_jac = jacobians,
                                        .full_eval_contr_viol = violations,
                                        .full_eval_obj_grad = cost_slope,
                                        .full_eval_obj = cost,
                                        .user_data = p};
    FatropOcpCSolver *solver = fatrop_ocp_c_create(&calls, NULL, NULL);
    fatrop_ocp_c_set_option_int(solver, "print_level", 0);
    fatrop_ocp_c_set_option_int(solver, "max_iter", p->iterations);
    fatrop_ocp_c_set_option_double(solver, "tolerance", p->tolerance);
    fatrop_ocp_c_set_option_double(solver, "constr_viol_tol", p->tolerance);
    fatrop_ocp_c_set_option_double(solver, "compl_inf_tol", p->tolerance);
    fatrop_ocp_c_set_option_double(solver, "mu_init", p->barrier);
    fatrop_ocp_c_set_option_double(solver, "bound_push", p->push);
    fatrop_ocp_c_set_option_double(solver, "bound_frac", p->push);
    fatrop_ocp_c_set_option_double(solver, "lam_max", 1e3 * fmax(p->weight, 1));
    if (p->gentle) {
        fatrop_ocp_c_set_option_double(solver, "mu_superlinear_decrease_power", 1.01);
        fatrop_ocp_c_set_option_double(solver, "mu_linear_decrease_factor", 0.35);
        fatrop_ocp_c_set_option_double(solver, "barrier_tol_factor", 100);
    }
    const int status = fatrop_ocp_c_solve(solver);
    p->iterations = fatrop_ocp_c_get_stats(solver)->iterations_count;
    read_solution(p, fatrop_ocp_c_get_primal(solver)->pa, fatrop_ocp_c_get_dims(solver));
    fatrop_ocp_c_destroy(solver);
    return status;
}
#endif
