#include "solver/full_step.h"

#include "base/error.h"
#include "solver/moves.h"
#include "solver/settle.h"

double bk_settled_error(const bk_newton *n) {
    return n->errors.drift + n->errors.dual / fmax(1, n->errors.multipliers) +
           0 * n->merit.objective;
}

bk_status bk_settled_step(bk_newton *n, double *length) {
    bk_system *system = n->system;
    const double before = bk_settled_error(n);
    bool found = false;
    /* Far from the solution a rough step does as well, and near it one that reaches the barrier. */
    const double accuracy = n->accuracy;
    if (bk_mesh_nodes(system->mesh) >= BK_LARGE_MESH)
        n->accuracy = fmin(0.03, fmax(fmax(before, 0.1 * system->barrier / before), accuracy));
    const bk_status status = bk_newton_direction(n, 0, false, &found);
    n->accuracy = accuracy;
    BK_TRY(status);
    bk_point_copy(system, system->point, system->trial);
    for (int cut = 0; found && cut < 4; cut++) {
        *length = pow(0.4, cut);
        bk_move_along(system, system->trial, *length, *length, system->point);
        bk_settle(system);
        bk_newton_assess(n);
        if (bk_settled_error(n) < fmax((1 - 0.1 * *length) * before, 1e-3 * system->barrier))
            return BK_OK;
    }
    *length = 0;
    bk_point_copy(system, system->trial, system->point);
    bk_newton_assess(n);
    return BK_OK;
}

bk_status bk_switch_form(bk_newton *newton, bk_form form, bool *switched) {
    bk_system *system = newton->system;
    const bk_form old = system->form;
    const bool small = bk_mesh_nodes(system->mesh) < BK_LARGE_MESH;
    const double enough = fmax(5 * system->barrier, 2 * bk_settled_error(newton));
    bk_point_copy(system, system->point, system->saved);
    system->form = form;

    if (small) bk_settle(system);
    bk_newton_assess(newton);
    double length = 1;
    /* Every grid takes at least one step. On a small one it costs little to go on to the rounding
     * error. */
    for (int step = 0; step < 5 && length == 1 && !newton->log->interrupted; step++) {
        if (newton->steps && bk_settled_error(newton) <= (small  ? 1e-13
                                                          : step ? enough
                                                                 : 1e-3 * enough))
            break;
        BK_TRY(bk_settled_step(newton, &length));
        if (length > 0) bk_newton_log(newton, "indirect", length);
    }
    *switched = bk_settled_error(newton) <= enough && bk_newton_error(newton) <= 10 * enough;
    if (*switched) return BK_OK;
    system->form = old;
    bk_point_copy(system, system->saved, system->point);
    bk_newton_assess(newton);
    return BK_OK;
}
