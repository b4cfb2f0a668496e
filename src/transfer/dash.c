/* The fastest flight of a strong engine is a dash across the gap between the orbits, in which the
 * elements change by far more than they differ. It is reached from that of a weaker engine: a
 * compression below one. Its span goes as one over the root of the thrust. The weaker flight may
 * fail, or lie on a branch that folds, and a still weaker one is then tried. */
#include "base/parameters.h"
#include "driver/continuation.h"
#include "transfer/search.h"

#include <stdio.h>

typedef struct {
    bk_search *search;
    bk_solution *solution, before, trial;
    double root, root_before; /* of the compression; the second is 0 at first */
} dash;

static void weaken(bk_search *search, double root, double span) {
    bk_transfer_model *model = search->model;
    bk_transfer_model_compress(model, root * root, false);
    model->system.freedoms[BK_FREE_SPAN] = (bk_freedom){0, INFINITY, span / 4};
    snprintf(search->trying, sizeof search->trying, "%.3g of the thrust", root * root);
}

static bk_status strengthen(dash *d, double root) {
    const bk_extremal *now = &d->solution->extremal;
    const double span = now->free[BK_FREE_SPAN] * d->root / root;
    const bool has_past = d->root_before > 0;
    weaken(d->search, root, span);
    BK_TRY(bk_start_continued(d->search->model, d->search->adapter,
                              has_past ? &d->before.extremal : now, d->solution,
                              (root - d->root) / (d->root - d->root_before), span, &d->trial));
    d->trial.resolution.accuracy = BK_DASH_ACCURACY;
    d->trial.resolution.longest = span / BK_FEWEST_DASH_ARCS;
    return bk_adapt_descend(d->search->adapter, BK_RANKING_TOLERANCE, &d->trial);
}

static bk_status continue_to_full(dash *d, double first_root) {
    bk_search *search = d->search;
    bk_transfer weaker = search->model->transfer;
    weaker.thrust *= first_root * first_root;
    const double span = BK_TURN * bk_rough_size_of(&weaker).revolutions;
    d->root = first_root, d->root_before = 0;
    weaken(search, d->root, span);
    BK_TRY(bk_start_cold(search->model, search->adapter, span, d->solution));
    BK_TRY(bk_adapt_descend(search->adapter, BK_RANKING_TOLERANCE, d->solution));
    bk_continuation root = {d->root, 1, BK_FIRST_THRUST_GROWTH, BK_LEAST_THRUST_GROWTH,
                            .most_factor = BK_MOST_THRUST_GROWTH};
    bk_continuation_step outcome =
        bk_solution_converged(d->solution) ? BK_STEP_TAKEN : BK_STEP_FAILED;
    while (!search->adapter->log->interrupted && bk_continuation_next(&root, outcome)) {
        BK_TRY(strengthen(d, root.value));
        outcome = BK_STEP_FAILED;
        if (!bk_solution_converged(&d->trial)) continue;
        outcome = d->trial.state.steps <= BK_EASY_DASH_STEPS ? BK_STEP_EASY : BK_STEP_TAKEN;
        bk_solution_swap(&d->before, d->solution);
        bk_solution_swap(d->solution, &d->trial);
        d->root_before = d->root, d->root = root.value;
    }
    if (d->root < 1) d->solution->state.outcome = BK_END_STALLED;
    return BK_OK;
}

bk_status bk_search_dash(bk_search *search, bk_solution *solution) {
    MPI_Comm comm = solution->extremal.comm;
    dash d = {search, solution, .before.extremal.comm = comm, .trial.extremal.comm = comm};
    bk_log *log = search->adapter->log;
    double root = fmin(search->model->rough_size.revolutions / BK_WEAK_DASH_TURNS, BK_WEAKER_DASH);
    bk_status status = continue_to_full(&d, root);
    for (int starts = 1;
         starts < BK_MOST_DASH_STARTS && status == BK_OK && !log->interrupted &&
         !bk_solution_converged(solution) && bk_fall_back(log, BK_FALLBACK_COLD_START);
         starts++)
        status = continue_to_full(&d, root *= BK_WEAKER_DASH);
    bk_extremal_free(&d.before.extremal);
    bk_extremal_free(&d.trial.extremal);
    return status;
}
