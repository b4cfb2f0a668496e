#include "nlp/full_step.h"

#include "base/parameters.h"
#include "nlp/moves.h"
#include "transcription/hamiltonian.h"
#include "transcription/operator.h"

double bk_full_step_error(const bk_newton *n) {
    return n->errors.drift + n->errors.dual / fmax(1, n->errors.multipliers) +
           0 * n->merit.objective;
}

/* Goes `length` along the step from a point, which may be the system's own, then minimises and
 * assesses. Each run of nodes goes through all of that while it is in the cache. */
static void move_and_minimise(bk_newton *n, bk_point from, double length, double accuracy) {
    enum { RUN = 16 };
    bk_system *system = n->system;
    double *residual = bk_krylov_vector(n->krylov, BK_RESIDUAL), undone = 0;
    if (length != 0) bk_move_border(system, from, length, system->point);
    bk_system_set_statics(system, system->point);
    bk_kkt_open_residual(system);
    for (int p = 0; p < system->piece_count; p++)
        for (int first = 0; first < system->pieces[p].steps; first += RUN) {
            const bk_piece part = bk_piece_part(&system->pieces[p], first, RUN);
            if (length != 0) bk_move_part(system, &part, from, length, system->point);
            undone += bk_minimise_hamiltonian(system, &part, accuracy);
            bk_kkt_prepare_part(system, &part, residual);
        }
    bk_kkt_close_residual(system, residual);
    system->minimised = true;
    n->errors = bk_measure_errors(system, residual, undone);
    n->merit = (bk_merit){.objective = n->errors.objective, .soft = n->errors.primal};
}

void bk_minimise_and_assess(bk_newton *newton) {
    move_and_minimise(newton, newton->system->point, 0, newton->system->barrier);
}

/* A small problem with no inequalities costs little to solve to the rounding error. */
static bool seeks_all_digits(const bk_system *system) {
    return !bk_mesh_is_large(system->mesh) && bk_program_barriers(system->program) == 0;
}

/* Far from the solution a rough step does as well, and near it one that reaches the barrier. */
bk_status bk_full_step_direction(bk_newton *n, bool corrects_inertia, bool *found) {
    const double error = bk_full_step_error(n), accuracy = n->accuracy;
    if (!n->system->singular && !seeks_all_digits(n->system))
        n->accuracy = fmin(BK_ROUGHEST_STEP,
                           fmax(fmax(error, n->system->barrier / (BK_CENTRED * error)), accuracy));
    const bk_status status = bk_newton_direction(n, 0, corrects_inertia, found);
    n->accuracy = accuracy;
    return status;
}

/* Tries shorter and shorter steps, from the trial point or in place, until the error falls or is
 * below `noise`. Gives the length, or 0. In place, the shortest stands if its error is finite: it
 * shows the next step the switch that was in the way. */
static double backtrack(bk_newton *n, bool in_place, double noise) {
    const double before = bk_full_step_error(n);
    const double accuracy = fmin(BK_ROUGHEST_STEP * before * before, BK_ROUGHEST_CONTROLS);
    double gone = 0;
    for (int cut = 0; cut < BK_FULL_STEP_TRIES; cut++) {
        const double length = pow(BK_FULL_STEP_CUT, cut);
        move_and_minimise(n, in_place ? n->system->point : n->system->trial, length - gone,
                          accuracy);
        if (bk_full_step_error(n) < fmax((1 - BK_FULL_STEP_DECREASE * length) * before, noise))
            return length;
        if (in_place) gone = length;
    }
    return isfinite(bk_full_step_error(n)) ? gone : 0;
}

bk_status bk_full_step(bk_newton *n, double *length) {
    bool found = false;
    *length = 0;
    BK_TRY(bk_full_step_direction(n, false, &found));
    if (!found) return BK_OK;
    bk_system_swap_points(n->system);
    *length = backtrack(n, false, BK_BARRIER_NOISE * n->system->barrier);
    if (*length > 0) return BK_OK;
    bk_system_swap_points(n->system);
    bk_newton_assess(n);
    return BK_OK;
}

/* The objective's error is the gap, and then of the order of the other errors' squares. */
bool bk_full_steps_are_done(const bk_newton *n) {
    const double mu = n->system->barrier;
    return fabs(n->errors.gap) <= mu &&
           fmax(bk_full_step_error(n), n->errors.primal / BK_PRIMAL_OVER_DRIFT) <=
               BK_DONE_ERROR * sqrt(mu);
}

typedef struct {
    bk_newton *newton;
    double last_barrier, earlier_error;
    double enough; /* in a change of form, the error that must be reached */
    int steps, cuts;
} full_steps;

static bk_status test(void *state, bk_ending *ending) {
    const full_steps *f = state;
    const bk_newton *n = f->newton;
    if (f->steps && n->system->barrier == f->last_barrier && bk_full_steps_are_done(n))
        *ending = BK_END_CONVERGED;
    else if (f->cuts > BK_MOST_FULL_STEP_CUTS || !isfinite(bk_full_step_error(n)))
        *ending = BK_END_STALLED;
    return BK_OK;
}

/* The step is found at the present barrier, and the controls at a lower one. A node that crosses a
 * switch may raise the error for a step, as long as it falls over two. */
static bk_status step(void *state, bk_ending *ending) {
    full_steps *f = state;
    bk_newton *n = f->newton;
    BK_TRY(bk_newton_offer(n));
    const double barrier = n->system->barrier, error = bk_full_step_error(n);
    const double next =
        fmax(fmin(BK_BARRIER_OVER_SQUARE * error * error, barrier), f->last_barrier);
    const double allowed = fmax(fmin(f->earlier_error / 2, BK_MOST_ERROR_RISE * error),
                                (next < barrier ? BK_ROUGHLY : BK_BARRIER_NOISE) * barrier);
    bool found = false;
    BK_TRY(bk_full_step_direction(n, true, &found));
    n->system->barrier = next;
    const double length = found ? backtrack(n, true, allowed) : 0;
    f->earlier_error = error;
    f->steps++;
    f->cuts += length < 1;
    if (length > 0)
        bk_newton_log(n, n->system->form.indirect ? "indirect" : "direct", length);
    else
        *ending = BK_END_STALLED;
    return BK_OK;
}

bk_status bk_full_steps_solve(bk_newton *newton, double first_barrier, double last_barrier,
                              bk_ending *ending) {
    newton->system->barrier = first_barrier;
    bk_move_to_warm_start(newton->system);
    bk_minimise_and_assess(newton);
    return bk_iterate_until_done((bk_strategy){test, step, BK_MOST_FULL_STEPS},
                                 &(full_steps){newton, .last_barrier = last_barrier}, newton->log,
                                 ending);
}

/* Every mesh takes a step. On a small one it costs little to go on to the barrier. */
static bk_status test_form(void *state, bk_ending *ending) {
    const full_steps *f = state;
    const bk_newton *n = f->newton;
    const double aim =
        bk_mesh_is_large(n->system->mesh)
            ? f->enough * (f->steps ? 1 : BK_BARRIER_NOISE)
            : fmax(seeks_all_digits(n->system) ? 0 : n->system->barrier, BK_FINEST_ERROR);
    if (n->steps && bk_full_step_error(n) <= aim) *ending = BK_END_CONVERGED;
    return BK_OK;
}

static bk_status step_in_form(void *state, bk_ending *ending) {
    full_steps *f = state;
    double length = 0;
    f->steps++;
    BK_TRY(bk_full_step(f->newton, &length));
    if (length > 0) bk_newton_log(f->newton, "indirect", length);
    if (length < 1) *ending = BK_END_STALLED;
    return BK_OK;
}

bk_status bk_change_form(bk_newton *newton, bk_form form, bool *changed) {
    bk_system *system = newton->system;
    const bk_form old = system->form;
    full_steps f = {newton,
                    .enough = fmax(BK_CONVERGED * system->barrier, 2 * bk_full_step_error(newton))};
    bk_point_copy(system, system->point, system->saved);
    system->form = form;
    (bk_mesh_is_large(system->mesh) ? bk_newton_assess : bk_minimise_and_assess)(newton);
    bk_ending ending = BK_GOES_ON;
    BK_TRY(bk_iterate_until_done((bk_strategy){test_form, step_in_form, BK_MOST_FORM_STEPS}, &f,
                                 newton->log, &ending));
    *changed =
        bk_full_step_error(newton) <= f.enough && bk_newton_error(newton) <= BK_CENTRED * f.enough;
    if (*changed) return BK_OK;
    system->form = old;
    bk_newton_return_to(newton, system->saved);
    return BK_OK;
}
