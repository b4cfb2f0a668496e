#include "adapt/adapt.h"

#include "base/error.h"

#include <stdio.h>  //DEBUG
#include <stdlib.h> //DEBUG

/* The residual is exact only to first order in the errors, and its parts have signs. */
static const double SAFETY = 2;
/* Shares of the tolerance: for Newton's method, and for each of the residual's four parts. */
static const double NEWTON_SHARE = 0.02, PART_SHARE = 0.1;
/* Below these the rounding of the rates decides. */
static const double FINEST_ACCURACY = 1e-13, LEAST_GOAL = 2e-13;
enum { MOST_STEPS = 150, MOST_ROUNDS = 40 };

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
    const bk_dual_residual r = s->residual = bk_dual_residual_of(&adapter->flow, &s->extremal, &s->state.standing);
    s->estimate = SAFETY *
                  (r.collocation + r.switching + r.barrier + r.graze + r.conditions + s->state.decrease) /
                  size_of(s);
}

bk_status bk_adapt_descend(bk_adapter *adapter, double tolerance, bk_solution *s) {
    const bk_flow *flow = bk_adapter_flow(adapter, s);
    const double size = bk_solution_objective(s) > 0 ? fmin(size_of(s), 1) : 1;
    const double goal = fmax(NEWTON_SHARE * tolerance * size, LEAST_GOAL);
    s->estimate = INFINITY;
    if (!s->extremal.flown) BK_TRY(bk_extremal_fly(flow, &s->extremal, adapter->error));
    BK_TRY(bk_descend(flow,
                      &(bk_descent_goal){goal, goal, MOST_STEPS, adapter->watch, adapter->context},
                      &s->extremal, &s->state, adapter->error));
    if (bk_solution_converged(s)) estimate(adapter, s);
    return BK_OK;
}

/* Goes on along the line from an earlier extremal through this one, by this share of the way. */
static void extrapolate(const bk_flow *flow, const bk_extremal *before, double share,
                        bk_extremal *e) {
    for (int i = 0; i < flow->system->condition_count; i++) {
        e->multipliers[i] += share * (e->multipliers[i] - before->multipliers[i]);
        if (flow->system->is_inequality[i]) e->multipliers[i] = fmax(e->multipliers[i], 0);
    }
    for (int k = 0; k < e->count; k++) {
        const long old = k ? e->first + k - before->first : 0;
        const bk_leg *like = &before->legs[old < 0 ? 0 : old < before->count ? old : before->count - 1];
        if (k && like->from != e->legs[k].from) {
            for (int i = BK_ORDER; i < BK_CANONICAL; i++) e->legs[k].start[i] = e->legs[k - 1].end[i];
            continue;
        }
        for (int i = BK_ORDER; i < BK_CANONICAL; i++) {
            const double change = share * (e->legs[k].start[i] - like->start[i]);
            e->legs[k].start[i] += change;
            e->legs[k].end[i] += change;
        }
    }
}

/* The factor on a part of the resolution that would take its error to `wanted`, if they were in
 * proportion; one where the error is small enough. */
static double cut(double error, double wanted, double deepest) {
    return error <= wanted ? 1 : fmax(0.5 * wanted / error, deepest);
}

typedef struct {
    bk_solution trial, before; /* the second had a larger dither, or none */
    double deepest;            /* the least factor of one round on the dither */
} refinement;

/* Where the optimum is flat the costates must follow the dither to within its own size. They move
 * in proportion to it there, so they are extrapolated. */
static bk_status tighten(bk_adapter *adapter, double tolerance, bk_solution *s, refinement *r,
                         bool *changed) {
    const bk_dual_residual parts = s->residual;
    const double wanted = PART_SHARE * tolerance * size_of(s);
    if (getenv("BKV")) fprintf(stderr, "  parts col %.1e sw %.1e bar %.1e graze %.1e (%.0e) cond %.1e | dither %.1e barrier %.1e acc %.1e J %.9f steps %d\n", parts.collocation, parts.switching, parts.barrier, parts.graze, s->resolution.graze, parts.conditions, s->resolution.dither * adapter->flow.span, s->resolution.barrier, s->resolution.accuracy, bk_solution_objective(s), s->state.steps); //DEBUG
    const bk_resolution old = s->resolution;
    bk_resolution *next = &r->trial.resolution;
    *next = old;
    const bool extrapolates = r->before.resolution.dither > old.dither;
    next->dither *= cut(parts.switching, wanted, extrapolates ? r->deepest : sqrt(r->deepest));
    next->barrier *= cut(parts.barrier, wanted, r->deepest);
    next->graze *= cut(parts.graze, wanted, r->deepest);
    /* No round is solved more finely than its dither and its barrier deserve. */
    const double left = next->dither < old.dither ? parts.switching * pow(next->dither / old.dither, 2) : 0;
    const double aim = fmax(tolerance, left / size_of(s));
    next->accuracy = fmax(fmin(old.accuracy * cut(parts.collocation, wanted, 1e-3), aim), FINEST_ACCURACY);
    *changed = next->dither < old.dither || next->barrier < old.barrier || next->graze < old.graze ||
               next->accuracy < old.accuracy ||
               parts.conditions + s->state.decrease > wanted;
    if (!*changed) return BK_OK;
    r->trial.state = s->state;
    BK_TRY(bk_extremal_copy(&s->extremal, &r->trial.extremal, adapter->error));
    if (extrapolates && next->dither < old.dither)
        extrapolate(&adapter->flow, &r->before.extremal,
                    (old.dither - next->dither) / (r->before.resolution.dither - old.dither),
                    &r->trial.extremal);
    return bk_adapt_descend(adapter, aim, &r->trial);
}

static bk_status refine(bk_adapter *adapter, double tolerance, bk_solution *s, refinement *r) {
    bool changed = true;
    for (int round = 0; round < MOST_ROUNDS && s->estimate > tolerance && r->deepest < 0.8; round++) {
        BK_TRY(tighten(adapter, tolerance, s, r, &changed));
        if (!changed) break;
        if (r->trial.state.outcome == BK_DESCENT_DROPPED) {
            bk_solution_swap(s, &r->trial);
            break;
        }
        if (bk_solution_converged(&r->trial)) {
            bk_solution_swap(s, &r->trial);
            bk_solution_swap(&r->before, &r->trial);
        } else {
            r->deepest = sqrt(r->deepest);
        }
    }
    return BK_OK;
}

bk_status bk_adapt_refine(bk_adapter *adapter, double tolerance, bk_solution *s) {
    if (!bk_solution_converged(s)) return BK_OK;
    refinement r = {.trial.extremal.comm = s->extremal.comm,
                    .before.extremal.comm = s->extremal.comm,
                    .deepest = 0.2};
    const bk_status status = refine(adapter, tolerance, s, &r);
    bk_extremal_free(&r.trial.extremal);
    bk_extremal_free(&r.before.extremal);
    return status;
}
