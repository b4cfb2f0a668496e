#include "nlp/newton.h"

#include "base/parameters.h"
#include "transcription/operator.h"

static void measure(bk_newton *n) {
    double *residual = bk_krylov_vector(n->krylov, BK_RESIDUAL);
    bk_kkt_residual(n->system, false, residual);
    n->merit = bk_measure_point(n->system, residual, &n->errors);
}

void bk_newton_assess(bk_newton *newton) {
    bk_system_linearize(newton->system);
    measure(newton);
}

void bk_newton_reassess(bk_newton *newton) {
    if (newton->system->minimised)
        bk_system_linearize(newton->system);
    else
        bk_system_evaluate(newton->system, false);
    measure(newton);
}

void bk_newton_return_to(bk_newton *newton, bk_point point) {
    bk_point_copy(newton->system, point, newton->system->point);
    bk_newton_assess(newton);
}

double bk_newton_error(const bk_newton *newton) {
    const bk_errors e = newton->errors;
    if (!isfinite(e.primal + e.dual + e.centrality + newton->merit.objective)) return INFINITY;
    const double size = fmax(1, e.multipliers / BK_PLAIN_SIZE) / fmax(1, e.largest / BK_PLAIN_SIZE);
    return fmax(e.primal, fmax(e.dual / size, e.centrality));
}

static bk_status solve(bk_newton *n, bk_vector into, bool *found) {
    bk_krylov_report report;
    if (!n->system->minimised)
        bk_kkt_residual(n->system, true, bk_krylov_vector(n->krylov, BK_RESIDUAL));
    /* For the cell rule the preconditioner is the inverse, but for rounding. */
    if (n->system->form.cell_rule) {
        bk_krylov_precondition(n->krylov, into);
        report = (bk_krylov_report){0};
    } else
        BK_TRY(bk_krylov_solve(n->krylov, n->accuracy, into, &report, n->error));
    n->krylov_iterations += report.iterations;
    *found = report.reduction < BK_USABLE_REDUCTION;
    if (*found) bk_kkt_expand(n->system, bk_krylov_vector(n->krylov, into));
    return BK_OK;
}

/* Inertia correction: the shift of the diagonal starts below the last one that served, and grows
 * until it does. */
bk_status bk_newton_direction(bk_newton *newton, double least, bool corrects_inertia, bool *found) {
    bk_system *system = newton->system;
    *found = false;
    if (newton->log->step_started == 0) newton->log->step_started = MPI_Wtime();
    bk_kkt_condense(system);
    system->inertia_shift = least;
    while (system->inertia_shift < BK_MOST_SHIFT) {
        bool convex = false, regular = false;
        BK_TRY(bk_krylov_prepare(newton->krylov, &convex, &regular, newton->error));
        if (convex || (regular && !corrects_inertia && system->form.indirect))
            BK_TRY(solve(newton, BK_NEWTON, found));
        if (*found || !corrects_inertia) break;
        const double hint = newton->last_shift;
        if (system->inertia_shift == 0)
            system->inertia_shift =
                hint > 0 ? fmax(hint / BK_SHIFT_DECAY, BK_LEAST_SHIFT) : BK_FIRST_SHIFT;
        else
            system->inertia_shift *=
                hint > 0 && !convex && system->inertia_shift < BK_HINT_REACH * hint
                    ? BK_SHIFT_GROWTH
                    : BK_BLIND_SHIFT_GROWTH;
    }
    if (*found && system->inertia_shift > 0) newton->last_shift = system->inertia_shift;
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

bk_status bk_newton_offer(const bk_newton *newton) {
    return newton->steps ? newton->checkpoint(newton->context, newton->system) : BK_OK;
}
