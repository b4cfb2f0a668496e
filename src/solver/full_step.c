#include "solver/full_step.h"

#include "base/error.h"
#include "kkt/integrate.h"
#include "kkt/operator.h"
#include "solver/moves.h"
#include "solver/settle.h"

double bk_settled_error(const bk_newton *n) {
    return n->errors.drift + n->errors.dual / fmax(1, n->errors.multipliers) +
           0 * n->merit.objective;
}

/* Goes `length` along the step from a point, which may be the system's own, then settles and
 * assesses. Each run of nodes goes through all of that while it is in the cache. */
static void move_and_settle(bk_newton *n, bk_point from, double length, double accuracy) {
    enum { RUN = 16 };
    bk_system *system = n->system;
    double *residual = bk_krylov_vector(n->krylov, BK_RESIDUAL), unsettled = 0;
    if (length != 0) bk_move_border(system, from, length, system->point);
    bk_system_set_statics(system, system->point);
    bk_kkt_open_residual(system);
    for (int p = 0; p < system->piece_count; p++)
        for (int first = 0; first < system->pieces[p].steps; first += RUN) {
            const bk_piece part = bk_piece_part(&system->pieces[p], first, RUN);
            if (length != 0) bk_move_part(system, &part, from, length, system->point);
            unsettled += bk_settle(system, &part, accuracy);
            bk_kkt_prepare_part(system, &part, residual);
        }
    bk_kkt_close_residual(system, residual);
    system->settled = true;
    n->errors = bk_measure_errors(system, residual, unsettled);
    n->merit = (bk_merit){.objective = n->errors.objective, .soft = n->errors.primal};
}

void bk_settle_and_assess(bk_newton *newton) {
    move_and_settle(newton, newton->system->point, 0, newton->system->barrier);
}

/* Far from the solution a rough step does as well, and near it one that reaches the barrier. */
bk_status bk_settled_direction(bk_newton *n, bool convexify, bool *found) {
    const double error = bk_settled_error(n), accuracy = n->accuracy;
    if (bk_mesh_nodes(n->system->mesh) >= BK_LARGE_MESH)
        n->accuracy = fmin(0.03, fmax(fmax(error, 0.1 * n->system->barrier / error), accuracy));
    const bk_status status = bk_newton_direction(n, 0, convexify, found);
    n->accuracy = accuracy;
    return status;
}

/* Tries shorter and shorter steps, from the trial point or in place, until the error falls or is
 * below `noise`. Gives the length, or 0. In place, the shortest stands if its error is finite: it
 * shows the next step the switch that was in the way. */
static double backtrack(bk_newton *n, bool in_place, double noise) {
    const double before = bk_settled_error(n);
    const double accuracy = fmin(0.03 * before * before, 1e-3);
    double gone = 0;
    for (int cut = 0; cut < 4; cut++) {
        const double length = pow(0.4, cut);
        move_and_settle(n, in_place ? n->system->point : n->system->trial, length - gone, accuracy);
        if (bk_settled_error(n) < fmax((1 - 0.1 * length) * before, noise)) return length;
        if (in_place) gone = length;
    }
    return isfinite(bk_settled_error(n)) ? gone : 0;
}

bk_status bk_settled_step(bk_newton *n, double *length) {
    bool found = false;
    *length = 0;
    BK_TRY(bk_settled_direction(n, false, &found));
    if (!found) return BK_OK;
    bk_system_swap_points(n->system);
    *length = backtrack(n, false, 1e-3 * n->system->barrier);
    if (*length > 0) return BK_OK;
    bk_system_swap_points(n->system);
    bk_newton_assess(n);
    return BK_OK;
}

/* The step is found at the present barrier, and the controls are settled at a lower one. A node
 * that crosses a switch may raise the error for a step, so it need only stay below `allowed`. */
static bk_status polishing_step(bk_newton *n, double last_barrier, double allowed, double *length) {
    const double barrier = n->system->barrier;
    const double next = fmax(fmin(1e-6 * pow(bk_settled_error(n), 2), barrier), last_barrier);
    bool found = false;
    BK_TRY(bk_settled_direction(n, true, &found));
    n->system->barrier = next;
    *length = found ? backtrack(n, true, fmax(allowed, (next < barrier ? 30 : 1e-3) * barrier)) : 0;
    return BK_OK;
}

/* The objective's error is the gap, and then of the order of the other errors' squares. */
bool bk_is_polished(const bk_newton *n) {
    const double mu = n->system->barrier;
    return fabs(n->errors.gap) <= mu &&
           fmax(bk_settled_error(n), n->errors.primal / 3) <= 0.3 * sqrt(mu);
}

bk_status bk_polish(bk_newton *newton, double first_barrier, double last_barrier, bool *converged) {
    enum { MOST_STEPS = 16, MOST_CUT = 4 };
    bk_system *system = newton->system;
    system->barrier = first_barrier;
    bk_point_integrate(system, system->point);
    bk_system_evaluate(system, false);
    bk_move_slacks_warm(system);
    bk_settle_and_assess(newton);
    double length = isfinite(bk_settled_error(newton)), earlier = 0;
    *converged = false;
    for (int step = 0, cut = 0; step < MOST_STEPS && cut <= MOST_CUT && length > 0 && !*converged &&
                                !newton->log->interrupted;
         step++) {
        if (step > 0 && newton->between_steps)
            BK_TRY(newton->between_steps(newton->context, system));
        const double error = bk_settled_error(newton);
        BK_TRY(polishing_step(newton, last_barrier, fmin(0.5 * earlier, 3 * error), &length));
        earlier = error;
        if (length > 0)
            bk_newton_log(newton, system->form.indirect ? "indirect" : "direct", length);
        cut += length < 1;
        *converged = length > 0 && system->barrier == last_barrier && bk_is_polished(newton);
    }
    return BK_OK;
}

bk_status bk_switch_form(bk_newton *newton, bk_form form, bool *switched) {
    bk_system *system = newton->system;
    const bk_form old = system->form;
    const bool small = bk_mesh_nodes(system->mesh) < BK_LARGE_MESH;
    const double enough = fmax(5 * system->barrier, 2 * bk_settled_error(newton));
    bk_point_copy(system, system->point, system->saved);
    system->form = form;
    if (small)
        bk_settle_and_assess(newton);
    else
        bk_newton_assess(newton);
    double length = 1;
    /* Every grid takes at least one step. On a small one it costs little to go on to the rounding
     * error. */
    for (int step = 0; step < 5 && length == 1 && !newton->log->interrupted; step++) {
        if (newton->steps && bk_settled_error(newton) <= (small  ? 1e-12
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
