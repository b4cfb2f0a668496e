#include "adapt/level.h"

#include "base/parameters.h"
#include "transcription/extremal.h"
#include "transcription/remesh.h"
#include "verify/diagnose.h"

void bk_level_free(bk_level *level) {
    bk_trajectory_destroy(&level->iterate.trajectory);
    bk_verdict_free(&level->verdict);
    *level = bk_level_blank();
}

/* A switch that spreads over several nodes takes fewer Newton steps. That costs the objective the
 * square of the smoothing, at the price that the last mesh showed. */
static double choose_smoothing(const bk_instance *in, const bk_iterate *before, bk_mesh mesh) {
    const double spacing = fmax(in->traits.cycles, 1) / (double)bk_mesh_nodes(mesh);
    const double old = before->plan.smoothing,
                 price = old > 0 ? before->smoothing_loss / (old * old) : 0;
    const double aim = in->options->tolerance * bk_objective_scale(in, before->objective);
    const double affordable =
        sqrt(aim / fmax(price / BK_SMOOTHING_SHARE, BK_LEAST_SMOOTHING_PRICE));
    return fmax(BK_NARROWEST_SWITCH * spacing, fmin(affordable, BK_WIDEST_SWITCH * spacing));
}

bk_plan bk_level_plan(const bk_instance *in, const bk_level *before, bk_mesh mesh,
                      bk_knot_rule knots, double first_barrier, double last_barrier) {
    const bool smooths = in->traits.has_cones || in->traits.cycles > BK_MANY_CYCLES;
    return (bk_plan){.form = in->options->form,
                     .warm = true,
                     .shoots = in->traits.oscillates && bk_can_fly_extremal(in->program),
                     .minimises = smooths && in->traits.separable,
                     .knots = knots,
                     .switches = &before->verdict.switches,
                     .knows_junctions = before->iterate.has_singular_arc,
                     .first_barrier = fmax(first_barrier, last_barrier),
                     .last_barrier = last_barrier,
                     .smoothing =
                         smooths && !knots ? choose_smoothing(in, &before->iterate, mesh) : 0,
                     .worst_start = INFINITY,
                     .worst_objective = INFINITY,
                     .most_steps = bk_mesh_is_large(mesh) ? BK_MOST_STEPS / 2 : BK_MOST_STEPS};
}

/* Only a solution that may be the last takes the form asked for and Pontryagin's checks. The direct
 * form's costates decay slowly of themselves, so on a small mesh every solution may be. */
static bk_status verify(const bk_instance *in, bk_newton *newton, bool is_last, bk_level *level) {
    bk_system *system = newton->system;
    bk_iterate *iterate = &level->iterate;
    bk_verdict *verdict = &level->verdict;
    const double tolerance = in->options->tolerance;
    double decay = 0;
    BK_TRY(bk_verdict_find_decay(verdict, system, iterate, &decay, in->error));
    is_last |= !bk_mesh_is_large(system->mesh) ||
               fmin(decay, bk_iterate_change(iterate) / in->model->objective_unit) <=
                   tolerance * bk_objective_scale(in, iterate->objective);
    if (is_last && !iterate->in_form) {
        BK_TRY(bk_nlp_take_form(newton, iterate));
        BK_TRY(bk_verdict_find_decay(verdict, system, iterate, &decay, in->error));
    }
    BK_TRY(bk_verdict_measure(verdict, in, system, iterate));
    if (is_last || (iterate->in_form && verdict->estimate <= tolerance))
        BK_TRY(bk_verdict_check_optimality(
            verdict, system, bk_krylov_vector(newton->krylov, BK_RESIDUAL), in->error));
    bk_verdict_decide(verdict, iterate, tolerance);
    return BK_OK;
}

typedef struct {
    bk_solver *solver;
    const bk_level *level;
} in_progress;

static bk_status offer(void *context, const bk_system *system) {
    const in_progress *p = context;
    return p->solver->checkpoint ? p->solver->checkpoint(p->solver, &p->level->iterate, system)
                                 : BK_OK;
}

static bk_status solve_and_verify(bk_solver *solver, bk_newton *newton, bk_checking checking,
                                  bk_level *level) {
    const bk_instance *in = &solver->instance;
    bk_log *log = solver->log;
    log->grid++;
    log->step_started = 0;
    log->nodes = bk_level_nodes(level);
    log->objective_factor = in->model->objective_unit * (in->problem->maximize ? -1 : 1);
    BK_TRY(bk_nlp_solve(newton, &level->iterate));
    const bk_ending ending = level->iterate.ending;
    if (!bk_has_failed(ending)) BK_TRY(offer(newton->context, newton->system));
    if (ending != BK_END_CONVERGED)
        bk_diagnose(in, newton->system, ending, log, &level->verdict);
    else if (checking != BK_UNCHECKED)
        BK_TRY(verify(in, newton, checking == BK_CHECKED_FULLY, level));
    return BK_OK;
}

bk_status bk_level_solve(bk_solver *solver, bk_checking checking, bk_level *level) {
    const bk_instance *in = &solver->instance;
    bk_newton newton = {.log = solver->log,
                        .error = in->error,
                        .accuracy = BK_KRYLOV_ACCURACY,
                        .checkpoint = offer,
                        .context = &(in_progress){solver, level}};
    level->iterate.ending = BK_GOES_ON;
    bk_status status = bk_system_create(in->model, in->program, bk_level_mesh(level), in->grids,
                                        in->comm, &newton.system, in->error);
    if (status == BK_OK)
        status = bk_krylov_create(newton.system, &solver->tuning, &newton.krylov, in->error);
    if (status == BK_OK) status = solve_and_verify(solver, &newton, checking, level);
    bk_krylov_destroy(&newton.krylov);
    bk_system_destroy(&newton.system);
    return status;
}

bk_status bk_level_solve_from_start(bk_solver *solver, bk_plan plan, bk_mesh mesh,
                                    bk_level *level) {
    const bk_instance *in = &solver->instance;
    bk_iterate *iterate = &level->iterate;
    iterate->plan = plan;
    BK_TRY(bk_trajectory_create(in->program, mesh, in->comm, &iterate->trajectory, in->error));
    BK_TRY(bk_remesh_guess(in->model, in->program, iterate->trajectory, in->grids, in->comm,
                           in->error));
    return bk_level_solve(solver, BK_UNCHECKED, level);
}
