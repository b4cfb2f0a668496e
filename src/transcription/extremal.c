#include "transcription/extremal.h"

#include "base/dense.h"
#include "base/parameters.h"
#include "transcription/integrate.h"
#include "transcription/sparse.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

/* The tapes work on vectors, of which the flight reads one lane. */
typedef struct {
    const bk_stage *stage;
    bk_vec *x, *statics, *u, *centres, *place, *lambda; /* the inputs */
    bk_vec *f, *jacobian, *hessian, *gradient;
    bk_vec *curvature;   /* of H by the controls, packed */
    double *y, fraction; /* the states, and then the costates */
} flight;

bool bk_can_fly_extremal(const bk_program *program) {
    for (int k = 0; k + 1 < program->count; k++)
        if (program->stages[k].rows > 0) return false;
    return true;
}

/* Gives the size of the change of the controls, or NaN where H has no minimum. */
BK_KERNEL static double improve_controls(const flight *f) {
    const bk_stage *s = f->stage;
    const int first = s->nx + s->np;
    const bk_view in[] = {{f->x, 0},     {f->statics, 0}, {f->u, 0},     {f->centres, 0},
                          {f->place, 0}, {f->lambda, 0},  {f->lambda, 0}};
    bk_tape_run(s->all.tape, 1, in,
                (const bk_view[]){{f->f, 0}, {f->jacobian, 0}, {f->hessian, 0}});
    bk_hamiltonian_gradient(s, &s->all, f->jacobian, f->lambda, f->lambda, s->nv, f->gradient);
    bk_vec *change = f->gradient + first;
    bk_clear(bk_packed(s->nu, 0), f->curvature);
    for (int e = 0; e < s->all.hessian_count; e++)
        if (s->all.hessian_column[e] >= first)
            f->curvature[bk_packed(s->all.hessian_row[e] - first,
                                   s->all.hessian_column[e] - first)] = f->hessian[e];
    if (bk_ldl_factor(s->nu, f->curvature, false)[0] > 0) return NAN;
    bk_ldl_descend(s->nu, f->curvature, change);
    double size = 0;
    for (int i = 0; i < s->nu; i++) size += fabs(change[i][0]), f->u[i] += change[i];
    return size;
}

static int rates(double fraction, const double *y, double *slopes, void *context) {
    const flight *f = context;
    const int nx = f->stage->nx;
    for (int i = 0; i < nx; i++) f->x[i] = bk_splat(y[i]), f->lambda[i] = bk_splat(y[nx + i]);
    f->place[BK_AT_FRACTION] = bk_splat(fraction);
    double change = INFINITY;
    for (int step = 0; step < BK_MOST_CONTROL_STEPS && change > BK_CONTROL_ACCURACY; step++)
        change = improve_controls(f);
    for (int i = 0; i < nx; i++) slopes[i] = f->f[i][0], slopes[nx + i] = -f->gradient[i][0];
    return change <= BK_CONTROL_ACCURACY ? GSL_SUCCESS : GSL_EBADFUNC;
}

static double *unknowns_of(const bk_system *system, const bk_piece *piece, int node) {
    return bk_lane_of(piece, bk_node_at(piece, system->point, 0), piece->at.width, node);
}

/* The first node's states, costates, controls and fraction, on every rank. */
static void take_start(const bk_system *system, int phase, flight *f) {
    const int nx = f->stage->nx, count = 2 * nx + f->stage->nu + 1;
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++) {
        if (p->span != system->first_span[phase]) continue;
        const double *node = unknowns_of(system, p, 0);
        for (int i = 0; i < count - 1; i++)
            f->y[i] = node[BK_LANES * (i < nx       ? p->at.x + i
                                       : i < 2 * nx ? p->at.lambda + i - nx
                                                    : p->at.u + i - 2 * nx)];
        f->y[count - 1] = p->place[BK_AT_FRACTION][0];
    }
    MPI_Allreduce(MPI_IN_PLACE, f->y, count, MPI_DOUBLE, MPI_SUM, system->comm);
    for (int i = 0; i < f->stage->nu; i++) f->u[i] = bk_splat(f->y[2 * nx + i]);
    for (int i = 0; i < f->stage->np; i++)
        f->statics[i] = bk_splat(system->point.border[f->stage->block->statics[i]]);
    f->fraction = f->y[count - 1];
}

static bool reach(gsl_odeiv2_driver *driver, flight *f, double fraction) {
    if (fraction > f->fraction &&
        gsl_odeiv2_driver_apply(driver, &f->fraction, fraction, f->y) != GSL_SUCCESS)
        return false;
    return rates(f->fraction, f->y, f->y + 2 * f->stage->nx, f) == GSL_SUCCESS;
}

/* Every rank flies the whole phase, and keeps its own nodes. */
static bool fly_phase(bk_system *system, int phase, gsl_odeiv2_driver *driver, flight *f) {
    const int nx = f->stage->nx;
    for (const bk_piece *p = system->pieces; p < system->pieces + system->piece_count; p++) {
        for (int n = 0; p->span >= 0 && p->phase == phase && n < p->nodes; n++) {
            double *node = unknowns_of(system, p, n);
            if (!reach(driver, f, *bk_lane_of(p, p->place, BK_AT_WIDTH, n))) return false;
            for (int i = 0; i < nx; i++)
                node[BK_LANES * i] = f->f[i][0], node[BK_LANES * (p->at.lambda + i)] = f->y[nx + i];
            for (int i = 0; i < f->stage->nu; i++) node[BK_LANES * (p->at.u + i)] = f->u[i][0];
        }
        bk_piece_fill_spare(p, bk_node_at(p, system->point, 0), p->at.width);
    }
    if (!reach(driver, f, 1)) return false;
    for (int i = 0; i < nx; i++) {
        system->point.border[f->stage->block->last + i] = f->y[i];
        system->point.border[system->costate_index[phase] + i] = f->y[nx + i];
    }
    return true;
}

static flight flight_of(const bk_stage *s, bk_arena *a) {
    return (flight){s,
                    BK_NEW(a, bk_vec, s->nx),
                    BK_NEW(a, bk_vec, s->np + BK_DIALS),
                    BK_NEW(a, bk_vec, s->nu),
                    BK_NEW(a, bk_vec, s->nu),
                    BK_NEW(a, bk_vec, BK_AT_INPUTS),
                    BK_NEW(a, bk_vec, s->nx),
                    BK_NEW(a, bk_vec, s->functions),
                    BK_NEW(a, bk_vec, bk_jacobian_count(s)),
                    BK_NEW(a, bk_vec, s->all.hessian_count),
                    BK_NEW(a, bk_vec, s->nv),
                    BK_NEW(a, bk_vec, bk_packed(s->nu, 0)),
                    .y = BK_NEW(a, double, 4 * s->nx + s->nu + 1)};
}

static bool on_all_ranks(const bk_system *system, bool holds) {
    bool all = holds;
    MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_C_BOOL, MPI_LAND, system->comm);
    return all && holds;
}

bool bk_fly_extremal(bk_system *system) {
    bool flies = true;
    bk_point_integrate(system, system->point);
    for (int k = 0; k < system->model->phase_count && flies; k++) {
        bk_arena arena = {0};
        flight f = flight_of(&system->program->stages[k], &arena);
        const gsl_odeiv2_system ode = {rates, NULL, 2 * (size_t)f.stage->nx, &f};
        gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(
            &ode, gsl_odeiv2_step_rk8pd, 1e-6, BK_EXTREMAL_ACCURACY, BK_EXTREMAL_ACCURACY);
        flies = on_all_ranks(system, driver && !arena.failed);
        if (flies) {
            gsl_odeiv2_driver_set_nmax(
                driver, (unsigned long)(BK_START_CALLS_A_POINT * bk_mesh_nodes(system->mesh)));
            take_start(system, k, &f);
            flies = on_all_ranks(system, fly_phase(system, k, driver, &f));
        }
        if (driver) gsl_odeiv2_driver_free(driver);
        bk_arena_free(&arena);
    }
    MPI_Bcast(system->point.border, system->border_count, MPI_DOUBLE, 0, system->comm);
    bk_point_integrate(system, system->point);
    return flies;
}
