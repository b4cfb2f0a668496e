#include "driver/solve.h"

#include "base/parameters.h"
#include "driver/attempts.h"
#include "driver/checkpoint.h"
#include "driver/continuation.h"
#include "driver/resume.h"
#include "driver/start.h"

static bk_status solve_formulation(bk_solver *solver, bk_formulation formulation, bk_level *level,
                                   bk_result **out) {
    bk_instance_close(&solver->instance);
    BK_TRY(bk_instance_open(&solver->instance, formulation));
    return bk_run_attempts(solver, level, out);
}

/* Spheres are tried as cones first, and as they stand if the answer does not lie on them. */
static bk_status solve_to_horizon(bk_solver *solver, double horizon, bk_level *level,
                                  bk_result **out) {
    const bk_instance *in = &solver->instance;
    const bool relaxes = bk_checkpoint_state(in->options, "relaxed") != 0;
    BK_TRY(solve_formulation(solver, (bk_formulation){horizon, relaxes}, level, out));
    const bool is_off =
        (*out)->outcome == BK_NOT_CONVERGED ||
        (*out)->checks.path_violation > BK_DEFECT_LIMIT * sqrt(in->options->tolerance);
    if (!in->model->relaxed || !is_off || !bk_fall_back(solver->log, BK_FALLBACK_EXACT_SPHERE))
        return BK_OK;
    return solve_formulation(solver, (bk_formulation){horizon, false}, level, out);
}

/* A few times the shortest time in which a state of an endless phase changes by its own size. */
static bk_status first_horizon(bk_instance *in, double *horizon) {
    BK_TRY(bk_instance_open(in, (bk_formulation){.horizon = 1}));
    BK_TRY(bk_instance_agree(in, !bk_start_choose(in->model, in->probes, (bk_start){0})));
    *horizon = INFINITY;
    for (int k = 0; k < in->problem->phase_count; k++)
        if (bk_phase_endless(&in->problem->phases[k]))
            *horizon = fmin(*horizon, BK_FIRST_HORIZON * bk_probe_time_scale(&in->probes[k]));
    if (!isfinite(*horizon)) *horizon = 1;
    MPI_Bcast(horizon, 1, MPI_DOUBLE, 0, in->comm);
    return BK_OK;
}

/* The horizon grows until the objective no longer feels it. */
static bk_status solve_endless(bk_solver *solver, bk_level *level, bk_result **out) {
    const bk_instance *in = &solver->instance;
    bk_continuation horizon = {.factor = BK_HORIZON_GROWTH};
    BK_TRY(first_horizon(&solver->instance, &horizon.value));
    const double first = horizon.value;
    horizon.goal = BK_LONGEST_HORIZON * first;
    double before = NAN, change = NAN;
    do {
        BK_TRY(solve_to_horizon(solver, horizon.value, level, out));
        bk_result *result = *out;
        /* A final state may be out of reach of a short horizon. */
        if (result->outcome == BK_INFEASIBLE && horizon.value < BK_SHORT_HORIZON * first &&
            bk_fall_back(solver->log, BK_FALLBACK_LONGER_HORIZON))
            continue;
        if (result->outcome != BK_SOLVED &&
            (result->outcome != BK_UNVERIFIED || horizon.value > first))
            return BK_OK;
        change = fabs(result->objective - before) / in->model->objective_unit /
                 bk_objective_scale(in, result->objective);
        result->error_estimate = fmax(result->error_estimate, change);
        if (change <= in->options->tolerance) return BK_OK;
        before = result->objective;
    } while (bk_continuation_next(&horizon, BK_STEP_TAKEN));
    bk_error cause;
    bk_error_format_at(
        &cause, in->problem->file, in->problem->objective_line,
        "the objective has no limit as the horizon grows: at %g it still changes by %.2g",
        horizon.value, change);
    (*out)->outcome = BK_NOT_CONVERGED;
    (*out)->message = bk_arena_format(&(*out)->arena, "%s", cause.message);
    return BK_OK;
}

bk_status bk_solver_run(bk_solver *solver, bk_level *level, bk_result **out) {
    const bk_problem *problem = solver->instance.problem;
    bool endless = false;
    for (int k = 0; k < problem->phase_count; k++) endless |= bk_phase_endless(&problem->phases[k]);
    BK_TRY(endless ? solve_endless(solver, level, out) : solve_to_horizon(solver, 1, level, out));
    bk_log_report(solver->log, *out);
    return bk_instance_agree(&solver->instance, (*out)->arena.failed);
}
