#include "base/error.h"
#include "nlp/descent_work.h"

#include <stdlib.h>

/* Multipliers are about one. They grow without end where the conditions cannot be met. */
static const double RUNAWAY = 1e3;
static const double SHORT_STEP = 0.1;

static bool runs_away(const bk_descent *d) {
    for (int i = 0; i < d->flow->system->condition_count; i++)
        if (fabs(d->extremal->multipliers[i]) > RUNAWAY) return true;
    return false;
}

static bk_status iterate(bk_descent *d) {
    const bk_descent_goal *goal = d->goal;
    bk_descent_state *state = d->state;
    state->standing = bk_standing_of(d->flow, d->extremal);
    int short_steps = 0;
    for (bool moved = true, drop = false; moved; state->steps++) {
        BK_TRY(bk_descent_find_step(d));
        if (isnan(state->decrease)) break;
        if (goal->watch) BK_TRY(goal->watch(goal->context, d->extremal, state, &drop));
        if (d->extremal->joined && state->decrease <= goal->decrease &&
            state->infeasibility <= goal->infeasibility)
            state->outcome = BK_DESCENT_CONVERGED;
        else if (drop)
            state->outcome = BK_DESCENT_DROPPED;
        else if (runs_away(d))
            state->outcome = BK_DESCENT_ASTRAY;
        if (state->outcome != BK_DESCENT_STALLED || state->steps == goal->most_steps) break;
        const bool joins = !d->extremal->joined;
        BK_TRY(bk_descent_search_line(d, &moved));
        if (joins && moved && d->rise > goal->first_rise) {
            state->outcome = BK_DESCENT_ASTRAY;
            break;
        }
        short_steps = state->length < SHORT_STEP ? short_steps + 1 : 0;
        if (short_steps == goal->most_short_steps) break;
    }
    return BK_OK;
}

bk_status bk_descend(bk_flow *flow, const bk_descent_goal *goal, bk_extremal *extremal,
                     bk_descent_state *state, bk_error *error) {
    *state = (bk_descent_state){.outcome = BK_DESCENT_STALLED,
                                .merit = INFINITY,
                                .infeasibility = INFINITY,
                                .decrease = NAN};
    if (!extremal->flown) return BK_OK;
    bk_descent d = {flow,  extremal, {.comm = extremal->comm}, state,
                    error, goal,     .penalty = BK_PENALTY,    .trust = 1};
    flow->switch_reach = bk_longest_switch_step(flow) / 4;
    const bk_status status = iterate(&d);
    bk_extremal_free(&d.trial);
    bk_leg_riccati_free(&d.riccati);
    free(d.residual);
    free(d.delays.times);
    return status;
}
