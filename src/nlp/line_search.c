#include "nlp/line_search.h"

#include "base/parameters.h"
#include "nlp/moves.h"
#include "transcription/operator.h"

/* The search along one step. */
typedef struct {
    bk_newton *newton;
    bk_filter *filter;
    bk_filter_pair here;
    double slope;
} ray;

void bk_line_search_restart(bk_line_search *search, const bk_newton *newton) {
    bk_filter_start(&search->filter, newton->merit.soft + newton->merit.hard);
}

static bk_filter_pair pair_of(const bk_system *system, bk_merit m) {
    const double objective = m.objective + system->barrier * m.barrier;
    if (system->elasticity == 0) return (bk_filter_pair){m.soft + m.hard, objective};
    return (bk_filter_pair){0,
                            objective + m.penalty / system->elasticity + BK_RIGID_WEIGHT * m.hard};
}

static bk_filter_pair try_length(bk_system *system, double primal, double dual) {
    bk_move_along(system, system->point, primal, dual, system->trial);
    bk_system_evaluate(system, true);
    return pair_of(system, bk_measure_merit(system, true));
}

static bk_step_facts within_bounds(const bk_system *system) {
    bk_step_facts facts = bk_measure_step(system);
    const double share = fmax(BK_FRACTION_TO_BOUNDARY, 1 - system->barrier);
    facts.primal = fmin(1, share * facts.primal);
    facts.dual = fmin(1, share * facts.dual);
    return facts;
}

/* What a correction should remove. In restoration the infeasibility is a part of the merit. */
static double excess_of(const ray *r, bk_filter_pair trial) {
    return r->newton->system->elasticity > 0 ? trial.objective - r->here.objective
                                             : trial.infeasibility;
}

/* Bends a refused step to follow the constraints' curvature. Restores the step if that fails. */
static bk_status correct_to_second_order(const ray *r, double length, double excess,
                                         bk_admission *admission) {
    bk_system *system = r->newton->system;
    double reached = length;
    for (int round = 0; round < BK_MOST_CORRECTIONS && !*admission; round++) {
        bool found = false;
        if (round) bk_system_evaluate(system, false);
        bk_move_functions_to_trial(system, reached);
        BK_TRY(bk_newton_correction(r->newton, &found));
        if (!found) break;
        const bk_step_facts facts = within_bounds(system);
        reached = fmin(length, facts.primal);
        const bk_filter_pair trial = try_length(system, reached, facts.dual);
        if (reached > BK_HARD_CUT * length)
            *admission = bk_filter_judge(r->filter, r->here, trial, r->slope, length);
        if (!(excess_of(r, trial) < excess / 2)) break;
        excess = excess_of(r, trial);
    }
    if (*admission) return BK_OK;
    bk_system_evaluate(system, false);
    bk_kkt_expand(system, bk_krylov_vector(r->newton->krylov, BK_NEWTON));
    return BK_OK;
}

/* A penalty makes a narrow, curved valley, along which steps that must each descend would crawl. So
 * a trial need only beat the worst of the last few merits, as Grippo, Lampariello and Lucidi
 * propose. */
static double worst_recent(bk_line_search *search, const bk_system *system, double merit) {
    if (search->recent.barrier != system->barrier ||
        search->recent.elasticity != system->elasticity)
        search->recent.count = 0;
    search->recent.barrier = system->barrier, search->recent.elasticity = system->elasticity;
    search->recent.merits[search->recent.count++ % BK_MERIT_MEMORY] = merit;
    for (int i = 0; i < search->recent.count && i < BK_MERIT_MEMORY; i++)
        merit = fmax(merit, search->recent.merits[i]);
    return merit;
}

/* Moves the point along system->step, and leaves the old one as the trial point. *length is 0 if no
 * length is acceptable. */
static bk_status backtrack(bk_newton *newton, bk_line_search *search, double *length) {
    bk_filter *filter = &search->filter;
    bk_system *system = newton->system;
    const bk_step_facts facts = within_bounds(system);
    ray r = {newton, filter, pair_of(system, newton->merit), facts.slope};
    if (system->elasticity > 0) {
        r.slope -= BK_RIGID_WEIGHT * newton->merit.hard;
        r.here.objective = worst_recent(search, system, r.here.objective);
    }
    bk_admission admission = BK_REFUSED;
    *length = facts.primal;
    for (int cut = 0; cut < BK_MOST_CUTS && isfinite(facts.slope) && *length > BK_SHORTEST_STEP;
         cut++) {
        const bk_filter_pair trial = try_length(system, *length, facts.dual);
        admission = bk_filter_judge(filter, r.here, trial, r.slope, *length);
        /* With the cell rule a correction is one sweep, so shorter steps get theirs too. */
        const bool may_bend = cut == 0 || (system->form.cell_rule && cut < BK_MOST_CUTS / 3);
        if (!admission && may_bend && isfinite(trial.objective + trial.infeasibility) &&
            trial.infeasibility >= r.here.infeasibility &&
            bk_fall_back(newton->log, BK_FALLBACK_SECOND_ORDER))
            BK_TRY(correct_to_second_order(&r, *length, excess_of(&r, trial), &admission));
        if (admission) break;
        *length /= cut < BK_MOST_CUTS / 3 ? 2 : 4;
    }
    if (admission == BK_BY_MARGIN) bk_filter_add(filter, r.here);
    if (!admission) {
        *length = 0;
        return BK_OK;
    }
    bk_system_swap_points(system);
    bk_move_multipliers_near_path(system);
    return BK_OK;
}

/* A short step means that the quadratic model was trusted too far. In restoration no infeasibility
 * waits for a longer one, so the damping follows the lengths closely, as Marquardt's does. */
static void adapt_damping(bk_line_search *search, bk_newton *newton, double length) {
    const bool is_elastic = newton->system->elasticity > 0, is_whole = length > 1 - BK_HARD_CUT;
    if (length < (is_elastic ? BK_DAMPED_ELASTIC_STEP : BK_DAMPED_STEP) &&
        bk_fall_back(newton->log, BK_FALLBACK_DAMPING)) {
        const double growth = is_elastic ? BK_SHIFT_DECAY : BK_DAMPING_GROWTH;
        search->damping =
            fmin(BK_MOST_DAMPING, fmax(BK_FIRST_SHIFT, growth * newton->system->inertia_shift));
    } else if (search->damping < BK_LEAST_DAMPING || (is_whole && !is_elastic))
        search->damping = 0;
    else if (is_whole || !is_elastic)
        search->damping /= is_elastic ? BK_CAUTION_DECAY : BK_SHIFT_DECAY;
}

bk_status bk_line_search_step(bk_line_search *search, bk_newton *newton, const char *stage) {
    bk_system *system = newton->system;
    bool found = false;
    double length = 0;
    BK_TRY(bk_newton_direction(newton, fmax(search->damping, search->caution), true, &found));
    /* The first multipliers are only a guess, and may leave the Hessian nearly singular. */
    if (found && !newton->steps && system->form.cell_rule && search->caution == 0 &&
        bk_measure_step(system).reach > BK_BOLD_STEP) {
        search->caution = BK_FIRST_CAUTION;
        bk_newton_assess(newton);
        BK_TRY(bk_newton_direction(newton, search->caution, true, &found));
    }
    if (found) BK_TRY(backtrack(newton, search, &length));
    bk_newton_assess(newton);
    /* The values may be finite where the derivatives are not. */
    if (length > 0 && !isfinite(bk_newton_error(newton))) {
        bk_newton_return_to(newton, system->trial);
        length = 0;
    }
    adapt_damping(search, newton, length);
    search->caution = search->caution > BK_FIRST_SHIFT ? search->caution / BK_CAUTION_DECAY : 0;
    const int weight = length > 0 ? 1 : BK_FAILED_STEP_WEIGHT;
    search->short_steps = length < BK_SHORT_STEP ? search->short_steps + weight : 0;
    bk_newton_log(newton, stage, length);
    return BK_OK;
}
