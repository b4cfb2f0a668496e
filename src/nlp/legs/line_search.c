/* How far to go along a step. Each length is tried by a flight. */
#include "base/error.h"
#include "base/parameters.h"
#include "nlp/legs/descent_work.h"
#include "transcription/legs/jump.h"

/* lambda = its value on the step, plus the feedback on how far x is off the step. */
static void steer(void *context, const bk_extremal *trial, int k, double y[BK_CANONICAL]) {
    const bk_descent *d = context;
    const bk_extremal *e = d->extremal;
    const long old = k ? trial->first + k - e->first : 0;
    if (k && (old < 1 || old >= e->count)) return;
    if (k && bk_shutters_at(d->flow, trial->legs[k].from, y) != e->legs[old].first_mode.closed) {
        /* An edge has crossed the leg's start, so the plan is for the other side of its jump. */
        for (int i = BK_ORDER; i < BK_CANONICAL; i++)
            y[i] -= (1 - d->length) * bk_leg_gap(e, (int)old, i);
        return;
    }
    for (int i = 0; i < BK_ORDER && k && d->keeps_gaps; i++)
        y[i] -= (1 - d->length) * bk_leg_gap(e, (int)old, i);
    const double delay = k ? 0 : trial->legs->from - e->legs->from;
    double planned[BK_CANONICAL];
    for (int i = 0; i < BK_CANONICAL; i++)
        planned[i] = e->legs[old].start[i] + d->length * d->step[old * BK_CANONICAL + i] +
                     delay * d->ends.first.f[i];
    for (int i = 0; i < BK_ORDER; i++) {
        y[BK_ORDER + i] = planned[BK_ORDER + i];
        for (int j = 0; j < BK_ORDER; j++)
            y[BK_ORDER + i] += d->riccati.factors[old].feedback[i][j] * (y[j] - planned[j]);
    }
}

/* No switching function is much steeper than the objective over the flight. */
static void adapt_switch_steps(double length, bk_flow *flow) {
    const double longest = bk_longest_switch_step(flow), looser = length >= 1    ? 2
                                                                  : length < 0.3 ? 0.5
                                                                                 : 1;
    flow->switch_reach = fmin(fmax(looser * flow->switch_reach, longest / 32), longest);
    flow->stiffness =
        fmin(flow->stiffness / (looser * looser), 1 / (flow->span * flow->switch_reach));
}

/* Most trials are taken, so a rank that would wait for the flight linearises it. */
static void linearise_ahead(void *context, const bk_extremal *trial, int k) {
    bk_descent *d = context;
    bk_leg_riccati_model(&d->riccati, &d->next_flow, trial, k);
}

static bk_status fly_trial(bk_descent *d) {
    const bk_switched *system = d->flow->system;
    const bk_extremal *e = d->extremal;
    const double *change = d->step + bk_border_offset(&d->riccati);
    d->trial.origin = e->origin, d->trial.spacing = e->spacing;
    for (int z = 0; z < system->free_count; z++)
        d->trial.free[z] = fmin(fmax(e->free[z] + d->length * change[z], system->freedoms[z].low),
                                system->freedoms[z].high);
    bk_descent_multipliers_after(d, d->length, d->trial.multipliers);
    const double reach = 2 * d->flow->switch_reach;
    bk_schedule_copy(&e->schedule, &d->trial.schedule); /* for which there is room */
    for (int i = 0; i < e->schedule.count; i++)
        d->trial.schedule.times[i] += fmin(fmax(d->length * d->delays.times[i], -reach), reach);
    d->next_flow = *d->flow;
    adapt_switch_steps(d->length, &d->next_flow);
    d->riccati.modelled = 0;
    return bk_extremal_roll(d->flow, &d->trial, (bk_steering){steer, linearise_ahead, d}, d->error);
}

/* The longest step up to this length that keeps the parameters in their bounds. */
static double room_to_bounds(const bk_descent *d, double length) {
    const bk_switched *system = d->flow->system;
    const double *change = d->step + bk_border_offset(&d->riccati);
    for (int z = 0; z < system->free_count; z++) {
        const bk_freedom *freedom = &system->freedoms[z];
        const double room = (change[z] > 0 ? freedom->high : freedom->low) - d->extremal->free[z];
        if (room != 0 && change[z] != 0) length = fmin(length, (1 + 1e-12) * room / change[z]);
    }
    return length;
}

/* Flies the step at the present length. The rise of the merit is infinite if that fails. */
static bk_status try_length(bk_descent *d, bk_standing *standing) {
    double multipliers[BK_MOST_CONDITIONS];
    bk_descent_multipliers_after(d, 1, multipliers);
    BK_TRY(fly_trial(d));
    d->trial.joined = !d->keeps_gaps;
    *standing = (bk_standing){.arrival.objective = INFINITY};
    if (d->trial.flown) *standing = bk_standing_of(d->flow, &d->trial);
    const double miss =
        bk_infeasibility(d->flow->system, standing, d->extremal->multipliers, BK_PENALTY);
    if (miss > fmax(BK_MISS_GROWTH * d->state->infeasibility, BK_TRUSTED_MISS) &&
        d->length > 40 * BK_SHORTEST_JOIN)
        standing->arrival.objective = INFINITY;
    d->rise = bk_standing_merit(d->flow->system, standing, multipliers, d->penalty) +
              bk_worth_of_gaps(&d->trial) - d->state->merit;
    return BK_OK;
}

/* The merit of legs that are not joined is only a guide. So the step is cut only while it rises by
 * more than the step was to change it, and while cutting helps. Where the feedback cannot close all
 * the gaps in one flight, a share of them is closed. */
static bk_status search_to_join(bk_descent *d, bk_standing *standing, bool *moved) {
    const double expected =
        fmin(2 * fabs(d->slope), d->goal->join_rise) + 0.01 * d->flow->resolution.accuracy;
    BK_TRY(try_length(d, standing));
    for (double before = INFINITY; !(d->rise <= expected) && d->length > BK_SHORTEST_JOIN;) {
        before = d->rise;
        d->length /= 4;
        BK_TRY(try_length(d, standing));
        if (isinf(before) || d->rise < 0.7 * before) continue;
        if (d->rise > before) {
            d->length *= 4;
            BK_TRY(try_length(d, standing));
        }
        break;
    }
    d->keeps_gaps =
        !(d->rise < d->goal->first_rise) && bk_fall_back(d->goal->log, BK_FALLBACK_KEEP_GAPS);
    for (d->length = d->keeps_gaps ? 1 : d->length;
         d->keeps_gaps && !(d->rise <= expected) && d->length > BK_SHORTEST_CLOSURE;) {
        d->length /= 2;
        BK_TRY(try_length(d, standing));
    }
    d->keeps_gaps = false;
    *moved = isfinite(d->rise);
    return BK_OK;
}

static bk_status backtrack(bk_descent *d, bk_standing *standing, bool *moved) {
    const double noise = 0.01 * d->flow->resolution.accuracy;
    for (*moved = false;
         d->length >= BK_SHORTEST_FLIGHT_STEP || d->length == room_to_bounds(d, 1);) {
        BK_TRY(try_length(d, standing));
        const double foreseen = d->length * d->slope;
        *moved = d->rise <= BK_FLIGHT_ARMIJO * foreseen + noise;
        if (*moved) break;
        const double vertex = foreseen / (2 * (foreseen - d->rise));
        d->length *= isfinite(d->rise) ? fmin(fmax(vertex, 0.2), 0.5) : 0.25;
    }
    return BK_OK;
}

bk_status bk_descent_search_line(bk_descent *d, bool *moved) {
    bk_descent_state *state = d->state;
    bk_standing standing;
    d->length = fmin(state->length > 0 ? BK_STEP_GROWTH * state->length : 1, room_to_bounds(d, 1));
    BK_TRY((d->extremal->joined ? backtrack : search_to_join)(d, &standing, moved));
    if (!*moved) return BK_OK;
    state->standing = standing;
    const bk_extremal before = *d->extremal;
    *d->extremal = d->trial;
    d->trial = before;
    state->length = d->length;
    *d->flow = d->next_flow;
    /* Where little is left to gain but the conditions are still missed, the multipliers must move
     * on. */
    const bool is_at_rest = state->decrease < 0.01 * d->penalty * pow(state->infeasibility, 2);
    d->trust = fmin(fmax(d->trust * (d->length < 0.5 && !is_at_rest ? 0.5 : 2), 0.01), 1);
    return BK_OK;
}
