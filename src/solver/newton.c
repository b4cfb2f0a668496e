#include "solver/newton.h"

#include "base/error.h"
#include "kkt/operator.h"

static void measure(bk_newton *n) {
    double *residual = bk_krylov_vector(n->krylov, BK_RESIDUAL);
    bk_kkt_residual(n->system, false, residual);
    n->errors = bk_measure_errors(n->system, residual, 0);
    n->merit = bk_measure_merit(n->system, false);
}

void bk_newton_assess(bk_newton *newton) {
    bk_system_linearize(newton->system);
    measure(newton);
}

void bk_newton_reassess(bk_newton *newton) {
    if (newton->system->settled)
        bk_system_linearize(newton->system);
    else
        bk_system_evaluate(newton->system, false);
    measure(newton);
}

double bk_newton_error(const bk_newton *newton) {
    const bk_errors e = newton->errors;
    if (!isfinite(e.primal + e.dual + e.centrality + newton->merit.objective)) return INFINITY;
    const double size = fmax(1, e.multipliers / 10);
    return fmax(e.primal, fmax(e.dual / size, e.centrality));
}

static bk_status solve(bk_newton *n, bk_vector into, bool *found) {
    bk_krylov_report report;
    if (!n->system->settled)
        bk_kkt_residual(n->system, true, bk_krylov_vector(n->krylov, BK_RESIDUAL));
    /* For the cell rule the preconditioner is the inverse, but for rounding. */
    if (n->system->form.cell_rule) {
        bk_krylov_precondition(n->krylov, into);
        report = (bk_krylov_report){0};
    } else
        BK_TRY(bk_krylov_solve(n->krylov, n->accuracy, into, &report, n->error));
    n->krylov_iterations += report.iterations;
    *found = report.reduction < 0.1;
    if (*found) bk_kkt_expand(n->system, bk_krylov_vector(n->krylov, into));
    return BK_OK;
}

/* The shift of the diagonal starts below the last one that served, and grows until it does. */
bk_status bk_newton_direction(bk_newton *newton, double least, bool convexify, bool *found) {
    bk_system *system = newton->system;
    *found = false;
    if (newton->log->step_started == 0) newton->log->step_started = MPI_Wtime();
    bk_kkt_condense(system);
    system->convexity = least;
    while (system->convexity < 1e14) {
        bool convex = false, regular = false;
        BK_TRY(bk_krylov_prepare(newton->krylov, &convex, &regular, newton->error));
        if (convex || (regular && !convexify && system->form.indirect))
            BK_TRY(solve(newton, BK_NEWTON, found));
        if (*found || !convexify) break;
        const double hint = newton->last_convexity;
        if (system->convexity == 0)
            system->convexity = hint > 0 ? fmax(hint / 4, 1e-13) : 1e-4;
        else
            system->convexity *= hint > 0 && !convex && system->convexity < 100 * hint ? 6 : 50;
    }
    if (*found && system->convexity > 0) newton->last_convexity = system->convexity;
    return BK_OK;
}

bk_status bk_newton_correction(bk_newton *newton, bool *found) {
    return solve(newton, BK_CORRECTION, found);
}

void bk_newton_log(bk_newton *newton, const char *stage, double length) {
    bk_log_step(newton->log, (bk_progress){.stage = stage,
                                           .krylov_iterations = newton->krylov_iterations,
                                           .objective = newton->merit.objective,
                                           .infeasibility = newton->errors.primal,
                                           .optimality = newton->errors.dual,
                                           .barrier = newton->system->barrier,
                                           .step = length});
    newton->krylov_iterations = 0;
    newton->steps++;
}
