#include "nlp/descent.h"

#include "base/agree.h"
#include "base/error.h"
#include "linear/leg_krylov.h"
#include "nlp/border_step.h"
#include "transcription/jump.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The conditions are about one at the start. A low penalty lets steps follow curved conditions; it
 * is raised only as far as convexity needs. */
static const double PENALTY = 10, MOST_PENALTY = 1e6;
/* Where the switching function is flat, a small change of the costates moves the flight far. The
 * penalty's feedback would then start burns that no step foresaw, so it is no more than this over
 * the flight's response to the costates. */
static const double LOOP_GAIN = 10;
/* The damping is tried at these many sizes, up to that of the least penalty. */
enum { DAMPING_RUNGS = 6, DAMPING_RATIO = 4 };
/* Multipliers are about one. They grow without end where the conditions cannot be met. */
static const double RUNAWAY = 1e3;
/* The merit falls without end along some ways of missing the conditions. So a long step may not make
 * the miss grow by more than a factor, unless it stays small. */
static const double MISS_GROWTH = 1.5, TRUSTED_MISS = 0.1;
static const double ARMIJO = 0.01, SHORTEST_STEP = 1e-6, SHORTEST_JOIN = 1e-4, SHORT_STEP = 0.1, STEP_GROWTH = 16, LONGEST_STEP = 30;

typedef struct {
    bk_flow *flow;
    bk_extremal *extremal, trial;
    bk_descent_state *state;
    bk_error *error;
    const bk_descent_goal *goal;
    bk_leg_riccati riccati;
    bk_end_points ends;
    double *residual, *step;
    int room;
    bk_schedule delays; /* the steps of a schedule's times */
    double penalty, trust, length, slope, rise;
    bool keeps_gaps; /* a cut step then closes only its own share of the gaps between the legs */
} descent;

static bool agreed(const descent *d, bool verdict) {
    int first = verdict;
    MPI_Bcast(&first, 1, MPI_INT, 0, d->extremal->comm);
    return first;
}

static double defect(const bk_extremal *e, int k, int i) {
    return e->legs[k - 1].end[i] - e->legs[k].start[i];
}

/* The switches of a schedule move the ends of their legs by their own steps too. */
static void fill_residual(descent *d) {
    const bk_extremal *e = d->extremal;
    double(*after)[BK_CANONICAL] = (double(*)[BK_CANONICAL])d->residual + 1;
    int first = 0, end = 0;
    bk_own_legs(e, &first, &end);
    memset(d->residual, 0, ((size_t)e->count + 1) * BK_CANONICAL * sizeof *d->residual);
    if (e->schedule.is_set) {
        for (int k = first; k < end; k++) bk_leg_step(d->flow, &e->legs[k], &e->arcs, after[k], NULL);
        bk_share_legs(e, after, sizeof *after);
    }
    for (int k = 1; k < e->count; k++)
        for (int i = 0; i < BK_CANONICAL; i++) after[k - 1][i] += defect(e, k, i);
}

static bk_status linearise(descent *d) {
    const bk_extremal *e = d->extremal;
    if (e->count > d->room) {
        const size_t size = ((size_t)(d->room = e->room) + 1) * BK_CANONICAL + BK_BORDER;
        free(d->residual);
        d->residual = calloc(2 * size, sizeof *d->residual);
        BK_TRY(bk_agree(e->comm, d->residual ? BK_OK : BK_FAIL_MEMORY(d->error), d->error));
        d->step = d->residual + size;
    }
    bk_end_points_of(d->flow, e, &d->ends);
    const bool fits = bk_schedule_copy(&e->schedule, &d->delays) && bk_schedule_copy(&e->schedule, &d->trial.schedule);
    BK_TRY(bk_agree(e->comm, fits ? BK_OK : BK_FAIL_MEMORY(d->error), d->error));
    fill_residual(d);
    return bk_leg_riccati_linearise(&d->riccati, d->flow, e, d->error);
}

typedef enum { SADDLE, CONVEX_LEGS, CONVEX } shape;

static shape factor(descent *d, double penalty, double damping, bool reverses, double border[BK_BORDER]) {
    const bk_switched *system = d->flow->system;
    bk_leg_riccati *r = &d->riccati;
    bk_boundary_of(system, &d->ends, d->extremal->multipliers, penalty, &r->boundary);
    r->damping = damping / r->count;
    if (!agreed(d, bk_leg_riccati_factor(r, reverses))) return SADDLE;
    memcpy(d->residual + BK_ORDER, r->boundary.miss, sizeof r->boundary.miss);
    for (int b = 0; b < r->boundary.count; b++)
        d->residual[bk_border_offset(r) + (size_t)b] = -r->boundary.gradient[b];
    bk_leg_riccati_reduce(r, d->residual, border);
    return agreed(d, bk_border_convexify(system, d->extremal, border, r)) ? CONVEX : CONVEX_LEGS;
}

/* The response is summed by its roots, so that one burn that is just being born does not decide it.
 * Far from the conditions they must weigh in any case. */
static double least_penalty(const descent *d) {
    double roots = 0;
    for (int k = 0; k < d->riccati.count; k++) roots += sqrt(d->riccati.models[k].response);
    const double far = PENALTY * pow(3 * d->state->infeasibility, 2);
    return fmin(PENALTY, fmax(LOOP_GAIN * d->riccati.count / (roots * roots), far));
}

/* The penalty mends curvature that the conditions forbid, and damping along the whole flight mends
 * what else is slight. What is left is the strong curvature of some one event, and is reversed there. */
static shape convexify(descent *d, double border[BK_BORDER]) {
    const double least = least_penalty(d);
    d->penalty = fmax(d->state->steps ? d->penalty / 4 : 0, least);
    const shape plain = factor(d, d->penalty, 0, false, border);
    if (plain == CONVEX) return plain;
    /* A high penalty on a large miss would only add the conditions' own curvature. */
    const double most = fmin(least / d->state->infeasibility, MOST_PENALTY);
    for (double penalty = d->penalty; (penalty *= 8) < most;)
        if (factor(d, penalty, 0, false, border) == CONVEX) return d->penalty = penalty, CONVEX;
    if (plain == CONVEX_LEGS) return factor(d, d->penalty, 0, false, border);
    /* At the edge of convexity the step is boundless, so the damping that suffices is doubled. */
    for (int rung = 0; rung < DAMPING_RUNGS; rung++) {
        const double damping = least * pow(DAMPING_RATIO, rung + 1 - DAMPING_RUNGS);
        if (factor(d, d->penalty, damping, false, border) != SADDLE) return factor(d, d->penalty, 2 * damping, false, border);
    }
    return factor(d, d->penalty, 0, true, border);
}

/* Finds the steps of a schedule's times, and gives what they add to the merit's slope. A time behind
 * a shutter does nothing, and goes to the middle of its arc, away from the edges. */
static double step_switches(descent *d) {
    const bk_extremal *e = d->extremal;
    const bk_schedule *schedule = &e->schedule;
    double *delays = d->delays.times;
    int first = 0, end = 0;
    if (!schedule->is_set) return 0;
    bk_own_legs(e, &first, &end);
    memset(delays, 0, ((size_t)schedule->count + 1) * sizeof *delays);
    for (int k = first; k < end; k++) {
        double dy[BK_CANONICAL];
        memcpy(dy, d->step + (size_t)k * BK_CANONICAL, sizeof dy);
        delays[schedule->count] += bk_leg_step(d->flow, &e->legs[k], &e->arcs, dy, delays);
    }
    for (const bk_arc *arc = e->arcs.items; arc < e->arcs.items + e->arcs.count; arc++)
        for (int i = bk_schedule_passed(schedule, bk_arc_from(arc));
             arc->mode.closed && i < schedule->count && schedule->times[i] <= bk_arc_to(arc); i++)
            delays[i] = bk_arc_time(arc, 0) - schedule->times[i];
    MPI_Allreduce(MPI_IN_PLACE, delays, schedule->count + 1, MPI_DOUBLE, MPI_SUM, e->comm);
    return delays[schedule->count];
}

/* Of the merit along the step, at the multipliers that the step leads to. A leg is an extremal, so
 * its surcharge changes by lambda . dx at its start less the same at its end. */
static double slope_of_merit(descent *d) {
    const bk_leg_riccati *r = &d->riccati;
    const bk_boundary *b = &r->boundary;
    const double *last = d->step + (size_t)r->count * BK_CANONICAL, *border = last + BK_CANONICAL;
    double slope = step_switches(d);
    for (int k = 1; k < r->count; k++)
        for (int i = 0; i < BK_ORDER; i++)
            slope -= defect(d->extremal, k, BK_ORDER + i) * d->step[k * BK_CANONICAL + i];
    for (int i = 0; i < BK_ORDER; i++) slope += b->miss[i] * last[i];
    for (int z = 0; z < b->free_count; z++) slope += b->gradient[z] * border[z];
    for (int c = b->free_count; c < b->count; c++) {
        for (int i = 0; i < BK_ORDER; i++) slope += border[c] * b->coupling[i][c] * last[i];
        for (int z = 0; z < b->free_count; z++) slope += border[c] * b->corner[c][z] * border[z];
    }
    return slope;
}

/* A parameter's curvature, with the others following, is one over its entry in the inverse. */
static void measure_parameters(descent *d, const double border[BK_BORDER]) {
    bk_leg_riccati *r = &d->riccati;
    for (int z = 0; z < r->boundary.free_count; z++) {
        const bool fixed = d->flow->system->freedoms[z].low == d->flow->system->freedoms[z].high;
        const double shift = r->shift[z][z];
        double unit[BK_BORDER] = {0}, step[BK_BORDER];
        memcpy(step, border, sizeof step);
        unit[z] = 1;
        if (fixed) r->shift[z][z] = 0;
        bk_border_solve(r, unit);
        bk_border_solve(r, step);
        r->shift[z][z] = shift;
        d->state->curvatures[z] = 1 / unit[z];
        d->state->slopes[z] = -step[z] / unit[z];
    }
}

static double costate_defect(const descent *d) {
    const bk_extremal *e = d->extremal;
    double most = 0;
    for (int i = 0; i < BK_ORDER; i++)
        most = fmax(most, fabs(d->riccati.boundary.miss[i]) / bk_costate_size(bk_last_leg(e)->end));
    for (int k = 1; k < e->count; k++)
        for (int i = BK_ORDER; i < BK_CANONICAL; i++)
            most = fmax(most, fabs(defect(e, k, i)) /
                                  bk_costate_size(e->legs[k].start));
    return most;
}

static void multipliers_after(const descent *d, double length, double *multipliers) {
    const bk_switched *system = d->flow->system;
    const double *change = d->step + bk_border_offset(&d->riccati) + system->free_count;
    for (int i = 0; i < system->condition_count; i++) {
        multipliers[i] = d->extremal->multipliers[i] + length * change[i];
        if (system->is_inequality[i]) multipliers[i] = fmax(multipliers[i], 0);
    }
}

/* Closing the gaps between the legs would change the merit by the costates times them. */
static double worth_of_gaps(const bk_extremal *e) {
    double sum = 0;
    for (int k = 1; k < e->count && e->flown && !e->joined; k++)
        for (int i = 0; i < BK_ORDER; i++) sum += e->legs[k].start[BK_ORDER + i] * defect(e, k, i);
    return sum;
}

/* Leaves the decrease NaN if there is no step. */
static bk_status find_step(descent *d) {
    const bk_switched *system = d->flow->system;
    const bk_extremal *e = d->extremal;
    bk_leg_riccati *r = &d->riccati;
    bk_descent_state *state = d->state;
    double border[BK_BORDER] = {0}, multipliers[BK_MOST_CONDITIONS];
    state->infeasibility = bk_infeasibility(system, &state->standing, e->multipliers, d->penalty);
    state->decrease = NAN;
    BK_TRY(linearise(d));
    const shape found = convexify(d, border);
    if (found == SADDLE) return BK_OK;
    measure_parameters(d, border);
    const bool limited = bk_border_limit(system, e, border, d->trust, r);
    MPI_Bcast(r->shift, sizeof r->shift, MPI_BYTE, 0, e->comm);
    BK_TRY(bk_leg_krylov_solve(d->flow, e, r, d->residual, d->step, &state->krylov_iterations,
                               d->error));
    /* Only the preconditioner's model is known to be convex. */
    d->slope = slope_of_merit(d);
    if (agreed(d, e->joined && !(d->slope < 0))) {
        bk_leg_riccati_solve(r, d->residual, d->step);
        MPI_Bcast(d->step, (int)bk_border_offset(r) + r->boundary.count, MPI_DOUBLE, 0, e->comm);
        d->slope = slope_of_merit(d);
    }
    MPI_Bcast(&d->slope, 1, MPI_DOUBLE, 0, e->comm);
    multipliers_after(d, 1, multipliers);
    state->merit = bk_standing_merit(system, &state->standing, multipliers, d->penalty);
    state->merit += worth_of_gaps(e);
    state->decrease = fabs(d->slope) / 2;
    state->costate_defect = costate_defect(d);
    state->is_in_dip = found == CONVEX && !limited;
    state->is_damped = r->is_damped;
    MPI_Bcast(state, sizeof *state, MPI_BYTE, 0, e->comm);
    return BK_OK;
}

/* lambda = its value on the step, plus the feedback on how far x is off the step. */
static void steer(const void *context, const bk_extremal *trial, int k, double y[BK_CANONICAL]) {
    const descent *d = context;
    const bk_extremal *e = d->extremal;
    const long old = k ? trial->first + k - e->first : 0;
    if (k && (old < 1 || old >= e->count)) return;
    if (k && bk_shutters_at(d->flow, trial->legs[k].from, y) != e->legs[old].first_mode.closed) {
        /* An edge has crossed the leg's start, so the plan is for the other side of its jump. */
        for (int i = BK_ORDER; i < BK_CANONICAL; i++)
            y[i] -= (1 - d->length) * defect(e, (int)old, i);
        return;
    }
    for (int i = 0; i < BK_ORDER && k && d->keeps_gaps; i++) y[i] -= (1 - d->length) * defect(e, (int)old, i);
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

static bk_status fly_trial(descent *d) {
    const bk_switched *system = d->flow->system;
    const bk_extremal *e = d->extremal;
    const double *change = d->step + bk_border_offset(&d->riccati);
    d->trial.origin = e->origin, d->trial.spacing = e->spacing;
    for (int z = 0; z < system->free_count; z++)
        d->trial.free[z] = fmin(fmax(e->free[z] + d->length * change[z], system->freedoms[z].low),
                                system->freedoms[z].high);
    multipliers_after(d, d->length, d->trial.multipliers);
    const double reach = 2 * d->flow->switch_reach;
    bk_schedule_copy(&e->schedule, &d->trial.schedule); /* for which there is room */
    for (int i = 0; i < e->schedule.count; i++)
        d->trial.schedule.times[i] += fmin(fmax(d->length * d->delays.times[i], -reach), reach);
    return bk_extremal_roll(d->flow, &d->trial, steer, d, d->error);
}

/* The longest step up to this length that keeps the parameters in their bounds. */
static double room_to_bounds(const descent *d, double length) {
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
static bk_status try_length(descent *d, bk_standing *standing) {
    double multipliers[BK_MOST_CONDITIONS];
    multipliers_after(d, 1, multipliers);
    BK_TRY(fly_trial(d));
    d->trial.joined = !d->keeps_gaps;
    *standing = (bk_standing){.arrival.objective = INFINITY};
    if (d->trial.flown) *standing = bk_standing_of(d->flow, &d->trial);
    const double miss = bk_infeasibility(d->flow->system, standing, d->extremal->multipliers, PENALTY);
    if (miss > fmax(MISS_GROWTH * d->state->infeasibility, TRUSTED_MISS) && d->length > 40 * SHORTEST_JOIN)
        standing->arrival.objective = INFINITY;
    d->rise = bk_standing_merit(d->flow->system, standing, multipliers, d->penalty) + worth_of_gaps(&d->trial) - d->state->merit;
    if (getenv("BKV") && atoi(getenv("BKV")) > 2) fprintf(stderr, "      try %.2e rise %.3e foreseen %.3e\n", d->length, d->rise, d->length * d->slope); //DEBUG
    return BK_OK;
}

/* The merit of legs that are not joined is only a guide. So the step is cut only while it rises by
 * more than the step was to change it, and while cutting helps. */
static bk_status search_to_join(descent *d, bk_standing *standing, bool *moved) {
    const double expected = fmin(2 * fabs(d->slope), d->goal->join_rise) + 0.01 * d->flow->resolution.accuracy;
    BK_TRY(try_length(d, standing));
    for (double before = INFINITY; !(d->rise <= expected) && d->length > SHORTEST_JOIN;) {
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
    d->keeps_gaps = !isfinite(d->rise);
    for (d->length = d->keeps_gaps ? 1 : d->length; d->keeps_gaps && !(d->rise <= expected) && d->length > 0.01;) {
        d->length /= 2;
        BK_TRY(try_length(d, standing));
    }
    d->keeps_gaps = false;
    *moved = isfinite(d->rise);
    return BK_OK;
}

/* Where the merit falls as fast at the end of a damped step as at its start, the damping was too much,
 * and the step is stretched while that gains. */
static bk_status extend(descent *d, bk_standing *standing) {
    const double most = room_to_bounds(d, LONGEST_STEP);
    while (d->rise < 0.75 * d->length * d->slope && 3 * d->length <= most) {
        const double before = d->rise;
        d->length *= 3;
        BK_TRY(try_length(d, standing));
        if (d->rise < before) continue;
        d->length /= 3;
        return try_length(d, standing);
    }
    return BK_OK;
}

static bk_status backtrack(descent *d, bk_standing *standing, bool *moved) {
    const double noise = 0.01 * d->flow->resolution.accuracy;
    for (*moved = false; d->length >= SHORTEST_STEP || d->length == room_to_bounds(d, 1);) {
        BK_TRY(try_length(d, standing));
        const double foreseen = d->length * d->slope;
        *moved = d->rise <= ARMIJO * foreseen + noise;
        if (*moved) return d->length == 1 && d->state->is_damped && d->state->is_in_dip ? extend(d, standing) : BK_OK;
        const double vertex = foreseen / (2 * (foreseen - d->rise));
        d->length *= isfinite(d->rise) ? fmin(fmax(vertex, 0.2), 0.5) : 0.25;
    }
    return BK_OK;
}

static double longest_switch_step(const bk_flow *flow) {
    return 0.1 * fmin(flow->system->longest_arc, flow->span);
}

/* No switching function is much steeper than the objective over the flight. */
static void adapt_switch_steps(descent *d) {
    bk_flow *flow = d->flow;
    const double longest = longest_switch_step(flow), looser = d->length >= 1 ? 2 : d->length < 0.3 ? 0.5 : 1;
    flow->switch_reach = fmin(fmax(looser * flow->switch_reach, longest / 32), longest);
    flow->stiffness = fmin(flow->stiffness / (looser * looser), 1 / (flow->span * flow->switch_reach));
}

static bk_status search_line(descent *d, bool *moved) {
    bk_descent_state *state = d->state;
    bk_standing standing;
    d->length = fmin(state->length > 0 ? STEP_GROWTH * state->length : 1, room_to_bounds(d, 1));
    BK_TRY((d->extremal->joined ? backtrack : search_to_join)(d, &standing, moved));
    if (!*moved) return BK_OK;
    state->standing = standing;
    const bk_extremal before = *d->extremal;
    *d->extremal = d->trial;
    d->trial = before;
    state->length = d->length;
    adapt_switch_steps(d);
    d->trust = fmin(fmax(d->trust * (d->length < 0.5 ? 0.5 : 2), 0.01), 1);
    return BK_OK;
}

static bool runs_away(const descent *d) {
    for (int i = 0; i < d->flow->system->condition_count; i++)
        if (fabs(d->extremal->multipliers[i]) > RUNAWAY) return true;
    return false;
}

static bk_status iterate(descent *d) {
    const bk_descent_goal *goal = d->goal;
    bk_descent_state *state = d->state;
    state->standing = bk_standing_of(d->flow, d->extremal);
    int short_steps = 0;
    for (bool moved = true, drop = false; moved; state->steps++) {
        BK_TRY(find_step(d));
        if (getenv("BKV") && atoi(getenv("BKV")) > 1) { const bk_extremal *e = d->extremal; double nu = 0; for (int i = 0; i < 10; i++) nu = fmax(nu, fabs(e->multipliers[i])); fprintf(stderr, "   %3d J %.9f merit %.9f c %.1e dec %.1e def %.1e len %.1e rho %.0e damp %.0e kry %d newt %d z %.5f %.5f nu %.2e n %ld sw %d st %.0e\n", state->steps, state->standing.arrival.objective, state->merit, state->infeasibility, -d->slope / 2, state->costate_defect, state->length, d->penalty, (double)d->riccati.is_damped, state->krylov_iterations, state->is_in_dip, e->free[0] / (2 * M_PI), e->free[1], nu, e->nodes, e->schedule.count, d->flow->stiffness); } //DEBUG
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
        BK_TRY(search_line(d, &moved));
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
    descent d = {flow,  extremal,  {.comm = extremal->comm},
                 state, error, goal, .penalty = PENALTY,
                 .trust = 1};
    flow->switch_reach = longest_switch_step(flow) / 4;
    const bk_status status = iterate(&d);
    bk_extremal_free(&d.trial);
    bk_leg_riccati_free(&d.riccati);
    free(d.residual);
    free(d.delays.times);
    return status;
}
