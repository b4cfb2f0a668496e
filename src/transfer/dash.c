/* The fastest flight of a strong engine is a dash across the gap between the orbits, in which the
 * elements change by far more than they differ. It is reached from that of a weaker engine: a
 * compression below one. Its span goes as one over the root of the thrust. */
#include "base/error.h"
#include "transfer/search.h"

#include <stdio.h>

/* The factors by which the root of the thrust may grow in one round. */
static const double LEAST_GROWTH = 1.01, FIRST_GROWTH = 1.1, MOST_GROWTH = 1.5;
static const double TOLERANCE = 1e-4;
/* A dash has no feedback along the way, and magnifies the errors of its arcs into noise in the
 * merit. So they are finer than in other searches, and are cut to the span and not to a turn. */
static const double ACCURACY = 1e-7, FEWEST_ARCS = 8;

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
    d->trial.resolution.accuracy = ACCURACY;
    d->trial.resolution.longest = span / FEWEST_ARCS;
    return bk_adapt_descend(d->search->adapter, TOLERANCE, &d->trial);
}

static bk_status continue_to_full(dash *d) {
    enum { FEW_STEPS = 6 };
    bk_search *search = d->search;
    weaken(search, d->root, BK_DASH);
    BK_TRY(bk_start_cold(search->model, search->adapter, BK_DASH, d->solution));
    BK_TRY(bk_adapt_descend(search->adapter, TOLERANCE, d->solution));
    double growth = FIRST_GROWTH;
    while (bk_solution_converged(d->solution) && d->root < 1 && growth > LEAST_GROWTH &&
           !search->stopped) {
        const double root = fmin(d->root * growth, 1);
        BK_TRY(strengthen(d, root));
        if (!bk_solution_converged(&d->trial)) {
            growth = sqrt(growth);
            continue;
        }
        if (d->trial.state.steps <= FEW_STEPS) growth = fmin(pow(growth, 1.5), MOST_GROWTH);
        bk_solution_swap(&d->before, d->solution);
        bk_solution_swap(d->solution, &d->trial);
        d->root_before = d->root, d->root = root;
    }
    if (d->root < 1) d->solution->state.outcome = BK_DESCENT_STALLED;
    return BK_OK;
}

bk_status bk_search_dash(bk_search *search, bk_solution *solution) {
    MPI_Comm comm = solution->extremal.comm;
    dash d = {search, solution, .before.extremal.comm = comm, .trial.extremal.comm = comm,
              .root = BK_TURN * search->model->sketch.revolutions / BK_DASH};
    const bk_status status = continue_to_full(&d);
    bk_extremal_free(&d.before.extremal);
    bk_extremal_free(&d.trial.extremal);
    return status;
}
