#include "solver/search.h"

#include "base/error.h"
#include "kkt/operator.h"
#include "solver/moves.h"

/* The weight, in the elastic problem's merit, of constraints that are not elastic. */
static const double HARD_WEIGHT = 100;

typedef struct {
    double infeasibility, objective;
} pair;

typedef struct {
    bk_newton *newton;
    bk_filter *filter;
    pair here;
    double slope;
    bool by_descent; /* the last accepted trial lowered the objective as the slope promised */
} search;

static pair pair_of(const bk_system *system, bk_merit m) {
    const double objective = m.objective + system->barrier * m.barrier;
    if (system->elasticity == 0) return (pair){m.soft + m.hard, objective};
    return (pair){0, objective + m.penalty / system->elasticity + HARD_WEIGHT * m.hard};
}

void bk_filter_start(bk_filter *filter, const bk_newton *newton) {
    const double infeasibility = fmax(1, newton->merit.soft + newton->merit.hard);
    filter->most = 1e2 * infeasibility;
    filter->little = 1e-4 * infeasibility;
    filter->count = 0;
}

static bool acceptable(search *s, pair trial, double length) {
    const pair here = s->here;
    const bk_filter *filter = s->filter;
    if (!isfinite(trial.objective) || !(trial.infeasibility < filter->most)) return false;
    const double noise = 1e-14 * fmax(1, fabs(here.objective));
    for (int i = 0; i < filter->count; i++)
        if (trial.infeasibility >= filter->entries[i].infeasibility &&
            trial.objective >= filter->entries[i].objective + noise)
            return false;
    s->by_descent = s->newton->system->elasticity > 0 ||
                    (s->slope < 0 && here.infeasibility <= filter->little &&
                     length * pow(-s->slope, 2.3) > pow(here.infeasibility, 1.1));
    if (s->by_descent) return trial.objective <= here.objective + 1e-6 * length * s->slope + noise;
    return trial.infeasibility <= (1 - 1e-5) * here.infeasibility ||
           trial.objective <= here.objective - 1e-5 * here.infeasibility + noise;
}

static pair try_length(const search *s, double primal, double dual) {
    bk_system *system = s->newton->system;
    bk_move_along(system, system->point, primal, dual, system->trial);
    bk_system_evaluate(system, true);
    return pair_of(system, bk_measure_merit(system, true));
}

static bk_step_facts within_bounds(const bk_system *system) {
    const double share = fmax(0.99, 1 - system->barrier);
    bk_step_facts facts = bk_measure_step(system);
    facts.primal = fmin(1, share * facts.primal);
    facts.dual = fmin(1, share * facts.dual);
    return facts;
}

/* Bends a rejected step to follow the constraints' curvature. Restores the step if that fails. */
static bk_status try_corrections(search *s, double length, double infeasibility, bool *accepted) {
    bk_system *system = s->newton->system;
    double reached = length;
    for (int round = 0; round < 3 && !*accepted; round++) {
        bool found = false;
        if (round) bk_system_evaluate(system, false);
        bk_move_functions_to_trial(system, reached);
        BK_TRY(bk_newton_correction(s->newton, &found));
        if (!found) break;
        const bk_step_facts facts = within_bounds(system);
        reached = fmin(length, facts.primal);
        const pair trial = try_length(s, reached, facts.dual);
        *accepted = reached > 0.1 * length && acceptable(s, trial, length);
        if (!(trial.infeasibility < 0.5 * infeasibility)) break;
        infeasibility = trial.infeasibility;
    }
    if (*accepted) return BK_OK;
    bk_system_evaluate(system, false);
    bk_kkt_expand(system, bk_krylov_vector(s->newton->krylov, BK_NEWTON));
    return BK_OK;
}

static void accept(search *s) {
    bk_system *system = s->newton->system;
    bk_filter *filter = s->filter;
    if (!s->by_descent) {
        if (filter->count == BK_FILTER_ROOM) filter->count = 0;
        filter->entries[filter->count].infeasibility = (1 - 1e-5) * s->here.infeasibility;
        filter->entries[filter->count++].objective =
            s->here.objective - 1e-5 * s->here.infeasibility;
    }
    bk_system_swap_points(system);
    bk_move_multipliers_near_path(system);
}

bk_status bk_search(bk_newton *newton, bk_filter *filter, double *length) {
    const bk_system *system = newton->system;
    const bk_step_facts facts = within_bounds(system);
    search s = {newton, filter, pair_of(system, newton->merit), facts.slope, false};
    if (system->elasticity > 0) s.slope -= HARD_WEIGHT * newton->merit.hard;
    /* Close to the solution, rounding decides the tests, and a short step can do no harm. */
    const bool tiny = facts.size < 1e-7 && s.here.infeasibility < 1e-6;
    bool accepted = false;
    *length = facts.primal;
    for (int cut = 0; cut < 24 && isfinite(facts.slope) && *length > 1e-12; cut++) {
        const pair trial = try_length(&s, *length, facts.dual);
        accepted = acceptable(&s, trial, *length) || (tiny && isfinite(trial.objective));
        if (!accepted && cut == 0 && isfinite(trial.objective + trial.infeasibility) &&
            trial.infeasibility >= s.here.infeasibility)
            BK_TRY(try_corrections(&s, *length, trial.infeasibility, &accepted));
        if (accepted) break;
        *length /= cut < 8 ? 2 : 4;
    }
    if (accepted)
        accept(&s);
    else
        *length = 0;
    return BK_OK;
}
