#include "nlp/shooting.h"

#include "base/parameters.h"
#include "nlp/moves.h"
#include "transcription/extremal.h"

/* A flight meets the dynamics, so only the end conditions are left. The costates' own grow with
 * the miss of the others, and count only once those are met. */
static double miss_of(const bk_newton *n) { return n->errors.primal + 0 * bk_newton_error(n); }

static bk_status test(void *state, bk_ending *ending) {
    const bk_newton *n = state;
    if (n->steps && n->system->inertia_shift == 0 && bk_newton_error(n) <= BK_SHOOTING_ERROR)
        *ending = BK_END_CONVERGED;
    return BK_OK;
}

static bk_status step(void *state, bk_ending *ending) {
    bk_newton *n = state;
    bk_system *system = n->system;
    const double before = miss_of(n);
    bool found = false, gains = false;
    BK_TRY(bk_newton_direction(n, 0, true, &found));
    const bk_step_facts facts = bk_measure_step(system);
    double length = 2 * fmin(1, BK_FRACTION_TO_BOUNDARY * fmin(facts.primal, facts.dual));
    bk_point_copy(system, system->point, system->trial);
    for (int cut = 0; found && !gains && cut < BK_MOST_SHOOTING_CUTS; cut++) {
        length /= 2;
        bk_move_along(system, system->trial, length, length, system->point);
        if (!bk_fly_extremal(system)) continue;
        bk_newton_assess(n);
        gains = miss_of(n) < fmax(before, BK_HARMLESS_MISS);
    }
    bk_newton_log(n, "start", gains ? length : 0);
    if (!gains) *ending = BK_END_STALLED;
    return BK_OK;
}

bk_status bk_shoot(bk_newton *newton, double barrier, bk_ending *ending) {
    bk_system *system = newton->system;
    system->barrier = barrier;
    system->form = (bk_form){.indirect = true}; /* whose costates are smooth up to the ends */
    bk_move_to_warm_start(system);
    *ending = BK_END_STALLED;
    if (!bk_fly_extremal(system)) return BK_OK;
    bk_newton_assess(newton);
    return bk_iterate_until_done((bk_strategy){test, step, BK_MOST_SHOTS}, newton, newton->log,
                                 ending);
}
