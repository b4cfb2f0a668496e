/* One mesh of the ladder: converge, take the form asked for, and check. */
#include "base/agree.h"
#include "base/error.h"
#include "expr/call.h"
#include "kkt/integrate.h"
#include "nlp/knot_newton.h"
#include "solver/checkpoint.h"
#include "solver/full_step.h"
#include "solver/job.h"
#include "solver/moves.h"
#include "solver/smoothing.h"

static void keep(bk_job *job, const bk_newton *newton) {
    /* The smoothing shapes the controls, but is no part of the objective. */
    bk_system *system = newton->system;
    job->newton_gap = fabs(newton->errors.gap);
    system->smoothed = false;
    bk_system_evaluate(system, false);
    system->smoothed = true;
    bk_trajectory_store(job->trajectory, system);
    job->smoothing_loss = job->smoothing > 0 ? bk_smoothing_loss(system) : 0;
    job->objective = bk_measure_merit(system, false).objective * job->model->objective_unit;
}

static bk_status find_tails(bk_job *job, const bk_system *system, double *sum) {
    job->faults = BK_NEW(&job->arena, bk_faults, system->mesh.count);
    BK_TRY(bk_job_agree(job, false));
    BK_TRY(bk_verify_tails(system, job->trajectory, job->faults, job->error));
    *sum = 0;
    for (int k = 0; k < system->mesh.count; k++) *sum += job->faults[k].tail;
    MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPI_DOUBLE, MPI_SUM, job->comm);
    return BK_OK;
}

/* An event between nodes puts a corner in the dual bound's integrand, whose error falls only as the
 * square of the fineness. With knots on the switches it remains to see the arcs that are missing.
 */
static int fineness(const bk_job *job) {
    if (job->on_switches) return 4;
    return job->events.count || bk_program_has_switches(job->program) ? 8 : 2;
}

static bk_status propagate(bk_job *job, const bk_system *system) {
    const double aim = job->options->tolerance * bk_job_yardstick(job);
    BK_TRY(bk_verify_propagate(system, job->trajectory, fmax(fmin(1e-2 * aim, 1e-8), 1e-14),
                               job->faults, job->error));
    BK_TRY(bk_events_find(job->trajectory, job->program, job->grids, job->comm, &job->events,
                          job->error));
    if (job->on_switches) bk_events_move_to_knots(&job->events, system->mesh);
    BK_TRY(bk_verify_dual_bound(system, job->trajectory, fineness(job), job->fine_grids,
                                job->faults, &job->switches, job->error));
    MPI_Allreduce(MPI_IN_PLACE, job->faults,
                  system->mesh.count * (int)(sizeof(bk_faults) / sizeof(double)), MPI_DOUBLE,
                  MPI_SUM, job->comm);
    job->checked = true;
    return BK_OK;
}

/* The other checks trust the derivatives, which a callback may have got wrong. */
static void audit_callbacks(bk_job *job, bk_system *system) {
    bk_error *finding = &job->wrong_jacobian;
    finding->message[0] = '\0';
    if (bk_graph_audit_callbacks(job->model->graph, finding)) {
        bk_system_linearize(system);
        (void)bk_agree(job->comm, finding->message[0] ? BK_ERR_CALLBACK : BK_OK, finding);
    }
    bk_graph_audit_callbacks(job->model->graph, NULL);
}

/* Only a solution that may be the last takes the form asked for and Pontryagin's checks. */
static bk_status conclude(bk_job *job, bk_newton *newton, bk_rung rung) {
    bk_system *system = newton->system;
    double tails = 0;
    BK_TRY(find_tails(job, system, &tails));
    const double aim = job->options->tolerance * bk_job_yardstick(job);
    /* The direct form's costates have a tail of their own, so small meshes always finish. */
    const bool finish = rung == BK_RUNG_LAST || bk_mesh_nodes(system->mesh) < BK_LARGE_MESH ||
                        fmin(tails, job->change / job->model->objective_unit) <= aim;
    if (finish && !job->in_form) {
        BK_TRY(bk_switch_form(newton, job->options->form, &job->in_form));
        keep(job, newton);
        BK_TRY(find_tails(job, system, &tails));
    }
    BK_TRY(propagate(job, system));
    if (!finish && !(job->in_form && bk_job_may_pass(job))) return BK_OK;
    BK_TRY(bk_verify_pontryagin(system, bk_krylov_vector(newton->krylov, BK_RESIDUAL), &job->checks,
                                job->error));
    audit_callbacks(job, system);
    return BK_OK;
}

static bk_status offer_checkpoint(void *job, const bk_system *system) {
    return bk_checkpoint_offer(job, system, false);
}

/* A switch that spreads over several nodes takes fewer Newton steps. That costs the objective the
 * square of the smoothing, at the price that the last mesh showed. */
static double choose_smoothing(const bk_job *job) {
    const double spacing = fmax(job->cycles, 1) / (double)job->log.nodes;
    const double price = job->smoothing > 0 ? job->smoothing_loss / pow(job->smoothing, 2) : 0;
    const double aim = job->options->tolerance * bk_job_yardstick(job);
    return fmax(0.5 * spacing, fmin(sqrt(aim / fmax(price / 0.15, 0.1)), 6 * spacing));
}

static void load(const bk_job *job, bk_system *system) {
    bk_trajectory_load(job->trajectory, system);
    bk_smoothing_set(system, job->smoothing, job->knotted);
}

/* If it fails, the point is the start again, and the knots stay fixed from then on. */
static bk_status solve_on_switches(bk_job *job, bk_newton *newton, double barrier) {
    bk_system *system = newton->system;
    system->form = job->options->form;
    bk_trajectory_load(job->trajectory, system);
    BK_TRY(bk_solve_with_free_knots(newton, barrier, &job->switches, &job->in_form));
    job->ending = job->in_form           ? BK_END_CONVERGED
                  : job->log.interrupted ? BK_END_INTERRUPTED
                                         : BK_END_STALLED;
    if (job->in_form) return BK_OK;
    job->keeps_knots = job->ending == BK_END_STALLED;
    job->on_switches = !job->keeps_knots;
    load(job, system);
    bk_point_integrate(system, system->point);
    bk_system_evaluate(system, false);
    bk_move_slacks_warm(system);
    bk_newton_assess(newton);
    return BK_OK;
}

static bk_status converge(bk_job *job, bk_newton *newton, bk_plan plan, bk_rung rung) {
    bk_system *system = newton->system;
    job->smoothing = plan.settle && !job->knotted ? choose_smoothing(job) : 0;
    if (plan.frees_knots) return solve_on_switches(job, newton, plan.last_barrier);
    if (plan.polish && rung != BK_RUNG_SKETCH) {
        system->form = job->options->form;
        load(job, system);
        BK_TRY(bk_polish(newton, plan.first_barrier, plan.last_barrier, &job->in_form));
        job->ending = job->in_form ? BK_END_CONVERGED : BK_END_INTERRUPTED;
        if (job->in_form || job->log.interrupted) return BK_OK;
    }
    job->in_form = !job->options->form.indirect;
    system->form = job->in_form && rung != BK_RUNG_SKETCH ? job->options->form : (bk_form){0};
    system->form.cell_rule = rung == BK_RUNG_SKETCH;
    load(job, system);
    return bk_interior_solve(newton, plan, &job->ending);
}

static bk_status iterate(bk_job *job, bk_newton *newton, bk_plan plan, bk_rung rung) {
    bk_system *system = newton->system;
    const double before = job->objective;
    /* The cell rule on about the same mesh shares too many errors with this one to judge it. */
    const bool comparable =
        !isnan(before) && (!job->sketched || 2 * bk_mesh_nodes(system->mesh) > 3 * job->log.nodes);
    job->log.grid++;
    job->log.step_started = 0;
    job->log.nodes = bk_mesh_nodes(system->mesh);
    BK_TRY(converge(job, newton, plan, rung));
    if (job->in_form) bk_krylov_release(newton->krylov);
    keep(job, newton);
    job->change = comparable ? fabs(job->objective - before) : INFINITY;
    job->sketched = system->form.cell_rule;
    job->restored = newton->restorations > 0;
    if (job->ending == BK_END_CONVERGED || job->ending == BK_END_INTERRUPTED)
        BK_TRY(bk_checkpoint_offer(job, system, true));
    if (job->ending != BK_END_CONVERGED) {
        bk_job_diagnose(job, system);
        return BK_OK;
    }
    return rung <= BK_RUNG_PASS ? BK_OK : conclude(job, newton, rung);
}

bk_status bk_job_climb(bk_job *job, bk_trajectory **start, bk_plan plan, bk_rung rung) {
    bk_trajectory_destroy(&job->trajectory);
    job->trajectory = *start;
    *start = NULL;
    job->checked = job->resuming = false;
    job->events.count = 0;
    job->estimate = NAN;
    for (int i = 0; i < BK_CHECK_COUNT; i++) *bk_checks_figure(&job->checks, i) = NAN;

    bk_newton newton = {.log = &job->log, .error = job->error, .accuracy = 1e-5};
    newton.between_steps = offer_checkpoint;
    newton.context = job;
    bk_status status = bk_system_create(job->model, job->program, job->trajectory->mesh, job->grids,
                                        job->comm, &newton.system, job->error);
    if (status == BK_OK)
        status = bk_krylov_create(newton.system, &job->tuning, &newton.krylov, job->error);
    if (status == BK_OK) status = iterate(job, &newton, plan, rung);
    bk_krylov_destroy(&newton.krylov);
    bk_system_destroy(&newton.system);
    return status;
}
