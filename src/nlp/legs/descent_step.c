/* The step: Newton's, for a model that is made convex. */
#include "base/agree.h"
#include "base/error.h"
#include "base/parameters.h"
#include "linear/legs/krylov.h"
#include "nlp/legs/border_step.h"
#include "nlp/legs/descent_work.h"

#include <stdlib.h>
#include <string.h>

static bool agreed(const bk_descent *d, bool verdict) {
    int first = verdict;
    MPI_Bcast(&first, 1, MPI_INT, 0, d->extremal->comm);
    return first;
}

/* The switches of a schedule move the ends of their legs by their own steps too. */
static void fill_residual(bk_descent *d) {
    const bk_extremal *e = d->extremal;
    double(*after)[BK_CANONICAL] = (double(*)[BK_CANONICAL])d->residual + 1;
    memset(d->residual, 0, ((size_t)e->count + 1) * BK_CANONICAL * sizeof *d->residual);
    if (e->schedule.is_set) {
        for (int k = 0; k < e->count; k++)
            if (bk_owns_leg(e, k)) bk_leg_step(d->flow, &e->legs[k], &e->arcs, after[k], NULL);
        bk_share_legs(e, after, sizeof *after);
    }
    for (int k = 1; k < e->count; k++)
        for (int i = 0; i < BK_CANONICAL; i++) after[k - 1][i] += bk_leg_gap(e, k, i);
}

static bk_status linearise(bk_descent *d) {
    const bk_extremal *e = d->extremal;
    if (e->count > d->room) {
        const size_t size = ((size_t)(d->room = e->room) + 1) * BK_CANONICAL + BK_BORDER;
        free(d->residual);
        d->residual = calloc(2 * size, sizeof *d->residual);
        BK_TRY(bk_agree(e->comm, d->residual ? BK_OK : BK_FAIL_MEMORY(d->error), d->error));
        d->step = d->residual + size;
    }
    bk_end_points_of(d->flow, e, &d->ends);
    const bool fits = bk_schedule_copy(&e->schedule, &d->delays) &&
                      bk_schedule_copy(&e->schedule, &d->trial.schedule);
    BK_TRY(bk_agree(e->comm, fits ? BK_OK : BK_FAIL_MEMORY(d->error), d->error));
    fill_residual(d);
    return bk_leg_riccati_linearise(&d->riccati, d->flow, e, d->error);
}

typedef enum { SADDLE, CONVEX_LEGS, CONVEX } shape;

static shape factor(bk_descent *d, double penalty, double damping, bool reverses,
                    double border[BK_BORDER]) {
    const bk_switched *system = d->flow->system;
    bk_leg_riccati *r = &d->riccati;
    bk_boundary_of(system, &d->ends, d->extremal->multipliers, penalty, &r->boundary);
    r->damping = damping / r->count;
    if (!agreed(d, bk_leg_riccati_factor(r, reverses))) return SADDLE;
    memcpy(d->residual + BK_ORDER, r->boundary.miss, sizeof r->boundary.miss);
    for (int b = 0; b < r->boundary.count; b++)
        d->residual[bk_border_offset(r) + (size_t)b] = -r->boundary.gradient[b];
    bk_leg_riccati_reduce(r, d->residual, border);
    return agreed(d, bk_border_convexify(system, d->extremal, border, false, r)) ? CONVEX
                                                                                 : CONVEX_LEGS;
}

/* The response is summed by its roots, so that one burn that is just being born does not decide it.
 * Far from the conditions they must weigh in any case. */
static double least_penalty(const bk_descent *d) {
    double roots = 0;
    for (int k = 0; k < d->riccati.count; k++) roots += sqrt(d->riccati.models[k].response);
    const double far = BK_PENALTY * pow(3 * d->state->infeasibility, 2);
    return fmin(BK_PENALTY, fmax(BK_LOOP_GAIN * d->riccati.count / (roots * roots), far));
}

/* The penalty mends curvature that the conditions forbid, and damping along the whole flight mends
 * what else is slight. What is left is the strong curvature of some one event, and is reversed
 * there. */
static shape convexify(bk_descent *d, double border[BK_BORDER]) {
    const double least = least_penalty(d);
    d->penalty = fmax(d->state->steps ? d->penalty / 4 : 0, least);
    const shape plain = factor(d, d->penalty, 0, false, border);
    if (plain == CONVEX) return plain;
    /* A high penalty on a large miss would only add the conditions' own curvature. */
    const double most = fmin(least / d->state->infeasibility, BK_MOST_PENALTY);
    for (double penalty = d->penalty; (penalty *= 8) < most;)
        if (factor(d, penalty, 0, false, border) == CONVEX) return d->penalty = penalty, CONVEX;
    if (plain == CONVEX_LEGS) return factor(d, d->penalty, 0, false, border);
    /* At the edge of convexity the step is boundless, so the damping that suffices is doubled. */
    for (int level = 0; level < BK_DAMPING_LEVELS; level++) {
        const double damping = least * pow(BK_DAMPING_RATIO, level + 1 - BK_DAMPING_LEVELS);
        if (factor(d, d->penalty, damping, false, border) != SADDLE)
            return factor(d, d->penalty, 2 * damping, false, border);
    }
    return factor(d, d->penalty, 0, true, border);
}

static void step_switches_of_leg(const void *descent, const bk_extremal *e, int k, double *gain) {
    const bk_descent *d = descent;
    double dy[BK_CANONICAL];
    memcpy(dy, d->step + (size_t)k * BK_CANONICAL, sizeof dy);
    *gain = bk_leg_step(d->flow, &e->legs[k], &e->arcs, dy, d->delays.times);
}

/* Finds the steps of a schedule's times, and gives what they add to the merit's slope. A time
 * behind a shutter does nothing, and goes to the middle of its arc, away from the edges. */
static double step_switches(bk_descent *d) {
    const bk_extremal *e = d->extremal;
    const bk_schedule *schedule = &e->schedule;
    double *delays = d->delays.times, gain = 0;
    if (!schedule->is_set) return 0;
    memset(delays, 0, (size_t)schedule->count * sizeof *delays);
    bk_sum_over_legs(e, step_switches_of_leg, d, 1, &gain);
    for (const bk_arc *arc = e->arcs.items; arc < e->arcs.items + e->arcs.count; arc++)
        for (int i = bk_schedule_passed(schedule, bk_arc_from(arc));
             arc->mode.stopped && i < schedule->count && schedule->times[i] <= bk_arc_to(arc); i++)
            delays[i] = bk_arc_time(arc, 0) - schedule->times[i];
    MPI_Allreduce(MPI_IN_PLACE, delays, schedule->count, MPI_DOUBLE, MPI_SUM, e->comm);
    return gain;
}

/* Of the merit along the step, at the multipliers that the step leads to. A leg is an extremal, so
 * its surcharge changes by lambda . dx at its start less the same at its end. */
static double slope_of_merit(bk_descent *d) {
    const bk_leg_riccati *r = &d->riccati;
    const bk_boundary *b = &r->boundary;
    const double *last = d->step + (size_t)r->count * BK_CANONICAL, *border = last + BK_CANONICAL;
    double slope = step_switches(d);
    for (int k = 1; k < r->count; k++)
        for (int i = 0; i < BK_ORDER; i++)
            slope -= bk_leg_gap(d->extremal, k, BK_ORDER + i) * d->step[k * BK_CANONICAL + i];
    for (int i = 0; i < BK_ORDER; i++) slope += b->miss[i] * last[i];
    for (int z = 0; z < b->free_count; z++) slope += b->gradient[z] * border[z];
    for (int c = b->free_count; c < b->count; c++) {
        for (int i = 0; i < BK_ORDER; i++) slope += border[c] * b->coupling[i][c] * last[i];
        for (int z = 0; z < b->free_count; z++) slope += border[c] * b->corner[c][z] * border[z];
    }
    return slope;
}

/* A parameter's curvature, with the others following, is one over its entry in the inverse. */
static void measure_parameters(bk_descent *d, const double border[BK_BORDER]) {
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

static double costate_defect(const bk_descent *d) {
    const bk_extremal *e = d->extremal;
    double most = 0;
    for (int i = 0; i < BK_ORDER; i++)
        most = fmax(most, fabs(d->riccati.boundary.miss[i]) / bk_costate_size(bk_last_leg(e)->end));
    for (int k = 1; k < e->count; k++)
        for (int i = BK_ORDER; i < BK_CANONICAL; i++)
            most = fmax(most, fabs(bk_leg_gap(e, k, i)) / bk_costate_size(e->legs[k].start));
    return most;
}

void bk_descent_multipliers_after(const bk_descent *d, double length, double *multipliers) {
    const bk_switched *system = d->flow->system;
    const double *change = d->step + bk_border_offset(&d->riccati) + system->free_count;
    for (int i = 0; i < system->condition_count; i++) {
        multipliers[i] = d->extremal->multipliers[i] + length * change[i];
        if (system->is_inequality[i]) multipliers[i] = fmax(multipliers[i], 0);
    }
}

double bk_worth_of_gaps(const bk_extremal *e) {
    double sum = 0;
    for (int k = 1; k < e->count && e->flown && !e->joined; k++)
        for (int i = 0; i < BK_ORDER; i++)
            sum += e->legs[k].start[BK_ORDER + i] * bk_leg_gap(e, k, i);
    return sum;
}

bk_status bk_descent_find_step(bk_descent *d) {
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
    /* Curvature across the conditions would shrink the steps along a level valley to nothing, and
     * so end the descent on a slope. Once they are met, only that along them counts. */
    if (found == CONVEX_LEGS && e->joined && state->infeasibility <= d->goal->infeasibility)
        (void)bk_border_convexify(system, e, border, true, r);
    measure_parameters(d, border);
    const bool limited = bk_border_limit(system, e, border, d->trust, r);
    MPI_Bcast(r->shift, sizeof r->shift, MPI_BYTE, 0, e->comm);
    BK_TRY(bk_leg_krylov_solve(d->flow, e, r, d->residual, d->step, &state->krylov_iterations,
                               d->error));
    /* Only the preconditioner's model is known to be convex. */
    d->slope = slope_of_merit(d);
    if (agreed(d, e->joined && !(d->slope < 0)) &&
        bk_fall_back(d->goal->log, BK_FALLBACK_RICCATI_STEP)) {
        bk_leg_riccati_solve(r, d->residual, d->step);
        MPI_Bcast(d->step, (int)bk_border_offset(r) + r->boundary.count, MPI_DOUBLE, 0, e->comm);
        d->slope = slope_of_merit(d);
    }
    MPI_Bcast(&d->slope, 1, MPI_DOUBLE, 0, e->comm);
    bk_descent_multipliers_after(d, 1, multipliers);
    state->merit = bk_standing_merit(system, &state->standing, multipliers, d->penalty);
    state->merit += bk_worth_of_gaps(e);
    state->decrease = fabs(d->slope) / 2;
    state->costate_defect = costate_defect(d);
    state->is_in_dip = found == CONVEX && !limited;
    state->is_damped = r->is_damped;
    MPI_Bcast(state, sizeof *state, MPI_BYTE, 0, e->comm);
    return BK_OK;
}
