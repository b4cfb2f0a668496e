#include "nlp/nlp.h"

#include "nlp/full_step.h"
#include "nlp/interior.h"
#include "nlp/moves.h"
#include "nlp/shooting.h"
#include "nlp/switch_times.h"
#include "transcription/basins.h"
#include "transcription/smoothing.h"

static void load(const bk_iterate *iterate, bk_form form, bk_system *system) {
    system->form = form;
    bk_trajectory_load(iterate->trajectory, system);
    bk_smoothing_set(system, iterate->plan.smoothing, iterate->plan.knots != BK_KNOTS_ANYWHERE);
}

/* The smoothing shapes the controls, but is no part of the objective. */
static void store(const bk_newton *newton, bk_iterate *iterate) {
    bk_system *system = newton->system;
    system->smoothed = false;
    bk_system_evaluate(system, false);
    system->smoothed = true;
    bk_trajectory_store(iterate->trajectory, system);
    iterate->gap = bk_better_basins(system, false);
    MPI_Allreduce(MPI_IN_PLACE, &iterate->gap, 1, MPI_DOUBLE, MPI_SUM, system->comm);
    iterate->gap += fabs(newton->errors.gap);
    iterate->smoothing_loss = iterate->plan.smoothing > 0 ? bk_smoothing_loss(system) : 0;
    iterate->objective = bk_measure_merit(system, false).objective * system->model->objective_unit;
    iterate->restored = newton->restorations > 0;
}

/* If it fails, the point is the start again. */
static bk_status solve_with_free_knots(bk_newton *newton, bk_iterate *iterate) {
    const bk_plan *plan = &iterate->plan;
    load(iterate, plan->form, newton->system);
    BK_TRY(bk_switch_times_solve(newton, plan, &iterate->ending));
    iterate->in_form = iterate->ending == BK_END_CONVERGED;
    iterate->has_singular_arc = newton->system->ignores_limits;
    if (iterate->in_form) return BK_OK;
    newton->system->ignores_limits = false;
    load(iterate, plan->form, newton->system);
    bk_move_to_warm_start(newton->system);
    bk_newton_assess(newton);
    return BK_OK;
}

static bk_status solve_with_fixed_knots(bk_newton *newton, bk_iterate *iterate) {
    const bk_plan *plan = &iterate->plan;
    if (plan->skips_direct || plan->shoots) {
        load(iterate, plan->form, newton->system);
        iterate->ending = BK_END_CONVERGED;
        if (plan->shoots) BK_TRY(bk_shoot(newton, plan->last_barrier, &iterate->ending));
        newton->system->form = plan->form;
        if (iterate->ending == BK_END_CONVERGED)
            BK_TRY(bk_full_steps_solve(newton,
                                       plan->shoots ? plan->last_barrier : plan->first_barrier,
                                       plan->last_barrier, &iterate->ending));
        iterate->in_form = iterate->ending == BK_END_CONVERGED;
        if (!bk_has_failed(iterate->ending) || !bk_fall_back(newton->log, BK_FALLBACK_DIRECT_FORM))
            return BK_OK;
    }
    iterate->in_form = !plan->form.indirect;
    const bk_form direct = {.cell_rule = plan->low_order};
    load(iterate, iterate->in_form && !plan->low_order ? plan->form : direct, newton->system);
    return bk_interior_solve(newton, *plan, &iterate->ending);
}

bk_status bk_nlp_solve(bk_newton *newton, bk_iterate *iterate) {
    BK_TRY(iterate->plan.knots == BK_KNOTS_FREE ? solve_with_free_knots(newton, iterate)
                                                : solve_with_fixed_knots(newton, iterate));
    if (iterate->in_form) bk_krylov_release(newton->krylov);
    store(newton, iterate);
    return BK_OK;
}

bk_status bk_nlp_take_form(bk_newton *newton, bk_iterate *iterate) {
    BK_TRY(bk_change_form(newton, iterate->plan.form, &iterate->in_form));
    store(newton, iterate);
    return BK_OK;
}
