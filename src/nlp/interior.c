#include "nlp/interior.h"

#include "base/parameters.h"
#include "nlp/full_step.h"
#include "nlp/line_search.h"
#include "nlp/moves.h"
#include "nlp/restoration.h"
#include "transcription/integrate.h"
#include "transcription/operator.h"

typedef struct {
    bk_newton *newton;
    bk_system *system;
    bk_plan plan;
    bk_line_search search;
    bk_restoration restoration;
    struct {
        bool are_on;
        double below;          /* the barrier at which to try them next */
        double barrier, error; /* at the saved point, from which they began */
        int short_steps;
    } full_steps;
    int close_steps;   /* in a row, with an error a little above the aim */
    int outward_steps; /* in which the objective fell and the unknowns grew, less the others */
    double objective, largest; /* before the last step */
    struct {
        int steps;
        double objective, error, barrier, elasticity;
    } window; /* over which progress is judged, with the figures at its start */
} interior;

static const char *stage_name(const interior *it) {
    return it->system->elasticity > 0 ? "restore" : it->plan.warm ? "direct" : "start";
}

static void start_full_steps(interior *it, double barrier_before) {
    bk_point_copy(it->system, it->system->point, it->system->saved);
    it->full_steps.error = bk_newton_error(it->newton);
    it->full_steps.barrier = barrier_before;
    it->full_steps.are_on = true;
    bk_minimise_and_assess(it->newton);
}

/* Hands over to the line search, from where the full steps began if that was better. */
static void stop_full_steps(interior *it) {
    const bool gained = bk_newton_error(it->newton) < it->full_steps.error;
    it->full_steps.are_on = false;
    it->full_steps.short_steps = 0;
    it->full_steps.below = it->system->barrier / BK_FULL_STEP_REST;
    if (gained)
        bk_newton_assess(it->newton);
    else
        bk_newton_return_to(it->newton, it->system->saved);
    bk_line_search_restart(&it->search, it->newton);
}

static bk_status take_full_step(interior *it, double *length) {
    BK_TRY(bk_full_step(it->newton, length));
    /* The barrier may have fallen too far at once: go back, and half as far. */
    while (*length == 0 && it->full_steps.barrier > BK_DEEP_BARRIER_CUT * it->system->barrier &&
           bk_fall_back(it->newton->log, BK_FALLBACK_HIGHER_BARRIER)) {
        bk_point_copy(it->system, it->system->saved, it->system->point);
        it->system->barrier = sqrt(it->full_steps.barrier * it->system->barrier);
        bk_minimise_and_assess(it->newton);
        BK_TRY(bk_full_step(it->newton, length));
    }
    const int most = it->plan.warm ? BK_MOST_FULL_STEP_CUTS : BK_MOST_COLD_CUTS;
    it->full_steps.short_steps = *length < BK_SHORT_FULL_STEP ? it->full_steps.short_steps + 1 : 0;
    if ((*length == 0 || it->full_steps.short_steps > most) &&
        bk_fall_back(it->newton->log, BK_FALLBACK_LINE_SEARCH))
        stop_full_steps(it);
    return BK_OK;
}

static void start_restoration(interior *it) {
    it->restoration = bk_restoration_start(it->newton);
    it->search.short_steps = it->search.filter.count = 0;
    it->search.damping = 0;
}

/* The objective feels only the square of the dual error, which need never fall very low. From a
 * warm start, the steps at the next barrier remove what is left of it. */
static bool is_centred(const interior *it, bool has_stepped) {
    const bk_newton *n = it->newton;
    const double aim = fmin(BK_CENTRED * it->system->barrier, BK_LOOSEST_CENTRING);
    if (it->full_steps.are_on) return bk_full_step_error(n) <= aim;
    const bool warm = it->plan.warm && has_stepped;
    const double dual = warm ? BK_CENTRED * sqrt(it->system->barrier) : BK_LEAST_DUAL_ERROR;
    return bk_newton_error(n) <= fmax(aim, dual) &&
           fmax(n->errors.primal, n->errors.centrality) <= (warm ? BK_CENTRED : 1) * aim;
}

/* Fiacco and McCormick's rule: mu falls superlinearly each time that its problem is solved. */
static void lower_barrier(interior *it) {
    bk_system *system = it->system;
    const double least = fmax(it->plan.last_barrier, BK_LEAST_ELASTIC_BARRIER * system->elasticity);
    for (int cuts = 0; system->barrier > least && is_centred(it, cuts == 0); cuts++) {
        const double mu = system->barrier;
        const double next =
            fmax(fmin(BK_BARRIER_CUT * mu, pow(mu, BK_BARRIER_POWER)), BK_DEEPEST_BARRIER_CUT * mu);
        system->barrier = next < BK_NEAR_LAST_BARRIER * least ? least : next;
        it->search.filter.count = 0;
        if (it->full_steps.are_on) {
            start_full_steps(it, mu);
            return;
        }
        bk_move_along(system, system->point, 0, 0, system->point);
        bk_newton_reassess(it->newton);
    }
}

static bool has_converged(interior *it) {
    const bk_newton *n = it->newton;
    const double mu = it->system->barrier, error = bk_newton_error(n), near = BK_ACCEPTABLE * mu;
    if (mu > it->plan.last_barrier || it->system->elasticity > 0) return false;
    if (it->plan.rough && it->full_steps.are_on && bk_full_step_error(n) <= BK_ROUGHLY * mu)
        return true;
    if (error <= BK_CONVERGED * mu && n->errors.primal <= mu) return true;
    /* Rounding may keep the error a little above the aim for good. */
    const bool is_close = error <= fmax(near, BK_ACCEPTABLE_DUAL) && n->errors.centrality <= near &&
                          n->errors.primal <= fmax(near, BK_ACCEPTABLE_PRIMAL);
    it->close_steps = is_close ? it->close_steps + 1 : 0;
    return it->close_steps >= BK_ACCEPTABLE_STEPS && bk_fall_back(n->log, BK_FALLBACK_ACCEPTABLE);
}

static bool stands_still(interior *it) {
    const bk_newton *n = it->newton;
    const bk_system *system = it->system;
    if (it->window.steps++ % BK_PROGRESS_WINDOW) return false;
    const bool still = system->barrier == it->window.barrier &&
                       system->elasticity == it->window.elasticity &&
                       bk_newton_error(n) > it->window.error / 2 &&
                       fabs(n->merit.objective - it->window.objective) < BK_LEAST_PROGRESS;
    it->window.objective = n->merit.objective, it->window.error = bk_newton_error(n);
    it->window.barrier = system->barrier, it->window.elasticity = system->elasticity;
    return still && !it->plan.warm;
}

/* A point on the central path is within the barriers' sum of the optimum near it, and elastic
 * constraints only lower its objective. */
static bool cannot_win(const interior *it) {
    const bk_newton *n = it->newton;
    const bk_system *system = it->system;
    return is_centred(it, true) &&
           n->merit.objective - bk_program_barriers(system->program) * system->barrier >
               it->plan.worst_objective;
}

static bk_status test(void *state, bk_ending *ending) {
    interior *it = state;
    bk_newton *n = it->newton;
    if (cannot_win(it)) return *ending = BK_END_DROPPED, BK_OK;
    if (bk_restoration_is_at_rest(&it->restoration, n, it->plan.last_barrier)) {
        if (!bk_restoration_raise_penalty(&it->restoration, n)) *ending = BK_END_INFEASIBLE;
        bk_line_search_restart(&it->search, n);
    }
    const bool is_outward = n->merit.objective < it->objective && n->errors.largest > it->largest;
    it->outward_steps =
        is_outward ? it->outward_steps + 1 : it->outward_steps - (it->outward_steps > 0);
    it->objective = n->merit.objective, it->largest = n->errors.largest;
    if (has_converged(it))
        *ending = BK_END_CONVERGED;
    else if (*ending == BK_GOES_ON && (n->errors.largest > BK_RUNAWAY || stands_still(it) ||
                                       (it->search.short_steps > BK_MOST_SHORT_STEPS &&
                                        n->restorations >= BK_MOST_RESTORATIONS)))
        *ending = BK_END_STALLED;
    return BK_OK;
}

static bk_status step(void *state, bk_ending *ending) {
    interior *it = state;
    bk_newton *n = it->newton;
    BK_TRY(bk_newton_offer(n));
    if (it->search.short_steps > BK_MOST_SHORT_STEPS ||
        (n->errors.multipliers > BK_RUNAWAY_MULTIPLIER && n->restorations == 0)) {
        if (!bk_fall_back(n->log, BK_FALLBACK_RESTORATION)) return *ending = BK_END_STALLED, BK_OK;
        start_restoration(it);
    }
    lower_barrier(it);
    if (!it->full_steps.are_on && it->system->barrier <= it->full_steps.below &&
        it->system->elasticity == 0)
        start_full_steps(it, 0);
    double length = 0;
    if (it->full_steps.are_on) BK_TRY(take_full_step(it, &length));
    if (length == 0) return bk_line_search_step(&it->search, n, stage_name(it));
    bk_newton_log(n, stage_name(it), length);
    return BK_OK;
}

static void prepare(interior *it) {
    bk_system *system = it->system;
    system->barrier = it->plan.first_barrier;
    system->elasticity = 0;
    if (it->plan.warm) {
        bk_move_to_warm_start(system);
    } else {
        bk_point_integrate(system, system->point);
        bk_system_linearize(system);
        bk_move_costates_to_slope(system);
        bk_move_slacks_cold(system);
    }
    if (it->plan.minimises) it->full_steps.below = system->barrier;
    bk_newton_assess(it->newton);
    bk_line_search_restart(&it->search, it->newton);
}

/* An iteration that gives up far out, nearly feasible and still gaining, was on its way out. */
static bool runs_away(const interior *it) {
    const bk_newton *n = it->newton;
    return (n->merit.objective < -BK_FAR_OUT || it->outward_steps >= BK_RUNAWAY_STEPS) &&
           n->errors.largest > BK_FAR_OUT &&
           n->errors.primal < BK_RESTORATION_AIM * n->errors.largest;
}

/* A symmetric start can be stationary, and Newton's method then never leaves it. Only the cell rule
 * has an exact test for that. */
static bk_status test_curvature(bk_newton *newton, bk_ending *ending) {
    bool convex = false, regular = false;
    bk_kkt_condense(newton->system);
    newton->system->inertia_shift = BK_SADDLE_CURVATURE;
    BK_TRY(bk_krylov_prepare(newton->krylov, &convex, &regular, newton->error));
    if (regular && !convex) *ending = BK_END_SADDLE;
    return BK_OK;
}

bk_status bk_interior_solve(bk_newton *newton, bk_plan plan, bk_ending *ending) {
    interior it = {.newton = newton, .system = newton->system, .plan = plan};
    prepare(&it);
    if (plan.cautious) it.search.caution = BK_CAUTION;
    *ending = isfinite(bk_newton_error(newton)) ? BK_END_STALLED : BK_END_INVALID;
    if (*ending == BK_END_INVALID || newton->errors.primal > plan.worst_start) return BK_OK;
    if (plan.elastic) start_restoration(&it);
    BK_TRY(bk_iterate_until_done((bk_strategy){test, step, plan.most_steps}, &it, newton->log,
                                 ending));
    if (bk_has_failed(*ending) && runs_away(&it)) *ending = BK_END_UNBOUNDED;
    return *ending == BK_END_CONVERGED && plan.low_order ? test_curvature(newton, ending) : BK_OK;
}
