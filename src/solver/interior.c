#include "solver/interior.h"

#include "base/error.h"
#include "kkt/integrate.h"
#include "kkt/operator.h"
#include "solver/full_step.h"
#include "solver/moves.h"
#include "solver/search.h"
#include "solver/settle.h"

typedef struct {
    bk_newton *newton;
    bk_system *system;
    bk_plan plan;
    bk_filter filter;
    bool settling;                     /* full steps, with the controls settled after each */
    double settle_below;               /* the barrier at which to try that next */
    double saved_barrier, saved_error; /* at the point from which the settling began */
    double elastic_miss;               /* infeasibility when the elasticity was last lowered */
    double elastic_aim;     /* infeasibility at which the constraints are made rigid again */
    double least_convexity; /* raised while steps come out short */
    int cut_steps,
        failed_trusts; /* steps in a row that the line search cut hard; see trust_steps */
    int short_steps, short_settles, close_steps;
} iteration;

static const double RUNAWAY = 1e9;

static const char *stage_name(const iteration *it) {
    return it->system->elasticity > 0 ? "restore" : it->plan.warm ? "direct" : "start";
}

static double lowered(double barrier, double least) {
    const double next = fmax(fmin(0.2 * barrier, pow(barrier, 1.5)), 0.01 * barrier);
    return next < 3 * least ? least : next;
}

static void start_settling(iteration *it) {
    bk_point_copy(it->system, it->system->point, it->system->saved);
    it->saved_error = bk_newton_error(it->newton);

    bk_settle_and_assess(it->newton);
    it->settling = true;
}

/* Hands over to the ordinary iteration, from where the settling began if that was better. */
static void stop_settling(iteration *it) {
    it->settling = false;
    it->short_settles = 0;
    it->saved_barrier = 0;
    it->settle_below = it->system->barrier / 30;
    if (!(bk_newton_error(it->newton) < it->saved_error))
        bk_point_copy(it->system, it->system->saved, it->system->point);
    bk_newton_assess(it->newton);
    bk_filter_start(&it->filter, it->newton);
}

/* Lets the constraints give way, at a price, so that every point is as good as feasible. */
static void start_elastic(iteration *it) {
    bk_newton *n = it->newton;
    bk_system *system = it->system;
    const double miss = n->errors.primal;
    system->elasticity = fmin(1e-1, fmax(1e-5, miss)) / pow(10, it->newton->restorations++);
    system->barrier = fmax(system->barrier, fmin(0.1, miss));
    bk_system_linearize(system);
    if (miss > 1e-3 || n->errors.multipliers > 1e4) {
        bk_move_costates_to_slope(system);
        bk_move_slacks_cold(system);
    }
    bk_newton_assess(n);
    it->elastic_miss = INFINITY;
    it->elastic_aim = fmin(0.1 * n->merit.soft, pow(0.01, it->newton->restorations));
    it->short_steps = it->filter.count = 0;
    it->least_convexity = n->last_convexity = 0;
}

/* Once the elastic problem is solved: stiffens it, or leaves it. False if stiffening is no help. */
static bool stiffen(iteration *it) {
    bk_newton *n = it->newton;
    bk_system *system = it->system;
    const double miss = n->merit.soft;
    if (miss >= it->elastic_aim && miss > 0.8 * it->elastic_miss &&
        miss > fmax(1e3 * system->elasticity, 1e-5))
        return false;
    system->elasticity =
        miss < it->elastic_aim || system->elasticity < 1e-9 ? 0 : system->elasticity / 10;
    it->elastic_miss = miss;
    bk_newton_reassess(n);
    bk_filter_start(&it->filter, n);
    return true;
}

static bool is_restored(const iteration *it) {
    const bk_system *system = it->system;
    if (system->elasticity == 0) return false;
    return it->newton->merit.soft < it->elastic_aim ||
           (bk_newton_error(it->newton) <= fmin(10 * system->barrier, 0.1) &&
            system->barrier <= fmax(100 * system->elasticity, it->plan.last_barrier));
}

static bool converged(iteration *it) {
    const bk_newton *n = it->newton;
    const double mu = it->system->barrier, error = bk_newton_error(n);
    if (mu > it->plan.last_barrier || it->system->elasticity > 0) return false;
    if (it->plan.rough && it->settling && bk_settled_error(n) <= 30 * mu) return true;
    /* Rounding may keep the error a little above the aim for good. */
    it->close_steps = error <= fmax(100 * mu, 1e-6) && n->errors.primal <= fmax(100 * mu, 1e-10) &&
                              n->errors.centrality <= 100 * mu
                          ? it->close_steps + 1
                          : 0;
    return (error <= 5 * mu && n->errors.primal <= mu) || it->close_steps > 4;
}

/* The objective feels only the square of the dual error, which need never fall very low. */
static bool is_centred(const iteration *it) {
    const bk_newton *n = it->newton;
    const double aim = fmin(10 * it->system->barrier, 0.3);
    if (it->settling) return bk_settled_error(n) <= aim;
    return bk_newton_error(n) <= fmax(aim, 1e-7) &&
           fmax(n->errors.primal, n->errors.centrality) <= aim;
}

static void lower_barrier(iteration *it) {
    bk_newton *n = it->newton;
    bk_system *system = it->system;
    const double least = fmax(it->plan.last_barrier, 0.3 * system->elasticity);
    while (system->barrier > least && is_centred(it)) {
        it->saved_barrier = system->barrier;
        system->barrier = lowered(system->barrier, least);
        it->filter.count = 0;
        if (it->settling) {
            start_settling(it);
            break;
        }
        bk_move_along(system, system->point, 0, 0, system->point);
        bk_newton_reassess(n);
    }
}

/* Near a solution the filter may see only rounding; a step that lowers the error is then good. */
static double step_by_error(iteration *it) {
    bk_system *system = it->system;
    const double before = bk_newton_error(it->newton);
    const bk_step_facts facts = bk_measure_step(system);
    const double length = fmin(1, 0.99 * fmin(facts.primal, facts.dual));
    bk_point_copy(system, system->point, system->trial);
    bk_move_along(system, system->trial, length, length, system->point);
    bk_newton_assess(it->newton);
    it->filter.count = 0;
    if (bk_newton_error(it->newton) < 0.99 * before) return length;
    bk_point_copy(system, system->trial, system->point);
    return 0;
}

/* Strongly curved constraints can make every full step look bad, though a few in a row would
 * converge. So now and then they are taken on trust, and undone if they do not pay. */
static bk_status trust_steps(iteration *it) {
    enum { MOST_TRUSTED = 6 };
    bk_newton *n = it->newton;
    bk_system *system = it->system;
    const double before = bk_newton_error(n), infeasibility = n->errors.primal,
                 objective = n->merit.objective;
    bk_point_copy(system, system->point, system->saved);
    it->cut_steps = 0;
    for (int step = 0; step < MOST_TRUSTED && bk_newton_error(n) < 1e6 && !n->log->interrupted;
         step++) {
        bool found = false;
        BK_TRY(bk_newton_direction(n, 0, true, &found));
        if (!found) break;
        const bk_step_facts facts = bk_measure_step(system);
        const double length = fmin(1, 0.99 * facts.primal);
        bk_move_along(system, system->point, length, fmin(1, 0.99 * facts.dual), system->point);
        bk_newton_assess(n);
        bk_newton_log(n, stage_name(it), length);
        if (bk_newton_error(n) < 0.5 * before ||
            (n->errors.primal <= infeasibility && n->merit.objective < objective)) {
            it->filter.count = it->short_steps = 0;
            it->least_convexity = 0;
            return BK_OK;
        }
    }
    it->cut_steps = -10 * ++it->failed_trusts;
    bk_point_copy(system, system->saved, system->point);
    bk_newton_assess(n);
    return BK_OK;
}

/* One step with the line search. *length is 0 if none was found. */
static bk_status searched_step(iteration *it, double *length) {
    bk_newton *n = it->newton;
    bool found = false;
    *length = 0;
    BK_TRY(bk_newton_direction(n, it->least_convexity, true, &found));
    if (found) BK_TRY(bk_search(n, &it->filter, length));
    if (found && (*length < 0.1 * fmin(1, bk_measure_step(it->system).primal) || it->cut_steps < 0))
        it->cut_steps++;
    else
        it->cut_steps = 0;
    if (found && *length == 0) *length = step_by_error(it);
    bk_newton_assess(n);
    if (*length > 0 && !isfinite(bk_newton_error(n))) {
        /* The values were finite there, but not the derivatives. */
        bk_point_copy(it->system, it->system->trial, it->system->point);
        bk_newton_assess(n);
        *length = 0;
    }
    /* A short step means that the model is trusted too far. */
    if (*length < 0.01)
        it->least_convexity = fmin(1e4, fmax(1e-4, 10 * it->system->convexity));
    else
        it->least_convexity =
            it->least_convexity < 1e-6 || *length > 0.9 ? 0 : it->least_convexity / 4;
    it->short_steps = *length < 0.02 ? it->short_steps + (*length > 0 ? 1 : 3) : 0;
    return BK_OK;
}

static bk_status take_step(iteration *it) {
    bk_newton *n = it->newton;
    double length = 0;
    if (!it->settling && it->system->barrier <= it->settle_below && it->system->elasticity == 0) {
        it->saved_barrier = 0;
        start_settling(it);
    }
    if (it->settling) {
        BK_TRY(bk_settled_step(n, &length));
        /* The barrier may have fallen too far at once: go back, and half as far. */
        while (length == 0 && it->saved_barrier > 8 * it->system->barrier) {
            bk_point_copy(it->system, it->system->saved, it->system->point);
            it->system->barrier = sqrt(it->saved_barrier * it->system->barrier);
            bk_settle_and_assess(n);
            BK_TRY(bk_settled_step(n, &length));
        }
        it->short_settles = length < 0.3 ? it->short_settles + 1 : 0;
        if (length == 0 || it->short_settles > (it->plan.warm ? 4 : 10)) stop_settling(it);
    }
    if (length == 0 && it->cut_steps >= 2 && it->system->elasticity == 0) return trust_steps(it);
    if (length == 0) BK_TRY(searched_step(it, &length));
    bk_newton_log(n, stage_name(it), length);
    return BK_OK;
}

static void prepare(iteration *it) {
    bk_system *system = it->system;
    system->barrier = it->plan.first_barrier;

    system->elasticity = 0;
    bk_point_integrate(system, system->point);
    if (it->plan.warm) {
        bk_system_evaluate(system, false);
        bk_move_slacks_warm(system);
    } else {
        bk_system_linearize(system);
        bk_move_costates_to_slope(system);
        bk_move_slacks_cold(system);
    }
    if (it->plan.settle && bk_settle_applies(system->program)) it->settle_below = system->barrier;
    /* A warm start that is to be settled need not be measured first. */
    if (it->settle_below > 0 && it->plan.warm && bk_mesh_nodes(system->mesh) >= BK_LARGE_MESH) {
        start_settling(it);
        it->saved_error = 1;
    } else
        bk_newton_assess(it->newton);
    bk_filter_start(&it->filter, it->newton);
}

/* An iteration that gives up far out, nearly feasible and at a vast gain, was on its way out. */
static bool runs_away(const bk_newton *n) {
    return n->merit.objective < -1e4 && n->errors.largest > 1e4 &&
           n->errors.primal < 1e-2 * n->errors.largest;
}

/* A symmetric start can be stationary, and Newton's method then never leaves it. Only the cell rule
 * has an exact test for that. */
static bk_status test_curvature(bk_newton *newton, bk_ending *ending) {
    bool convex = false, regular = false;
    bk_kkt_condense(newton->system);
    newton->system->convexity = 1e-3;
    BK_TRY(bk_krylov_prepare(newton->krylov, &convex, &regular, newton->error));
    if (regular && !convex) *ending = BK_END_SADDLE;
    return BK_OK;
}

bk_status bk_interior_solve(bk_newton *newton, bk_plan plan, bk_ending *ending) {
    iteration it = {.newton = newton, .system = newton->system, .plan = plan};
    prepare(&it);
    *ending = BK_END_INVALID;
    if (!isfinite(bk_newton_error(newton))) return BK_OK;
    *ending = newton->errors.primal > plan.worst_start ? BK_END_STALLED : BK_END_INVALID;
    if (*ending == BK_END_STALLED) return BK_OK;
    if (plan.elastic) start_elastic(&it);

    for (int step = 0;; step++) {
        if (is_restored(&it) && !stiffen(&it)) {
            *ending = runs_away(newton) ? BK_END_UNBOUNDED : BK_END_INFEASIBLE;
            return BK_OK;
        }
        if (converged(&it))
            *ending = BK_END_CONVERGED;
        else if (newton->log->interrupted)
            *ending = BK_END_INTERRUPTED;
        else if (newton->errors.largest > RUNAWAY || step >= plan.most_steps ||
                 (it.short_steps > 8 && newton->restorations > 2))
            *ending = runs_away(newton) ? BK_END_UNBOUNDED : BK_END_STALLED;
        if (*ending == BK_END_CONVERGED && it.system->form.cell_rule)
            return test_curvature(newton, ending);
        if (*ending != BK_END_INVALID) return BK_OK;
        if (step > 0 && newton->between_steps)
            BK_TRY(newton->between_steps(newton->context, it.system));
        if (it.short_steps > 8 || (newton->errors.multipliers > 1e7 && newton->restorations == 0))
            start_elastic(&it);
        lower_barrier(&it);
        BK_TRY(take_step(&it));
    }
}
