#include "transcription/operator.h"

#include "base/parameters.h"
#include "transcription/cone.h"
#include "transcription/integrate.h"
#include "transcription/singular.h"
#include "transcription/sparse.h"

#include <string.h>

BK_KERNEL static void condense(const bk_system *system, const bk_piece *piece) {
    const bk_stage *stage = piece->stage;
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec *s = node + piece->at.s, *z = node + piece->at.z;
        bk_vec *metric = bk_metric_at(piece, step);
        /* A kept row's metric is the slack that one unit of its multiplier buys. */
        for (int r = 0; r < stage->kept; r++)
            metric[r] = (r < stage->equalities ? bk_splat(0) : s[r] / z[r]) +
                        (bk_row_regularity(system, stage, r) + bk_row_elasticity(system, stage, r));
        bk_cone_condense(stage, &stage->all, s, z, bk_jacobian_at(piece, step), metric,
                         bk_hessian_at(piece, step));
    }
}

void bk_kkt_condense(bk_system *system) {
    for (int p = 0; p < system->piece_count && !system->minimised; p++)
        condense(system, &system->pieces[p]);
}

/* Deals out the gradient g of one step: to the V and U rows, and to the weighted sums. */
BK_INLINE void deal(const bk_stage *s, bk_vec w, bk_vec live, const bk_vec *g, bk_vec *out,
                    bk_vec *sums) {
    bk_axpy(s->nx + s->np, w, g, sums);
    bk_copy(s->nx, g, out);
    for (int i = 0; i < s->nu; i++) out[s->nx + i] = live * g[s->nx + s->np + i];
}

static void post_sums(const bk_system *system, const bk_piece *piece, const bk_vec *sums) {
    const bk_stage *s = piece->stage;
    for (int i = 0; i < s->nx; i++)
        system->backward[bk_sums_index(system, piece->phase) + i] += bk_lane_sum(sums[i]);
    for (int i = 0; i < s->np; i++)
        system->backward[s->block->statics[i]] += bk_lane_sum(sums[s->nx + i]);
}

BK_KERNEL static void residual_at_nodes(const bk_system *system, const bk_piece *piece,
                                        bool eliminated, double *vector) {
    const bk_stage *s = piece->stage;
    const bk_layout at = piece->at;
    const double mu = system->barrier, elasticity = system->elasticity;
    bk_vec *g = piece->work, *sums = g + s->nv, *z = sums + s->nv;
    bk_clear(s->nv, sums);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec *place = bk_place_at(piece, step), live = bk_live(place);
        const bk_vec *f = bk_functions_at(piece, step), *c = f + s->nx, *slack = node + at.s;
        bk_vec *out = bk_linear_at(piece, vector, step);
        bk_copy(s->rows, node + at.z, z);
        if (eliminated) {
            for (int r = s->kept; r < s->rows; r++) z[r] = c[r] - slack[r];
            bk_cone_respond_all(s, bk_metric_at(piece, step), bk_splat(mu), slack, z, z);
        }
        bk_hamiltonian_gradient(s, &s->all, bk_jacobian_at(piece, step), node + at.lambda, z, s->nv,
                                g);
        deal(s, place[BK_AT_WEIGHT], live, g, out, sums);
        for (int i = 0; i < s->nx; i++)
            out[at.lambda + i] =
                live * (f[i] - node[i] - elasticity * BK_DYNAMICS_ELASTICITY * node[at.lambda + i]);
        for (int r = 0; r < s->kept; r++) {
            const bk_vec aim = eliminated && r >= s->equalities ? mu / z[r] : slack[r];
            out[at.z + r] = live * (aim - c[r] - bk_row_elasticity(system, s, r) * z[r]);
        }
    }
    post_sums(system, piece, sums);
}

BK_KERNEL static void multiply_at_nodes(const bk_system *system, const bk_piece *piece,
                                        const double *in_vector, double *out_vector) {
    const bk_stage *s = piece->stage;
    const bk_derivatives *d = &s->all;
    const bk_layout at = piece->at;
    const double elasticity = system->elasticity * BK_DYNAMICS_ELASTICITY;
    bk_vec *g = piece->work, *sums = g + s->nv, *v = sums + s->nv;
    bk_clear(s->nv, sums);
    for (int i = 0; i < s->np; i++) v[s->nx + i] = bk_splat(system->forward[s->block->statics[i]]);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *in = bk_linear_at(piece, in_vector, step);
        const bk_vec *place = bk_place_at(piece, step), live = bk_live(place);
        const bk_vec *jacobian = bk_jacobian_at(piece, step), *metric = bk_metric_at(piece, step);
        bk_vec *out = bk_linear_at(piece, out_vector, step);
        bk_copy(s->nx, system->states + (size_t)step * (size_t)s->nx, v);
        bk_copy(s->nu, in + at.u, v + s->nx + s->np);
        bk_hessian_times(d, bk_hessian_at(piece, step), system->inertia_shift, s->nv, v, g);
        for (int i = 0; i < s->nx; i++) {
            bk_add_row(d, jacobian, i, in[at.lambda + i], g);
            out[at.lambda + i] =
                live * (bk_row_times(d, jacobian, i, v) - in[i] - elasticity * in[at.lambda + i]);
        }
        for (int r = 0; r < s->kept; r++) {
            bk_add_row(d, jacobian, s->nx + r, -in[at.z + r], g);
            out[at.z + r] =
                -live * (bk_row_times(d, jacobian, s->nx + r, v) + metric[r] * in[at.z + r]);
        }
        deal(s, place[BK_AT_WEIGHT], live, g, out, sums);
    }
    post_sums(system, piece, sums);
}

BK_KERNEL static void subtract_costates(const bk_piece *piece, bk_view lambda, double *vector) {
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec live = bk_live(bk_place_at(piece, step));
        const bk_vec *costate = lambda.data + (size_t)step * lambda.stride;
        bk_vec *out = bk_linear_at(piece, vector, step);
        for (int i = 0; i < piece->stage->nx; i++) out[i] = live * (out[i] - costate[i]);
    }
}

/* The nodes' unknowns: those of a linear vector, or of the point where there is none. */
static bk_view unknowns(const bk_system *system, const bk_piece *piece, const double *in,
                        int part) {
    return in ? (bk_view){bk_linear_at(piece, in, 0) + part, (size_t)piece->at.linear}
              : (bk_view){bk_node_at(piece, system->point, 0) + part, (size_t)piece->at.width};
}

static void open_rows(const bk_system *system, const double *in) {
    bk_sums_clear(system, system->forward,
                  in ? bk_linear_border(system, in) : system->point.border);
    for (int p = 0; p < system->piece_count; p++)
        bk_sums_post(system, &system->pieces[p], unknowns(system, &system->pieces[p], in, 0),
                     system->forward);
    bk_sums_clear(system, system->backward, NULL);
}

/* Completes the V rows and the border, once the nodes have posted H_x and all sums are shared. */
static void close_rows(const bk_system *system, const double *in, double *out) {
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_integrate_costates(system, piece, unknowns(system, piece, out, 0));
        subtract_costates(piece, unknowns(system, piece, in, piece->at.lambda), out);
    }
    if (system->rank != 0) return;
    const double *given = system->forward;
    double *border = bk_linear_border(system, out);
    memcpy(border, system->backward, sizeof *border * (size_t)system->border_count);
    for (int k = 0; k < system->model->phase_count; k++) {
        const bk_block *block = &system->model->blocks[k];
        const int far_end = system->form.costate_from_start ? block->last : block->first;
        for (int i = 0; i < block->state_count; i++) {
            const int costate = system->costate_index[k] + i;
            border[block->first + i] += given[costate];
            border[block->last + i] -= given[costate];
            border[far_end + i] += bk_sums_total(system, system->backward, k, i);
            border[costate] = given[block->first + i] - given[block->last + i] +
                              bk_sums_total(system, system->forward, k, i);
        }
    }
}

void bk_kkt_residual(bk_system *system, bool eliminated, double *out) {
    open_rows(system, NULL);
    for (int p = 0; p < system->piece_count; p++)
        residual_at_nodes(system, &system->pieces[p], eliminated, out);
    bk_kkt_close_residual(system, out);
}

void bk_kkt_open_residual(const bk_system *system) {
    bk_sums_clear(system, system->forward, system->point.border);
    bk_sums_clear(system, system->backward, NULL);
}

void bk_kkt_prepare_part(const bk_system *system, const bk_piece *part, double *out) {
    bk_piece_linearize(part, system->point);
    condense(system, part);
    bk_sums_post(system, part, unknowns(system, part, NULL, 0), system->forward);
    residual_at_nodes(system, part, true, out);
}

void bk_kkt_close_residual(const bk_system *system, double *out) {
    bk_sums_share_both(system);
    close_rows(system, NULL, out);
}

void bk_kkt_multiply(bk_system *system, const double *in, double *out) {
    open_rows(system, in);
    bk_sums_share(system, system->forward);
    for (int p = 0; p < system->piece_count; p++) {
        const bk_piece *piece = &system->pieces[p];
        bk_integrate_states(system, piece, unknowns(system, piece, in, 0),
                            (bk_view){system->states, (size_t)piece->stage->nx});
        multiply_at_nodes(system, piece, in, out);
    }
    bk_singular_multiply(system, in, out);
    bk_sums_share(system, system->backward);
    close_rows(system, in, out);
}

BK_KERNEL static void take_negated(const bk_system *system, const bk_piece *piece,
                                   const double *solution) {
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *in = bk_linear_at(piece, solution, step);
        bk_vec *change = bk_node_at(piece, system->step, step);
        for (int i = 0; i < piece->at.linear; i++) change[i] = -in[i];
    }
}

BK_KERNEL static void recover_eliminated(const bk_system *system, const bk_piece *piece) {
    const bk_stage *s = piece->stage;
    const bk_layout at = piece->at;
    const double mu = system->barrier;
    bk_vec *v = piece->work;
    for (int i = 0; i < s->np; i++)
        v[s->nx + i] = bk_splat(system->step.border[s->block->statics[i]]);
    for (int step = 0; step < piece->steps; step++) {
        const bk_vec *node = bk_node_at(piece, system->point, step);
        const bk_vec *slack = node + at.s, *z = node + at.z;
        const bk_vec *c = bk_functions_at(piece, step) + s->nx;
        bk_vec *change = bk_node_at(piece, system->step, step);
        bk_vec *ds = change + at.s, *dz = change + at.z;
        bk_copy(s->nx, change + at.x, v);
        bk_copy(s->nu, change + at.u, v + s->nx + s->np);
        for (int r = s->equalities; r < s->rows; r++)
            ds[r] =
                c[r] - slack[r] + bk_row_times(&s->all, bk_jacobian_at(piece, step), s->nx + r, v);
        /* Of a kept row's slack and multiplier, the smaller follows from the larger. */
        for (int r = s->equalities; r < s->kept; r++) {
            const double elasticity = bk_row_elasticity(system, s, r);
            const bk_vec linear =
                ds[r] + elasticity * z[r] + (elasticity + bk_row_regularity(system, s, r)) * dz[r];
            const bk_vec gap = mu - slack[r] * z[r];
            ds[r] = bk_if_less(slack[r], z[r], (gap - slack[r] * dz[r]) / z[r], linear);
            dz[r] = bk_if_less(slack[r], z[r], dz[r], (gap - z[r] * linear) / slack[r]);
        }
        bk_cone_respond_all(s, bk_metric_at(piece, step), bk_splat(mu), slack, ds, dz);
        for (int r = s->kept; r < s->rows; r++) dz[r] -= z[r];
    }
    bk_piece_fill_spare(piece, bk_node_at(piece, system->step, 0), at.width);
}

void bk_kkt_expand(bk_system *system, const double *solution) {
    for (int i = 0; system->rank == 0 && i < system->border_count; i++)
        system->step.border[i] = -bk_linear_border(system, solution)[i];
    for (int p = 0; p < system->piece_count; p++)
        take_negated(system, &system->pieces[p], solution);
    bk_point_integrate(system, system->step);
    for (int p = 0; p < system->piece_count; p++) recover_eliminated(system, &system->pieces[p]);
}
