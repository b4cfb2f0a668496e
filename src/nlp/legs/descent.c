#include "nlp/legs/descent.h"

#include "base/error.h"
#include "base/parameters.h"
#include "nlp/legs/descent_work.h"

#include <stdlib.h>

static bool runs_away(const bk_descent *d) {
    for (int i = 0; i < d->flow->system->condition_count; i++)
        if (fabs(d->extremal->multipliers[i]) > BK_ASTRAY_MULTIPLIER) return true;
    return false;
}

static bk_status test(void *descent, bk_ending *ending) {
    bk_descent *d = descent;
    const bk_descent_goal *goal = d->goal;
    bk_descent_state *state = d->state;
    bool drop = false;
    BK_TRY(bk_descent_find_step(d));
    if (goal->watch && !isnan(state->decrease))
        BK_TRY(goal->watch(goal->context, d->extremal, state, &drop));
    if (isnan(state->decrease))
        *ending = BK_END_STALLED;
    else if (d->extremal->joined && state->decrease <= goal->decrease &&
             state->infeasibility <= goal->infeasibility)
        *ending = BK_END_CONVERGED;
    else if (drop)
        *ending = BK_END_DROPPED;
    else if (runs_away(d))
        *ending = BK_END_ASTRAY;
    return BK_OK;
}

static bk_status step(void *descent, bk_ending *ending) {
    bk_descent *d = descent;
    const bool joins = !d->extremal->joined;
    bool moved = false;
    BK_TRY(bk_descent_search_line(d, &moved));
    d->state->steps++;
    d->short_steps = d->state->length < BK_SHORT_FLIGHT_STEP ? d->short_steps + 1 : 0;
    if (joins && moved && d->rise > d->goal->first_rise)
        *ending = BK_END_ASTRAY;
    else if (!moved || d->short_steps == d->goal->most_short_steps)
        *ending = BK_END_STALLED;
    return BK_OK;
}

bk_status bk_descend(bk_flow *flow, const bk_descent_goal *goal, bk_extremal *extremal,
                     bk_descent_state *state, bk_error *error) {
    *state = (bk_descent_state){
        .outcome = BK_END_STALLED, .merit = INFINITY, .infeasibility = INFINITY, .decrease = NAN};
    if (!extremal->flown) return BK_OK;
    bk_descent d = {flow,
                    .extremal = extremal,
                    {.comm = extremal->comm},
                    state,
                    error,
                    goal,
                    .penalty = BK_PENALTY,
                    .trust = 1};
    flow->switch_reach = bk_longest_switch_step(flow) / 4;
    state->standing = bk_standing_of(flow, extremal);
    const bk_status status = bk_iterate_until_done((bk_strategy){test, step, goal->most_steps}, &d,
                                                   goal->log, &state->outcome);
    bk_extremal_free(&d.trial);
    bk_leg_riccati_free(&d.riccati);
    free(d.residual);
    free(d.delays.times);
    return status;
}
