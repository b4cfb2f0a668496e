#include "nlp/measure.h"

#include "base/parameters.h"
#include "base/reduce.h"
#include "transcription/cone.h"
#include "transcription/integrate.h"
#include "transcription/operator.h"
#include "transcription/sparse.h"

#include <string.h>

enum { MERITS = sizeof(bk_merit) / sizeof(double), ERRORS = sizeof(bk_errors) / sizeof(double) };
_Static_assert(MERITS + ERRORS <= BK_MOST_FIGURES, "system->figures is too short");

BK_INLINE bk_vec logarithm(bk_vec x) {
    for (int l = 0; l < BK_LANES; l++) x[l] = log(x[l]);
    return x;
}

/* Twice the sum of log(slack), with one logarithm for several rows. */
BK_INLINE bk_vec log_slacks(const bk_stage *s, const bk_vec *slack) {
    bk_vec sum = bk_splat(0), product = bk_splat(1);
    for (int r = s->equalities, factors = 0; r < s->rows;) {
        const int n = s->block->rows[r].size;
        product *= bk_cone_det(n, slack + r);
        r += n;
        if (++factors % 6 && r < s->rows) continue;
        sum += logarithm(product);
        product = bk_splat(1);
    }
    return sum;
}

BK_KERNEL static void add_merit(const bk_piece *piece, bk_point point, const bk_vec *f,
                                bk_merit *m) {
    const bk_stage *s = piece->stage;
    bk_vec objective = {0}, barrier = {0}, soft = {0}, hard = {0}, penalty = {0};
    for (int step = 0; step < piece->steps; step++, f += s->functions) {
        const bk_vec *node = bk_node_at(piece, point, step), *slack = node + piece->at.s;
        const bk_vec w = bk_place_at(piece, step)[BK_AT_WEIGHT];
        objective += w * f[s->functions - 1];
        barrier -= 0.5 * w * log_slacks(s, slack);
        for (int i = 0; i < s->nx + s->kept; i++) {
            const bk_vec miss = f[i] - (i < s->nx ? node[i] : slack[i - s->nx]);
            if (i >= s->nx && s->block->rows[i - s->nx].rigid) {
                hard += w * bk_vabs(miss);
                continue;
            }
            soft += w * bk_vabs(miss);
            penalty += (i < s->nx ? 0.5 / BK_DYNAMICS_ELASTICITY : 0.5) * w * miss * miss;
        }
        for (int r = s->kept; r < s->rows; r++) hard += w * bk_vabs(f[s->nx + r] - slack[r]);
    }
    m->objective += bk_lane_sum(objective);
    m->barrier += bk_lane_sum(barrier);
    m->soft += bk_lane_sum(soft);
    m->hard += bk_lane_sum(hard);
    m->penalty += bk_lane_sum(penalty);
}

/* One reduction serves the merit, the gaps x^a + w'V - x^b and the errors, if there are any. */
static bk_merit measure_merit(const bk_system *system, bool trial, bk_errors *errors) {
    const bk_point point = trial ? system->trial : system->point;
    const int gap_count = system->sum_count - system->border_count;
    double *sums = system->figures, *gaps = sums + system->border_count, *rest = gaps + gap_count;
    bk_merit m = {0};
    bk_sums_clear(system, sums, NULL);
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        add_merit(piece, point, trial ? piece->trial_functions : piece->functions, &m);
        bk_sums_post(system, piece, (bk_view){bk_node_at(piece, point, 0), (size_t)piece->at.width},
                     sums);
    }
    for (int k = 0; system->rank == 0 && k < system->model->phase_count; k++) {
        const bk_block *block = &system->model->blocks[k];
        for (int i = 0; i < block->state_count; i++)
            sums[bk_sums_index(system, k) + i] +=
                point.border[block->first + i] - point.border[block->last + i];
    }
    memcpy(rest, &m, sizeof m);
    if (errors) memcpy(rest + MERITS, errors, sizeof *errors);
    bk_reduce(system->comm, gap_count + MERITS + (errors ? ERRORS - 1 : 0), errors != NULL, gaps,
              rest + MERITS + ERRORS);
    memcpy(&m, rest, sizeof m);
    if (errors) memcpy(errors, rest + MERITS, sizeof *errors);
    for (int i = 0; i < gap_count; i++) m.hard += fabs(gaps[i]);
    return m;
}

bk_merit bk_measure_merit(const bk_system *system, bool trial) {
    return measure_merit(system, trial, NULL);
}

BK_KERNEL static void add_errors(const bk_system *system, const bk_piece *piece,
                                 const double *residual, bk_errors *e) {
    const bk_stage *s = piece->stage;
    const bk_layout at = piece->at;
    bk_vec primal = {0}, dual = {0}, centrality = {0}, drift = {0}, multipliers = {0},
           largest = {0};
    bk_vec objective = {0}, gap = {0}, *running = piece->work;
    const int gradients = system->minimised && s->local_controls ? at.u : at.lambda;
    bk_clear(s->nx, running);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec *r = bk_linear_at(piece, residual, step);
        const bk_vec *c = bk_functions_at(piece, step) + s->nx;
        const bk_vec w = bk_place_at(piece, step)[BK_AT_WEIGHT];
        bk_vec rows = {0}, defect = {0}, gradient = {0}, off = {0}, moved = {0}, size = {0};
        for (int i = 0; i < gradients; i++) gradient = bk_vmax(gradient, bk_vabs(r[i]));
        for (int i = 0; i < s->nx; i++) {
            running[i] += w * r[at.lambda + i];
            moved += bk_vabs(running[i]);
            defect = bk_vmax(defect, bk_vabs(r[at.lambda + i]));
            size = bk_vmax(size, bk_vabs(node[at.lambda + i]));
            largest = bk_vmax(largest, bk_vabs(node[at.x + i]));
        }
        for (int i = at.u; i < at.lambda; i++) largest = bk_vmax(largest, bk_vabs(node[i]));
        for (int k = 0; k < s->rows; k++)
            rows = bk_vmax(rows, bk_vabs(k < s->kept ? r[at.z + k] : c[k] - node[at.s + k]));
        for (int k = s->equalities; k < s->rows; k += s->block->rows[k].size)
            off = bk_vmax(off, bk_cone_off_centre(s->block->rows[k].size, system->barrier,
                                                  node + at.s + k, node + at.z + k));
        /* A maximum drops NaN, so it is carried separately. */
        primal += w * (bk_vmax(rows, defect) + 0 * moved);
        drift += w * (rows + moved * BK_LANES);
        dual += w * (gradient + 0 * bk_dot(at.linear, r, r));
        centrality += w * off;
        multipliers += w * size;
        objective += w * c[s->rows];
        gap += w * bk_dot(s->nx + s->kept, node + at.lambda, r + at.lambda);
    }
    e->objective += bk_lane_sum(objective);
    e->gap += bk_lane_sum(gap);
    e->primal += bk_lane_sum(primal);
    e->dual += bk_lane_sum(dual);
    e->centrality += bk_lane_sum(centrality);
    e->drift += bk_lane_sum(drift);
    e->multipliers += bk_lane_sum(multipliers);
    e->largest = fmax(e->largest, bk_lane_max(largest));
}

static bk_errors own_errors(const bk_system *system, const double *residual, double undone) {
    bk_errors e = {.dual = undone};
    for (int p = 0; p < system->piece_count; p++)
        add_errors(system, &system->pieces[p], residual, &e);
    if (system->rank == 0) {
        double dual = 0, primal = 0;
        for (int i = 0; i < system->border_count; i++) {
            const double miss = fabs(bk_linear_border(system, residual)[i]);
            double *worst = i < system->model->q_count ? &dual : &primal;
            if (miss > *worst || isnan(miss)) *worst = miss;
            if (worst == &dual)
                e.largest = fmax(e.largest, fabs(system->point.border[i]));
            else
                e.gap += system->point.border[i] * bk_linear_border(system, residual)[i];
        }
        e.dual += dual;
        e.primal += primal;
        e.drift += primal;
    }
    return e;
}

bk_errors bk_measure_errors(const bk_system *system, const double *residual, double undone) {
    bk_errors e = own_errors(system, residual, undone);
    double figures[ERRORS], scratch[ERRORS];
    memcpy(figures, &e, sizeof e);
    bk_reduce(system->comm, ERRORS - 1, 1, figures, scratch);
    memcpy(&e, figures, sizeof e);
    return e;
}

bk_merit bk_measure_point(const bk_system *system, const double *residual, bk_errors *errors) {
    *errors = own_errors(system, residual, 0);
    return measure_merit(system, false, errors);
}

/* Adds to the slope, and raises most = {1 / primal step, 1 / dual step, the two reaches}. */
BK_KERNEL static void add_step(const bk_system *system, const bk_piece *piece, double *slope,
                               double *most) {
    const bk_stage *s = piece->stage;
    const bk_layout at = piece->at;
    const double elasticity = system->elasticity;
    bk_vec *v = piece->work, rise = {0}, primal = {0}, dual = {0}, reach = {0}, costates = {0};
    for (int i = 0; i < s->np; i++)
        v[s->nx + i] = bk_splat(system->step.border[s->block->statics[i]]);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, system->point, step), *slack = node + at.s;
        const bk_vec *change = bk_node_at(piece, system->step, step), *ds = change + at.s;
        const bk_vec *jacobian = bk_jacobian_at(piece, step), *f = bk_functions_at(piece, step);
        bk_copy(s->nx, change + at.x, v);
        bk_copy(s->nu, change + at.u, v + s->nx + s->np);
        for (int i = 0; i < s->nv; i++) reach = bk_vmax(reach, bk_vabs(v[i]));
        for (int i = 0; i < s->nx; i++)
            costates = bk_vmax(costates, bk_vabs(change[at.lambda + i]));
        bk_vec here = bk_row_times(&s->all, jacobian, s->functions - 1, v);
        for (int r = s->equalities, n = 0; r < s->rows; r += n) {
            n = s->block->rows[r].size;
            here -=
                system->barrier * bk_cone_form(n, slack + r, ds + r) / bk_cone_det(n, slack + r);
            for (int i = 0; n > 1 && i < n; i++)
                primal = bk_vmax(primal, bk_vabs(ds[r + i]) / (1 + slack[r]));
            if (n > 1) continue;
            primal = bk_vmax(primal, bk_cone_blocking(n, slack + r, ds + r));
            dual = bk_vmax(dual, bk_cone_blocking(n, node + at.z + r, change + at.z + r));
        }
        for (int i = 0; elasticity > 0 && i < s->nx + s->kept; i++) {
            if (i >= s->nx && s->block->rows[i - s->nx].rigid) continue;
            const int own = i < s->nx ? i : at.s + i - s->nx;
            here += (f[i] - node[own]) * (bk_row_times(&s->all, jacobian, i, v) - change[own]) /
                    (i < s->nx ? elasticity * BK_DYNAMICS_ELASTICITY : elasticity);
        }
        rise += bk_place_at(piece, step)[BK_AT_WEIGHT] * here;
    }
    *slope += bk_lane_sum(rise);
    most[0] = fmax(most[0], bk_lane_max(primal));
    most[1] = fmax(most[1], bk_lane_max(dual));
    most[2] = fmax(most[2], bk_lane_max(reach));
    most[3] = fmax(most[3], bk_lane_max(costates));
}

bk_step_facts bk_measure_step(const bk_system *system) {
    double figures[] = {0, 1e-300, 1e-300, 0, 0}, scratch[5];
    for (int p = 0; p < system->piece_count; p++)
        add_step(system, &system->pieces[p], figures, figures + 1);
    bk_reduce(system->comm, 1, 4, figures, scratch);
    return (bk_step_facts){1 / figures[1], 1 / figures[2], figures[0], figures[3], figures[4]};
}
