#include "adapt/legs/adapt.h"

#include "adapt/legs/burns.h"
#include "base/error.h"
#include "base/parameters.h"

void bk_solution_swap(bk_solution *a, bk_solution *b) {
    const bk_solution kept = *a;
    *a = *b;
    *b = kept;
}

const bk_flow *bk_adapter_flow(bk_adapter *adapter, const bk_solution *solution) {
    bk_flow_resolve(&adapter->flow, solution->resolution);
    if (solution->extremal.count) adapter->flow.span = bk_extremal_span(&solution->extremal);
    return &adapter->flow;
}

/* The objective is about one by its scaling. One that is far less counts as a hundredth. */
static double size_of(const bk_solution *solution) {
    return fmax(fabs(bk_solution_objective(solution)), 0.01);
}

static void estimate(const bk_adapter *adapter, bk_solution *s) {
    const bk_dual_residual r = s->residual =
        bk_dual_residual_of(&adapter->flow, &s->extremal, &s->state.standing);
    s->estimate =
        BK_SAFETY *
        (r.collocation + r.switching + r.barrier + r.graze + r.conditions + s->state.decrease) /
        size_of(s);
}

static bk_status descend_once(bk_adapter *adapter, bk_descent_goal goal, bk_solution *s) {
    const bk_flow *flow = bk_adapter_flow(adapter, s);
    if (!s->extremal.flown) BK_TRY(bk_extremal_fly(flow, &s->extremal, adapter->error));
    return bk_descend(&adapter->flow, &goal, &s->extremal, &s->state, adapter->error);
}

/* Gives a copy of a flown solution the schedule of its switches, with the burns that it lacks. */
static bk_status schedule(bk_adapter *adapter, const bk_solution *s, double worth,
                          bk_schedule *out) {
    const bk_flow *flow = bk_adapter_flow(adapter, s);
    const bk_extremal *e = &s->extremal;
    adapter->flow.stiffness = e->schedule.is_set ? fmin(s->residual.switching, 1) / flow->span
                                                 : s->resolution.dither * s->resolution.frequency;
    if (!e->schedule.is_set) BK_TRY(bk_burns_adopt(e, out, adapter->error));
    return bk_burns_seed(flow, worth / e->count, e, out, adapter->error);
}

/* A flight that follows the roots of its switching function jams where a burn is born with a jump.
 * It then goes on by a schedule. */
static bk_status descend(bk_adapter *adapter, double tolerance, double join_rise, double first_rise,
                         bk_solution *s) {
    const double size = bk_solution_objective(s) > 0 ? fmin(size_of(s), 1) : 1;
    const double least = fmax(BK_NEWTON_SHARE * tolerance * size, BK_LEAST_BARRIER);
    bk_descent_goal goal = {least,
                            least * BK_PART_SHARE / BK_NEWTON_SHARE / 2,
                            join_rise,
                            first_rise,
                            BK_DESCENT_STEPS,
                            BK_DESCENT_SHORT_STEPS,
                            adapter->watch,
                            adapter->context,
                            adapter->log};
    bk_extremal *e = &s->extremal;
    s->estimate = INFINITY;
    if (adapter->flow.system->switches && !e->schedule.is_set) {
        bk_descent_goal brief = goal;
        brief.most_steps = e->flown ? BK_COLD_STEPS_ON_ROOTS : BK_WARM_STEPS_ON_ROOTS,
        brief.most_short_steps = BK_SHORT_STEPS_OF_A_JAM;
        BK_TRY(descend_once(adapter, brief, s));
        if (s->state.outcome == BK_END_STALLED && e->flown && e->joined &&
            bk_fall_back(adapter->log, BK_FALLBACK_SCHEDULE)) {
            BK_TRY(schedule(adapter, s, least, &e->schedule));
            e->flown = false;
            goal.first_rise = INFINITY;
            BK_TRY(descend_once(adapter, goal, s));
        }
    } else {
        BK_TRY(descend_once(adapter, goal, s));
    }
    if (bk_solution_converged(s)) estimate(adapter, s);
    return BK_OK;
}

bk_status bk_adapt_descend(bk_adapter *adapter, double tolerance, bk_solution *s) {
    return descend(adapter, tolerance, INFINITY, INFINITY, s);
}

/* Goes on along the line from an earlier extremal through this one, by this share of the way. */
static void extrapolate(const bk_switched *system, const bk_extremal *before, double share,
                        bk_extremal *e) {
    for (int i = 0; i < system->condition_count; i++) {
        e->multipliers[i] += share * (e->multipliers[i] - before->multipliers[i]);
        if (system->is_inequality[i]) e->multipliers[i] = fmax(e->multipliers[i], 0);
    }
    double change[BK_CANONICAL] = {0};
    for (int k = 0; k < e->count; k++) {
        bk_leg *leg = &e->legs[k];
        const long old = k ? e->first + k - before->first : 0;
        const bool has_like = (!k || old > 0) && old < before->count &&
                              before->legs[old].first_mode.closed == leg->first_mode.closed;
        for (int i = k ? 0 : BK_ORDER; i < BK_CANONICAL; i++) {
            if (has_like && i != BK_ORDER - 1)
                change[i] = share * (leg->start[i] - before->legs[old].start[i]);
            leg->start[i] += change[i];
        }
    }
}

/* The factor on a part of the resolution that would take its error to `wanted`, if they were in
 * proportion; one where the error is small enough. */
static double cut(double error, double wanted, double deepest) {
    return error <= wanted ? 1 : fmax(0.5 * wanted / error, deepest);
}

typedef struct {
    bk_adapter *adapter;
    double tolerance;
    bool has_failed;                      /* in some round that left the dither alone */
    bool keeps_dither, failed;            /* the second, in the last round */
    bk_solution *solution, trial, before; /* the last had a larger dither, or none */
    double deepest;                       /* the least factor of one round on a regularisation */
} refinement;

/* The solution moves in proportion to a regularisation that is small, and it must be followed to
 * within that regularisation's own size. So it is extrapolated along the one that costs most. */
static void predict(refinement *r) {
    const bk_resolution *past = &r->before.resolution, *now = &r->solution->resolution,
                        *next = &r->trial.resolution;
    const bk_dual_residual *parts = &r->solution->residual;
    const struct {
        double past, now, next, cost;
    } all[] = {{past->dither, now->dither, next->dither, INFINITY},
               {past->graze, now->graze, next->graze, parts->graze},
               {past->barrier, now->barrier, next->barrier, parts->barrier}},
      *chosen = NULL;
    if (past->dither > 0 && r->trial.extremal.schedule.is_set) return;
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        if (all[i].next < all[i].now && (!chosen || all[i].cost > chosen->cost)) chosen = &all[i];
    const double share = chosen ? (chosen->now - chosen->next) / (chosen->past - chosen->now) : 0;
    if (share > 0 && share < BK_FARTHEST_PREDICTION)
        extrapolate(r->adapter->flow.system, &r->before.extremal, share, &r->trial.extremal);
}

/* Without an earlier solution to predict from, a cut is slight, and only shows the way. */
static double deepest_cut(const refinement *r, double past, double now) {
    return past > now ? r->deepest : pow(r->deepest, 0.2);
}

/* The graze mostly moves a few events a little, and is cut deeply; but not for a flight that others
 * will start from. A flight that skirts a shutter rests on the spike, loses it by a deep cut, and
 * fails. It is then followed as it would be along a barrier. */
static double deepest_cut_of_graze(const refinement *r) {
    if (r->has_failed)
        return deepest_cut(r, r->before.resolution.graze, r->solution->resolution.graze);
    return r->keeps_dither ? r->deepest : r->deepest * r->deepest;
}

/* Once the burns are nearly the right ones, or a cut has failed, they are scheduled, and can then
 * do without the dither. */
static bk_status lower_dither(refinement *r, double wanted) {
    const bk_solution *s = r->solution;
    const double gap = s->residual.switching, old = s->resolution.dither;
    const bool is_near = !r->keeps_dither && gap < BK_SCHEDULE_GAP * size_of(s);
    double *dither = &r->trial.resolution.dither;
    if (gap <= wanted) return BK_OK;
    if (!s->extremal.schedule.is_set && !is_near && !r->failed) {
        *dither *= cut(gap, wanted, deepest_cut(r, r->before.resolution.dither, old));
        return BK_OK;
    }
    *dither = is_near || (!r->keeps_dither && gap < 0.01 && !r->failed)
                  ? 0
                  : old * cut(gap, wanted, r->deepest);
    return schedule(r->adapter, s, 0.3 * fmax(wanted, old > 0 ? 1e-3 * gap : 0),
                    &r->trial.extremal.schedule);
}

/* Solves a trial with each part of the resolution tightened whose error is too large. */
static bk_status tighten(refinement *r, bool *changed) {
    const bk_solution *s = r->solution;
    const bk_dual_residual parts = s->residual;
    const bk_resolution *old = &s->resolution;
    const double wanted = BK_PART_SHARE * r->tolerance * size_of(s);
    bk_resolution *next = &r->trial.resolution;
    *next = *old;
    r->trial.state = s->state;
    BK_TRY(bk_extremal_copy(&s->extremal, &r->trial.extremal, r->adapter->error));
    BK_TRY(lower_dither(r, wanted));
    next->graze *= cut(parts.graze, wanted, deepest_cut_of_graze(r));
    /* One at a time, so that each has a secant of its own. */
    if (next->graze == old->graze)
        next->barrier *=
            cut(parts.barrier, wanted, deepest_cut(r, r->before.resolution.barrier, old->barrier));
    /* No round is solved more finely than its dither deserves. */
    const double left =
        next->dither < old->dither ? parts.switching * pow(next->dither / old->dither, 2) : 0;
    const double aim = fmax(r->tolerance, left / size_of(s));
    next->accuracy = fmax(old->accuracy * cut(parts.collocation, wanted, 1e-3), BK_FINEST_ACCURACY);
    *changed = next->dither < old->dither || next->barrier < old->barrier ||
               next->graze < old->graze || next->accuracy < old->accuracy ||
               parts.conditions + s->state.decrease > wanted ||
               (s->extremal.schedule.is_set && parts.switching > wanted);
    if (!*changed) return BK_OK;
    predict(r);
    /* A joining step that undoes more than the dither costs has jumped to other burns. */
    const bool follows_roots = next->dither < old->dither && !r->trial.extremal.schedule.is_set;
    const double astray = r->trial.extremal.schedule.is_set
                              ? INFINITY
                              : fmax(s->estimate, follows_roots ? 0 : BK_ASTRAY_RISE);
    return descend(r->adapter, aim, s->estimate * size_of(s), astray * size_of(s), &r->trial);
}

static bk_status refine(refinement *r) {
    bk_solution *s = r->solution;
    bool changed = true;
    for (int round = 0;
         round < BK_MOST_ROUNDS && s->estimate > r->tolerance && r->deepest < BK_SHALLOWEST_CUT;
         round++) {
        BK_TRY(tighten(r, &changed));
        if (!changed) break;
        if (r->trial.state.outcome == BK_END_DROPPED) {
            bk_solution_swap(s, &r->trial);
            break;
        }
        const bool wants_schedule = r->trial.state.outcome == BK_END_ASTRAY &&
                                    !r->trial.extremal.schedule.is_set &&
                                    r->trial.resolution.dither < s->resolution.dither;
        r->failed = !bk_solution_converged(&r->trial);
        r->has_failed |= r->failed && r->trial.resolution.dither == s->resolution.dither;
        if (!r->failed) {
            bk_solution_swap(s, &r->trial);
            bk_solution_swap(&r->before, &r->trial);
            if (s->state.steps <= BK_EASY_ROUND_STEPS)
                r->deepest = fmax(pow(r->deepest, BK_EASY_STEP_POWER), BK_DEEPEST_CUT);
        } else if (!wants_schedule) {
            if (!bk_fall_back(r->adapter->log, BK_FALLBACK_SHALLOWER_CUT)) break;
            r->deepest = sqrt(r->deepest);
        }
    }
    return BK_OK;
}

bk_status bk_adapt_refine(bk_adapter *adapter, double tolerance, bool keeps_dither,
                          bk_solution *s) {
    if (!bk_solution_converged(s)) return BK_OK;
    refinement r = {adapter,
                    tolerance,
                    .keeps_dither = keeps_dither,
                    .solution = s,
                    .trial.extremal.comm = s->extremal.comm,
                    .before.extremal.comm = s->extremal.comm,
                    .deepest = BK_DEEPEST_CUT};
    const bk_status status = refine(&r);
    bk_extremal_free(&r.trial.extremal);
    bk_extremal_free(&r.before.extremal);
    return status;
}
