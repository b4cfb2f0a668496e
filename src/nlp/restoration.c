#include "nlp/restoration.h"

#include "base/parameters.h"
#include "nlp/moves.h"

/* Each restoration on a mesh starts with a higher penalty than the last, and aims lower. */
bk_restoration bk_restoration_start(bk_newton *newton) {
    bk_system *system = newton->system;
    const double violation = newton->errors.primal;
    system->elasticity = fmin(BK_MOST_ELASTICITY, fmax(BK_SLIGHT_VIOLATION, violation)) /
                         pow(BK_PENALTY_GROWTH, newton->restorations++);
    system->barrier = fmax(system->barrier, fmin(BK_FIRST_BARRIER, violation));
    bk_system_linearize(system);
    if (violation > BK_WARM_VIOLATION || newton->errors.multipliers > BK_WARM_MULTIPLIER) {
        bk_move_costates_to_slope(system);
        bk_move_slacks_cold(system);
    }
    bk_newton_assess(newton);
    newton->last_shift = 0;
    return (bk_restoration){INFINITY, fmin(newton->merit.soft / BK_PENALTY_GROWTH,
                                           pow(BK_RESTORATION_AIM, newton->restorations))};
}

bool bk_restoration_is_at_rest(const bk_restoration *r, const bk_newton *newton,
                               double last_barrier) {
    const bk_system *system = newton->system;
    if (system->elasticity == 0) return false;
    return newton->merit.soft < r->aim ||
           (bk_newton_error(newton) <= fmin(BK_CENTRED * system->barrier, BK_FIRST_BARRIER) &&
            system->barrier <= fmax(BK_ELASTIC_BARRIER * system->elasticity, last_barrier));
}

bool bk_restoration_raise_penalty(bk_restoration *r, bk_newton *newton) {
    bk_system *system = newton->system;
    const double violation = newton->merit.soft;
    if (violation >= r->aim && violation > BK_STUCK_VIOLATION * r->violation &&
        violation > fmax(BK_INFEASIBLE_MULTIPLIER * system->elasticity, BK_SLIGHT_VIOLATION))
        return false;
    const bool ends = violation < r->aim || system->elasticity < BK_LEAST_ELASTICITY;
    system->elasticity = ends ? 0 : system->elasticity / BK_PENALTY_GROWTH;
    r->violation = violation;
    bk_newton_reassess(newton);
    return true;
}
